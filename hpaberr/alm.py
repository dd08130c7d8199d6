"""Boost spherical harmonic coefficients."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any

from astropy import units
from numpy.typing import ArrayLike

from . import _alm_routes, _checks
from ._alm_routes.at_frequency import AtFrequency
from ._alm_routes.beamed import boost_through_beam
from ._alm_routes.job import AlmJob
from ._inputs.alm import AlmInput
from ._inputs.beams import beam_for_boost, for_band
from ._inputs.doppler import check_doppler_factor, modulation_of
from ._inputs.options import Options
from ._kinematic import KinematicSky
from ._lorentz.motion import Motion
from ._lorentz.spread import highest_multipole
from ._map_routes import routes
from ._messages import Option
from ._sphere.band import Band
from ._sphere.fields import fields_of
from ._threads import Workers
from ._types import Array, takes_arguments_of
from .frequency import Spectrum
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve


def boost_alm(
    alm: ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame = "G",
    pol: bool | None = None,
    lmax: int | None = None,
    mmax: int | None = None,
    lmax_out: int | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    beam: ArrayLike | None = None,
    method: str = "auto",
    tol: float = 1e-12,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return the a_lm of a rest-frame sky as a moving observer sees it.

    The result is the exact boost, projected on the multipoles up to `lmax_out`. The sky becomes
    hotter and finer toward the direction of motion.

    Parameters
    ----------
    alm : array_like or Quantity, shape (nalm,) or (nrows, nalm)
        Coefficients in healpy's layout and conventions, in any unit. They are not changed.
    velocity, beta, coord
        The observer's motion and the frame of the a_lm, as for `boost_map`. The default is the
        Sun's motion, in Galactic coordinates.
    pol : bool, optional
        If true, as by default, one, two and three rows are T, EB and TEB. If false, every row
        is a scalar.
    lmax, mmax : int, optional
        The band of the input. By default mmax = lmax, and lmax follows from the length.
    lmax_out : int, optional
        The band of the result, by default `lmax`. `boosted_lmax` gives the one that loses nothing.
    doppler_weight : float, optional
        The power d of the Doppler factor: 1 (the default) for thermodynamic temperature, 0 for
        aberration alone, 4 for bolometric intensity.
    frequency, spectrum : optional
        One observing frequency and the sky's spectrum, as for `boost_map`. The factor is exact, as
        in [2]_, and takes two transforms more.
    beam : Quantity or array_like, optional
        The beam through which the sky was seen, as for `boost_map`. The a_lm are divided by it,
        boosted, and multiplied by it again.
    method : {"auto", "rotate", "direct", "remap"}
        The route. All are exact; "auto" takes the cheapest. "rotate" is the way of [1]_.
    tol : float
        The rms error allowed, relative to the boosted sky. It cannot beat rounding: about 1e-6 in
        single precision, and a few times 1e-13 on the remap route.
    nthreads, progress
        As for `boost_map`.

    Returns
    -------
    ndarray or Quantity
        The a_lm up to `lmax_out`, with every m, in the input's unit and precision.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415.
    .. [2] J. Chluba and A. Ravenni (2025), arXiv:2505.02080.

    Examples
    --------
    A monopole gains a dipole of β/√3:

    >>> import hpaberr
    >>> hpaberr.boost_alm([1.0], 1e-3, lmax_out=1).real.round(6)
    array([1.00e+00, 5.77e-04, 0.00e+00])
    """
    return boost_with_options(alm, resolve(velocity, beta, coord, alm), Options.among(locals()))


@takes_arguments_of(boost_alm)
def deboost_alm(alm: ArrayLike, velocity: Any, beta: Any, coord: Frame, **options: Any) -> Any:
    """Return the rest-frame a_lm of a sky that a moving observer has seen.

    This is the inverse of `boost_alm` and takes the same arguments. Multipoles that the boost
    moved above the input's band cannot come back.

    Returns
    -------
    ndarray or Quantity
        The a_lm up to `lmax_out`, with every m, in the input's unit and precision.
    """
    motion = resolve(velocity, beta, coord, alm)
    return boost_with_options(alm, motion, Options(**options), inverse=True)


def boost_with_options(
    alm: ArrayLike, motion: Motion, options: Options, *, inverse: bool = False
) -> Any:
    """`boost_alm` or `deboost_alm`, once the velocity is known."""
    if (method := options.method) in routes.LOCAL:
        raise ValueError(f"{Option('method', method)} is for maps only: leave it out")
    _checks.choice("method", method, _alm_routes.METHODS)
    verb = "deboosting" if inverse else "boosting"
    with Workers(options.nthreads, options.progress, verb) as workers:
        given = AlmInput(alm, options.lmax, options.mmax, workers)
        check_doppler_factor(given.stated_unit, options)
        dtype = given.rows.dtype
        lmax_out = given.band.lmax if options.lmax_out is None else options.lmax_out
        modulation = modulation_of(options, motion.rapidity, dtype, inverse=inverse)
        job = AlmJob(
            fields=fields_of(len(given.rows), options.is_polarised, "alm"),
            band=given.band,
            band_out=Band.full(_checks.integer("lmax_out", lmax_out, 0, _checks.MAX_WORKING_LMAX)),
            motion=-motion if inverse else motion,
            weight=modulation.weight,
            tol=_alm_routes.reachable(_checks.tolerance(options.tol), dtype),
        )
        beam = for_band(options.beam, options.frequency)
        if beam is not None:
            top = max(job.band.lmax, job.band_out.lmax)
            beam = beam_for_boost(beam, job.rows, options.is_polarised, needed=top, length=top + 3)
            # The direct route's errors stay near their own l, however steep the beam.
            method = "direct" if method == "auto" else method
        choose = functools.partial(_alm_routes.choose, method=method)
        route = choose(job) if options.frequency is None else AtFrequency(job, modulation, choose)
        route.check(dtype.itemsize, "lower beta or lmax_out, or use boost_map")

        rows = given.rows
        levels = []  # for each row that holds the monopole, what it becomes
        for row in (field.rows.start for field in job.fields if not field.spin):
            own = dataclasses.replace(options, beam=None if beam is None else beam[row])
            sky = KinematicSky(motion, own)
            if sky.is_apart and (
                mean := sky.monopole_in_alm(rows[row], given.stated_unit, inverse)
            ):
                rows = rows.copy()
                rows[row] -= _level(sky, mean, job.band, is_seen=inverse)
                levels.append((row, _level(sky, mean, job.band_out, is_seen=not inverse)))
        out = (
            route(rows, workers) if beam is None else boost_through_beam(route, rows, beam, workers)
        )
        for row, level in levels:
            out[row] += level
        return given.wrap(out)


def _level(sky: KinematicSky, monopole: float, band: Band, *, is_seen: bool) -> Array:
    """The a_lm of the monopole at rest, or as the moving observer sees it."""
    alm = sky.alm(band.lmax, monopole * is_seen)[: band.size]
    alm[0] += monopole * math.sqrt(4 * math.pi)
    return alm


def boosted_lmax(
    lmax: int,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    doppler_weight: float = 1,
    tol: float = 1e-12,
) -> int:
    """Return the band limit of a sky after a boost: about lmax × exp(atanh β), plus a tail.

    Parameters
    ----------
    lmax : int
        The band limit at rest.
    velocity, beta, doppler_weight
        As for `boost_alm`. Only the speed matters.
    tol : float
        The relative amplitude that may lie above the result.

    Returns
    -------
    int

    Examples
    --------
    >>> import hpaberr
    >>> hpaberr.boosted_lmax(3000)
    3020
    """
    rapidity = resolve(velocity, beta, "G").rapidity
    lmax = _checks.integer("lmax", lmax, 0, _checks.MAX_WORKING_LMAX)
    return highest_multipole(
        lmax, rapidity, _checks.doppler_weight(doppler_weight), _checks.tolerance(tol)
    )
