"""The quadratic estimator of the observer's velocity, and its forecast."""

from __future__ import annotations

import copy
import math
from concurrent.futures import Executor
from typing import Any

import numpy as np
from astropy import units
from numpy.typing import ArrayLike

from .. import _checks, _pickles
from .._inputs.frames import frame_of
from .._inputs.map_objects import check_own_frame
from .._inputs.maps import mask_weights
from .._sphere.smoothing import smoothed_if_rough
from .._threads import Workers
from .._types import Array
from ..velocity import KM_S, LIGHT_KM_S, Frame
from . import _diagnosis
from ._calibration import Calibration
from ._coverage import window_for
from ._data import B, E, ObservedSky, PixelNoise, T
from ._experiment import Experiment
from ._filter import Filter
from ._quadratic import Quadratic
from ._simulations import Simulation, calibrate
from ._window import Window
from .result import VelocityEstimate

#: What a pickle holds just as an estimator does.
_SETTINGS = (
    *("frame", "nest", "pol", "model", "range", "mask"),
    *("separate", "nsims", "seed", "executor", "running"),
)


def estimate_velocity(
    map_or_alm: ArrayLike,
    cl: ArrayLike,
    *,
    coord: Frame = "G",
    nest: bool | None = None,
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
        are UNSEEN, NaN or masked join the mask. So do regions of zeros or of any one value.
    cl : array_like or Quantity, shape (n,) or (4, n)
        The theory C_l (not D_l) from l = 0, in the square of the sky's unit: TT, or TT, EE, BB
        and TE. A measured, binned or rounded spectrum is smoothed. It must be that of the sky
        itself, with no beam or noise in it.
    coord, nest, nthreads, progress
        As for `boost_map`.
    pol : bool
        If false, only the first row is used, as temperature.
    lmin, lmax : int
        The multipoles to use. By default they stop 1% short of 2 nside, or of the end of the
        a_lm or of `cl`, since a boost mimics the edge of a band-limited sky.
    beam : Quantity or array_like, optional
        The FWHM of a Gaussian beam (a number is in radians); or B_l from l = 0, in one row or one
        for each of the sky's fields; or a table of l and B_l. Include the pixel window if the map
        has one.
    noise : float, array_like or Quantity, optional
        The noise spectrum N_l of the sky as given (not divided by the beam), in the unit of `cl`.
        One number or row is for T, and E and B then have twice that; or give a row for each of
        the sky's fields. If `cl` has a unit, a depth such as ``33 * u.uK * u.arcmin`` will do.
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
        values in between multiplies the maps, and must be well apodised. Either way the mean field,
        response and covariance come from simulations, and B is not used.
    nsims, seed : int
        The number of simulations, and the seed that picks them.
    executor : concurrent.futures.Executor, optional
        Where to run the simulations; by default on as many of `nthreads` threads as fit in
        memory. The result is the same.

    Returns
    -------
    VelocityEstimate

    Raises
    ------
    ValueError
        If the sky's power does not match the model.

    Warns
    -----
    HpaberrWarning
        If the speed is significant, and too large for first order.

    See Also
    --------
    VelocityEstimator : The same for many skies, with one set of simulations.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415, for the covariance of
       neighbouring multipoles and its signal-to-noise ratio.
    """
    settings = {name: value for name, value in locals().items() if name != "map_or_alm"}
    return VelocityEstimator(**settings)(map_or_alm)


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
        nest: bool | None = None,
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
        self._frame = frame_of(coord)
        self._nest = nest
        self._pol = _checks.flag("pol", pol)
        self._model = copy.deepcopy((cl, beam, noise, doppler_weight))
        self._range = (lmin, lmax)
        workers = Workers(nthreads)
        self._mask = None if mask is None else mask_weights(mask, nest, workers)
        self._pixel_noise = (
            None if noise_variance is None else PixelNoise(noise_variance, nest, workers)
        )
        self._separate = _checks.flag("separate", separate)
        if self._separate and _checks.doppler_weight(doppler_weight) == 0:
            raise ValueError("with doppler_weight=0 there is no modulation: drop separate")
        self._nsims = _checks.integer("nsims", nsims, 6, 10**6)
        self._seed = _checks.integer("seed", seed)
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "map")):
            raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
        self._executor = executor
        self._running = (nthreads, progress)
        #: The fingerprint of the last simulations, and what they gave.
        self._last: tuple[str, Calibration] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return _pickles.numbered(
            **{name: getattr(self, f"_{name}") for name in _SETTINGS},
            pixel_noise=self._pixel_noise and dict(vars(self._pixel_noise)),
            last=self._last and (self._last[0], tuple(self._last[1])),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not _pickles.is_numbered(state):
            vars(self).update(state)
            if last := state["_last"]:  # an old pickle holds the whole set-up
                self._last = last[0].fingerprint(), last[1]
            return
        vars(self).update({f"_{name}": state[name] for name in _SETTINGS})
        self._pixel_noise = None
        if state["pixel_noise"]:
            self._pixel_noise = object.__new__(PixelNoise)
            vars(self._pixel_noise).update(state["pixel_noise"])
        self._last = state["last"] and (state["last"][0], Calibration(*state["last"][1]))

    def __call__(self, map_or_alm: ArrayLike) -> VelocityEstimate:
        """Return the estimate for one sky."""
        check_own_frame(map_or_alm, self._frame)
        with Workers(*self._running, job="estimating") as workers:
            sky = ObservedSky(map_or_alm, self._nest, self._pol, workers)
            experiment = Experiment.checked(*self._model, sky.count).cut(sky.lmax)
            lmin, lmax = _multipoles(*self._range, experiment, sky.exact_lmax)
            experiment = experiment.sound(lmin, lmax)
            experiment = _smooth(experiment, [T, E, B][sky.rows], lmin, lmax)

            window = window_for(sky, self._mask, self._pixel_noise, experiment.cut(lmax), workers)
            fraction = 1.0 if window is None else window.fraction
            mask = None if window is None or window.is_full_sky else window
            model = experiment._replace(noise=experiment.noise.copy())
            if isinstance(window, Filter):  # the white noise that the pixels' own amounts to
                model.noise[sky.rows] += window.noise[:, None]
            # A mask leaks E into B, which would then add only noise.
            fields = [field for field in [T, E, B][sky.rows] if field != B or mask is None]
            quadratic = Quadratic(model, fields, lmin, lmax, self._separate)

            alm = sky.alm(quadratic.band, window, experiment.unit, workers)[: len(fields)]
            power_ratio = quadratic.power_ratio(alm)
            _diagnosis.check_units(power_ratio, quadratic, fraction)

            calibration = self._calibration(experiment, quadratic, mask, sky.rows, workers)
            q = quadratic(quadratic.filtered(alm))
            joint, *apart = calibration.fit(q, quadratic.mean_power_ratio(power_ratio))

        _diagnosis.check_power(power_ratio, calibration, quadratic, fraction)
        is_reliable = _diagnosis.is_first_order(*joint, quadratic)
        parts = (VelocityEstimate(*part, self._frame, is_reliable) for part in apart)
        return VelocityEstimate(*joint, self._frame, is_reliable, *parts)

    def _calibration(
        self,
        experiment: Experiment,
        quadratic: Quadratic,
        mask: Window | None,
        rows: slice,
        workers: Workers,
    ) -> Calibration:
        """The Fisher matrix on the full sky, and otherwise simulations, which are kept."""
        if mask is None:
            fisher = quadratic.response
            no_mean_field = np.zeros(len(fisher))
            return Calibration.of(no_mean_field, fisher, fisher, quadratic.shares.sum(axis=0))
        setup = Simulation(experiment, quadratic, mask, rows, self._seed)
        fingerprint = setup.fingerprint()
        last = self._last
        if last is None or last[0] != fingerprint:
            last = self._last = fingerprint, calibrate(setup, self._nsims, self._executor, workers)
        return last[1]


def _smooth(experiment: Experiment, fields: list[int], lmin: int, lmax: int) -> Experiment:
    def information(cl: Array) -> float:
        return Quadratic(experiment._replace(cl=cl), fields, lmin, lmax).fisher

    cl = smoothed_if_rough(experiment.cl, information, fields[0], lmin, lmax)
    return experiment._replace(cl=cl)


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
    fields = [T, E, B] if _checks.flag("pol", pol) else [T]
    experiment = Experiment.checked(cl, beam, noise, doppler_weight, len(fields))
    multipoles = _multipoles(lmin, lmax, experiment, experiment.lmax)
    experiment = experiment.sound(*multipoles)
    fisher = Quadratic(_smooth(experiment, fields, *multipoles), fields, *multipoles).fisher
    return LIGHT_KM_S / math.sqrt(fsky * fisher) * KM_S
