"""The mean field, response and covariance of the estimator under a mask."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .. import _alm_routes
from .._lorentz.motion import Motion
from .._sphere import gaussian
from .._sphere.band import Band
from .._sphere.fields import fields_of
from .._threads import Workers
from .._types import Array
from ._experiment import Experiment
from ._quadratic import Quadratic
from ._window import Window

#: The speed of the boost that stands in for the derivative by β.
_NUDGE = 1e-8


class Calibration(NamedTuple):
    """β = gain (q − mean_field), with this covariance. Skies of the model have this loudness."""

    mean_field: Array
    gain: Array
    covariance: Array
    loudness: Array


class Simulation(NamedTuple):
    """All that one simulation needs. rows picks I, QU or IQU from the experiment's fields."""

    experiment: Experiment
    quadratic: Quadratic
    window: Window
    rows: slice
    seed: int


def simulate(setup: Simulation, number: int) -> tuple[Array, Array, Array]:
    """q of one sky at rest, its derivative by the component number % 3 of β, and the loudness.

    The derivative comes from the same sky without noise, so cosmic variance nearly cancels.
    """
    experiment, quadratic, window, rows, seed = setup
    workers, band = Workers(1), Band.full(experiment.lmax)
    sky_seed, noise_seed = np.random.SeedSequence([seed, number]).spawn(2)

    def observed(alm: Array) -> Array:
        return window.observe(alm, band, quadratic.band, workers)[: len(quadratic.fields)]

    sky, beam = (
        gaussian.draw(experiment.cl, sky_seed)[rows],
        experiment.beam[rows][:, band.degrees()],
    )
    motion = Motion.toward(np.eye(3)[number % 3], _NUDGE)
    fields = fields_of(len(sky), True, "alm")
    job = _alm_routes.Job(fields, band, band, motion, experiment.weight, 1e-14)
    change = observed(beam * (_alm_routes.boost(sky, job, "direct", workers) - sky) / _NUDGE)
    alm = observed(beam * sky)
    x, change = quadratic.filtered(alm), quadratic.filtered(change)
    response = quadratic(x, change) + quadratic(change, x)
    if experiment.noise.any():
        spectra = np.pad(
            experiment.noise, [(0, len(experiment.cl) - len(experiment.noise)), (0, 0)]
        )
        alm += observed(gaussian.draw(spectra, noise_seed)[rows])
        x = quadratic.filtered(alm)
    return quadratic(x), response, quadratic.loudness(quadratic.power_ratio(alm))


def calibrate(
    setup: Simulation, count: int, executor: Executor | None, workers: Workers
) -> Calibration:
    """Run the simulations. Each has its own seed, so it does not matter where."""
    if executor is None:
        results = list(workers.map("simulating", lambda n: simulate(setup, n), range(count)))
    else:
        futures = []
        try:
            for number in range(count):
                futures.append(executor.submit(simulate, setup, number))
            results = list(workers.track("simulating", (f.result() for f in futures), count))
        except BaseException:
            for future in futures:
                future.cancel()
            raise

    q, responses, loudness = map(np.array, zip(*results, strict=True))
    gain = np.linalg.inv(np.transpose([responses[axis::3].mean(axis=0) for axis in range(3)]))
    # The mean field has its own Monte Carlo error.
    covariance = gain @ np.cov(q.T) @ gain.T * (1 + 1 / count)
    return Calibration(q.mean(axis=0), gain, covariance, loudness.mean(axis=0))
