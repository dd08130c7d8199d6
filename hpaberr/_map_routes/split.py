"""A map as its mean, its a_lm and a remainder: the first step of the routes that use a_lm."""

from typing import NamedTuple

import numpy as np

from .._lorentz.rays import rotated
from .._sphere import analysis
from .._threads import Workers
from .._types import Array
from .job import MapJob
from .pixel import interpolated


class Remainder(NamedTuple):
    """What the a_lm of a map leave out."""

    job: MapJob
    mean: float
    maps: Array

    def seen(self, ring_slice: slice) -> tuple[Array, Array]:
        """D in some rings of the result, and the remainder there, moved and rotated.

        Left in place the remainder is a ghost of each point source, and interpolated it loses
        noise, so it comes from the nearest pixel. But on another grid the pixels' centres may
        lie on the old ones' edges, where that would jump with the least speed.
        """
        job = self.job
        if job.nside_out != job.nside:
            rays, values = interpolated(job, self.maps, ring_slice)
        else:
            rays, sources = job.tracer.nearest(job.rings_out, ring_slice)
            values = self.maps.take(sources, axis=1).astype(np.float64, copy=False)
        return rays.doppler, rotated(values, rays.rotation) if job.spin else values + self.mean


def split(
    job: MapJob, maps: Array, missing: Array | None, workers: Workers
) -> tuple[Array, Remainder]:
    """The a_lm of one field, and the rest of it.

    With gaps the a_lm are fitted to the known pixels alone, which is not linear in them.
    """
    # The quadrature error of a 2.7 K monopole would swamp μK anisotropies.
    mean = maps.dtype.type(0 if job.spin else maps.mean(dtype=np.float64))
    maps = maps - mean
    if missing is None:
        alm = analysis.split(maps, job.band, job.spin, job.passes, job.tol, workers)
    else:
        alm = analysis.split_with_gaps(maps, missing, job.band, job.spin, job.passes, workers)
    return alm, Remainder(job, mean, maps)
