"""A map as its mean, its a_lm and a remainder: the first step of the routes that use a_lm."""

from typing import NamedTuple

import numpy as np

from .._lorentz.rays import Rays, rotated, spin_phase
from .._sphere import analysis, transforms
from .._threads import Workers
from .._types import Array
from . import gaps
from .job import MapJob


class Rest(NamedTuple):
    """What the a_lm of a map leave out."""

    mean: float
    remainder: Array

    def at(self, rays: Rays) -> Array:
        """Its value at each source, from the nearest pixel, in the source's basis.

        Left in place the remainder is a ghost of each point source; interpolated, it loses noise.
        """
        values = self.remainder.take(rays.pixel, axis=1).astype(np.float64, copy=False)
        is_polarised = len(values) == 2
        if is_polarised:
            return rotated(values, spin_phase(rays.transport_angle))
        return values + self.mean


def seconds(job: MapJob) -> float:
    """A rough cost of `split`, which takes some three passes of two transforms on a real sky."""
    return 6 * transforms.seconds(job.band, job.rows, job.nside)


def split(job: MapJob, maps: Array, missing: Array | None, workers: Workers) -> tuple[Array, Rest]:
    """The a_lm of one field, and the rest of it."""
    gaps.inpaint(maps, missing, workers)
    maps = maps.copy()
    # The quadrature error of a 2.7 K monopole would swamp μK anisotropies.
    mean = maps.dtype.type(0 if job.spin else maps.mean(dtype=np.float64))
    maps -= mean
    if missing is None:
        alm = analysis.split(maps, job.band, job.spin, job.passes, job.tol, workers)
    else:
        alm = analysis.split_with_gaps(maps, missing, job.band, job.spin, job.passes, workers)
    return alm, Rest(mean, maps)
