"""The quadratic estimator of the observer's velocity, and its forecast."""

import copy
import math
import warnings
from concurrent.futures import Executor

import numpy as np
from astropy import units
from numpy.typing import ArrayLike

from .. import _checks
from .._inputs.frames import frame_of
from .._inputs.maps import mask_weights
from .._threads import Workers
from ..velocity import KM_S, LIGHT_KM_S, Frame
from . import _diagnosis
from ._data import Data, PixelNoise
from ._experiment import Experiment
from ._filter import Filter, hopeless
from ._quadratic import Quadratic
from ._simulations import Calibration, Simulation, calibrate
from ._window import Window
from .result import VelocityEstimate

__all__ = ["VelocityEstimator", "estimate_velocity", "forecast_velocity_error"]

#: Which of T, E and B a sky of one, two or three rows holds.
_ROWS = {1: slice(0, 1), 2: slice(1, 3), 3: slice(0, 3)}


def estimate_velocity(
    map_or_alm: ArrayLike,
    cl: ArrayLike,
    *,
    coord: Frame = "G",
    nest: bool = False,
    pol: bool = True,
    lmin: int = 2,
    lmax: int | None = None,
    beam: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    noise_variance: ArrayLike | None = None,
    doppler_weight: float = 1,
    separate: bool = False,
    mask: ArrayLike | None = None,
    nsims: int = 200,
    seed: int = 0,
    executor: Executor | None = None,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> VelocityEstimate:
    """Measure the observer's velocity from the correlations between l and l + 1.

    This is the inverse-variance quadratic estimator, first order in β. It does not use the dipole.

    Parameters
    ----------
    map_or_alm : array_like or Quantity
        The observed sky: maps (I, QU or IQU) if real, a_lm (T, EB or TEB) if complex. Pixels that
        are UNSEEN, NaN or masked join the mask.
    cl : array_like or Quantity, shape (n,) or (4, n)
        The theory C_l (not D_l) from l = 0, in the square of the sky's unit: TT, or TT, EE, BB
        and TE.
    coord, nest, nthreads, progress
        As for `boost_map`.
    pol : bool
        If false, only the first row is used, as temperature.
    lmin, lmax : int
        The multipoles to use. By default they stop 1% short of 2 nside, or of the end of the
        a_lm or of `cl`, since a boost mimics the edge of a band-limited sky.
    beam : Quantity or array_like, optional
        The FWHM of a Gaussian beam (a number is in radians); or B_l from l = 0, in one row or one
        each for T, E and B. Include the pixel window if the map has one.
    noise : float, array_like or Quantity, optional
        The noise spectrum N_l of the sky as given (not divided by the beam), in the unit of `cl`.
        One number or row is for T, and E and B then have twice that; or give a row for each. If
        `cl` has a unit, a depth such as ``33 * u.uK * u.arcmin`` will do.
    noise_variance : array_like or Quantity, shape (npix,) or (nrows, npix), optional
        The variance of each pixel's white noise, in the square of the sky's unit. It adds to
        `noise`. One row is for I, and Q and U then have twice that; or give a row for each. A
        pixel with no finite value, or a huge one, is a gap. It brings in
        the filter and the simulations of `mask`.
    doppler_weight : float
        The channel's power d of the Doppler factor; see `effective_doppler_weight`.
    separate : bool
        Also fit the aberration and the modulation apart, as ``result.aberration`` and
        ``result.modulation``.
    mask : array_like, shape (npix,), optional
        0 where the sky is cut. A hard mask, or gaps, get an inverse-variance filter. A mask with
        values in between multiplies the maps, and must be well tapered. Either way the mean field,
        response and covariance come from simulations, and B is not used.
    nsims, seed : int
        The number of simulations, and the seed that picks them.
    executor : concurrent.futures.Executor, optional
        Where to run the simulations; by default on `nthreads` threads. The result is the same.

    Returns
    -------
    VelocityEstimate

    Warns
    -----
    UserWarning
        If the speed is too large for first order, or the sky's power does not match the model.

    See Also
    --------
    VelocityEstimator : The same for many skies, with one set of simulations.
    """
    estimator = VelocityEstimator(
        cl,
        coord=coord,
        nest=nest,
        pol=pol,
        lmin=lmin,
        lmax=lmax,
        beam=beam,
        noise=noise,
        noise_variance=noise_variance,
        doppler_weight=doppler_weight,
        separate=separate,
        mask=mask,
        nsims=nsims,
        seed=seed,
        executor=executor,
        nthreads=nthreads,
        progress=progress,
    )
    return estimator._estimate(map_or_alm)


class VelocityEstimator:
    """`estimate_velocity` for many skies: call it with each.

    It takes the arguments of `estimate_velocity` but the first. The simulations run at the first
    call, and again only if a sky has another shape or other gaps than the one before.
    """

    # For pickles of an estimator that has neither.
    _pixel_noise: PixelNoise | None = None
    _separate = False

    def __init__(
        self,
        cl: ArrayLike,
        *,
        coord: Frame = "G",
        nest: bool = False,
        pol: bool = True,
        lmin: int = 2,
        lmax: int | None = None,
        beam: ArrayLike | None = None,
        noise: ArrayLike | None = None,
        noise_variance: ArrayLike | None = None,
        doppler_weight: float = 1,
        separate: bool = False,
        mask: ArrayLike | None = None,
        nsims: int = 200,
        seed: int = 0,
        executor: Executor | None = None,
        nthreads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self._frame, self._nest, self._pol = frame_of(coord), nest, _checks.flag("pol", pol)
        self._model, self._range = copy.deepcopy((cl, beam, noise, doppler_weight)), (lmin, lmax)
        self._mask = None if mask is None else mask_weights(mask, nest)
        self._pixel_noise = None if noise_variance is None else PixelNoise(noise_variance, nest)
        self._separate = _checks.flag("separate", separate)
        if self._separate and _checks.doppler_weight(doppler_weight) == 0:
            raise ValueError("with doppler_weight=0 there is no modulation: drop separate")
        self._nsims = _checks.integer("nsims", nsims, 6, 10**6)
        self._seed = _checks.integer("seed", seed)
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
        self._executor, self._running = executor, (nthreads, progress)
        self._last: tuple[Simulation, Calibration] | None = None

    def __call__(self, map_or_alm: ArrayLike) -> VelocityEstimate:
        """Return the estimate for one sky."""
        return self._estimate(map_or_alm)

    def _estimate(self, sky: ArrayLike) -> VelocityEstimate:
        with Workers(*self._running) as workers:
            data = Data(sky, self._nest, self._pol, workers)
            experiment = Experiment.checked(*self._model, data.count > 1).cut(data.lmax)
            usual = data.lmax if data.nside is None else 2 * data.nside
            lmin, lmax = _multipoles(*self._range, experiment, usual)
            experiment, rows = experiment.sound(lmin, lmax), _ROWS[data.count]
            window = self._window(data, experiment, lmax, workers)
            whole = window is None or (window.weights.size == 1 and window.variance is None)
            noise = experiment.noise.copy()
            noise[rows] += window.noise[:, None] if isinstance(window, Filter) else 0
            # A mask leaks E into B, which would then add only noise.
            fields = [0, 1, 2][rows] if whole else [0, 1][rows]
            model = experiment._replace(noise=noise)
            quadratic = Quadratic(model, fields, lmin, lmax, self._separate)
            alm = data.alm(quadratic.band, window, experiment.unit, workers)[: len(fields)]
            ratio, fraction = quadratic.power_ratio(alm), window.fraction if window else 1
            _diagnosis.check_units(ratio, quadratic, fraction)

            if whole or window is None:
                fisher = quadratic.response
                calibration = Calibration.of(0 * fisher[0], fisher, fisher, quadratic.shares.sum(0))
            else:
                setup = Simulation(experiment, quadratic, window, rows, self._seed)
                if not (self._last and setup.is_like(self._last[0])):
                    self._last = setup, calibrate(setup, self._nsims, self._executor, workers)
                calibration = self._last[1]
            beta = calibration(quadratic(quadratic.filtered(alm)), quadratic.loudness(ratio))

        doubt = _diagnosis.power_doubt(ratio, quadratic, calibration.loudness, fraction)
        doubts = [text for text in (doubt, _diagnosis.speed_doubt(beta[:3], quadratic)) if text]
        for text in doubts:
            warnings.warn(text, stacklevel=3)

        def result(first: int, *parts: VelocityEstimate) -> VelocityEstimate:
            at = slice(first, first + 3)
            covariance = calibration.covariance[at, at].copy()
            return VelocityEstimate(beta[at], covariance, self._frame, not doubts, *parts)

        return result(0, result(3), result(6)) if self._separate else result(0)

    def _window(
        self, data: Data, experiment: Experiment, lmax: int, workers: Workers
    ) -> Window | None:
        """What takes the maps to a_lm, given the mask, the gaps and the noise of the pixels."""
        weights, gaps, variance = self._mask, data.gaps, None
        if weights is not None:
            data.check_fits("mask", len(weights))
        if self._pixel_noise is not None:
            variance = data.variance(self._pixel_noise, experiment.unit)
            gaps = hopeless(variance, experiment.cut(lmax), _ROWS[data.count]) | (
                False if gaps is None else gaps
            )
            variance[:, gaps] = 0
        if data.nside is None:
            return None
        tapered = weights is not None and not np.isin(weights, (0, weights.max())).all()
        if gaps is not None:
            tapered = tapered and weights is not None and not weights[gaps].any()
            weights = ~gaps * (1.0 if weights is None else weights)
            if not weights.max() > 0:
                raise ValueError("every pixel is masked or missing: check the mask")
        weights = None if weights is None or weights.min() == weights.max() else weights
        if variance is None and (weights is None or tapered):
            return Window(data.nside, weights, workers)
        return Filter(
            data.nside, weights, variance, experiment.cut(lmax), _ROWS[data.count], workers
        )


def _multipoles(lmin: int, lmax: int | None, experiment: Experiment, usual: int) -> tuple[int, int]:
    lmin = _checks.integer("lmin", lmin, 2)
    if lmax is None:
        lmax = int(0.99 * min(usual, experiment.lmax))
    elif _checks.integer("lmax", lmax) > experiment.lmax:
        raise ValueError(
            f"lmax={lmax} is too high: the sky, cl, the beam or the noise ends at "
            f"l = {experiment.lmax}"
        )
    if lmax <= lmin:
        raise ValueError(f"there is no pair of multipoles from lmin={lmin} to lmax={lmax}")
    return lmin, int(lmax)


def forecast_velocity_error(
    cl: ArrayLike,
    *,
    pol: bool = False,
    lmin: int = 2,
    lmax: int | None = None,
    beam: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    doppler_weight: float = 1,
    fsky: float = 1,
) -> units.Quantity:
    """Return the Fisher limit on each component of the velocity, for an experiment.

    Parameters
    ----------
    cl, lmin, lmax, beam, noise, doppler_weight
        As for `estimate_velocity`.
    pol : bool
        Whether E and B are measured as well as T.
    fsky : float
        The fraction of the sky. The error grows as 1/√fsky on average; a real mask makes some
        components worse than others.

    Returns
    -------
    Quantity
        σ(v) in km/s.

    Examples
    --------
    >>> import hpaberr
    >>> print(f"{hpaberr.forecast_velocity_error(hpaberr.cmb_spectrum(), lmax=1900):.0f}")
    70 km / s
    """
    if not 0 < _checks.real("fsky", fsky) <= 1:
        raise ValueError(f"fsky is a fraction of the sky, above 0 and at most 1, not {fsky}")
    experiment = Experiment.checked(cl, beam, noise, doppler_weight, _checks.flag("pol", pol))
    multipoles = _multipoles(lmin, lmax, experiment, experiment.lmax)
    fisher = Quadratic(experiment.sound(*multipoles), [0, 1, 2] if pol else [0], *multipoles).fisher
    return LIGHT_KM_S / math.sqrt(fsky * fisher) * KM_S
