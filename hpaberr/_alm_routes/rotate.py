"""The classical route: rotate to the velocity's axis, apply each m's kernel, rotate back."""

import itertools

import healpy
import numpy as np

from .._lorentz import chebyshev
from .._native import series
from .._sphere.band import Band
from .._threads import Workers
from .._types import Array
from ..kernel import _apply, _series
from ..kernel._recursion import Recursion
from .job import AlmJob, AlmRoute


class Rotate(AlmRoute):
    """a'_lm = Σ K^m_{l l'} a_l'm about the velocity's axis, as in Chluba (2011)."""

    name = "rotate"

    def seconds(self) -> float:
        job = self.job
        lmax = min(job.band.lmax, job.band_out.lmax)
        top = (job.peak() + lmax) / 2 + 1
        ms = min(lmax, job.band.mmax if job.motion.along_z else lmax) + 1
        steps, terms = chebyshev.effort(job.motion.rapidity, top, job.tol)
        cost = 7e-4 + job.rows * ms * (2.7e-5 + steps * (1.8e-5 + 5e-11 * terms * (top - ms / 2)))
        if power := _highest_power(job):
            cost += 2.6e-9 * ms * (top - ms / 2 + power) * power**2
        if not job.motion.along_z:
            cost += 0.01 + 3.2e-10 * (2 + job.rows) * (job.band.lmax**3 + job.band_out.lmax**3)
        return cost

    def _boost(self, alm: Array, workers: Workers) -> Array:
        job = self.job
        if job.motion.along_z:
            return _along_z(alm, job, workers)
        _, theta, phi = job.motion
        full = Band.full(job.band.lmax)
        aligned = job.band.resize(alm, full, np.complex128)
        # A real field's a_l0 is real. healpy would rotate any imaginary part into m > 0.
        aligned[:, full.column(0)].imag = 0
        # A new thread has its own OpenMP team. The caller's would be dead after a fork.
        workers.call(lambda: healpy.rotate_alm(list(aligned), -phi, -theta, 0))
        boosted = _along_z(aligned, job._replace(band=full), workers)
        workers.call(lambda: healpy.rotate_alm(list(boosted), 0, theta, phi))
        return boosted.astype(alm.dtype, copy=False)


def _highest_power(job: AlmJob) -> int | None:
    """The last power of β in the paper's series, if that serves. It needs spin 0 and d = 1."""
    if job.weight != 1 or all(field.spin for field in job.fields):
        return None
    return _series.highest_power(min(job.band.lmax, job.band_out.lmax), job.motion.beta, job.tol)


def _along_z(alm: Array, job: AlmJob, workers: Workers) -> Array:
    band, band_out, beta = job.band, job.band_out, job.motion.beta
    recursion = Recursion(beta, band.lmax, band_out.lmax, job.weight, job.tol)
    power = _highest_power(job) or 0
    count = min(band.mmax, band_out.lmax) + 1
    seeds = list(itertools.islice(_series.seeds(power, power // 2), count)) if power else []
    # The series gives a square band, which needs to reach no farther than this.
    top = min(min(band.lmax, band_out.lmax) + power, max(band.lmax, band_out.lmax))

    def kernel(m: int, rows: Array, spin: int) -> Array:
        if spin or not seeds:
            return recursion(rows, m, spin)
        half = series.band(seeds[m], m, beta, top)
        return _apply.multiply(half, half, rows, band_out.lmax + 1 - m)

    return _apply.by_order(kernel, job.fields, alm, band, band_out, workers)
