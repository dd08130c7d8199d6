"""Correct a route's result: check it, put the hidden pixels back, and keep it positive."""

from collections.abc import Callable

import numpy as np

from ..._messages import Option, percent, warn
from ..._native import judge
from ..._native.judge import Verdict
from ..._native.original import Original
from ..._native.sharp import Flag
from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array
from ..beam import AddBeam
from ..job import MapJob
from . import areas, floor
from .search import Findings

#: A positive map draws a warning if this share of its pixels moved locally, and that has cost it
#: this share of its variance. Both hold for counts with a mean under about 0.8.
_MANY_PIXELS = 0.02
_MUCH_VARIANCE = 0.28
#: The least share of the pixels that may hold that variance.
_FEWEST_CARRIERS = 0.006
_SAMPLE = 100_000


def mend(
    job: MapJob,
    findings: Findings,
    read: Callable[[], Array],
    out: Array,
    add_beam: AddBeam | None,
    workers: Workers,
) -> int:
    """Mend a boosted field in place, and return the number of pixels that moved locally.

    read gives the contiguous RING maps as they were before the boost. The beam's term is added
    after the check, which would take it for an error, and before the floor.
    """
    original = None
    verdicts = np.zeros(out.shape[1], np.uint8)
    everywhere = findings.stands_out or (findings.has_faint_parts and out.min() < 0)
    if everywhere or findings.hides_any:
        original = Original(job.nside, read(), findings.flags)
        _replace(job, original, out, verdicts, everywhere, workers)
    if add_beam is not None:
        add_beam(out, verdicts >= Verdict.FROM_HIDDEN if findings.hides_any else None)
    if findings.is_positive and out.min() < 0:
        original = original or Original(job.nside, read(), findings.flags)
        floor.lift(job, original, out[0], verdicts, workers)

    moved_locally = 0 if original is None else int(np.count_nonzero(verdicts))
    share = moved_locally / len(verdicts)
    if original and findings.is_positive and share > _MANY_PIXELS:
        _warn_if_smoothed(job, original, out[0])
    return moved_locally


def _replace(
    job: MapJob, original: Original, out: Array, verdicts: Array, everywhere: bool, workers: Workers
) -> None:
    """Replace the pixels whose sources were hidden, and with `everywhere`, those that fail."""
    images = areas.images_of_sharp(job, original.flags, workers)
    tracer = job.tracer

    def block(task: tuple[slice, slice]) -> None:
        some, pixels = task
        rays, sources = tracer.ring_coordinates(job.rings_out, some)
        factor = job.modulation(rays.doppler)
        own = verdicts[pixels]
        judge.check(original, sources, factor, rays.rotation, everywhere, out, pixels.start, own)

        chosen = np.flatnonzero((own == Verdict.BY_AREA) | images[pixels])
        if chosen.size:
            means, is_sharp = areas.means(
                job, original, pixels.start + chosen, rays.doppler[chosen]
            )
            chosen = chosen[is_sharp]
            out[:, pixels.start + chosen] = means[:, is_sharp] * factor[chosen]
            own[chosen] = Verdict.BY_AREA

    workers.run(block, job.rings_out.blocks(4 * grids.BLOCK))


def _warn_if_smoothed(job: MapJob, original: Original, out: Array) -> None:
    """Compare the variance of some pixels with that of their nearest sources, which is the map's.

    A pixel that is much wider than its source is meant to be an average, and is left out.
    """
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
            "of its variance, as happens to few counts' shot noise: to keep its power spectrum, "
            "use ",
            Option("method", "rings"),
        )
