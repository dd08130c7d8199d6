"""The remap route: evaluate the a_lm where the light comes from."""

import math

import numpy as np

from .._lorentz.rays import LorentzMap, Tracer, rotated
from .._lorentz.spread import highest_multipole
from .._sphere import grids, transforms
from .._threads import Workers
from .._types import Array
from .job import AlmJob, AlmRoute


class Remap(AlmRoute):
    """a'_lm = ∫ D^d F(n) Y*_lm(n') dΩ', by Gauss-Legendre quadrature."""

    name = "remap"

    def seconds(self) -> float:
        job = self.job
        points = math.prod(_grid(job)[1:])
        bands = job.band, job.band_out
        return sum(transforms.seconds_at_points(band, job.rows, points) for band in bands)

    def _nbytes(self, itemsize: int) -> float:
        return super()._nbytes(itemsize) + 64.0 * math.prod(_grid(self.job)[1:])

    def _boost(self, alm: Array, workers: Workers) -> Array:
        job = self.job
        rapidity, ntheta, nphi = _grid(job)
        rings, area = grids.gauss_rings(ntheta, nphi)
        polarised = any(field.spin for field in job.fields)
        rest, moving = (
            Tracer(LorentzMap.from_axis(job.motion, slower), polarised=polarised)
            for slower in (rapidity, rapidity - job.motion.rapidity)
        )
        source, target = np.empty((2, rings.npix, 2))
        factor = np.empty(rings.npix)
        rotation = np.empty(rings.npix if polarised else 0, np.complex128)

        def run_task(ring_slice: slice, pixels: slice) -> None:
            a, source[pixels] = rest.angles(rings, ring_slice)
            b, target[pixels] = moving.angles(rings, ring_slice)
            # D is the ratio of the two, and the moving frame's solid angle is b.doppler² dΩ.
            weight = (a.doppler / b.doppler) ** job.weight * b.doppler**2
            factor[pixels] = weight * np.repeat(area[ring_slice], nphi)
            if polarised:
                rotation[pixels] = a.rotation * b.rotation.conj()

        workers.starmap(run_task, rings.tasks())
        out = np.empty((len(alm), job.band_out.size), alm.dtype)
        for rows, spin in job.fields:
            values = transforms.evaluate(alm[rows], job.band, spin, source, job.tol / 2, workers)
            values *= factor
            if spin:
                values[:] = rotated(values, rotation)
            out[rows] = transforms.project(values, job.band_out, spin, target, job.tol / 2, workers)
        return out


def _grid(job: AlmJob) -> tuple[float, int, int]:
    """The rapidity of the frame in which to integrate, and the rings and meridians that it needs.

    In a frame part of the way between the two, both bands grow by about exp(η/2), where in either
    end frame one would grow by exp(η). With the grid's pole at the apex, m does not grow at all.
    """
    lmax = job.band.lmax
    lmax_out = job.band_out.lmax
    eta = job.motion.rapidity
    # Here the two bands have grown to one size. The 30 stands for their tails.
    balanced = (abs(eta) + math.log((lmax_out + 30) / (lmax + 30))) / 2
    first = min(max(balanced, 0), abs(eta))
    integrand_lmax = highest_multipole(lmax, first, job.weight, job.tol / 10)
    integrand_lmax += highest_multipole(lmax_out, abs(eta) - first, job.weight, job.tol / 10)
    return math.copysign(first, eta), integrand_lmax // 2 + 1, lmax + lmax_out + 1
