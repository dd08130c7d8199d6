"""Warn when keeping a map positive and free of ringing has cost it much of its variance."""

import numpy as np

from ..._messages import Option, percent, warn
from ..._native.original import Original
from ..._native.sharp import Flag
from ..._sphere import grids
from ..._types import Array
from ..job import MapJob

#: A positive map draws a warning if this share of its pixels was changed, and that has cost it
#: this share of its variance. Both hold for counts with a mean under about 0.8.
_MANY_PIXELS = 0.02
_MUCH_VARIANCE = 0.28
#: The least share of the pixels that may hold that variance.
_FEWEST_CARRIERS = 0.006
_SAMPLE = 100_000


def warn_if_smoothed(job: MapJob, original: Original, out: Array, changed: int) -> None:
    """Compare the variance of some pixels with that of their nearest sources, which is the map's.

    A pixel that is much wider than its source is meant to be an average, and is left out.
    """
    if changed <= _MANY_PIXELS * len(out):
        return
    pixels = np.arange(0, len(out), len(out) // _SAMPLE | 1)
    rays, sources = job.tracer.nearest(grids.points(*job.rings_out.centres(pixels)), slice(None))
    factor = job.modulation(rays.doppler)
    used = (original.flags[sources] & Flag.GAPS == 0) & (factor != 0)
    used &= rays.doppler * job.nside < 2 * job.nside_out
    before = original.maps[0, sources[used]].astype(np.float64)
    if not before.size or not np.ptp(before):
        return
    after = out[pixels[used]] / factor[used] / before.max()
    squares = (before / before.max() - np.mean(before / before.max())) ** 2
    lost = 1 - np.var(after) / squares.mean()
    # A few bright sources have no power spectrum to speak of.
    carriers = squares.sum() ** 2 / np.sum(squares**2)
    if lost > _MUCH_VARIANCE and carriers > max(200, _FEWEST_CARRIERS * len(squares)):
        warn(
            f"keeping the map positive and free of ringing smoothed away {percent(round(lost, 1))} "
            "of its variance, as it does when few counts give large shot noise: to keep its power "
            "spectrum, use ",
            Option("method", "rings"),
        )
