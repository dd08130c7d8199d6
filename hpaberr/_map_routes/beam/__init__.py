"""Keep a map's beam with the observer, without deconvolving the map.

A telescope smooths the sky after the boost K, so its map a becomes B K B⁻¹ a. That is the plain
boost of a slightly different map,

    B K B⁻¹ a = K (a + t),

and this package adds the small *term* t. The route then needs to know nothing of the beam.
"""

from collections.abc import Callable

import numpy as np

from ..._sphere import grids
from ..._threads import Workers, spans
from ..._types import Array
from .. import gaps, sharp
from ..job import MapJob
from . import exact, local


def with_term(
    job: MapJob,
    read: Callable[[], Array],
    missing: Array | None,
    workers: Workers,
    *,
    hide_sharp: bool,
    on_rings: bool,
) -> tuple[Array, sharp.Search | None]:
    """New RING maps a + t, and the search for a's sharp pixels.

    read gives a, as for `sharp.run_route`. Gaps would ring in the term, and so would sharp pixels.
    They are filled in for it, and get none. on_rings says that the ring route will follow, which
    makes no Legendre transform of its own.
    """
    smooth = read()
    search = sharp.Search(smooth, missing, workers) if hide_sharp else None
    if search is None:
        smooth, skipped = gaps.filled(smooth, missing, workers, smooth=True), missing
    else:
        smooth, skipped = sharp.without_sharp_pixels(smooth, missing, search, workers)
    job = job._replace(beam=_not_too_steep(job))
    term_of = local.local_term if on_rings and local.suits(job) else exact.exact_term
    result = term_of(job, smooth, workers)
    maps = smooth if skipped is None else read()
    del smooth

    def add(block: slice) -> bool:
        """Add a to t, and say whether a has a negative value."""
        values = maps[:, block]
        if skipped is not None:
            result[:, block][skipped[:, block]] = 0
        result[:, block] += values
        if missing is not None:
            values = values[~missing[:, block]]
        return bool((values < 0).any())

    blocks = [slice(*span) for span in spans(maps.shape[1], 4 * grids.BLOCK)]
    is_signed = any(list(workers.map(add, blocks)))
    if not (is_signed or job.spin):  # a positive map stays positive
        np.maximum(result, 0, out=result)
    return result, search


def _not_too_steep(job: MapJob) -> Array:
    """The beam, made to fall no faster than a Gaussian would from l = 2 nside on.

    What a map seems to hold up there is partly aliased from below. A beam that plunges to zero, as
    a cosine taper does, would magnify that until the term did more harm than good.
    """
    assert job.beam is not None
    edge = 2 * job.nside
    logs = np.log(job.beam)
    span = max(edge // 16, 1)
    middle = edge - span / 2
    fall = np.abs(logs[:, [edge - span]] - logs[:, [edge]]) / span
    steepest = fall * (np.arange(edge, logs.shape[1] - 1) + 0.5) / middle
    steps = np.maximum(np.diff(logs[:, edge:]), -steepest)
    logs[:, edge + 1 :] = logs[:, [edge]] + np.cumsum(steps, axis=1)
    return np.exp(np.maximum(logs, np.log(job.beam.min())))
