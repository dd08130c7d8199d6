"""The pixel route: bilinear interpolation. It is approximate, but it cannot ring."""

import math
from typing import NamedTuple

import numpy as np

from .._lorentz.rays import Rays
from .._native import local
from .._sphere.grids import healpix_rings
from .._threads import Workers
from .._types import Array
from . import gaps
from .job import MapJob


class Pixel(NamedTuple):
    """It smooths a little, so "auto" never takes it."""

    job: MapJob

    def seconds(self) -> float:
        return math.inf

    def check(self) -> None:
        pass

    def __call__(self, maps: Array, missing: Array | None, out: Array, workers: Workers) -> None:
        job = self.job
        gaps.inpaint(maps, missing, workers)
        interpolator = local.Interpolator(
            nside=job.nside,
            rings=healpix_rings(job.nside),
            maps=maps.copy() if maps is out else maps,
        )
        to_rest = job.to_rest

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            source = np.empty((pixels.stop - pixels.start, 2))
            rays = Rays(
                to_rest,
                job.rings_out,
                some,
                location=source,
                polarised=job.spin != 0,
                nside=job.nside,
                between=True,
            )
            values = np.empty((job.rows, len(source)))
            interpolator.bilinear(source, rays.ring_coordinates[0], values)
            rays.deposit(values, job.modulation(rays.doppler), out)

        workers.run("boosting pixels", block, job.rings_out.blocks())
