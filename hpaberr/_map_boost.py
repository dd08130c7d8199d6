"""Boost one field of RING maps: the band-limited part exactly, the remainder pixel by pixel."""

import math
from typing import NamedTuple

import numpy as np

from . import _analysis, _checks, _gaps, _routes, _sht
from ._band import Array, Band, reach
from ._fields import Field
from ._modulation import Modulation
from ._motion import Motion
from ._rays import Lens, Rays, spin_phase, turned
from ._routes import pixel, remap
from ._threads import Workers

METHODS = (*_routes.EXACT, "pixel")


class MapBoost(NamedTuple):
    """A boost from maps of one resolution to another, with its options checked."""

    motion: Motion
    modulation: Modulation
    nside: int
    nside_out: int
    band: Band
    passes: int | None
    method: str
    tol: float

    def job(self, spin: int) -> _routes.Job:
        """The boost of the a_lm. It has d = 1, the cheapest; the pixels supply the rest."""
        eta = abs(self.motion.rapidity)
        # Behind the observer the sky is fainter by exp(2η), and must be as accurate there.
        tol = max(self.tol * math.exp(-2 * eta), 1e-16)
        lmax = reach(self.band.lmax, eta, 1, tol)
        band_out = Band(lmax, self.band.mmax if self.motion.along_z else lmax)
        fields = [Field(slice(0, 2 if spin else 1), spin)]
        return _routes.Job(fields, self.band, band_out, self.motion, 1, tol)

    def routed(self, spin: int, itemsize: int) -> "MapBoost":
        """The same with its route chosen, or an error if that is past the limits."""
        method, job = self.method, self.job(spin)
        if method == "auto":
            method = "remap"
            if job.band_out.lmax <= min(4 * self.band.lmax + 100, _checks.MAX_WORKING_LMAX):
                cost, harmonic = min((_routes.SECONDS[n](job), n) for n in ("direct", "rotate"))
                cost += job.rows * job.band_out.size * (3e-8 + 6e-11 * self.nside_out)  # synthesis
                if cost < remap.transform_seconds(self.band, job.rows, 12 * self.nside_out**2):
                    method = harmonic
        if method in ("direct", "rotate"):
            _routes.check(job, method, 2 * itemsize, "use method='auto', 'remap' or 'pixel'")
        return self._replace(method=method)

    def __call__(self, maps: Array, missing: Array | None, spin: int, workers: Workers) -> Array:
        """Return the boosted field, with no meaning in its gaps. maps is used as work space."""
        if missing is not None:
            for row, gaps in zip(maps, missing, strict=True):
                _gaps.fill(row, gaps, self.nside, workers)
        rings, lens = _sht.healpix_rings(self.nside_out), Lens.to_rest(self.motion)
        if self.method == "pixel":
            return self._interpolated(maps, spin, rings, lens, workers)

        # The quadrature error of a 2.7 K monopole would swamp μK anisotropies.
        mean = maps.dtype.type(0 if spin else maps.mean(dtype=np.float64))
        maps -= mean
        if missing is None:
            alm = _analysis.split(maps, self.band, spin, self.passes, self.tol, workers)
        else:
            alm = _analysis.split_with_gaps(maps, missing, self.band, spin, self.passes, workers)
        if self.method == "remap":
            workers.release()
            out = remap.at_pixels(alm, self.band, spin, self.motion, rings, self.tol, workers)
        else:
            job = self.job(spin)
            alm = _routes.boost(alm, job, self.method, workers)
            out = _sht.synthesise(alm, job.band_out, spin, rings, workers)

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            rays = Rays(lens, rings, some, polarised=bool(spin), nside=self.nside)
            # Left in place the remainder is a ghost of each source; interpolated, it loses noise.
            values = maps.take(rays.pixel, axis=1).astype(np.float64, copy=False)
            values = turned(values, spin_phase(rays.slip)) if spin else values + mean
            exact = out[:, pixels]
            if self.method == "remap":
                values += exact
            if spin:
                values = turned(values, rays.turn)
            factor = self.modulation(rays.doppler)
            values *= factor
            if self.method == "remap":
                exact[:] = values
                return
            if factor is not rays.doppler:  # the a_lm came turned, and with one power of D
                exact *= factor / rays.doppler
            exact += values

        workers.run("boosting pixels", block, rings.blocks())
        return out

    def _interpolated(
        self, maps: Array, spin: int, rings: _sht.Rings, lens: Lens, workers: Workers
    ) -> Array:
        out = np.empty((len(maps), rings.npix), maps.dtype)

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            source = np.empty((pixels.stop - pixels.start, 2))
            rays = Rays(lens, rings, some, location=source, polarised=bool(spin))
            values = pixel.interpolate(maps, self.nside, spin, source)
            values *= self.modulation(rays.doppler)
            out[:, pixels] = turned(values, rays.turn) if spin else values

        workers.run("boosting pixels", block, rings.blocks())
        return out


def nearest(maps: Array, motion: Motion, nside: int, nside_out: int, workers: Workers) -> Array:
    """Each pixel's nearest source pixel in RING maps of any type."""
    rings, lens = _sht.healpix_rings(nside_out), Lens.to_rest(motion)
    out = np.empty((len(maps), rings.npix), maps.dtype)

    def block(task: tuple[slice, slice]) -> None:
        out[:, task[1]] = maps[:, Rays(lens, rings, task[0], nside=nside).pixel]

    workers.run("moving pixels", block, rings.blocks())
    return out
