"""The estimator's weights are differences of C_l, so a rough spectrum must not be believed."""

import functools

import healpy as hp
import numpy as np
import pytest
from reference import OBLIQUE, boosted_alm, gaussian_alm
from scipy.ndimage import gaussian_filter1d

from hpaberr import boost_cl, cmb_spectrum, estimate_velocity, forecast_velocity_error

LMAX = 700
L = np.arange(LMAX + 1)
CL = cmb_spectrum(LMAX)
TO_DL = np.maximum(L * (L + 1), 1) / (2 * np.pi)


@functools.cache
def sky():
    return boosted_alm(gaussian_alm(CL, 0), 0.008 * OBLIQUE, LMAX)


def printed(cl, digits):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(cl * TO_DL) / TO_DL


def in_steps(cl):
    bins = (L - 2) // 30 + 1
    return (
        np.array([(np.bincount(bins, row) / np.bincount(bins))[bins] for row in cl * TO_DL]) / TO_DL
    )


ROUGH = {
    "measured": lambda: hp.alm2cl(sky())[:4],
    "steps": lambda: in_steps(CL),
    "measured and blurred": lambda: gaussian_filter1d(hp.alm2cl(sky())[:4] * TO_DL, 2) / TO_DL,
    "two digits": lambda: printed(CL, 2),
}


@pytest.mark.parametrize("pol", [False, True])
@pytest.mark.parametrize("kind", ROUGH)
def test_a_rough_spectrum_is_smoothed_and_gives_the_theorys_velocity(kind, pol):
    options = {"pol": pol, "lmin": 30, "lmax": 680}
    want = estimate_velocity(sky(), CL, **options)
    got = estimate_velocity(sky(), ROUGH[kind](), **options)
    assert want.reliable and got.reliable
    sigma = np.sqrt(np.diag(want.covariance))
    assert (np.abs(got.beta - want.beta) < sigma).all()
    np.testing.assert_allclose(np.sqrt(np.diag(got.covariance)), sigma, rtol=0.1)
    forecast = forecast_velocity_error(ROUGH[kind](), **options)
    assert forecast.value == pytest.approx(forecast_velocity_error(CL, **options).value, rel=0.1)


@pytest.mark.parametrize("pol", [False, True])
@pytest.mark.parametrize(("lmin", "lmax"), [(2, 8), (2, 30), (2, 100), (200, 240), (2, 2500)])
def test_a_theory_spectrum_of_five_digits_draws_no_warning(lmin, lmax, pol):
    cl = cmb_spectrum()
    rounded = np.vectorize(lambda value: float(f"{value:.5g}"))(cl)
    errors = [
        forecast_velocity_error(c, pol=pol, lmin=lmin, lmax=lmax).value for c in (cl, rounded)
    ]
    assert errors[1] == pytest.approx(errors[0], rel=0.01)


def test_three_digits_serve_at_plancks_multipoles():
    cl = cmb_spectrum(1500)[0]
    to_dl = np.maximum(np.arange(1501) * np.arange(1, 1502), 1) / (2 * np.pi)
    rounded = np.array([float(f"{value:.3g}") for value in cl * to_dl]) / to_dl
    got = forecast_velocity_error(rounded)
    assert got.value == pytest.approx(forecast_velocity_error(cl).value, rel=0.02)


def test_a_rough_beam_or_noise_does_no_such_harm():
    """They only weight each multipole, and are never differenced."""
    beam, noise = hp.gauss_beam(0.004, LMAX), np.full(LMAX + 1, 3e-3)
    seen = hp.almxfl(sky()[0], beam) + gaussian_alm(noise, 1)[0]
    scatter = 1 + np.random.default_rng(0).normal(size=(2, LMAX + 1)) * [[0.01], [0.05]]
    want = estimate_velocity(seen, CL, beam=beam, noise=noise)
    got = estimate_velocity(seen, CL, beam=beam * scatter[0], noise=noise * scatter[1])
    assert (np.abs(got.beta - want.beta) < 0.3 * np.sqrt(np.diag(want.covariance))).all()
    np.testing.assert_allclose(got.covariance[0, 0], want.covariance[0, 0], rtol=0.02)


def test_one_negative_bb_is_given_as_the_reason(cli):
    hp.write_alm("sky.fits", list(sky()))
    table = np.column_stack([L, (CL * TO_DL).T])[2:]
    table[300, 3] *= -1
    np.savetxt("cl.txt", table)
    assert "not a possible spectrum at l = 302" in cli.fails("estimate sky.fits --cl cl.txt")


def test_coarse_skies_at_rest_are_not_called_too_fast():
    for seed in range(20):
        assert estimate_velocity(gaussian_alm(CL[:1, :33], seed)[0], CL).reliable


def test_the_shift_of_a_rounded_spectrum_on_a_patch_is_the_theorys():
    cl = cmb_spectrum(2000)[0]
    rounded = np.array([float(f"{value:.3g}") for value in cl])
    want, got = (boost_cl(one, mean_cosine=-0.9)[30:] / one[30:] - 1 for one in (cl, rounded))
    assert np.linalg.norm(got - want) < 0.03 * np.linalg.norm(want)
