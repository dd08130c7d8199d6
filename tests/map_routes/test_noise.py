"""What a boost does to white noise and to sparse counts, as the manual states it."""

import healpy as hp
import numpy as np
import pytest
from reference import OBLIQUE

from hpaberr import SOLAR_DIPOLE, boost_map

NSIDE = 128
NPIX = 12 * NSIDE**2
#: The sky shifts by a few pixels.
VELOCITY = 0.02 * OBLIQUE
NOISE = np.random.default_rng(0).normal(size=NPIX)


@pytest.mark.parametrize(("method", "kept"), [("auto", 0.967), ("rings", 0.967), ("direct", 0.996)])
def test_the_share_of_the_variance_that_white_noise_keeps(method, kept):
    seen = boost_map(NOISE, VELOCITY, method=method)
    assert seen.var() / NOISE.var() == pytest.approx(kept, abs=0.004)


def test_white_noise_keeps_its_power_below_the_scale_of_the_pixels():
    before, after = (hp.anafast(sky, iter=0) for sky in (NOISE, boost_map(NOISE, VELOCITY)))
    l = np.arange(5 * NSIDE // 2)
    assert (2 * l + 1) @ after[l] / ((2 * l + 1) @ before[l]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("mean", [0.01, 0.5, 1.5, 1.7, 1.8, 3, 80])
def test_the_kinematic_dipole_of_counts(mean):
    """With d = 2 no source is gained or lost, so the dipole grows by 2β times the mean."""
    beta = SOLAR_DIPOLE.beta
    cosine = OBLIQUE @ hp.pix2vec(NSIDE, np.arange(NPIX))
    errors = []
    for counts in np.random.default_rng(0).poisson(mean, (3, NPIX)):
        seen = boost_map(counts, beta * OBLIQUE, doppler_weight=2)
        dipole = 3 * np.mean((seen - counts) * cosine) / counts.mean()
        errors.append(dipole / (2 * beta) - 1)
    assert np.abs(errors).max() < 0.01
