"""The remap route: evaluate a map's a_lm where the light of each pixel comes from."""

import functools
from typing import NamedTuple

import numpy as np

from .._lorentz.rays import rotated
from .._sphere import transforms
from .._threads import Workers
from .._types import Array
from . import split
from .job import MapJob, Writer


class MapRemap(NamedTuple):
    """Its cost does not depend on the speed."""

    job: MapJob
    #: Smoothly filled gaps are taken as data, which keeps the route linear.
    fills_smoothly: bool = False

    def read(self, maps: Array, missing: Array | None, workers: Workers) -> Writer:
        gaps = None if self.fills_smoothly else missing
        alm, remainder = split.split(self.job, maps, gaps, workers)
        workers.release()
        return functools.partial(self._write, alm, remainder, workers)

    def _write(self, alm: Array, remainder: split.Remainder, workers: Workers, out: Array) -> None:
        job = self.job
        rings = job.rings_out
        tracer = job.tracer
        source = np.empty((rings.npix, 2))
        rotation = np.empty(rings.npix if job.spin else 0, np.complex128)

        def trace(task: tuple[slice, slice]) -> None:
            ring_slice, pixels = task
            rays, source[pixels] = tracer.angles(rings, ring_slice)
            if job.spin:
                rotation[pixels] = rays.rotation

        workers.run(trace, rings.tasks())
        exact = transforms.evaluate(alm, job.band, job.spin, source, job.tol, workers)

        def run_task(task: tuple[slice, slice]) -> None:
            ring_slice, pixels = task
            doppler, values = remainder.seen(ring_slice)
            values += rotated(exact[:, pixels], rotation[pixels]) if job.spin else exact[:, pixels]
            out[:, pixels] = job.modulation(doppler) * values

        workers.run(run_task, rings.tasks())
