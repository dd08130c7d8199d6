"""The mean over a pixel's area, alone and where the default takes it."""

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import (
    OBLIQUE,
    angles,
    area_mean,
    boosted_alm,
    boosted_map,
    cmb_alm,
    error,
    pixel_widths,
    ragged_mask,
    source,
    source_pixels,
    spots,
    white_alm,
)

from hpaberr import boost_map, cmb_spectrum, deboost_map, doppler_map, sample_sky

NSIDE = 64
NPIX = 12 * NSIDE**2
PIXEL = hp.nside2resol(NSIDE)
SUN = 1.23e-3


def vectors(nside):
    return np.array(hp.pix2vec(nside, np.arange(12 * nside**2)))


def noise(nside, rows=1, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, 12 * nside**2))


def light_kept(sky, beta, nside_out=None, **options):
    seen = boost_map(sky, beta * OBLIQUE, doppler_weight=2, nside_out=nside_out, **options)
    return seen.mean() / sky.mean()


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize(
    ("nside", "nside_out", "beta"), [(16, 16, 0.04), (16, 16, 0.9), (24, 8, -0.5), (5, 16, 0.7)]
)
def test_the_area_mean_is_that_of_many_samples(nside, nside_out, beta, rows):
    sky = noise(nside, rows)
    got = boost_map(sky, beta * OBLIQUE, nside_out=nside_out, method="area")
    want = area_mean(sky, beta * OBLIQUE, nside_out, parts=512 // nside_out)
    assert error(got, want) < 0.025  # the samples themselves are good to 1 or 2%


@pytest.mark.parametrize("nside_out", [1, 4, 32])
def test_at_rest_it_is_healpys_mean(nside_out):
    sky = noise(32)[0]
    got = boost_map(sky, 1e-15 * OBLIQUE, nside_out=nside_out, method="area")
    np.testing.assert_allclose(got, hp.ud_grade(sky, nside_out), atol=1e-12)


def test_it_is_linear_and_positive_and_a_uniform_sky_stays_uniform():
    def boost(sky):
        return boost_map(sky, 0.5 * OBLIQUE, doppler_weight=3, method="area")

    a, b = noise(NSIDE, 2)
    np.testing.assert_allclose(boost(a + 2 * b), boost(a) + 2 * boost(b), atol=1e-12)
    assert boost(np.exp(30 * a)).min() >= 0
    uniform = doppler_map(NSIDE, 0.5 * OBLIQUE, doppler_weight=3)
    np.testing.assert_allclose(boost(np.ones(NPIX)), uniform, rtol=1e-13)


@given(st.integers(1, 24), st.integers(1, 24), st.floats(-0.999999, 0.999999), st.integers(0, 99))
def test_it_keeps_light_on_any_grid(nside, nside_out, beta, seed):
    sky = np.exp(noise(nside, seed=seed)[0])
    assert light_kept(sky, beta, nside_out, method="area") == pytest.approx(1, abs=3e-3)


def scattered(seed=1):
    """48 directions that are far apart, and anywhere in their pixels."""
    centres = vectors(2).T + 0.05 * np.random.default_rng(seed).normal(size=(48, 3))
    return centres / np.linalg.norm(centres, axis=1, keepdims=True)


def sources(fwhm, seed=1):
    return spots(scattered(seed), np.full(48, 1000.0), fwhm * PIXEL, *angles(vectors(NSIDE)))


BACKGROUNDS = {"empty": np.zeros(NPIX), "flat": np.ones(NPIX), "noisy": 1 + 0.1 * noise(NSIDE)[0]}


@pytest.mark.parametrize("background", BACKGROUNDS)
@pytest.mark.parametrize("fwhm", [0.7, 1, 1.3, 2, 3, "cut"])
def test_each_source_keeps_its_light(fwhm, background):
    """With d = 2 a source is as bright in either frame. A cut one ends abruptly in the sky."""
    lit = sources(3 if fwhm == "cut" else fwhm)
    lit[lit < (fwhm == "cut")] = 0
    sky = BACKGROUNDS[background]
    light = np.bincount((scattered() @ vectors(NSIDE)).argmax(axis=0), lit)
    for beta, nside_out in [(0.02, 64), (0.35, 64), (0.9, 64), (0.97, 64), (SUN, 45), (SUN, 16)]:
        options = {"velocity": beta * OBLIQUE, "doppler_weight": 2, "nside_out": nside_out}
        seen = (boost_map(sky + lit, **options) - boost_map(sky, **options)) * NSIDE**2
        owner = (scattered() @ source(vectors(nside_out), beta * OBLIQUE)[0]).argmax(axis=0)
        found = np.bincount(owner, seen) / nside_out**2
        np.testing.assert_allclose(found, light, rtol=0.1 if fwhm in (0.7, 1, 1.3) else 0.05)
        assert found.sum() == pytest.approx(light.sum(), rel=0.003)


def positive_sky(kind, seed):
    rng = np.random.default_rng(seed)
    field = hp.alm2map(white_alm(rng.integers(8, 150), seed=seed)[0], NSIDE)
    field /= field.std()
    return {
        "counts": lambda: rng.poisson(10 ** rng.uniform(-2, 2), NPIX),
        "uneven counts": lambda: rng.poisson(np.exp(2 * vectors(NSIDE)[2])),
        "stars": lambda: np.bincount(rng.integers(0, NPIX, 3000), rng.pareto(2, 3000), NPIX),
        "sources": lambda: sources(rng.uniform(0.5, 4), seed) + rng.choice([0, 0.01]),
        "lognormal": lambda: np.exp(field),
        "clipped": lambda: np.maximum(field, 0),
        "plane": lambda: np.exp(field / 2) / (np.abs(vectors(NSIDE)[2]) + 0.03),
    }[kind]()


@settings(max_examples=60)
@given(
    st.sampled_from(
        ["counts", "uneven counts", "stars", "sources", "lognormal", "clipped", "plane"]
    ),
    st.floats(-3, 3).map(np.tanh),
    st.sampled_from([4, 8, 16, 25, 32, 50, 64, 100]),
    st.integers(0, 99),
)
def test_weight_two_keeps_light(kind, beta, nside_out, seed):
    assert light_kept(positive_sky(kind, seed), beta, nside_out) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("mean", [0.02, 0.5, 1.5, 2, 30])
@pytest.mark.parametrize(("beta", "nside_out"), [(0.02, 64), (0.9, 64), (SUN, 16), (SUN, 50)])
def test_counts_keep_their_sum(mean, beta, nside_out):
    counts = np.random.default_rng(0).poisson(mean, NPIX)
    assert light_kept(counts, beta, nside_out) == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize(
    ("beta", "nside_out"), [(0.3, 64), (0.9, 64), (0.99, 64), (SUN, 32), (SUN, 8), (0.99, 8)]
)
def test_the_galaxy_keeps_its_light(galaxy, beta, nside_out):
    sky = hp.read_map(galaxy).astype(float)
    assert light_kept(sky, beta, nside_out) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("beta", "nside_out"), [(0.9, 64), (SUN, 16)])
def test_the_large_scales_of_the_cmb_are_not_aliased(beta, nside_out):
    alm = cmb_alm(cmb_spectrum()[0], NSIDE)
    seen = boost_map(hp.alm2map(alm[0], NSIDE), beta * OBLIQUE, nside_out=nside_out)
    lmax = nside_out // 2
    assert error(hp.map2alm(seen, lmax), boosted_alm(alm, beta * OBLIQUE, lmax)[0]) < 0.02


@pytest.mark.parametrize(
    ("lmax", "beta", "nside_out"), [(32, 0.9, 64), (8, 0.99, 64), (32, SUN, 16), (80, 0.5, 64)]
)
def test_a_sky_that_the_result_resolves_keeps_its_samples(lmax, beta, nside_out):
    alm = white_alm(lmax, 3)
    got = boost_map(hp.alm2map(alm, NSIDE), beta * OBLIQUE, nside_out=nside_out)
    assert error(got, boosted_map(alm, beta * OBLIQUE, nside_out)) < 1e-4


def test_the_round_trip_through_a_finer_map_is_that_of_samples():
    sky = sample_sky(NSIDE)
    back = deboost_map(boost_map(sky, beta=0.9, nside_out=256), beta=0.9, nside_out=NSIDE)
    assert error(back, sky) < 0.0012


@pytest.mark.parametrize("rows", [1, 2])
@pytest.mark.parametrize(("has_frequency", "has_gaps"), [(False, False), (True, True)])
@pytest.mark.parametrize(("beta", "nside_out"), [(0.9, 32), (0.02, 8)])
def test_wide_pixels_hold_the_true_mean(beta, nside_out, has_frequency, has_gaps, rows):
    sky = noise(32, rows) + 3
    sky[:, has_gaps & ~ragged_mask(32, 30, 3)] = np.nan
    options = {"frequency": 30 * u.GHz, "spectrum": "synchrotron"} if has_frequency else {}
    sky[1:] -= 3
    got = boost_map(sky, beta * OBLIQUE, nside_out=nside_out, **options)
    want = area_mean(sky, beta * OBLIQUE, nside_out, 4.1 if has_frequency else 1, 512 // nside_out)
    is_gap = np.isnan(sky[0])[source_pixels(32, beta * OBLIQUE, nside_out)]
    np.testing.assert_array_equal(np.isnan(got[0]), is_gap)
    wide = ~is_gap & (pixel_widths(32, beta * OBLIQUE, nside_out) > 1.6)
    assert error(got[:, wide], want[:, wide]) < 0.015  # that of the reference is 1%


def test_the_mean_has_the_term_of_the_beam():
    beam = {"beam": 3 * PIXEL}
    sky = hp.alm2map(white_alm(3 * NSIDE - 1)[0], NSIDE, fwhm=3 * PIXEL)
    velocity = 0.005 * OBLIQUE
    term = boost_map(sky, velocity, **beam) - boost_map(sky, velocity)
    low = boost_map(sky, velocity, nside_out=8, **beam) - boost_map(sky, velocity, nside_out=8)
    assert error(low, hp.ud_grade(term, 8)) < 0.1


@pytest.mark.parametrize("beta", [SUN, 0.02])
def test_a_field_of_zeros_stays_zero_through_a_beam(beta):
    sky = np.zeros((3, 12 * 128**2), np.float32)
    sky[0] = sample_sky(128)
    assert not boost_map(sky, beta * OBLIQUE, beam=0.02)[1:].any()


@pytest.mark.parametrize("value", [0, 1e-6, -100, -1e8, 1e8])
@pytest.mark.parametrize("kind", ["plane", "counts", "sources"])
def test_one_bad_pixel_leaves_the_far_sky_alone(kind, value):
    sky = 1.0 * positive_sky(kind, 5)
    spoilt = sky.copy()
    spoilt[3000] = value
    far = vectors(NSIDE)[:, 3000] @ vectors(NSIDE) < 0
    seen = boost_map(sky)
    assert np.std((boost_map(spoilt) - seen)[far]) < 0.01 * np.std((seen - sky)[far])


def test_magnified_star_counts_have_no_specks_around_the_magellanic_clouds(real_data):
    sky = hp.read_map(real_data / "gaia_dr3_counts_nside64.fits").astype(float)
    seen = boost_map(sky, SUN * OBLIQUE, nside_out=256, doppler_weight=0)
    around, _ = hp.get_interp_weights(64, *angles(source(vectors(256), SUN * OBLIQUE)[0]))
    clouds = hp.ang2vec([80.9, 13.2], [-69.8, -72.8], lonlat=True)
    near = (clouds @ vectors(256)).max(axis=0) > np.cos(np.radians(15))
    assert not (seen < sky[around].min(axis=0) / 2)[near].any()


def test_the_difference_of_two_noisy_halves_as_the_manual_states_it(real_data):
    sky = hp.read_map(next(real_data.glob("pysm_dust_*.fits"))).astype(float)
    spikes = []
    for seed in range(16):
        first, second = (boost_map(sky + 10 * half, 0.02 * OBLIQUE) for half in noise(64, 2, seed))
        spikes.append(np.abs(first - second).max() / (10 * np.sqrt(2)))
    assert np.median(spikes) < 6
    assert max(spikes) < 22


@pytest.mark.parametrize("fwhm", [2, 3])
def test_islands_keep_their_light_in_a_map_that_is_not_sparse(fwhm):
    """Half of this sky is lit, so only the patches around the islands can move by area."""
    at, velocity = vectors(NSIDE), 0.02 * OBLIQUE
    centres = vectors(2).T[:12] + 0.04 * np.random.default_rng(1).normal(size=(12, 3))
    centres /= np.linalg.norm(centres, axis=1)[:, None]
    islands = spots(centres, np.full(12, 1000.0), fwhm * PIXEL, *angles(at))
    islands[islands < 1] = 0
    seen = boost_map(islands + np.where(at[2] < 0, 50 + 10 * at[0], 0), velocity, doppler_weight=2)
    sources = source(at, velocity)[0]
    got = np.bincount((centres @ sources).argmax(axis=0), seen * (sources[2] > 0.2))
    np.testing.assert_allclose(got, np.bincount((centres @ at).argmax(axis=0), islands), rtol=0.01)


def test_one_slightly_negative_count_leaves_the_far_sky_positive():
    counts = 1.0 * np.random.default_rng(0).poisson(3, NPIX)
    counts[3000] = -1
    far = vectors(NSIDE)[:, 3000] @ vectors(NSIDE) < 0
    assert boost_map(counts, beta=0.02)[far].min() >= 0
