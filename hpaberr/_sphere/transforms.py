"""Spherical harmonic transforms, on ring grids and at arbitrary points."""

import functools
from typing import Any

import ducc0
import numpy as np

from .._threads import Workers
from .._types import Array
from .band import Band
from .fields import fields_of
from .grids import Rings, healpix_rings, nside_of, one_point

#: At arbitrary points, ducc0's threads change the last bits, so they are used only where they pay.
_POINTS_FOR_THREADS = 1 << 18
#: Up to this lmax a transform on rings is so brief that Ctrl-C may wait for it.
_LMAX_OF_BRIEF = 1024


# Costs are fitted to timings on two cores. Only their ratios matter; the benchmark checks them.
def seconds_at_points(band: Band, rows: int, points: int) -> float:
    """A rough cost of one transform between a_lm and arbitrary points."""
    legendre = 2e-11 * (band.lmax + 8) ** 2 * (band.mmax + 8)
    interpolation = 5.2e-8 * points + 5.6e-8 * min(points, _POINTS_FOR_THREADS)
    return (1 + rows) / 2 * (6e-4 + legendre + interpolation)


def ring_sums(values: Array, rings: Rings, ring_slice: slice, out: Array) -> None:
    """out[map, ring, m] = Σ values × exp(−imφ), over the pixels of some rings."""
    ducc0.sht.map2leg(map=values, leg=out, mmax=out.shape[-1] - 1, **rings.layout(ring_slice))


def ring_values(series: Array, rings: Rings, ring_slice: slice) -> Array:
    """Σ series[map, ring, m] × exp(imφ) over both signs of m, at the pixels of some rings."""
    return ducc0.sht.leg2map(leg=series, **rings.layout(ring_slice))


def quick_length(least: int) -> int:
    """A length for which real Fourier transforms are fast."""
    return 4 * ducc0.fft.good_size(-(-least // 4), True)


def sum_packed_series(rows: Array) -> None:
    """Turn each row (c_0, Re c_1, Im c_1, ...) into its real function on an even grid, in place."""
    ducc0.fft.r2r_fftpack(rows, [rows.ndim - 1], real2hermitian=False, forward=False, out=rows)


def synthesise(
    alm: Array, band: Band, spin: int, rings: Rings, workers: Workers, into: Array | None = None
) -> Array:
    """Return the maps of the a_lm, new or in `into`."""
    out = np.empty((len(alm), rings.npix), alm.real.dtype) if into is None else into
    if band.lmax < spin:
        out[:] = 0
        return out
    return _call(ducc0.sht.synthesis, band, spin, workers, alm=alm, map=out, **_on(rings))


def synthesise_fields(alm: Array, band: Band, rings: Rings, workers: Workers) -> Array:
    """I, QU or IQU from T, EB or TEB."""
    fields = fields_of(len(alm), True, "alm")
    return np.vstack([synthesise(alm[rows], band, spin, rings, workers) for rows, spin in fields])


def analyse(
    maps: Array, band: Band, spin: int, workers: Workers, rings: Rings | None = None
) -> Array:
    """One pass of analysis with equal weights, as healpy.map2alm(iter=0) makes it."""
    rings = rings or healpix_rings(nside_of(maps))
    if band.lmax < spin:
        return np.zeros((len(maps), band.size), np.result_type(maps, np.complex64))
    alm = _call(ducc0.sht.adjoint_synthesis, band, spin, workers, map=maps, **_on(rings))
    alm *= 4 * np.pi / rings.npix
    return alm


def around(theta: float, phi: float, weights: Array) -> Array:
    """The a_lm of Σ (2l + 1) w_l P_l(angle from a point): by the addition theorem, 4π w_l Y*_lm."""
    band = Band.full(len(weights) - 1)
    (alm,) = analyse(np.ones((1, 1)), band, 0, Workers(1), one_point(theta, phi))
    return alm * weights[band.multipoles()]


def evaluate(
    alm: Array, band: Band, spin: int, location: Array, tol: float, workers: Workers
) -> Array:
    """The fields at arbitrary points (θ, φ)."""
    if band.lmax < spin:
        return np.zeros((len(alm), len(location)), alm.real.dtype)
    points = _at(location, tol, alm.real.dtype)
    return _call(ducc0.sht.synthesis_general, band, spin, workers, alm=alm, **points)


def project(
    values: Array, band: Band, spin: int, location: Array, tol: float, workers: Workers
) -> Array:
    """Σ values × Y*_lm over arbitrary points: the adjoint of evaluate."""
    if band.lmax < spin:
        return np.zeros((len(values), band.size), np.result_type(values, np.complex64))
    points = _at(location, tol, values.dtype)
    return _call(ducc0.sht.adjoint_synthesis_general, band, spin, workers, map=values, **points)


def _on(rings: Rings) -> dict[str, Any]:
    return {"theta": rings.theta, **rings.layout(slice(0, len(rings.theta)))}


def _at(location: Array, tol: float, dtype: Any) -> dict[str, Any]:
    finest = 3e-13 if dtype == np.float64 else 3e-6  # the best that ducc0 accepts
    threads = {"nthreads": 1} if len(location) <= _POINTS_FOR_THREADS else {}
    return {"loc": location, "epsilon": min(max(tol, finest), 1e-3), **threads}


def _call(transform: Any, band: Band, spin: int, workers: Workers, **arguments: Any) -> Array:
    arguments.setdefault("nthreads", workers.nthreads)
    work = functools.partial(transform, spin=spin, lmax=band.lmax, mmax=band.mmax, **arguments)
    is_brief = band.lmax <= _LMAX_OF_BRIEF and "loc" not in arguments
    return work() if is_brief else workers.call(work)
