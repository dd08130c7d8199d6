"""Move labels, masks and gaps: each pixel takes the value of its nearest source pixel."""

from collections.abc import Callable

import numpy as np

from .._lorentz.motion import Motion
from .._lorentz.rays import LorentzMap, Tracer
from .._sphere.grids import healpix_rings, nside_of
from .._threads import Workers
from .._types import Array
from .job import MapJob


def nearest(maps: Array, motion: Motion, nside_out: int, workers: Workers) -> Array:
    """Return the moved RING maps, which may be of any type."""
    out = np.empty((len(maps), 12 * nside_out**2), maps.dtype)

    rings = healpix_rings(nside_out)
    tracer = Tracer(LorentzMap.to_rest(motion), nside_of(maps))

    def copy(ring_slice: slice, pixels: slice) -> None:
        out[:, pixels] = maps.take(tracer.nearest(rings, ring_slice)[1], axis=1)

    workers.starmap(copy, rings.tasks())
    return out


def mark_gaps(
    job: MapJob, missing: Array, marks: Callable[[int, Array], Array], out: Array
) -> None:
    """Where a pixel's source is missing, give it marks(row, source). All are in RING order."""
    tracer = job.tracer._replace(polarised=False)

    def mark(rings: slice, pixels: slice) -> None:
        _, sources = tracer.nearest(job.rings_out, rings)
        for row, gaps in enumerate(missing):
            lost = gaps.take(sources, mode="clip")
            out[row, pixels][lost] = marks(row, sources[lost])

    job.workers.starmap(mark, job.rings_out.tasks())
