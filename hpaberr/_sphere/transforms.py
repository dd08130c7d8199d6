"""Spherical harmonic transforms, on ring grids and at arbitrary points."""

import functools
from typing import Any

import ducc0
import numpy as np

from .._threads import Workers, spans
from .._types import Array
from .band import Band
from .grids import TASK_SIZE, Rings, healpix_rings, nside_of

_MS_PER_TASK = 48
#: ducc0's own threads change the last bits of a result, so they are used only where they pay.
_POINTS_FOR_THREADS = 1 << 18
#: ducc0 takes mval and mstart in one type only. It was signed until 0.42, whatever its docs say.
_M_TYPE = np.uintp if tuple(map(int, ducc0.__version__.split(".")[:2])) >= (0, 42) else np.int64


# Costs are fitted to timings on two cores. Only their ratios matter; the benchmark checks them.
def seconds_at_points(band: Band, rows: int, points: int) -> float:
    """A rough cost of one transform between a_lm and arbitrary points."""
    legendre = 2e-11 * (band.lmax + 8) ** 2 * (band.mmax + 8)
    interpolation = 5.2e-8 * points + 5.6e-8 * min(points, _POINTS_FOR_THREADS)
    return (1 + rows) / 2 * (6e-4 + legendre + interpolation)


def _orders(band: Band) -> list[tuple[int, int]]:
    return spans(band.mmax + 1, min(max(band.mmax // 2 + 1, 8), _MS_PER_TASK))


def _columns(band: Band, span: tuple[int, int]) -> dict[str, Any]:
    ms = np.arange(*span)
    return {
        "lmax": band.lmax,
        "mval": ms.astype(_M_TYPE),
        "mstart": band.origin(ms).astype(_M_TYPE),
    }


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
    alm: Array,
    band: Band,
    spin: int,
    rings: Rings,
    workers: Workers,
    *,
    into: Array | None = None,
    add_to: Array | None = None,
    scale: float = 1.0,
) -> Array:
    """Return the maps of the a_lm, new or in `into`. Or add them, times a scale, to `add_to`."""
    out = into if add_to is None else add_to
    if out is None:
        out = np.empty((len(alm), rings.npix), alm.real.dtype)
    if band.lmax < spin:
        if add_to is None:
            out[:] = 0
        return out
    legendre = workers.scratch((len(alm), len(rings.theta), band.mmax + 1), alm.dtype)

    def columns(span: tuple[int, int]) -> None:
        part = legendre[..., slice(*span)]
        ducc0.sht.alm2leg(alm=alm, leg=part, theta=rings.theta, spin=spin, **_columns(band, span))

    def run_task(task: tuple[slice, slice]) -> None:
        ring_slice, pixels = task
        if add_to is None:
            ducc0.sht.leg2map(
                leg=legendre[:, ring_slice], map=out[:, pixels], **rings.layout(ring_slice)
            )
        else:
            maps = ducc0.sht.leg2map(leg=legendre[:, ring_slice], **rings.layout(ring_slice))
            out[:, pixels] += scale * maps.astype(out.dtype, copy=False)

    workers.run(columns, _orders(band))
    workers.run(run_task, rings.tasks(4 * TASK_SIZE))
    return out


def analyse(
    maps: Array, band: Band, spin: int, workers: Workers, rings: Rings | None = None
) -> Array:
    """One pass of analysis with equal weights, as healpy.map2alm(iter=0) makes it."""
    rings = rings or healpix_rings(nside_of(maps))
    alm = np.zeros((len(maps), band.size), np.result_type(maps, np.complex64))
    if band.lmax < spin:
        return alm
    legendre = workers.scratch((len(maps), len(rings.theta), band.mmax + 1), alm.dtype)

    def run_task(task: tuple[slice, slice]) -> None:
        ring_slice, pixels = task
        ring_sums(maps[:, pixels], rings, ring_slice, legendre[:, ring_slice])
        legendre[:, ring_slice] *= 4 * np.pi / rings.npix

    def columns(span: tuple[int, int]) -> None:
        part = legendre[..., slice(*span)]
        ducc0.sht.leg2alm(leg=part, alm=alm, theta=rings.theta, spin=spin, **_columns(band, span))

    workers.run(run_task, rings.tasks(4 * TASK_SIZE))
    workers.run(columns, _orders(band))
    return alm


def _at_points(
    transform: Any,
    band: Band,
    spin: int,
    location: Array,
    tol: float,
    workers: Workers,
    **data: Array,
) -> Array:
    (array,) = data.values()
    finest = 3e-13 if array.real.dtype == np.float64 else 3e-6  # the best that ducc0 accepts
    threads = workers.nthreads if len(location) > _POINTS_FOR_THREADS else 1
    work = functools.partial(
        transform,
        **data,
        spin=spin,
        lmax=band.lmax,
        mmax=band.mmax,
        loc=location,
        epsilon=min(max(tol, finest), 1e-3),
        nthreads=threads,
    )
    return workers.call(work)


def evaluate(
    alm: Array, band: Band, spin: int, location: Array, tol: float, workers: Workers
) -> Array:
    """The fields at arbitrary points (θ, φ)."""
    if band.lmax < spin:
        return np.zeros((len(alm), len(location)), alm.real.dtype)
    return _at_points(ducc0.sht.synthesis_general, band, spin, location, tol, workers, alm=alm)


def project(
    values: Array, band: Band, spin: int, location: Array, tol: float, workers: Workers
) -> Array:
    """Σ values × Y*_lm over arbitrary points: the adjoint of evaluate."""
    if band.lmax < spin:
        return np.zeros((len(values), band.size), np.result_type(values, np.complex64))
    transform = ducc0.sht.adjoint_synthesis_general
    return _at_points(transform, band, spin, location, tol, workers, map=values)
