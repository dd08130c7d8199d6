"""The mean field, response and covariance of the estimator under a mask or uneven noise."""

import functools
import hashlib
import math
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng

from .. import _checks, _machine
from .._alm_routes.direct import Direct
from .._alm_routes.job import AlmJob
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
    experiment, quadratic, window, rows = setup[:4]
    workers = Workers(1)
    band = Band.full(experiment.lmax)
    rings = grids.healpix_rings(window.nside)
    beam = experiment.beam[rows][:, band.multipoles()]
    fields = fields_of(len(beam), True, "alm")

    def observed(alm: Array, pixel_noise: Array | float = 0) -> Array:
        """The a_lm that the estimator reads from the maps of these."""
        maps = transforms.synthesise_fields(alm, band, rings, workers)
        maps += pixel_noise
        return window.analyse(maps, quadratic.band, workers)[: len(quadratic.fields)]

    sky_seed, *noise_seeds = np.random.SeedSequence([setup.seed, number]).spawn(3)
    sky = gaussian.draw(experiment.cl, sky_seed)[rows]
    correlated, white = _noise(setup, *noise_seeds)
    alm = observed(beam * sky + correlated, white)
    del correlated, white
    x = quadratic.filtered(alm)
    derivatives = []
    if number < setup.responses:
        motion = Motion.toward(np.eye(3)[number % 3], _SMALL_BETA)
        before = sky
        # Apart, the aberration is the boost with d = 0, and the modulation is what d adds to it.
        for weight in [0, experiment.weight] if quadratic.is_separate else [experiment.weight]:
            after = Direct(AlmJob(fields, band, band, motion, weight, 1e-14))(sky, workers)
            dx = quadratic.filtered(observed(beam * (after - before) / _SMALL_BETA))
            derivatives.append(quadratic(x, dx) + quadratic(dx, x))
            before = after
    power_ratio = quadratic.mean_power_ratio(quadratic.power_ratio(alm))
    return Outcome(quadratic(x), derivatives, power_ratio)


def _noise(setup: Simulation, correlated_seed: Any, white_seed: Any) -> tuple[Any, Any]:
    """The a_lm of the correlated noise, and maps of the white, which has modes past the band."""
    experiment, _, window, rows = setup[:4]
    white = experiment.noise[:, 2:].min(axis=1)
    white[1:] = white[1:].min(initial=math.inf)  # Q and U have one level
    correlated = np.maximum(experiment.noise - white[:, None], 0)
    without_te = np.pad(correlated, [(0, len(experiment.cl) - len(correlated)), (0, 0)])
    alm = gaussian.draw(without_te, correlated_seed)[rows] if correlated.any() else 0
    npix = 12 * window.nside**2
    variance = white[rows, None] * npix / (4 * np.pi)
    if window.variance is not None:
        variance = variance + window.variance
    if not variance.any():
        return alm, 0
    return alm, np.sqrt(variance) * default_rng(white_seed).standard_normal((len(variance), npix))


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
