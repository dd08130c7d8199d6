"""The remap route: evaluate the a_lm where the light comes from."""

import math

import numpy as np

from .._lorentz.rays import LorentzMap, Rays, rotated
from .._lorentz.reach import reach
from .._sphere import grids, transforms
from .._threads import Workers
from .._types import Array
from .job import AlmJob


def seconds(job: AlmJob) -> float:
    """A rough cost, for comparing routes."""
    points = math.prod(_grid(job)[1:])
    return sum(
        transforms.seconds_at_points(band, job.rows, points) for band in (job.band, job.band_out)
    )


def nbytes(job: AlmJob) -> float:
    """The memory of the quadrature grid."""
    return 64.0 * math.prod(_grid(job)[1:])


def _grid(job: AlmJob) -> tuple[float, int, int]:
    """The rapidity of the frame in which to integrate, and the rings and meridians it needs.

    In a frame part of the way between the two, both bands grow by about exp(η/2), where in either
    end frame one would grow by exp(η). With the grid's pole at the apex, m does not grow at all.
    """
    lmax, lmax_out, eta = job.band.lmax, job.band_out.lmax, job.motion.rapidity
    first = min(max((abs(eta) + math.log((lmax_out + 30) / (lmax + 30))) / 2, 0), abs(eta))
    degree = reach(lmax, first, job.weight, job.tol / 10)
    degree += reach(lmax_out, abs(eta) - first, job.weight, job.tol / 10)
    return math.copysign(first, eta), degree // 2 + 1, lmax + lmax_out + 1


def boost(alm: Array, job: AlmJob, workers: Workers) -> Array:
    """Return the boosted a_lm, by Gauss-Legendre quadrature of the kernel's defining integral."""
    rapidity, ntheta, nphi = _grid(job)
    rings, area = grids.gauss_rings(ntheta, nphi)
    rest = LorentzMap.from_axis(job.motion, rapidity)
    moving = LorentzMap.from_axis(job.motion, rapidity - job.motion.rapidity)
    source, target = np.empty((2, rings.npix, 2))
    polarised = any(field.spin for field in job.fields)
    factor, turn = np.empty(rings.npix), np.empty(rings.npix if polarised else 0, np.complex128)

    def block(task: tuple[slice, slice]) -> None:
        some, pixels = task
        a = Rays(rest, rings, some, location=source[pixels], polarised=polarised)
        b = Rays(moving, rings, some, location=target[pixels], polarised=polarised)
        # D = a.doppler / b.doppler, and the moving frame's solid angle is b.doppler² of the grid's.
        weight = (a.doppler / b.doppler) ** job.weight * b.doppler**2
        factor[pixels] = weight * np.repeat(area[some], nphi)
        turn[pixels] = a.rotation * b.rotation.conj()

    workers.run("tracing rays", block, rings.blocks())
    out = np.empty((len(alm), job.band_out.size), alm.dtype)
    for rows, spin in job.fields:
        values = transforms.evaluate(alm[rows], job.band, spin, source, job.tol / 2, workers)
        values *= factor
        if spin:
            values[:] = rotated(values, turn)
        out[rows] = transforms.project(values, job.band_out, spin, target, job.tol / 2, workers)
    return out
