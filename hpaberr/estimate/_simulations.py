"""The mean field, response and covariance of the estimator under a mask or uneven noise."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .. import _alm_routes
from .._lorentz.motion import Motion
from .._sphere import gaussian, grids, transforms
from .._sphere.band import Band
from .._sphere.fields import fields_of
from .._threads import Workers
from .._types import Array
from ._executor import share_out
from ._experiment import Experiment
from ._quadratic import Quadratic
from ._window import Window

#: The speed of the boost that stands in for the derivative by β.
_NUDGE = 1e-8
#: One sky that reaches this l gives the response along an axis to 1 or 2%.
_ENOUGH = 1600


class Calibration(NamedTuple):
    """β = gain (q − mean_field), with this covariance. Skies of the model have this loudness.

    With separate terms, β is three vectors: the velocity, the aberration and the modulation.
    """

    mean_field: Array
    gain: Array
    covariance: Array
    loudness: Array

    @classmethod
    def of(
        cls, mean_field: Array, response: Array, scatter: Array, loudness: Array
    ) -> "Calibration":
        """From the mean of q, its derivative by each term, and its covariance."""
        both = np.tile(np.eye(3), len(response) // 3)
        gain = np.linalg.solve(both @ response @ both.T, both)
        if len(response) > 3:
            gain = np.vstack([gain, np.linalg.inv(response)])
        return cls(mean_field, gain, gain @ scatter @ gain.T, loudness)

    def __call__(self, q: Array, loudness: Array) -> Array:
        """β. The mean field goes with the sky's own power, so an error in cl hardly biases it."""
        return self.gain @ (q - self.mean_field * loudness.sum() / self.loudness.sum())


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

    def is_like(self, other: "Simulation") -> bool:
        """Whether one estimator's set-ups for two skies are the same."""
        return (
            (self.rows, type(self.window)) == (other.rows, type(other.window))
            and np.array_equal(self.window.weights, other.window.weights)
            and np.array_equal(np.asarray(self.window.variance), np.asarray(other.window.variance))
        )


def simulate(setup: Simulation, number: int) -> tuple[Array, list[Array], Array]:
    """q of one sky at rest, its derivatives by the component number % 3 of β, and the loudness.

    The derivatives come from the same sky, so cosmic variance nearly cancels.
    """
    experiment, quadratic, window, rows, seed, responses = setup
    workers, band = Workers(1), Band.full(experiment.lmax)
    sky_seed, colour_seed, white_seed = np.random.SeedSequence([seed, number]).spawn(3)
    sky = gaussian.draw(experiment.cl, sky_seed)[rows]
    fields, beam = fields_of(len(sky), True, "alm"), experiment.beam[rows][:, band.degrees()]
    rings = grids.healpix_rings(window.nside)

    def maps_of(alm: Array) -> Array:
        return np.concatenate(
            [transforms.synthesise(alm[at], band, spin, rings, workers) for at, spin in fields]
        )

    def analysed(maps: Array) -> Array:
        return window.analyse(maps, quadratic.band, workers)[: len(quadratic.fields)]

    # White noise is drawn in the pixels, where it has more modes than the band.
    white, alm = experiment.noise[:, 2:].min(axis=1), beam * sky
    white[1:] = white[1:].min(initial=math.inf)
    if (colour := np.maximum(experiment.noise - white[:, None], 0)).any():
        alm += gaussian.draw(
            np.pad(colour, [(0, len(experiment.cl) - len(colour)), (0, 0)]), colour_seed
        )[rows]
    maps, variance = maps_of(alm), white[rows, None] * rings.npix / (4 * np.pi)
    variance = variance if window.variance is None else variance + window.variance
    if variance.any():
        maps += np.sqrt(variance) * np.random.default_rng(white_seed).standard_normal(maps.shape)
    alm = analysed(maps)
    x, derivatives = quadratic.filtered(alm), []

    if number < responses:
        motion, before = Motion.toward(np.eye(3)[number % 3], _NUDGE), sky
        for weight in [0, experiment.weight][-len(quadratic.response) // 3 :]:
            job = _alm_routes.AlmJob(fields, band, band, motion, weight, 1e-14)
            after = _alm_routes.boost(sky, job, "direct", workers)
            change = quadratic.filtered(analysed(maps_of(beam * (after - before) / _NUDGE)))
            derivatives.append(quadratic(x, change) + quadratic(change, x))
            before = after
    return quadratic(x), derivatives, quadratic.loudness(quadratic.power_ratio(alm))


def calibrate(
    setup: Simulation, count: int, executor: Executor | None, workers: Workers
) -> Calibration:
    """Run the simulations. Each has its own seed, so it does not matter where."""
    reach = np.average(
        np.arange(1, len(setup.quadratic.information) + 1),
        weights=np.abs(setup.quadratic.information),
    )
    setup = setup._replace(responses=3 * max(math.ceil((_ENOUGH / reach) ** 2), 4))
    if executor is None:
        results = list(workers.map("simulating", lambda n: simulate(setup, n), range(count)))
    else:
        done = dict(workers.track("simulating", share_out(executor, simulate, setup, count), count))
        results = [done[number] for number in range(count)]

    q, loudness = (np.array([result[part] for result in results]) for part in (0, 2))
    derivatives = np.array([result[1] for result in results[: setup.responses]])
    # [axis, term, element of q]
    response = np.array([derivatives[axis::3].mean(axis=0) for axis in range(3)])
    mean_field, power = q.mean(axis=0), loudness.sum(axis=1)
    # The mean field has its own Monte Carlo error.
    scatter = np.cov((q - np.outer(power / power.mean(), mean_field)).T) * (1 + 1 / count)
    return Calibration.of(
        mean_field, response.T.reshape(q.shape[1], -1), scatter, loudness.mean(axis=0)
    )
