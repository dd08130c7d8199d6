"""The default keeps a positive map positive, and adds no light in doing so."""

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from reference import (
    OBLIQUE,
    angles,
    area_mean,
    boosted_map,
    cmb_alm,
    error,
    ragged_mask,
    source,
    source_pixels,
    spots,
)

from hpaberr import boost_fits, boost_map, cmb_spectrum, doppler_map

NSIDE = 64
NPIX = 12 * NSIDE**2
SLOW = 0.02 * OBLIQUE
PIXEL = hp.nside2resol(NSIDE)
DIRECTIONS = np.array(hp.pix2vec(NSIDE, np.arange(NPIX)))
FAINT = 1 + 0.1 * np.random.default_rng(0).normal(size=NPIX)
PLACES = np.random.default_rng(1).integers(0, NPIX, 25)


def boost(sky, velocity=SLOW, **options):
    return boost_map(sky, velocity, doppler_weight=2, **options)


def light_gained(sources):
    """With d = 2, a source is as bright in either frame."""
    seen = boost(FAINT + sources)
    assert seen.min() >= 0
    return (seen - boost(FAINT)).sum() / sources.sum() - 1


def cluster(neighbours):
    sources = np.zeros(NPIX)
    sources[PLACES] = 1
    sources[hp.get_all_neighbours(NSIDE, PLACES)[neighbours]] = 1
    return sources


@pytest.mark.parametrize("contrast", [10, 1e3, 1e6])
@pytest.mark.parametrize("neighbours", [[], [0], [1], [0, 4], [0, 1, 2], [2, 3, 6, 7], [*range(8)]])
def test_a_cluster_of_pixels_keeps_its_light(neighbours, contrast):
    assert abs(light_gained(contrast * cluster(neighbours))) < 0.02


@pytest.mark.parametrize("contrast", [10, 1e3, 1e6])
@pytest.mark.parametrize("is_centred", [False, True])
@pytest.mark.parametrize("fwhm", [0.7, 1, 1.2, 1.35, 1.5, 2, 3])
def test_a_gaussian_source_keeps_its_light(fwhm, is_centred, contrast):
    centres = np.random.default_rng(2).normal(size=(25, 3))
    centres = DIRECTIONS[:, PLACES].T if is_centred else centres
    centres = centres / np.linalg.norm(centres, axis=1, keepdims=True)
    sources = spots(centres, np.full(25, contrast), fwhm * PIXEL, *angles(DIRECTIONS))
    assert abs(light_gained(sources)) < (0.01 if fwhm >= 1.5 else 0.06)


def scattered():
    """Directions that are far apart, and anywhere in their pixels."""
    centres = np.transpose(hp.pix2vec(2, np.arange(48)))
    centres = centres + 0.03 * np.random.default_rng(1).normal(size=centres.shape)
    return centres / np.linalg.norm(centres, axis=1, keepdims=True)


@pytest.mark.parametrize("contrast", [1e2, 1e4])
@pytest.mark.parametrize(
    ("fwhm", "on_noise", "on_flat"),
    [
        (0.7, 0.01, 0.01),
        (0.85, 0.015, 0.015),
        (1, 0.06, 0.14),
        (1.3, 0.025, 0.03),
        (1.5, 0.005, 0.005),
        (2, 2e-3, 2e-3),
    ],
)
def test_each_source_keeps_its_light_as_the_manual_says(fwhm, on_noise, on_flat, contrast):
    centres = scattered()
    sources = spots(centres, np.full(len(centres), contrast), fwhm * PIXEL, *angles(DIRECTIONS))
    light = np.bincount((centres @ DIRECTIONS).argmax(axis=0), sources)
    owner = (centres @ source(DIRECTIONS, SLOW)[0]).argmax(axis=0)
    for sky, bound in ((FAINT, on_noise), (np.ones(NPIX), on_flat), (np.zeros(NPIX), on_flat)):
        seen = np.bincount(owner, boost(sky + sources) - boost(sky))
        np.testing.assert_allclose(seen, light, rtol=bound)


@pytest.mark.parametrize("background", [0, 0.01])
@pytest.mark.parametrize("fwhm", [0, 1.5, 2, 3])
@pytest.mark.parametrize(("beta", "nside_out"), [(0.02, 64), (0, 256), (0.9, 256), (-0.9, 256)])
def test_a_faint_source_keeps_its_light_beside_a_bright_one(beta, nside_out, fwhm, background):
    bright, faint = hp.ang2vec([1.1, 1.1 + 13 * PIXEL], [0.7, 0.7])
    sky = np.zeros(NPIX)
    sky[hp.vec2pix(NSIDE, *np.transpose([bright, faint]))] = 1e4, 1
    if fwhm:
        sky = spots(np.array([bright, faint]), [1e4, 1], fwhm * PIXEL, *angles(DIRECTIONS))
    vector = (beta or 1e-9) * OBLIQUE
    seen = boost(sky + background, vector, nside_out=nside_out)
    seen -= background * doppler_map(nside_out, vector, doppler_weight=2)
    rest = source(np.array(hp.pix2vec(nside_out, np.arange(len(seen)))), vector)[0]
    light = seen[faint @ rest > np.cos(5 * PIXEL)].sum() * (NSIDE / nside_out) ** 2
    assert light == pytest.approx(sky[faint @ DIRECTIONS > np.cos(5 * PIXEL)].sum(), rel=0.05)


def test_the_floor_takes_nothing_from_a_distant_source():
    """Few counts stay linear, so a magnified map of them has wide negative lobes."""
    counts = 1.0 * np.random.default_rng(0).poisson(2, NPIX)
    centre = hp.ang2vec(1.1, 0.7)
    counts[centre @ DIRECTIONS > np.cos(12 * PIXEL)] = 3
    lone = spots(centre[None], [5], 3 * PIXEL, *angles(DIRECTIONS))
    seen = boost(counts + lone, 0, nside_out=4 * NSIDE) - 3
    near = centre @ hp.pix2vec(4 * NSIDE, np.arange(len(seen))) > np.cos(5 * PIXEL)
    assert seen[near].sum() / 16 == pytest.approx(lone.sum(), rel=0.01)


def test_at_a_frequency_sharp_pixels_are_averaged_with_their_own_factor():
    sky, fast = cluster([0]), {"velocity": 0.9 * OBLIQUE, "nside_out": 16}
    got = boost_map(sky, frequency=30 * u.GHz, spectrum="synchrotron", **fast)
    np.testing.assert_allclose(got, boost_map(sky, doppler_weight=4.1, **fast), rtol=1e-9)


def power(sky):
    return hp.anafast(sky, lmax=2 * NSIDE + 10, iter=0)[-20:].mean()


@pytest.mark.parametrize(("mean", "kept"), [(2, 0.85), (3, 0.9), (6, 0.95), (12, 0.98)])
def test_counts_keep_their_sum_and_most_of_their_shot_noise(mean, kept):
    counts = np.random.default_rng(0).poisson(mean, NPIX)
    got = boost(counts)
    assert got.min() >= 0
    assert got.sum() == pytest.approx(counts.sum(), rel=0.002)
    assert power(got) > kept * power(1.0 * counts)


@pytest.mark.parametrize("mean", [1.5, 3, 6])
def test_at_speed_the_floor_adds_nothing_to_the_sum(mean):
    counts = np.random.default_rng(0).poisson(mean, NPIX)
    got, linear = (boost(counts, 0.9 * OBLIQUE, method=method) for method in ("auto", "rings"))
    assert linear.min() < 0 <= got.min()
    assert got.sum() == pytest.approx(counts.sum(), rel=0.002)
    finer = boost(counts, 0.9 * OBLIQUE, nside_out=4 * NSIDE)
    assert finer.sum() / 16 == pytest.approx(counts.sum(), rel=0.002)


@pytest.mark.parametrize("mean", [0.02, 0.3, 1, 1.5])
def test_sparse_counts_move_by_area(mean):
    counts = np.random.default_rng(0).poisson(mean, NPIX)
    assert error(boost(counts), area_mean(counts, SLOW, NSIDE, 2)[0]) < 0.04
    assert 0.45 < power(boost(counts)) / power(1.0 * counts) < 0.55


def test_gaps_neither_owe_nor_lend():
    counts = np.random.default_rng(0).poisson(2, NPIX)
    counts = np.where(ragged_mask(NSIDE, 100, 2), counts, np.nan)
    got, linear = (boost(counts, method=method) for method in ("auto", "rings"))
    assert np.nanmin(got) >= 0
    assert np.nansum(got) == pytest.approx(np.nansum(linear), rel=2e-4)


@pytest.mark.parametrize("nside_out", [None, 5, 200])
def test_the_floor_does_not_depend_on_the_threads_or_the_scale(nside_out):
    counts = 1.0 * np.random.default_rng(0).poisson(2, NPIX)
    want = boost(counts, nside_out=nside_out, nthreads=1)
    np.testing.assert_array_equal(boost(counts, nside_out=nside_out, nthreads=3), want)
    for scale in (2.0**-600, 2.0**600):
        np.testing.assert_allclose(boost(counts * scale, nside_out=nside_out) / scale, want, 1e-6)


def test_the_floor_follows_an_emission_law_that_changes_sign():
    counts = np.random.default_rng(0).poisson(2, NPIX)
    options = {"frequency": 215 * u.GHz, "spectrum": "tsz"}
    factor = doppler_map(NSIDE, SLOW, **options)
    assert factor.min() < 0
    assert (boost_map(counts, SLOW, **options) / factor).min() >= 0


@pytest.mark.parametrize("level", [5, 100, 3e4])
def test_dead_pixels_spoil_only_their_neighbours(level):
    alm = cmb_alm(cmb_spectrum()[0], NSIDE, 20.6, like=512)
    sky = hp.alm2map(alm[0], NSIDE)
    sigma = sky.std()
    dead = np.random.default_rng(0).choice(NPIX, int(0.0015 * NPIX))
    dead = np.append(dead, dead[:5] + 1)
    sky += level * sigma
    sky[dead] = 0
    far = (DIRECTIONS[:, dead].T @ DIRECTIONS).max(axis=0) < np.cos(4 * PIXEL)
    miss = boost_map(sky, SLOW, doppler_weight=0) - boosted_map(alm, SLOW, NSIDE, 0)[0]
    assert np.std(miss[far[source_pixels(NSIDE, SLOW)]]) < 0.01 * sigma


@pytest.mark.parametrize("nside_out", [64, 128])
def test_a_dark_pixel_leaves_no_zero_on_a_log_scale(galaxy, nside_out):
    assert boost_map(hp.read_map(galaxy), SLOW, nside_out=nside_out).min() > 0


def test_the_empty_sky_of_a_file_of_counts_is_not_rescaled(tmp_path):
    hp.write_map(tmp_path / "in.fits", 100 + 1e6 * cluster([0]), coord="G", column_names=["N"])
    boost_fits(tmp_path / "in.fits", tmp_path / "out.fits", SLOW, roles={"N": "counts"})
    empty = hp.read_map(tmp_path / "out.fits") / doppler_map(NSIDE, SLOW, doppler_weight=2)
    assert np.median(empty) == pytest.approx(100, rel=1e-6)
