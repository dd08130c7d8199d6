"""The exact boost of a_lm at one frequency (Chluba & Ravenni 2025, arXiv:2505.02080).

The factor D³ f(ν/D) / f(ν) is a smooth function of the angle from the apex. So another route
aberrates the sky with d = 0, and the factor is then applied on a Gauss-Legendre grid. That is exact
if the first step keeps as many more multipoles as the factor itself has.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from .. import _checks
from .._lorentz.emission import Modulation
from .._lorentz.rays import LorentzMap, Tracer
from .._lorentz.spread import highest_multipole
from .._sphere import grids, transforms
from .._sphere.band import Band
from .._threads import Workers
from .._types import Array
from .job import AlmJob, AlmRoute


class AtFrequency(AlmRoute):
    """It wraps the route that `aberration` makes from a job."""

    def __init__(
        self, job: AlmJob, modulation: Modulation, aberration: Callable[[AlmJob], AlmRoute]
    ) -> None:
        super().__init__(job)
        self._modulation = modulation
        self._degree, contrast = _degree_and_contrast(modulation, job)
        tol = max(job.tol / contrast, 1e-16)
        widest = highest_multipole(job.band.lmax, job.motion.rapidity, 0, tol)
        band = Band.full(min(job.band_out.lmax + self._degree, widest))
        self._aberration = aberration(job._replace(band_out=band, weight=0, tol=tol))
        self.name = self._aberration.name
        #: The highest multipole in the product of the sky, the factor and a harmonic.
        self._total = band.lmax + self._degree + job.band_out.lmax

    def check(self, itemsize: int, fix: str) -> None:
        self._aberration.check(itemsize, fix)
        _checks.memory(3 * itemsize * self._total**2 / 2, "the factor at this frequency", fix)

    def _boost(self, alm: Array, workers: Workers) -> Array:
        job = self.job
        band = self._aberration.job.band_out
        moved = self._aberration(alm, workers)
        nphi = transforms.quick_length(self._total + 1)
        rings, area = grids.gauss_rings(self._total // 2 + 1, nphi)
        weights = area * rings.npix / (4 * np.pi)  # the analysis gives each point the mean area
        tracer = Tracer(LorentzMap.to_rest(job.motion))

        def modulate(ring_slice: slice, pixels: slice) -> None:
            factor = self._modulation(tracer.doppler(rings, ring_slice))
            maps[:, pixels] *= factor * np.repeat(weights[ring_slice], nphi)

        out = np.empty((len(alm), job.band_out.size), alm.dtype)
        for rows, spin in job.fields:
            maps = transforms.synthesise(moved[rows], band, spin, rings, workers)
            workers.starmap(modulate, rings.tasks())
            out[rows] = transforms.analyse(maps, job.band_out, spin, workers, rings)
        return out


def _degree_and_contrast(modulation: Modulation, job: AlmJob) -> tuple[int, float]:
    """The degree of the polynomial in cos θ that gives the factor, and its peak over its rms."""
    eta = job.motion.rapidity
    count = 16
    while True:
        half = (np.arange(count) + 0.5) * math.pi / (2 * count)
        inverse = math.exp(-eta) * np.cos(half) ** 2 + math.exp(eta) * np.sin(half) ** 2
        factor = modulation(1 / inverse)
        peak = np.abs(factor).max()
        rms = peak * math.sqrt(np.average((factor / peak) ** 2, weights=np.sin(2 * half)))
        terms = np.abs(fft.dct(factor)) / count  # of its Chebyshev series
        # The law itself may be a fit that is good to 1e-13.
        degree = int(np.flatnonzero(terms > max(job.tol * rms / 4, 1e-14 * peak)).max())
        if 2 * degree < count or count > _checks.MAX_LMAX:
            return degree, peak / rms
        count *= 2
