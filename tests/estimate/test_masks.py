"""The estimator under hard masks and uneven noise, on skies from tests/reference.py."""

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from reference import OBLIQUE, gaussian_alm, ragged_mask, twice_moved
from scipy.stats import chi2

from hpaberr import (
    VelocityEstimator,
    cmb_spectrum,
    estimate_velocity,
    forecast_velocity_error,
    sample_sky,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*first-order estimate")

# Planck's 143 GHz channel, with every angle 32 times larger.
NSIDE, LMAX = 32, 60
CL = cmb_spectrum()[:, ::32][:, :96] * 32**2
BEAM, LEVEL = np.radians(7.3 * 32 / 60), np.radians(33 * 32 / 60) ** 2
MODEL = {"lmax": LMAX, "beam": BEAM}
CL[:, :2] = 0
MASK = ragged_mask(NSIDE, 60, 3)
HEIGHT = np.array([0.6, 0, 0.8]) @ hp.pix2vec(NSIDE, np.arange(12 * NSIDE**2))
#: Its rms varies threefold, and it is loud enough to matter.
UNEVEN = 2 * LEVEL / hp.nside2pixarea(NSIDE) * 3**HEIGHT
VECTOR = 0.02 * OBLIQUE


def observed(seed, rows=1, variance=0, aberration=VECTOR, modulation=VECTOR):
    fine = twice_moved(gaussian_alm(CL, seed)[:rows], aberration, modulation, 2 * NSIDE)
    alm = np.atleast_2d(hp.map2alm(fine.squeeze(), 95, iter=1))
    maps = hp.alm2map((alm * hp.gauss_beam(BEAM, 95)[hp.Alm.getlm(95)[0]]).squeeze(), NSIDE)
    noise = np.random.default_rng([1, seed]).normal(size=(rows, len(MASK)))
    return maps + noise * np.sqrt(variance * np.array([[1], [2], [2]])[:rows])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "variance", "options"),
    [
        (1, 0, {"cl": CL}),
        (3, LEVEL / hp.nside2pixarea(NSIDE), {"cl": CL, "noise": LEVEL}),
        (1, UNEVEN, {"cl": 1.02 * CL, "noise_variance": UNEVEN}),
    ],
    ids=["no noise", "polarised", "uneven noise and a wrong spectrum"],
)
def test_no_bias_and_an_honest_error(rows, variance, options):
    estimator = VelocityEstimator(mask=MASK, nsims=150, nthreads=1, **MODEL, **options)
    results = [estimator(np.where(MASK, observed(seed, rows, variance), 1e4)) for seed in range(80)]
    offsets = np.array([result.beta for result in results]) - VECTOR
    weight = np.linalg.inv(results[0].covariance * (1 / 80 + 1 / 150))
    assert VECTOR @ weight @ VECTOR > 10**2  # the test can tell the velocity from none
    assert offsets.mean(axis=0) @ weight @ offsets.mean(axis=0) < chi2.isf(1e-3, 3)
    assert offsets.std() == pytest.approx((np.trace(results[0].covariance) / 3) ** 0.5, rel=0.2)


@pytest.mark.parametrize("rows", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_a_real_mask_costs_little_more_than_its_area(wmap, rows):
    mask = hp.read_map(wmap["mask"]) > 0.5
    mask[np.random.default_rng(0).choice(len(mask), 200)] = False
    sky, options = observed(0, rows, LEVEL / hp.nside2pixarea(NSIDE)), MODEL | {"noise": LEVEL}
    result = estimate_velocity(sky, CL, mask=mask, nsims=60, nthreads=1, **options)
    forecast = forecast_velocity_error(CL, pol=rows > 1, fsky=mask.mean(), **options)
    assert 0.8 < (np.trace(result.covariance) / 3) ** 0.5 * 299792.458 / forecast.value < 1.3


@pytest.mark.parametrize("taper", [False, True])
@pytest.mark.slow
def test_aberration_and_modulation_apart_under_a_mask(taper):
    mask = np.clip(2 * np.abs(HEIGHT) - 0.5, 0, 1) ** 2 if taper else MASK
    count = 40 if taper else 15  # the taper leaves less sky, and is quicker
    estimator = VelocityEstimator(
        CL, mask=mask, nsims=3 * count, separate=True, nthreads=1, **MODEL
    )
    other, halves = np.array([0, 0.04, 0.02]), []
    for seed in range(count):  # opposite motions of one sky, so that cosmic variance cancels
        ahead, behind = (
            estimator(observed(seed, 1, 0, s * VECTOR / 2, s * other)) for s in (1, -1)
        )
        halves.append(
            [
                ahead.aberration.beta - behind.aberration.beta,
                ahead.modulation.beta - behind.modulation.beta,
            ]
        )
    misses = np.linalg.norm(np.mean(halves, axis=0) / 2 - [VECTOR / 2, other], axis=1)
    assert (misses < [0.002, 0.008]).all()


def test_forms_of_the_variance():
    sky, options = observed(0, 3, UNEVEN), MODEL | {"nsims": 6, "nthreads": 1}
    want = estimate_velocity(sky, CL, mask=MASK, noise_variance=UNEVEN, **options)
    rows = (
        hp.reorder(
            np.where(MASK, UNEVEN, np.where(HEIGHT > 0, np.inf, 1e30)) * [[1], [2], [2]], r2n=True
        )
        * 1e-6
        * u.mK**2
    )
    got = estimate_velocity(
        hp.reorder(sky, r2n=True) * 1e-6 * u.K,
        CL * u.uK**2,
        nest=True,
        noise_variance=rows,
        **options,
    )
    np.testing.assert_allclose(got.beta, want.beta, atol=0.01 * want.covariance[0, 0] ** 0.5)


def test_the_command_line(cli):
    sky = observed(0, 1, UNEVEN)
    columns = {"column_names": ["I_STOKES", "II_COV"], "column_units": ["K_CMB", "(mK_CMB)^2"]}
    hp.write_map(
        "sky.fits",
        [np.where(MASK, sky[0] * 1e-6, hp.UNSEEN), UNEVEN * 1e-6],
        dtype=float,
        **columns,
    )
    hp.write_cl("cl.fits", CL[0] * 1e-12)
    flags = f"--noise-variance II_COV --separate --nsims 9 --fwhm {7.3 * 32} --plot apex.png"
    lines = cli(f"estimate sky.fits --cl cl.fits --lmax 60 {flags}").out.splitlines()
    result = estimate_velocity(
        sky, CL, mask=MASK, noise_variance=UNEVEN, separate=True, nsims=9, **MODEL
    )
    want = np.ravel([result.beta, result.aberration.beta, result.modulation.beta]) * 299792.458
    got = [
        float(line.split()[2])
        for line in lines
        if line.startswith("toward") and "Solar" not in line
    ]
    np.testing.assert_allclose(got, want, atol=30)


@pytest.mark.parametrize("value", [0, -32768, 7.5])
def test_a_region_of_one_value_is_a_gap(value):
    sky, cl = sample_sky(16), cmb_spectrum()
    cap = np.arange(len(sky)) < 60
    want = estimate_velocity(np.where(cap, hp.UNSEEN, sky), cl, nsims=6).beta
    got = estimate_velocity(hp.reorder(np.where(cap, value, sky), r2n=True), cl, nest=True, nsims=6)
    np.testing.assert_allclose(got.beta, want)


def test_zeros_under_the_mask_and_those_of_rounding_are_no_news(recwarn):
    sky, cl = sample_sky(32), cmb_spectrum()
    mask = np.arange(len(sky)) > 999
    estimate_velocity(sky * mask, cl, mask=mask, nsims=6)
    estimate_velocity(np.round(sky / 5) * 5, cl)
    assert not [warning for warning in recwarn if "exactly" in str(warning.message)]
