"""What the estimator's simulations hold, and which window they go through."""

from unittest import mock

import healpy as hp
import numpy as np
import pytest
from reference import gaussian_alm

from hpaberr import VelocityEstimator, cmb_spectrum, sample_sky
from hpaberr.estimate import _simulations
from hpaberr.estimate._filter import Filter

pytestmark = pytest.mark.filterwarnings("ignore:.*first-order", "ignore:.*of the model")

CL = cmb_spectrum(47)
Z = hp.pix2vec(16, np.arange(3072))[2]
APODISED = np.clip(2 * np.abs(Z) - 0.2, 0, 1)


def calibrated(sky, **options):
    """The set-up of the simulations, and what came of them."""
    estimator = VelocityEstimator(CL, **{"nsims": 6} | options)
    with mock.patch("hpaberr.estimate.estimator.calibrate", wraps=_simulations.calibrate) as spy:
        estimator(sky)
    return spy.call_args.args[0], estimator._last[1]


def test_they_hold_noise_that_is_not_white():
    noise = 3 * CL[0]
    sky = hp.alm2map(gaussian_alm(4 * CL[0], 0)[0], 16)
    _, calibration = calibrated(sky, mask=APODISED, noise=noise, nsims=20)
    assert calibration.power_ratio.sum() == pytest.approx(np.mean(APODISED**2), rel=0.15)


def test_the_covariance_includes_the_mean_fields_own_error():
    """With n simulations, the mean field adds 1/n of one sky's variance."""
    setup, calibration = calibrated(sample_sky(16), mask=APODISED)
    outcomes = [_simulations.simulate(setup, number) for number in range(6)]
    betas = [calibration.fit(one.q, one.power_ratio)[0][0] for one in outcomes]
    np.testing.assert_allclose(calibration.covariance, np.cov(np.transpose(betas)) * 7 / 6)


def test_b_is_left_out_under_a_mask():
    setup, _ = calibrated(sample_sky(16, pol=True), mask=APODISED)
    assert setup.quadratic.fields == [0, 1]


@pytest.mark.parametrize(("gap", "filtered"), [(np.abs(Z) < 0.05, False), (Z > 0.9, True)])
def test_a_gap_that_the_apodised_mask_does_not_hide_brings_in_the_filter(gap, filtered):
    setup, _ = calibrated(np.where(gap, np.nan, sample_sky(16)), mask=APODISED)
    assert isinstance(setup.window, Filter) == filtered
