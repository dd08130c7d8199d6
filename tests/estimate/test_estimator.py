"""The skies here are boosted in real space, by tests/reference.py."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from reference import OBLIQUE, boosted_alm, boosted_map, gaussian_alm, twice_moved
from scipy.stats import chi2

import hpaberr
from hpaberr import VelocityEstimator, estimate_velocity, forecast_velocity_error

C = 299792.458
# The CMB's spectra squeezed into few multipoles, so that a small sky measures β well.
CL = hpaberr.cmb_spectrum()[:, ::16][:, :161].copy()
CL[:, :2] = 0
VECTOR = 0.01 * OBLIQUE
MASK = np.abs(np.array([0, 0.6, 0.8]) @ hp.pix2vec(64, np.arange(12 * 64**2)) - 0.1) > 0.3


def check(results, vector=VECTOR):
    """No bias beyond the Monte Carlo error, and a scatter that matches the reported error."""
    offsets = np.array([result.beta for result in results]) - vector
    errors = np.sqrt(np.diag(results[0].covariance))
    weight = np.linalg.inv(results[0].covariance / len(results))
    assert vector @ weight @ vector > 10**2  # the test can tell the velocity from none
    assert offsets.mean(axis=0) @ weight @ offsets.mean(axis=0) < chi2.isf(1e-3, 3)
    np.testing.assert_allclose(offsets.std(axis=0), errors, rtol=0.2)


@pytest.mark.parametrize(("rows", "weight"), [(slice(0, 1), 1), (slice(0, 3), 3), (slice(1, 3), 0)])
@pytest.mark.slow
def test_full_sky(rows, weight):
    estimator = VelocityEstimator(CL, lmax=120, doppler_weight=weight)
    skies = (boosted_alm(gaussian_alm(CL, seed)[rows], VECTOR, 120, weight) for seed in range(120))
    check([estimator(alm) for alm in skies])


@pytest.mark.parametrize(("rows", "weight"), [(slice(0, 1), 1), (slice(0, 3), 3), (slice(1, 3), 0)])
def test_opposite_boosts_of_one_sky_show_a_response_of_one(rows, weight):
    estimator = VelocityEstimator(CL, lmax=120, doppler_weight=weight)
    halves = [
        sign
        * estimator(
            boosted_alm(gaussian_alm(CL, seed)[rows], sign * 0.002 * OBLIQUE, 120, weight)
        ).beta
        for seed in range(30)
        for sign in (1, -1)
    ]
    assert np.mean(halves, axis=0) @ OBLIQUE == pytest.approx(0.002, rel=0.035)


@pytest.mark.slow
def test_the_error_is_the_fisher_limit():
    cl, l = hpaberr.cmb_spectrum()[0], np.arange(2, 1900)
    limit = C / np.sqrt(np.sum((l + 1) ** 3 * (cl[l + 1] - cl[l]) ** 2 / (3 * cl[l] * cl[l + 1])))
    assert forecast_velocity_error(cl, lmax=1900).to_value(u.km / u.s) == pytest.approx(limit)
    assert forecast_velocity_error(cl, lmax=1900, fsky=0.25).value == pytest.approx(2 * limit)

    solar = hpaberr.SOLAR_DIPOLE
    vector = solar.beta * hp.ang2vec(264.021, 48.253, lonlat=True)
    result = estimate_velocity(boosted_alm(gaussian_alm(cl[:1951], 0), vector, 1900), cl, lmax=1900)
    speed, error = result.along(solar.direction.icrs)
    assert error.value == pytest.approx(limit)
    assert abs(speed - solar.speed) < 3 * error
    assert f"± {limit:.0f}" in repr(result)
    assert result.reliable


@pytest.mark.parametrize(("rows", "weight"), [(1, 1), (3, 3)])
def test_a_sky_that_is_aberrated_one_way_and_modulated_another(rows, weight):
    estimator = VelocityEstimator(CL, lmax=60, doppler_weight=weight, separate=True)
    other, halves = np.array([0, 0.01, 0.005]), []
    for seed in range(20):  # opposite motions of one sky, so that cosmic variance cancels
        skies = (
            twice_moved(
                gaussian_alm(CL[:, :65], seed)[:rows], s * VECTOR / 5, s * other, 32, weight
            )
            for s in (1, -1)
        )
        ahead, behind = map(estimator, skies)
        halves.append(
            [
                ahead.aberration.beta - behind.aberration.beta,
                ahead.modulation.beta - behind.modulation.beta,
            ]
        )
    misses = np.linalg.norm(np.mean(halves, axis=0) / 2 - [VECTOR / 5, other], axis=1)
    assert (misses < [0.0003, 0.001]).all()


def test_the_separate_errors_are_the_scatter_and_the_joint_estimate_is_unchanged():
    estimator = VelocityEstimator(CL, lmax=120, separate=True)
    skies = [gaussian_alm(CL[:, :121], seed)[0] for seed in range(150)]
    results = [estimator(alm) for alm in skies]
    for name in ("aberration", "modulation"):
        parts = [getattr(result, name) for result in results]
        assert np.std([part.beta for part in parts]) == pytest.approx(
            parts[0].covariance[0, 0] ** 0.5, rel=0.1
        )
    plain = estimate_velocity(skies[0], CL, lmax=120)
    assert plain.aberration is plain.modulation is None
    np.testing.assert_allclose(plain.beta, results[0].beta)
    np.testing.assert_allclose(plain.covariance, results[0].covariance, atol=1e-18)


@pytest.fixture(scope="module")
def sky():
    return boosted_map(gaussian_alm(CL, 0)[:1], VECTOR, 64)[0]


def test_a_map_gives_what_its_alm_give_whatever_its_form(sky):
    want = estimate_velocity(boosted_alm(gaussian_alm(CL, 0)[:1], VECTOR, 126), CL, lmax=126)
    close = {"rtol": 0, "atol": 0.02 * want.covariance[0, 0] ** 0.5}
    dipole = hpaberr.kinematic_map(64) * 1e6
    for result in (
        estimate_velocity(sky, CL),
        estimate_velocity(sky + 2.7e6 + dipole, CL),
        estimate_velocity(hp.reorder(sky, r2n=True).astype(np.float32), CL, nest=True),
        estimate_velocity(sky * 1e-6 * u.K, CL * u.uK**2),
        estimate_velocity([sky, sky, sky], CL[0], pol=False),
    ):
        np.testing.assert_allclose(result.beta, want.beta, **close)


def test_deboosting_by_the_estimate_leaves_nothing(sky):
    result = estimate_velocity(sky, CL, coord="C")
    rest = estimate_velocity(hpaberr.deboost_map(sky, result.velocity, coord="C"), CL)
    # The response of so small a sky scatters by 6% in each component.
    assert np.linalg.norm(rest.beta) < 0.25 * np.linalg.norm(result.beta)
    assert result.along([0, 0, 2])[0].value == pytest.approx(C * result.beta[2])


def test_gaps_are_a_mask(sky):
    want = estimate_velocity(sky, CL, mask=MASK, nsims=6).beta
    got = estimate_velocity(np.where(MASK, sky, hp.UNSEEN), CL, nsims=6).beta
    np.testing.assert_array_equal(got, want)


@pytest.mark.slow
def test_every_executor_gives_the_same(sky):
    distributed = pytest.importorskip("dask.distributed")

    def run(**options):
        result = estimate_velocity(sky, CL, mask=MASK, nsims=9, noise=1e-6, **options)
        return np.append(result.beta, result.covariance)

    want = run(nthreads=1)
    assert not np.array_equal(run(seed=1), want)
    np.testing.assert_array_equal(run(nthreads=3), want)
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, get_context("spawn"))):
        with pool:
            np.testing.assert_array_equal(run(executor=pool), want)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        np.testing.assert_array_equal(run(executor=client.get_executor()), want)


def test_it_says_when_the_speed_is_too_large():
    alm = boosted_alm(gaussian_alm(CL, 0)[:1], 0.15 * OBLIQUE, 100)
    with pytest.warns(UserWarning) as caught:
        result = estimate_velocity(alm, CL)
    assert any("first-order estimate" in str(warning.message) for warning in caught)
    assert not result.reliable


def test_it_says_when_the_model_does_not_fit(sky):
    with pytest.raises(ValueError, match="times the power of the model"):
        estimate_velocity(1.3 * sky, CL)
    with pytest.raises(ValueError, match="square of the sky's unit"):
        estimate_velocity(sky / 1000, CL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lmax": 500}, "too high"),
        ({"lmin": 200}, "no pair"),
        ({"beam": 5}, "arcmin"),
        ({"beam": 5 * u.K}, "angle"),
        ({"noise": -1}, "negative"),
        ({"mask": np.ones(48)}, "ud_grade"),
        ({"mask": MASK * 0}, "positive somewhere"),
        ({"noise_variance": np.ones(48)}, "power=2"),
        ({"noise_variance": -1.0 * MASK}, "negative"),
        ({"noise_variance": MASK * u.K}, "square"),
        ({"separate": True, "doppler_weight": 0}, "no modulation"),
        ({"executor": 4}, "executor"),
        ({"cl": np.ones(200)}, "flat"),
        ({"cl": CL.T}, "cl.T"),
        ({"cl": -CL}, "not a possible spectrum"),
    ],
)
def test_refusals(sky, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimate_velocity(sky, **{"cl": CL, **options})


@pytest.mark.parametrize("mask", [None, MASK], ids=["full", "masked"])
@pytest.mark.slow
def test_it_says_when_polarisation_is_noisier_than_the_model(mask):
    maps = hp.alm2map(gaussian_alm(CL, 0), 64)
    assert estimate_velocity(maps, CL, mask=mask, nsims=12).reliable
    maps[1:] += np.random.default_rng(0).normal(0, 3 * maps[1].std(), maps[1:].shape)
    with pytest.raises(ValueError, match="pol=False"):
        estimate_velocity(maps, CL, mask=mask, nsims=12)


@pytest.mark.parametrize(
    "noise", [33 * u.uK * u.arcmin, (0.033 * u.mK * u.arcmin) ** 2, 9.2147e-17 * u.K**2]
)
def test_noise_with_a_unit(noise):
    cl = hpaberr.cmb_spectrum()
    want = forecast_velocity_error(cl, noise=np.radians(33 / 60) ** 2).value
    assert forecast_velocity_error(cl * u.uK**2, noise=noise).value == pytest.approx(want, 1e-4)
    with pytest.raises(ValueError, match="cl needs a unit"):
        forecast_velocity_error(cl, noise=noise)
