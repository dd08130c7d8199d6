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
from .exact import exact_term


def with_term(
    job: MapJob,
    read: Callable[[], Array],
    missing: Array | None,
    workers: Workers,
    *,
    hide_sharp: bool,
) -> Array:
    """New RING maps a + t, which cannot be written. read gives a, as for `sharp.run_route`.

    Gaps would ring in the term, and so would sharp pixels. They are filled in for it, and get none.
    """
    if hide_sharp:
        smooth, skipped = sharp.without_sharp_pixels(read(), missing, workers)
    else:
        smooth, skipped = gaps.filled(read(), missing, workers, smooth=True), missing
    result = exact_term(job, smooth, workers)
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
    result.flags.writeable = False
    return result
