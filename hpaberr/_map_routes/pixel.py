"""The pixel route: bilinear interpolation. It is approximate, but it cannot ring."""

import numpy as np

from .._lorentz.rays import Rays
from .._native import bilinear
from .._types import Array
from .job import MapJob, Writer


def route(job: MapJob, maps: Array, missing: Array | None) -> Writer:
    """It smooths a little, so "auto" never takes it."""

    def write(out: Array) -> None:
        def fill(rings: slice, pixels: slice) -> None:
            rays, values = interpolated(job, maps, rings)
            rays.deposit(values, job.modulation(rays.doppler), out)

        job.workers.starmap(fill, job.rings_out.tasks())

    return write


def interpolated(job: MapJob, maps: Array, rings: slice) -> tuple[Rays, Array]:
    """The rays of some rings of the result, and the maps at their sources."""
    rays, location, (ring, _) = job.tracer.trace(
        job.rings_out, rings, "location", "ring_coordinates"
    )
    values = np.empty((job.rows, len(location)))
    bilinear.interpolate(maps, job.rings_in, location, ring, values)
    return rays, values
