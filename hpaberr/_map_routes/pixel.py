"""The pixel route: bilinear interpolation. It is approximate, but it cannot ring."""

import math
from typing import NamedTuple

import healpy
import numpy as np

from .._lorentz.rays import Rays, spin_phase, turned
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

    def __call__(self, maps: Array, missing: Array | None, workers: Workers) -> Array:
        job, rings, lens = self.job, self.job.rings_out, self.job.lens
        maps = gaps.filled(maps, missing, workers)
        out = np.empty((len(maps), rings.npix), maps.dtype)

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            source = np.empty((pixels.stop - pixels.start, 2))
            rays = Rays(lens, rings, some, location=source, polarised=bool(job.spin))
            values = _interpolate(maps, job.nside, job.spin, source)
            values *= job.modulation(rays.doppler)
            out[:, pixels] = turned(values, rays.turn) if job.spin else values

        workers.run("boosting pixels", block, rings.blocks())
        return out


def _interpolate(maps: Array, nside: int, spin: int, location: Array) -> Array:
    """One field of RING maps at the points (θ, φ), in the basis there."""
    theta, phi = location.T
    pixels, weights = healpy.get_interp_weights(nside, theta, phi)
    np.maximum(weights, 0, out=weights)  # rounding must not make a positive map negative
    if spin == 0:
        return (maps[0, pixels] * weights).sum(axis=0)[None]
    # Near the poles the four bases differ widely, so each value is carried to the point first.
    offset = (phi - healpy.pix2ang(nside, pixels)[1] + np.pi) % (2 * np.pi) - np.pi
    carried = (maps[0, pixels] + 1j * maps[1, pixels]) * spin_phase(-np.cos(theta) * offset)
    total = (carried * weights).sum(axis=0)
    return np.array([total.real, total.imag])
