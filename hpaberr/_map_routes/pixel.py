"""The pixel route: bilinear interpolation. It is approximate, but it cannot ring."""

import math
from typing import NamedTuple

import numpy as np

from .._lorentz.rays import Rays
from .._native import resample
from .._sphere.grids import healpix_rings
from .._threads import Workers
from .._types import Array
from . import gaps
from .job import Job


class Pixel(NamedTuple):
    """It smooths a little, so "auto" never takes it."""

    job: Job

    def seconds(self) -> float:
        return math.inf

    def check(self) -> None:
        pass

    def __call__(self, maps: Array, missing: Array | None, out: Array, workers: Workers) -> None:
        job, rings, lens = self.job, self.job.rings_out, self.job.lens
        gaps.fill(maps, missing, workers)
        maps, grid = maps.copy() if maps is out else maps, healpix_rings(job.nside)

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            source = np.empty((pixels.stop - pixels.start, 2))
            rays = Rays(
                lens,
                rings,
                some,
                location=source,
                polarised=bool(job.spin),
                nside=job.nside,
                between=True,
            )
            values = np.empty((job.rows, len(source)))
            resample.bilinear(maps, *grid, source, rays.place[0], values)
            rays.deposit(values, job.modulation(rays.doppler), out)

        workers.run("boosting pixels", block, rings.blocks())
