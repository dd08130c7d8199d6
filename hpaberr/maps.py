"""Boost HEALPix maps and masks."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from astropy import units
from numpy.typing import ArrayLike

from . import _alm_routes, _checks, _map_routes
from ._inputs.maps import MapInput
from ._inputs.units import NOT_K_CMB, T_CMB, in_kelvin
from ._lorentz.emission import is_cmb
from ._lorentz.modulation import Modulation
from ._lorentz.motion import Motion
from ._map_routes.nearest import nearest
from ._sphere import grids
from ._sphere.fields import fields_of
from ._threads import Workers
from ._types import Array, Maps, keeps_kind_of_map
from .frequency import Spectrum
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve

__all__ = ["boost_map", "boost_mask", "deboost_map"]


@keeps_kind_of_map
def boost_map(
    map: ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    coord: Frame = "G",
    nest: bool = False,
    pol: bool = True,
    lmax: int | None = None,
    iter: int | None = None,
    nside_out: int | None = None,
    doppler_weight: float = 1,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum = "cmb",
    method: str = "auto",
    tol: float = 1e-12,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> Maps:
    """Return a rest-frame HEALPix map as a moving observer sees it.

    Each pixel n' becomes D^d F(n), where n is the rest-frame direction of its light and
    D = 1 / (γ (1 − β v·n')). The sky becomes hotter and finer toward the direction of motion v.
    The result is as exact as the pixels allow: about 1e-5 for a sky that is smooth on their
    scale, and a few percent for one with power up to l = 3 nside. `boost_alm` has no such limit.

    Parameters
    ----------
    map : array_like or Quantity, shape (npix,) or (nrows, npix)
        The maps, in any unit, with Q and U in the HEALPix (COSMO) convention. They are not
        changed. Pixels that are UNSEEN, NaN or masked move with the sky and keep their mark.
    velocity : Velocity, SkyCoord, (SkyCoord, beta), three numbers or one number
        The observer's motion; the Sun's by default. Three numbers (or a speed vector) are v/c in
        the map's frame, and one number (or speed) is v/c along its z axis.
    beta : float or Quantity, optional
        v/c or a speed, to go with a SkyCoord or to replace that of a Velocity or a vector.
    coord : str or astropy frame
        The map's frame: "G", "C" or "E" as in healpy, or an astropy frame or its name.
    nest : bool
        Whether the map, and so the result, is in NESTED order.
    pol : bool
        If true, one, two and three rows are I, QU and IQU. If false, every row is a scalar.
    lmax : int, optional
        The band limit of the harmonic routes, by default 3 nside − 1. Give a band-limited map's
        own limit, if it is 2 nside or less, to have the result exact.
    iter : int, optional
        Extra passes of the harmonic analysis, as in healpy. By default, as many as pay.
    nside_out : int, optional
        The resolution of the result. The sky is sampled at the new pixels, not averaged.
    doppler_weight : float
        The power d of the Doppler factor: 1 for thermodynamic temperature, 0 for aberration
        alone, 4 for bolometric intensity.
    frequency : Quantity, optional
        The observing frequency ν. It replaces D^d by the exact factor D³ f(ν/D) / f(ν), whatever
        the map's linear unit. A map of the CMB must not hold the monopole.
    spectrum : {"cmb", "tsz"} or callable
        The f that goes with `frequency`: CMB anisotropies, thermal SZ, or a function from a
        frequency Quantity to a specific intensity I_ν in any scale, such as astropy's BlackBody.
    method : {"auto", "rings", "rotate", "direct", "remap", "pixel"}
        The route. "auto" takes the cheapest of the next four, but not "rings" if `lmax` or `iter`
        is given. "rings" takes a fixed time for each pixel. The next three are harmonic, and only
        they use `lmax`, `iter` and `tol`. "pixel" interpolates bilinearly: it smooths, but does
        not ring and keeps a positive map positive.
    tol : float
        The relative rms error allowed in the band-limited part. It cannot beat rounding: about
        1e-6 in single precision, and a few times 1e-13 on the remap route.
    nthreads : int, optional
        By default, the processors that this process may use, or OMP_NUM_THREADS if that is fewer.
    progress : bool, optional
        Show a progress bar. By default one appears for long work on a terminal or in a notebook.

    Returns
    -------
    ndarray, masked array or Quantity
        The maps in the input's frame, ordering, unit and precision. Integers become float64.

    Examples
    --------
    A uniform sky gains the 3.36 mK Solar dipole:

    >>> import numpy as np, hpaberr
    >>> seen = hpaberr.boost_map(np.full(12 * 64**2, 2.7255))
    >>> print(f"{np.ptp(seen) / 2 * 1e3:.2f} mK")
    3.36 mK
    """
    options = _Options(
        nest=nest,
        pol=pol,
        lmax=lmax,
        iter=iter,
        nside_out=nside_out,
        doppler_weight=doppler_weight,
        frequency=frequency,
        spectrum=spectrum,
        method=method,
        tol=tol,
        nthreads=nthreads,
        progress=progress,
    )
    return _boost(map, resolve(velocity, beta, coord), options, inverse=False).maps


@keeps_kind_of_map
def deboost_map(
    map: ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    coord: Frame = "G",
    nest: bool = False,
    pol: bool = True,
    lmax: int | None = None,
    iter: int | None = None,
    nside_out: int | None = None,
    doppler_weight: float = 1,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum = "cmb",
    method: str = "auto",
    tol: float = 1e-12,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> Maps:
    """Return the rest-frame map of a sky that a moving observer has seen.

    This is the inverse of `boost_map` and takes the same arguments. It is the boost by the
    opposite velocity, except with `frequency`, where it divides by the factor of the boost.

    Returns
    -------
    ndarray, masked array or Quantity
        The maps in the input's frame, ordering, unit and precision.
    """
    options = _Options(
        nest=nest,
        pol=pol,
        lmax=lmax,
        iter=iter,
        nside_out=nside_out,
        doppler_weight=doppler_weight,
        frequency=frequency,
        spectrum=spectrum,
        method=method,
        tol=tol,
        nthreads=nthreads,
        progress=progress,
    )
    return _boost(map, resolve(velocity, beta, coord), options, inverse=True).maps


def boost_mask(
    mask: ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    coord: Frame = "G",
    nest: bool = False,
    nside_out: int | None = None,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> Array:
    """Return a mask, or any map of labels, moved with the sky.

    Each pixel takes the value of its nearest source pixel, as the gaps in `boost_map` do. There
    is no Doppler factor. To undo a boost, pass the opposite velocity.

    Parameters
    ----------
    mask : array_like, shape (npix,) or (nrows, npix)
        Booleans, integers or weights.
    velocity, beta, coord, nest, nside_out, nthreads, progress
        As for `boost_map`.

    Returns
    -------
    ndarray
        The mask, in the input's dtype.
    """
    given, motion = MapInput(mask, nest, "mask"), resolve(velocity, beta, coord)
    nside_out = _nside_out(given, nside_out, given.values.itemsize)
    with Workers(nthreads, progress) as workers:
        return given.wrap(
            _moved(given, given.values, motion, nside_out, workers),
            None if given.mask is None else _moved(given, given.mask, motion, nside_out, workers),
        )


def _nside_out(given: MapInput, nside_out: int | None, bytes_per_pixel: int) -> int:
    nside = given.nside if nside_out is None else _checks.nside(nside_out, given.nest, "nside_out")
    size = 12 * max(nside, given.nside) ** 2 * len(given.values) * bytes_per_pixel
    _checks.memory(size, f"a result at nside {nside}", "use a lower nside, or single precision")
    return nside


def _moved(given: MapInput, rows: Array, motion: Motion, nside: int, workers: Workers) -> Array:
    """Rows in the input's ordering, each pixel taken from its nearest source."""
    out = nearest(given.ring(rows, workers), motion, nside, workers)
    return grids.reorder(out, nside, workers, to_nest=True) if given.nest else out


@dataclass(frozen=True, kw_only=True)
class _Options:
    """The options of `boost_map`, as the user gave them."""

    nest: bool
    pol: bool
    lmax: int | None
    iter: int | None
    nside_out: int | None
    doppler_weight: float
    frequency: units.Quantity | None
    spectrum: Spectrum
    method: str
    tol: float
    nthreads: int | None
    progress: bool | None


def _job(given: MapInput, motion: Motion, options: _Options, inverse: bool) -> _map_routes.MapJob:
    """The options, checked, for a scalar field."""
    return _map_routes.MapJob(
        motion=-motion if inverse else motion,
        modulation=Modulation.checked(
            weight=options.doppler_weight,
            frequency=options.frequency,
            spectrum=options.spectrum,
            rapidity=motion.rapidity,
            dtype=given.dtype,
            inverse=inverse,
        ),
        spin=0,
        dtype=given.dtype,
        nside=given.nside,
        nside_out=_nside_out(given, options.nside_out, 2 * given.dtype.itemsize),
        lmax=None if options.lmax is None else given.band_limit(options.lmax),
        passes=None if options.iter is None else _checks.integer("iter", options.iter, 0, 1000),
        tol=_alm_routes.reachable(_checks.tolerance(options.tol), given.dtype),
    )


class _Boosted(NamedTuple):
    maps: Maps
    #: For each field, the share of the result's pixels that moved locally.
    local_shares: list[float]


def _boost(map: ArrayLike, motion: Motion, options: _Options, *, inverse: bool) -> _Boosted:
    given = MapInput(map, options.nest)
    workers = Workers(options.nthreads, options.progress)
    fields = fields_of(len(given.values), options.pol, "map")
    job = _job(given, motion, options, inverse)
    method = _checks.choice("method", options.method, _map_routes.METHODS)
    unit, cmb = given.unit, options.frequency is not None and is_cmb(options.spectrum)
    if cmb and unit and not in_kelvin(unit).is_equivalent((units.K, units.one)):
        warnings.warn(NOT_K_CMB.format(unit, "spectrum= or doppler_weight="), stacklevel=3)
    jobs = [job._replace(spin=field.spin) for field in fields]
    routes = [_map_routes.choose(one, method) for one in jobs]
    find_sharp = method == "auto" and not job.sets_analysis
    with workers:
        gaps = [given.missing(field.rows, workers) for field in fields]
        if motion.beta == 0 and job.nside_out == given.nside:
            mask = None if given.mask is None else given.mask.copy()
            copy = given.values.astype(given.dtype, order="C")
            return _Boosted(given.wrap(copy, mask), [0.0] * len(fields))

        out = np.empty((len(given.values), job.rings_out.npix), given.dtype)
        shares = []
        for field, missing, job, route in zip(fields, gaps, jobs, routes, strict=True):
            rows = field.rows
            if cmb and not field.spin:
                values = given.values[rows]
                _warn_of_monopole(values if missing is None else values[~missing])
            moved_locally = _map_routes.boost_field(
                given, rows, missing, job, route, out[rows], workers, find_sharp=find_sharp
            )
            shares.append(moved_locally / out.shape[1])
        mask = given.mask
        if mask is not None:
            mask = _moved(given, mask, job.motion, job.nside_out, workers)
        return _Boosted(given.wrap(out, mask), shares)


def _warn_of_monopole(maps: Array) -> None:
    mean = maps.mean(dtype=np.float64) if maps.size else 0
    if any(abs(mean / (T_CMB * scale) - 1) < 0.01 for scale in (1, 1e3, 1e6)) and maps.min() > 0:
        warnings.warn(
            "frequency= is for anisotropies, but this map seems to hold the CMB monopole, whose "
            "dipole will come out wrong: subtract it, and use kinematic_map(frequency=...) for it",
            stacklevel=4,
        )
