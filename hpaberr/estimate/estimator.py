"""The quadratic estimator of the observer's velocity, and its forecast."""

import copy
import math
import warnings
from concurrent.futures import Executor
from typing import Any

import numpy as np
from astropy import units
from numpy.typing import ArrayLike

from .. import _checks
from .._inputs.frames import frame_of
from .._inputs.maps import mask_weights
from .._threads import Workers
from ..velocity import KM_S, LIGHT_KM_S, Frame
from . import _diagnosis
from ._data import Data
from ._experiment import Experiment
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
    doppler_weight: float = 1,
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
    doppler_weight : float
        The channel's power d of the Doppler factor; see `effective_doppler_weight`.
    mask : array_like, shape (npix,), optional
        Weights that multiply the maps, 0 where the sky is cut. The mean field, response and
        covariance then come from simulations, and B is not used. A taper lowers the error.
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
        doppler_weight=doppler_weight,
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
        doppler_weight: float = 1,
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
            weights, rows = self._weights(data), _ROWS[data.count]
            # A mask leaks E into B, which would then add only noise.
            fields = [0, 1, 2][rows] if weights is None else [0, 1][rows]
            usual = data.lmax if data.nside is None else 2 * data.nside
            multipoles = _multipoles(*self._range, experiment, usual)
            experiment = experiment.sound(*multipoles)
            quadratic = Quadratic(experiment, fields, *multipoles)
            window = None if data.nside is None else Window(data.nside, weights, workers)
            alm = data.alm(quadratic.band, window, experiment.unit, workers)[: len(fields)]
            ratio, fraction = quadratic.power_ratio(alm), window.fraction if window else 1
            _diagnosis.check_units(ratio, quadratic, fraction)

            if window is None or weights is None:
                inverse = np.eye(3) / quadratic.fisher
                calibration = Calibration(np.zeros(3), inverse, inverse, quadratic.shares.sum(0))
            else:
                setup = Simulation(experiment, quadratic, window, rows, self._seed)
                calibration = self._calibrated(setup, workers)
            beta = calibration.gain @ (quadratic(quadratic.filtered(alm)) - calibration.mean_field)

        doubt = _diagnosis.power_doubt(ratio, quadratic, calibration.loudness, fraction)
        doubts = [text for text in (doubt, _diagnosis.speed_doubt(beta, quadratic)) if text]
        for text in doubts:
            warnings.warn(text, stacklevel=3)
        return VelocityEstimate(beta, calibration.covariance.copy(), self._frame, not doubts)

    def _weights(self, data: Data) -> Any:
        """The mask with the sky's own gaps, or None for the full sky."""
        weights = self._mask
        if weights is not None and data.nside is None:
            raise ValueError("a mask needs the sky as a map, not as a_lm: pass the map")
        if weights is not None and data.nside and len(weights) != 12 * data.nside**2:
            raise ValueError(
                f"the mask has nside {math.isqrt(len(weights) // 12)} and the map {data.nside}: "
                "match them with healpy.ud_grade"
            )
        if data.gaps is not None:
            weights = ~data.gaps * (1.0 if weights is None else weights)
            if not weights.max() > 0:
                raise ValueError("every pixel is masked or missing: check the mask")
        return None if weights is None or weights.min() == weights.max() else weights

    def _calibrated(self, setup: Simulation, workers: Workers) -> Calibration:
        last = self._last
        if not (
            last
            and last[0].rows == setup.rows
            and np.array_equal(last[0].window.weights, setup.window.weights)
        ):
            last = self._last = setup, calibrate(setup, self._nsims, self._executor, workers)
        return last[1]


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
