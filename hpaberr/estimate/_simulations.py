"""The mean field, response and covariance of the estimator under a mask or uneven noise."""

import functools
import hashlib
import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .. import _alm_routes, _checks, _machine
from .._lorentz.motion import Motion
from .._sphere import gaussian, grids, transforms
from .._sphere.band import Band
from .._sphere.fields import fields_of
from .._threads import Workers
from .._types import Array
from ._calibration import Calibration
from ._experiment import Experiment
from ._quadratic import Quadratic
from ._window import Window

#: The speed of the boost that stands in for the derivative by β.
_SMALL_BETA = 1e-8
#: One sky that reaches this l gives the response along an axis to 1 or 2%.
_L_FOR_ONE_SKY = 1600
#: The peak memory of one simulation, in bytes for each pixel of each row, and that of its thread.
_BYTES_PER_PIXEL = 80
_BYTES_PER_THREAD = 1 << 27


class Simulation(NamedTuple):
    """All that one simulation needs. rows picks I, QU or IQU from the experiment's fields.

    Those with numbers below `responses` also give the response.
    """

    experiment: Experiment
    quadratic: Quadratic
    window: Window
    rows: slice
    seed: int
    responses: int = 0

    def fingerprint(self) -> str:
        """What differs between one estimator's set-ups for two skies, in a few letters."""
        window = self.window
        digest = hashlib.sha256(f"{self.rows} {window.variance is None}".encode())
        for values in (window.weights, window.variance):
            digest.update(np.ascontiguousarray(0 if values is None else values, "<f8").data)
        return f"{type(window).__name__} {digest.hexdigest()}"


class Outcome(NamedTuple):
    """What one sky at rest gives. derivatives has ∂q/∂β for each term, along one axis."""

    q: Array
    derivatives: list[Array]
    power_ratio: Array


def simulate(setup: Simulation, number: int) -> Outcome:
    """One sky, whose derivatives are along the axis number % 3.

    They come from the same sky, so cosmic variance nearly cancels in them.
    """
    quadratic = setup.quadratic
    observer = _Observer(setup)
    sky_seed, *noise_seeds = np.random.SeedSequence([setup.seed, number]).spawn(3)
    sky = gaussian.draw(setup.experiment.cl, sky_seed)[setup.rows]
    alm = observer.analysed(observer.noisy_maps(sky, *noise_seeds))
    x = quadratic.filtered(alm)

    derivatives = []
    if number < setup.responses:
        motion = Motion.toward(np.eye(3)[number % 3], _SMALL_BETA)
        # Apart, the aberration is the boost with d = 0, and the modulation is what d adds to it.
        weight = setup.experiment.weight
        weights = [0, weight] if quadratic.is_separate else [weight]
        before = sky
        for weight in weights:
            after = observer.boosted(sky, motion, weight)
            change = observer.maps(observer.beam * (after - before) / _SMALL_BETA)
            dx = quadratic.filtered(observer.analysed(change))
            derivatives.append(quadratic(x, dx) + quadratic(dx, x))
            before = after
    return Outcome(
        quadratic(x), derivatives, quadratic.mean_power_ratio(quadratic.power_ratio(alm))
    )


class _Observer:
    """The steps from a simulated sky to the a_lm that the estimator reads, on one thread."""

    def __init__(self, setup: Simulation) -> None:
        self._setup = setup
        self._workers = Workers(1)
        self._band = Band.full(setup.experiment.lmax)
        self._rings = grids.healpix_rings(setup.window.nside)
        self.beam = setup.experiment.beam[setup.rows][:, self._band.multipoles()]
        self._fields = fields_of(len(self.beam), True, "alm")

    def boosted(self, alm: Array, motion: Motion, weight: float) -> Array:
        job = _alm_routes.AlmJob(self._fields, self._band, self._band, motion, weight, 1e-14)
        return _alm_routes.choose(job, "direct")(alm, self._workers)

    def maps(self, alm: Array) -> Array:
        return np.concatenate(
            [
                transforms.synthesise(alm[rows], self._band, spin, self._rings, self._workers)
                for rows, spin in self._fields
            ]
        )

    def noisy_maps(
        self,
        sky: Array,
        correlated_seed: np.random.SeedSequence,
        white_seed: np.random.SeedSequence,
    ) -> Array:
        """White noise is drawn in the pixels, where it has more modes than the band."""
        experiment = self._setup.experiment
        rows = self._setup.rows
        white = experiment.noise[:, 2:].min(axis=1)
        white[1:] = white[1:].min(initial=math.inf)  # Q and U have one level
        correlated = np.maximum(experiment.noise - white[:, None], 0)
        alm = self.beam * sky
        if correlated.any():
            without_te = np.pad(correlated, [(0, len(experiment.cl) - len(correlated)), (0, 0)])
            alm += gaussian.draw(without_te, correlated_seed)[rows]
        maps = self.maps(alm)
        variance = white[rows, None] * self._rings.npix / (4 * np.pi)
        if self._setup.window.variance is not None:
            variance = variance + self._setup.window.variance
        if variance.any():
            white_noise = np.random.default_rng(white_seed).standard_normal(maps.shape)
            maps += np.sqrt(variance) * white_noise
        return maps

    def analysed(self, maps: Array) -> Array:
        quadratic = self._setup.quadratic
        alm = self._setup.window.analyse(maps, quadratic.band, self._workers)
        return alm[: len(quadratic.fields)]


def calibrate(
    setup: Simulation, count: int, executor: Executor | None, workers: Workers
) -> Calibration:
    """Run the simulations. Each has its own seed, so it does not matter where."""
    information = np.abs(setup.quadratic.information)
    mean_l = np.average(np.arange(1, len(information) + 1), weights=information)
    skies_per_axis = max(math.ceil((_L_FOR_ONE_SKY / mean_l) ** 2), 4)
    setup = setup._replace(responses=3 * skies_per_axis)
    work = functools.partial(simulate, setup)
    if executor is None:
        outcomes = list(workers.map(work, range(count), _how_many_fit(setup)))
    else:
        outcomes = list(workers.track(executor.map(work, range(count)), count))

    q = np.array([outcome.q for outcome in outcomes])
    power_ratio = np.array([outcome.power_ratio for outcome in outcomes])
    derivatives = np.array([outcome.derivatives for outcome in outcomes[: setup.responses]])
    # From [axis, term, element of q] to [element of q, term and axis].
    by_axis = np.array([derivatives[axis::3].mean(axis=0) for axis in range(3)])
    response = by_axis.T.reshape(q.shape[1], -1)

    mean_field = q.mean(axis=0)
    power = power_ratio.sum(axis=1)
    residuals = q - np.outer(power / power.mean(), mean_field)
    scatter = np.cov(residuals.T) * (1 + 1 / count)  # the mean field has a Monte Carlo error too
    return Calibration.of(mean_field, response, scatter, power_ratio.mean(axis=0))


def _how_many_fit(setup: Simulation) -> int:
    """The simulations that can run at once in the memory that is free."""
    nside = setup.window.nside
    size = _BYTES_PER_PIXEL * 12 * nside**2 * (setup.rows.stop - setup.rows.start)
    _checks.memory(size / 2, f"a simulation at nside {nside}", "use a lower nside")
    fit = 0.8 * _machine.free_memory() / (size + _BYTES_PER_THREAD)
    return max(int(min(fit, 10**6)), 1)
