"""Move labels, masks and gaps: each pixel takes the value of its nearest source pixel."""

from collections.abc import Callable

import numpy as np

from .._lorentz.motion import Motion
from .._lorentz.rays import LorentzMap, Tracer
from .._sphere.grids import healpix_rings, nside_of
from .._threads import Workers
from .._types import Array


def nearest(maps: Array, motion: Motion, nside_out: int, workers: Workers) -> Array:
    """Return the moved RING maps, which may be of any type."""
    out = np.empty((len(maps), 12 * nside_out**2), maps.dtype)

    def copy(pixels: slice, sources: Array) -> None:
        for row, new in zip(maps, out, strict=True):
            new[pixels] = row[sources]

    _for_sources(copy, motion, maps, out, workers)
    return out


def mark_gaps(
    out: Array,
    missing: Array,
    marks: Callable[[int, Array], Array],
    motion: Motion,
    workers: Workers,
) -> None:
    """Where a pixel's source is missing, give it marks(row, source). All are in RING order."""

    def mark(pixels: slice, sources: Array) -> None:
        for row, gaps in enumerate(missing):
            lost = gaps.take(sources, mode="clip")
            out[row, pixels][lost] = marks(row, sources[lost])

    _for_sources(mark, motion, missing, out, workers)


def _for_sources(
    work: Callable[[slice, Array], None], motion: Motion, maps: Array, out: Array, workers: Workers
) -> None:
    rings = healpix_rings(nside_of(out))
    tracer = Tracer(LorentzMap.to_rest(motion), nside_of(maps))

    def run_task(task: tuple[slice, slice]) -> None:
        ring_slice, pixels = task
        work(pixels, tracer.nearest(rings, ring_slice)[1])

    workers.run(run_task, rings.tasks())
