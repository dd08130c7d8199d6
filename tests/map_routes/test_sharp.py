"""The default call on skies that the pixels do not resolve."""

import healpy as hp
import numpy as np
import pytest
import skies
from astropy import units as u
from hypothesis import given
from hypothesis import strategies as st
from reference import (
    OBLIQUE,
    angles,
    averaged_pair,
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
from hpaberr._map_routes.sharp.search import Findings
from hpaberr._map_routes.sharp.values import Values
from hpaberr._native import sharp as native
from hpaberr._sphere import grids
from hpaberr._threads import Workers

NSIDE = 64
NPIX = 12 * NSIDE**2
CMB = cmb_alm(cmb_spectrum(), NSIDE, 20.6, like=512)  # a beam of three pixels
SKY = hp.alm2map(CMB, NSIDE)
SLOW = 0.02 * OBLIQUE


def vectors(nside):
    return np.array(hp.pix2vec(nside, np.arange(12 * nside**2)))


def has_sharp_pixels(maps, keep=None):
    missing = None if keep is None else np.tile(~keep, (len(maps), 1))
    values = Values(maps, missing, Workers())
    findings = Findings(grids.nside_of(maps), missing)
    findings.search(maps, values, Workers())
    return findings.tiles.any()


def near(pixels, radius, nside=NSIDE):
    """Within so many pixels of any of these."""
    closeness = np.array(hp.pix2vec(nside, pixels)).T @ vectors(nside)
    return closeness.max(axis=0) > np.cos(radius * hp.nside2resol(nside))


def stars(nside, count=3000):
    rng = np.random.default_rng(1)
    pixels = rng.integers(0, 12 * nside**2, count)
    return np.bincount(pixels, rng.pareto(1.5, count) + 1, 12 * nside**2)


@pytest.mark.parametrize("nside", [1, 2, 8, 24, 64, 150])
def test_gaussian_skies_have_no_sharp_pixel(nside):
    x, y, z = vectors(nside)
    rng = np.random.default_rng(nside)
    noise = rng.normal(size=(3, len(z)))
    depths = [1, 10 ** ((z + 1) / 2), np.where(x + y > 0.2, 10, 1), 10 ** rng.random(len(z))]
    alms = [cmb_alm(cmb_spectrum(), nside, fwhm, like=512) for fwhm in (0, 20, 200)]
    skies = [noise * depth for depth in depths]
    skies += [hp.alm2map(alm, nside) for alm in [*alms, white_alm(3, 3)]]
    for sky in skies:
        for keep in (None, ragged_mask(nside, 10, 4)):
            assert not has_sharp_pixels(sky[:1], keep)
            assert not has_sharp_pixels(sky[:1] + 2.7e4 * sky[0].std(), keep)
            assert not has_sharp_pixels(sky[1:], keep)


def test_a_named_method_stays_linear():
    hot = stars(32, 20) * 1e3
    smooth = hp.alm2map(white_alm(20)[0], 32)
    for options in ({"method": "rings"}, {"method": "pixel"}, {"lmax": 95, "iter": 1}, {"iter": 0}):
        parts = boost_map(hot, SLOW, **options) + boost_map(smooth, SLOW, **options)
        assert error(boost_map(hot + smooth, SLOW, **options), parts) < 1e-5


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("rows", [slice(0, 1), slice(1, 3)])
def test_hot_pixels_spoil_nothing_far_away(rows, gaps):
    rng = np.random.default_rng(0)
    keep = ragged_mask(NSIDE, 5, 3) if gaps else np.ones(NPIX, bool)
    beside_gap = np.flatnonzero(keep & ~np.roll(keep, 1))[:3]
    pixels = np.concatenate([rng.integers(0, NPIX, 20), [1, 9000, 9002, NPIX - 7], beside_gap])
    sky = np.where(keep, SKY[rows], np.nan)
    hot = sky.copy()
    hot[:, pixels] += 1e3 * SKY[rows].std() * rng.choice([-1, 1], (len(hot), len(pixels)))
    far = (keep & ~near(pixels, 8))[source_pixels(NSIDE, SLOW)]
    want = boosted_map(CMB, SLOW, NSIDE)[rows, far]
    without = error(boost_map(sky, SLOW)[:, far], want)
    assert error(boost_map(hot, SLOW)[:, far], want) < 3 * without
    assert error(boost_map(hot, SLOW, method="rings")[:, far], want) > 30 * without


def sky_with_sources(fwhm, polarised=False):
    """At rest and boosted. The polarised sources point along the meridians of the velocity."""
    rng = np.random.default_rng(0)
    centres = hp.ang2vec(np.arccos(rng.uniform(-0.95, 0.95, 30)), rng.uniform(0, 2 * np.pi, 30))
    rows = slice(1, 3) if polarised else slice(0, 1)
    shape = (centres, SKY[rows].std() * 10 ** rng.uniform(1, 3, 30), fwhm * hp.nside2resol(NSIDE))
    theta, phi = angles(vectors(NSIDE))
    rest, doppler = source(vectors(NSIDE), SLOW)
    basis = 1
    if polarised:
        south = OBLIQUE @ [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
        bearing = np.arctan2(OBLIQUE[1] * np.cos(phi) - OBLIQUE[0] * np.sin(phi), south)
        basis = np.array([np.cos(2 * bearing), np.sin(2 * bearing)])
    seen = boosted_map(CMB, SLOW, NSIDE)[rows] + basis * spots(*shape, *angles(rest)) * doppler
    return SKY[rows] + basis * spots(*shape, theta, phi), seen


@pytest.mark.parametrize("polarised", [False, True])
@pytest.mark.parametrize("fwhm", [3, 4])
def test_resolved_sources_lose_nothing(fwhm, polarised):
    sky, want = sky_with_sources(fwhm, polarised)
    linear = boost_map(sky, SLOW, method="rings")
    assert error(boost_map(sky, SLOW), want) < 1.25 * error(linear, want)


@pytest.mark.parametrize("polarised", [False, True])
def test_sources_of_two_pixels_are_no_worse_than_by_either_route(polarised):
    sky, want = sky_with_sources(2, polarised)
    got, linear, pixel = (boost_map(sky, SLOW, method=m) for m in ("auto", "rings", "pixel"))
    assert error(got, want) < min(error(linear, want), 0.5 * error(pixel, want))
    assert np.median(np.abs(got - want)) < np.median(np.abs(linear - want))


@pytest.mark.parametrize("kind", ["galaxy", "polarisation", "sources"])
@pytest.mark.parametrize(("fwhm", "allowed"), [(1.5, 0.05), (1.9, 0.02), (2.4, 0.005), (4, 0.002)])
@pytest.mark.parametrize(
    ("beta", "noise", "masked", "seed"),
    [(0.08, 0, False, 0), (1.23e-3, 0, True, 1), (0.9, 0.3, False, 2), (0.3, 5, True, 1)],
)
def test_beamed_skies_keep_their_power(kind, fwhm, allowed, beta, noise, masked, seed):
    sky, want = skies.observed(kind, 32, fwhm, beta * OBLIQUE, noise, masked, seed)
    # Wider pixels may hold their means, and test_area.py compares those with the true ones.
    sampled = pixel_widths(32, beta * OBLIQUE, 32) < 1.12
    ours, rings = (
        skies.misses(boost_map(sky, beta * OBLIQUE, method=method) * sampled, want * sampled)
        for method in ("auto", "rings")
    )
    assert ours[0] < max(1.3 * rings[0], 1e-5)
    assert abs(ours[1]) < 1.5 * abs(rings[1]) + allowed


def test_a_lognormal_density_stays_positive_with_half_the_error():
    sky, want = skies.lognormal(NSIDE, SLOW)
    got, linear = (boost_map(sky, SLOW, doppler_weight=0, method=m) for m in ("auto", "rings"))
    assert linear.min() < 0 < got.min()
    assert error(got, want) < 0.6 * error(linear, want)


def test_a_lognormal_density_loses_no_more_power_than_the_manual_says():
    sky, want = skies.lognormal(NSIDE, SLOW)
    assert abs(skies.misses(boost_map(sky, SLOW, doppler_weight=0), want)[1]) < 0.06


def test_beamed_skies_boost_as_the_sum_of_their_parts():
    galaxy, seen = skies.observed("galaxy", NSIDE, 2.8, SLOW)
    cmb = SKY[:1] * 3 * np.median(galaxy) / SKY[0].std()
    excess = boost_map(galaxy + cmb, SLOW) - boost_map(galaxy, SLOW) - boost_map(cmb, SLOW)
    assert np.linalg.norm(excess) < np.linalg.norm(boost_map(galaxy, SLOW, method="rings") - seen)


@pytest.mark.parametrize("nside", [32, 48, 64, 96])
def test_the_default_is_the_ring_route_from_nside_32(nside):
    sky = hp.alm2map(white_alm(20)[0], nside) + 2.7e6 + 3e3 * vectors(nside)[0]
    sky[~ragged_mask(nside, 10, 4)] = np.nan
    np.testing.assert_array_equal(boost_map(sky), boost_map(sky, method="rings"))


@pytest.mark.parametrize("nside", [4, 16, 32])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_ring_route_is_linear_at_every_size(nside, gaps):
    rough = np.random.default_rng(0).normal(size=(3, 12 * nside**2))
    smooth = hp.alm2map(white_alm(nside, 3), nside) / nside
    keep = ragged_mask(nside, 5, 8) if gaps else True

    def boost(sky):
        return np.nan_to_num(boost_map(np.where(keep, sky, np.nan), 5 * SLOW, method="rings"))

    assert error(boost(rough + smooth), boost(rough) + boost(smooth)) < 2e-6


def test_a_polarised_source_beside_a_gap_does_not_ring_on_a_polar_face():
    sky = sample_sky(128, pol=True)[1:].copy()
    sigma = sky.std()
    sky[:, 53194] = np.nan
    hot = sky.copy()
    hot[:, 53707] += 1000 * sigma
    far = ~near([53707], 8, 128)[source_pixels(128, SLOW)]
    assert np.abs(boost_map(hot, SLOW) - boost_map(sky, SLOW))[:, far].max() < 0.05 * sigma


@pytest.mark.parametrize("vector", [[0.03, -0.05, 0.08], 0.6 * OBLIQUE, -0.003 * OBLIQUE])
@pytest.mark.parametrize("pixel", [0, 5, 30, 8064, 8200, 24000, 40001, NPIX - 1])
def test_one_lit_pixel_keeps_its_light(vector, pixel):
    sky = np.zeros(NPIX)
    sky[pixel] = 1
    assert boost_map(sky, vector, doppler_weight=2).sum() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("method", ["auto", "direct", "remap"])
@pytest.mark.parametrize("nside", [16, 64])
def test_a_lower_nside_does_not_jump_with_the_least_speed(nside, method):
    noise = np.random.default_rng(0).normal(size=(3, 12 * nside**2))
    at_rest, moving = (
        boost_map(noise, beta * OBLIQUE, nside_out=nside // 2, method=method) for beta in (0, 1e-8)
    )
    assert error(moving, at_rest) < 1e-4


@pytest.mark.parametrize("beta", [1.23e-3, 0.08, 0.5, 0.9])
def test_the_galaxy(galaxy, beta):
    whole = hp.read_map(galaxy).astype(float)
    assert boost_map(whole, beta * OBLIQUE).min() >= 0
    sky, want = averaged_pair(whole, beta * OBLIQUE, 32)
    ours, pixel = (boost_map(sky, beta * OBLIQUE, method=m) / want - 1 for m in ("auto", "pixel"))
    assert np.median(np.abs(ours)) < 1.3 * np.median(np.abs(pixel))


@pytest.mark.parametrize("beta", [1e-9, 1.23e-3, 0.3, 0.999])
def test_positive_maps_stay_positive(beta):
    rng = np.random.default_rng(0)
    probability = np.exp(300 * (vectors(32)[0] - 1))
    counts = [rng.poisson(mean, 12 * 32**2) for mean in (0.1, 3, 12)]
    for sky in (stars(32), stars(4), probability, np.exp(SKY[0] / SKY[0].std() * 3), *counts):
        assert boost_map(sky, beta * OBLIQUE).min() >= 0
        assert deboost_map(sky.astype("f4"), beta * OBLIQUE, doppler_weight=2).min() >= 0


@pytest.mark.parametrize("beta", [0.09, 0.1, 0.11])
@pytest.mark.parametrize("steepness", [39, 40, 41])
def test_the_faint_tail_of_a_probability_is_not_rounding(steepness, beta):
    def blob(directions):
        return np.exp(steepness * (directions[0] - 1))

    want = blob(source(vectors(NSIDE), beta * OBLIQUE)[0])
    got = boost_map(blob(vectors(NSIDE)), beta * OBLIQUE, doppler_weight=0)
    assert np.abs(np.log(got / want))[want < 1e-10].max() < 1


@pytest.mark.parametrize(("nside", "nside_out"), [(32, 32), (50, 50), (64, 16), (16, 40)])
@pytest.mark.parametrize("weight", [1, 2, 4])
def test_light_is_kept_where_the_sky_shrinks(nside, nside_out, weight):
    sky, vector = stars(nside), 0.9 * OBLIQUE
    doppler = (1 + vector @ vectors(nside)) / np.sqrt(1 - 0.81)
    got = boost_map(sky, vector, doppler_weight=weight, nside_out=nside_out)
    assert got.mean() == pytest.approx((sky * doppler ** (weight - 2)).mean(), rel=0.02)


def test_a_mask_draws_no_warning_and_keeps_its_area(wmap):
    mask = hp.read_map(wmap["mask"])
    maps = np.array([mask, mask * np.exp(vectors(32)[0])])
    got = boost_map(maps, SLOW, pol=False, doppler_weight=2)
    np.testing.assert_allclose(got.sum(axis=1), maps.sum(axis=1), rtol=2e-3)


@pytest.mark.parametrize("value", [0, -32768, 0.1])
@pytest.mark.parametrize("beta", [0.02, -0.6])
def test_a_region_of_one_value_does_not_ring(value, beta):
    vector, edge = beta * OBLIQUE, np.radians(50)
    sky = np.where(vectors(NSIDE)[2] > np.cos(edge), [[value], [0], [0]], SKY)
    rest, doppler = source(vectors(NSIDE), vector)
    reach = np.maximum(2, 1 + doppler) * hp.nside2resol(NSIDE)  # a wide pixel is an average
    inside = rest[2] > np.cos(edge - reach)
    got = boost_map(sky, vector)[:, inside]
    np.testing.assert_allclose(got[0], value * doppler[inside], rtol=1e-12)
    assert not got[1:].any()


@pytest.mark.parametrize(("beta", "nside_out"), [(0.05, 64), (0.9, 64), (0.3, 16)])
def test_polarisation_that_moves_locally_is_rotated(beta, nside_out):
    alm = white_alm(4, 2)
    sky = hp.alm2map_spin(alm, NSIDE, 2, 4)
    marked = np.array(sky)
    flat = hp.ud_grade(np.arange(12 * 16**2) % 7 == 0, NSIDE)
    marked[:, flat] = 0  # sharp all over, and at both poles
    vector = beta * OBLIQUE
    covered = boost_map(1.0 * flat, vector, doppler_weight=0, nside_out=nside_out) > 0
    got, want = boost_map(marked, vector, nside_out=nside_out), boosted_map(alm, vector, nside_out)
    assert (~covered).mean() > 0.2
    assert error(got[:, ~covered], want[:, ~covered]) < 0.03
    polar = ~covered & (np.abs(vectors(nside_out)[2]) > 0.99)
    assert error(got[:, polar], want[:, polar]) < 0.05


def sharp_and_masked():
    sky = SKY + stars(NSIDE, 300) * 1e3 * SKY.std(axis=1)[:, None]
    sky[:, vectors(NSIDE)[0] > 0.9] = 0
    sky[:2, ~ragged_mask(NSIDE, 20, 2)] = hp.UNSEEN
    sky[2, ::50] = np.nan
    return sky


@pytest.mark.parametrize("nside_out", [None, 16, 128])
def test_orderings_precisions_and_threads_agree(nside_out):
    sky = sharp_and_masked()
    before, options = sky.copy(), {"velocity": 0.6 * OBLIQUE, "nside_out": nside_out}
    want = boost_map(sky, nthreads=1, **options)
    gaps = sky[:, source_pixels(NSIDE, 0.6 * OBLIQUE, nside_out)]
    np.testing.assert_array_equal(np.isnan(want), np.isnan(gaps))
    np.testing.assert_array_equal(want == hp.UNSEEN, gaps == hp.UNSEEN)
    assert np.nanmax(np.abs(want[want != hp.UNSEEN])) < 1e10
    np.testing.assert_array_equal(boost_map(sky, nthreads=3, **options), want)
    nested = boost_map(sky[:, hp.nest2ring(NSIDE, np.arange(NPIX))], nest=True, **options)
    np.testing.assert_array_equal(hp.reorder(nested, n2r=True), want)
    single, known = boost_map(sky.astype(">f4"), **options), np.abs(want) < 1e29
    assert single.dtype == np.float32
    assert error(single[known], want[known]) < 1e-5
    np.testing.assert_array_equal(sky, before)


@pytest.mark.parametrize("beta", [1e-300, -1e-12, 1e-8])
def test_a_vanishing_speed_changes_nothing(beta):
    sky = sharp_and_masked()
    known = np.abs(sky) < 1e29
    assert error(boost_map(sky, beta * OBLIQUE)[known], sky[known]) < 1e-12 + 1e3 * abs(beta)


def test_an_emission_law_that_changes_sign():
    """The light of each star is multiplied by the law at that star, over D²."""
    sky, vector = stars(32), 0.3 * OBLIQUE
    options = {"frequency": 200 * u.GHz, "spectrum": "tsz"}
    factor = doppler_map(32, vector, **options)
    seen = boost_map(sky, vector, **options)
    assert factor.min() < 0 <= (seen / factor).min()
    doppler = (1 + vector @ vectors(32)) / np.sqrt(1 - 0.09)
    at_stars = hp.get_interp_val(
        doppler_map(256, vector, **options), *angles(source(vectors(32), -vector)[0])
    )
    light = sky * at_stars / doppler**2
    for sign in (1, -1):
        assert seen[sign * seen > 0].sum() == pytest.approx(light[sign * light > 0].sum(), rel=0.01)


@given(st.integers(3, 40), st.floats(-0.999999, 0.999999), st.integers(1, 40), st.integers(0, 99))
def test_a_mask_stays_between_its_two_values(nside, beta, nside_out, seed):
    """Below nside 3 no face has a flat pixel, and a mask is like any other sky."""
    mask = hp.ud_grade(np.random.default_rng(seed).random(12) < 0.5, 64)
    mask = 1.0 * mask[hp.vec2pix(64, *vectors(nside))]
    got = boost_map(mask, beta * OBLIQUE, doppler_weight=0, nside_out=nside_out)
    assert got.min() >= 0
    assert got.max() < 1 + 1e-9


@pytest.mark.parametrize("nside", [2, 7, 16])
def test_the_faces_lattice_has_healpixs_neighbours(nside):
    pixels = np.arange(12 * nside**2)
    stencils = native.stencils(nside, pixels)
    np.testing.assert_array_equal(stencils[:, 24], pixels)
    around = stencils.reshape(-1, 7, 7)[:, 2:5, 2:5].reshape(-1, 9)
    for pixel, ours, theirs in zip(
        pixels, around, hp.get_all_neighbours(nside, pixels).T, strict=True
    ):
        assert set(ours) - {pixel} == set(theirs) - {-1}


@pytest.mark.parametrize("dtype", ["?", "i2", ">f4", "f8", "c16"])
@pytest.mark.parametrize("nside", [1, 8, 256])
def test_reordering_is_healpys(nside, dtype):
    ring = (np.arange(12 * nside**2) % 1009 % (2 if dtype == "?" else 1009)).astype(dtype)
    nested = ring[hp.nest2ring(nside, np.arange(len(ring)))]
    np.testing.assert_array_equal(grids.reorder(ring, nside, Workers(), to_nest=True), nested)
    np.testing.assert_array_equal(grids.reorder(nested, nside, Workers(), to_nest=False), ring)
    grids.to_nest_in_place(ring, nside, Workers())
    np.testing.assert_array_equal(ring, nested)


def test_a_source_keeps_its_light_in_a_pixel_across_which_d_changes():
    """Its light grows by D^(d − 2), with D at the source and not at the new pixel's centre."""
    vector = 0.95 * OBLIQUE
    doppler = 1 / source(vectors(NSIDE), -vector)[1]
    ratios = []
    for pixel in range(1000, NPIX, 5000):
        disc = near([pixel], 2.5).astype(float)
        seen = boost_map(disc, vector, doppler_weight=4, nside_out=8)
        ratios.append(64 * seen.sum() / (disc @ doppler**2))
    np.testing.assert_allclose(ratios, 1, atol=0.02)
