"""The pixel route: bilinear interpolation. It is approximate, but it cannot ring."""

from typing import NamedTuple

import numpy as np

from .._lorentz.rays import Rays
from .._native import bilinear
from .._threads import Workers
from .._types import Array
from .job import MapJob, Writer


class Pixel(NamedTuple):
    """It smooths a little, so "auto" never takes it."""

    job: MapJob
    fills_smoothly: bool = False

    def read(self, maps: Array, missing: Array | None, workers: Workers) -> Writer:
        job = self.job

        def write(out: Array) -> None:
            def run_task(task: tuple[slice, slice]) -> None:
                rays, values = interpolated(job, maps, task[0])
                rays.deposit(values, job.modulation(rays.doppler), out)

            workers.run(run_task, job.rings_out.tasks())

        return write


def interpolated(job: MapJob, maps: Array, ring_slice: slice) -> tuple[Rays, Array]:
    """The rays of some rings of the result, and the maps at their sources."""
    rays, location, ring_number = job.tracer.angles_and_rings(job.rings_out, ring_slice)
    values = np.empty((job.rows, len(location)))
    bilinear.interpolate(maps, job.rings_in, location, ring_number, values)
    return rays, values
