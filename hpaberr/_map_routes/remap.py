"""The remap route: evaluate a map's a_lm where the light of each pixel comes from."""

from typing import NamedTuple

import numpy as np

from .._lorentz.rays import Rays, turned
from .._sphere import transforms
from .._threads import Workers
from .._types import Array
from .job import Job
from .split import split


class Remap(NamedTuple):
    """Its cost does not depend on the speed."""

    job: Job

    def seconds(self) -> float:
        return transforms.seconds_at_points(self.job.band, self.job.rows, self.job.rings_out.npix)

    def check(self) -> None:
        pass

    def __call__(self, maps: Array, missing: Array | None, workers: Workers) -> Array:
        job, rings, lens = self.job, self.job.rings_out, self.job.lens
        alm, rest = split(job, maps, missing, workers)
        workers.release()
        source = np.empty((rings.npix, 2))

        def trace(task: tuple[slice, slice]) -> None:
            Rays(lens, rings, task[0], location=source[task[1]])

        workers.run("tracing rays", trace, rings.blocks())
        out = transforms.evaluate(alm, job.band, job.spin, source, job.tol, workers)

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            rays = Rays(lens, rings, some, polarised=bool(job.spin), nside=job.nside)
            values = rest.at(rays) + out[:, pixels]
            values = turned(values, rays.turn) if job.spin else values
            out[:, pixels] = values * job.modulation(rays.doppler)

        workers.run("boosting pixels", block, rings.blocks())
        return out
