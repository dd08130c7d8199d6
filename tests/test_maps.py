import itertools

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from reference import OBLIQUE, boosted_map, error, gaussian_alm, pixel_widths, source, white_alm

import hpaberr
from hpaberr import boost_map, deboost_map
from hpaberr._map_routes.routes import METHODS

EXACT = ["auto", "rotate", "direct", "remap"]


def directions(nside):
    return np.array(hp.pix2vec(nside, np.arange(12 * nside**2)))


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("beta", "weight"), [(1e-3, 1), (0.3, 0), (0.9, 3)])
def test_band_limited_map_is_exact(method, beta, weight):
    alm = white_alm(32, 3)
    got = boost_map(
        hp.alm2map(alm, 16), beta * OBLIQUE, lmax=32, doppler_weight=weight, method=method
    )
    assert error(got, boosted_map(alm, beta * OBLIQUE, 16, weight)) < 1e-9


@pytest.mark.parametrize("beta", [1e-3, 0.02, 0.5])
@pytest.mark.parametrize("lmax", [16, 64, 95])
@pytest.mark.parametrize("white", [True, False])
@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.slow
def test_defaults_are_as_good_as_healpys_analysis(beta, lmax, white, rows):
    alm = white_alm(lmax, 3) if white else gaussian_alm(hpaberr.cmb_spectrum(lmax), 1)
    maps, want = hp.alm2map(alm, 32)[:rows], boosted_map(alm[:rows], beta * OBLIQUE, 32)
    healpys = boosted_map(np.atleast_2d(hp.map2alm(maps)), beta * OBLIQUE, 32)
    assert error(boost_map(maps, beta * OBLIQUE, method="rings"), want) < 1.5 * error(healpys, want)
    # Wider pixels may hold their means, and test_area.py compares those with the true ones.
    sampled = pixel_widths(32, beta * OBLIQUE, 32) < 1.12
    got, healpys, want = (
        one[:, sampled] for one in (boost_map(maps, beta * OBLIQUE), healpys, want)
    )
    assert error(got, want) < 1.5 * error(healpys, want)


@pytest.mark.parametrize("method", METHODS)
def test_zero_speed_returns_the_values(method):
    maps = np.random.default_rng(0).normal(size=(3, 12 * 32**2))
    got = boost_map(maps, 0, method=method)
    np.testing.assert_array_equal(got, maps)
    assert not np.shares_memory(got, maps)


def test_wmap_is_barely_changed_by_a_tiny_speed(wmap):
    maps = hp.read_map(wmap["map"], field=None)
    for got, row in zip(boost_map(maps, beta=1e-6), maps, strict=True):
        assert 0 < error(got, row) < 1e-4


def test_white_noise_keeps_its_rms():
    noise = np.random.default_rng(0).normal(size=(3, 12 * 64**2))
    np.testing.assert_allclose(boost_map(noise, 0.02 * OBLIQUE).std(axis=1), 1, rtol=0.02)


def test_a_point_source_moves_toward_the_apex():
    sky, pixel = np.zeros(12 * 64**2), hp.ang2pix(64, np.pi / 2, 1.0)
    sky[pixel] = 1
    seen = boost_map(sky, 0.2)
    assert abs(seen[pixel]) < 0.05
    assert hp.pix2vec(64, seen.argmax())[2] == pytest.approx(0.2, abs=0.015)


def test_a_constant_map_gains_the_solar_dipole():
    _, dipole = hp.fit_dipole(boost_map(np.full(12 * 32**2, 2.7255)))
    assert np.linalg.norm(dipole) == pytest.approx(3362e-6, abs=0.5e-6)
    np.testing.assert_allclose(
        np.ravel(hp.vec2ang(dipole, lonlat=True)), [264.021, 48.253], atol=1e-3
    )


def test_the_monopole_does_not_touch_the_anisotropies():
    sky = hpaberr.sample_sky(32) * 1e-6
    assert error(boost_map(sky + 2.7255) - boost_map(sky * 0 + 2.7255), boost_map(sky)) < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_forms_of_array(method, tmp_path):
    def boost(maps, **options):
        return boost_map(maps, 0.1 * OBLIQUE, method=method, **options)

    nside = 32 if method in ("auto", "rings") else 8  # a smaller map would be remapped
    whole = np.random.default_rng(0).integers(-99, 99, (3, 12 * nside**2))
    maps = whole.astype(float)
    want = boost(maps)
    np.save(tmp_path / "maps.npy", maps)
    for form in (
        whole,
        whole.astype(np.int8),
        list(maps),
        tuple(maps),
        maps.tolist(),
        maps.astype(">f8"),
        np.asfortranarray(maps),
        np.repeat(maps, 2, axis=1)[:, ::2],
        np.load(tmp_path / "maps.npy", mmap_mode="r"),
    ):
        np.testing.assert_array_equal(boost(form), want)
        np.testing.assert_array_equal(form, whole)

    for dtype in ("<f4", ">f4"):
        single = boost(maps.astype(dtype))
        assert single.dtype == np.float32
        assert error(single, want) < 2e-5
    assert boost(maps * u.mK).unit == u.mK
    mixed = boost([maps[0] * u.mK, maps[1] * 1e3 * u.uK, maps[2] * u.mK])
    assert error(mixed.to_value(u.mK), want) < (1e-11 if nside == 8 else 1e-6)  # single precision
    np.testing.assert_array_equal(
        boost(hp.reorder(maps, r2n=True), nest=True), hp.reorder(want, r2n=True)
    )
    np.testing.assert_array_equal(boost(maps[1:]), want[1:])
    np.testing.assert_array_equal(boost(maps, pol=False)[2], boost(maps[2]))


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("nside", "nside_out"), [(1, 1), (3, 3), (6, 5), (4, 16), (8, 1)])
def test_any_resolution(method, nside, nside_out):
    alm = white_alm(nside, 3 if nside > 1 else 1)
    maps = boosted_map(alm, [0, 0, 1e-20], nside)
    got = boost_map(maps, 0.2 * OBLIQUE, lmax=nside, nside_out=nside_out, method=method)
    assert error(got, boosted_map(alm, 0.2 * OBLIQUE, nside_out)) < 1e-9


@pytest.mark.parametrize(("method", "nside"), [*itertools.product(METHODS, [1, 3]), ("rings", 32)])
def test_polarisation_at_the_lowest_resolutions(method, nside):
    maps = np.random.default_rng(0).normal(size=(3, 12 * nside**2))
    assert error(boost_map(maps, 1e-7 / nside * OBLIQUE, method=method), maps) < 1e-5


def test_pixel_route_converges_on_the_exact_boost():
    alm = white_alm(8, 3)
    got = boost_map(hp.alm2map(alm, 64), 0.5 * OBLIQUE, method="pixel")
    want = boosted_map(alm, 0.5 * OBLIQUE, 64)
    assert error(got, want) < 3e-3
    assert np.abs(got - want).max() < 0.03 * want.std()  # at the poles too


def test_pixel_route_is_healpix_interpolation():
    sky = np.random.default_rng(0).normal(size=12 * 5**2)
    at = hp.vec2ang(source(directions(32), 0.5 * OBLIQUE)[0].T)
    got = boost_map(sky, 0.5 * OBLIQUE, method="pixel", doppler_weight=0, nside_out=32)
    np.testing.assert_allclose(got, hp.get_interp_val(sky, *at), atol=1e-12)


def test_a_larger_band_limited_map_is_exact():
    alm = white_alm(128, 3)
    got = boost_map(hp.alm2map(alm, 64), 1e-3 * OBLIQUE, lmax=128)
    assert error(got, boosted_map(alm, 1e-3 * OBLIQUE, 64)) < 1e-11


def test_pixel_route_keeps_a_map_positive():
    stars = (np.random.default_rng(0).random(3072) < 0.02) * 1.0
    assert boost_map(stars, 0.7 * OBLIQUE, method="pixel").min() >= 0
    assert boost_map(stars, 0.7 * OBLIQUE, method="remap").min() < 0


@pytest.mark.parametrize("method", ["auto", "rings", "remap", "pixel"])
def test_a_map_can_go_at_any_speed(method):
    beta = 1 - 1e-14
    doppler = np.sqrt((1 - beta) * (1 + beta)) / (1 - beta * directions(32)[2])
    got = boost_map(np.ones(len(doppler)), beta, method=method)
    np.testing.assert_allclose(got, doppler, rtol=1e-9)


def planck_slope(x):
    """The frequency dependence of dB/dT."""
    return x**4 * np.exp(x) / np.expm1(x) ** 2


@pytest.mark.parametrize("method", EXACT)
def test_frequency_follows_from_the_invariance_of_intensity(method):
    alm, vector, x = white_alm(16, 3), 0.3 * OBLIQUE, 0.0479924307337 * 217 / 2.7255
    doppler = source(directions(8), vector)[1]
    factor = doppler**3 * planck_slope(x / doppler) / planck_slope(x)
    got = boost_map(hp.alm2map(alm, 8), vector, lmax=16, frequency=217 * u.GHz, method=method)
    assert error(got, boosted_map(alm, vector, 8, 0) * factor) < 1e-9


@pytest.mark.parametrize("options", [{"frequency": 353 * u.GHz}, {"doppler_weight": 4}])
def test_deboost_is_the_true_inverse(options):
    maps = hp.alm2map(white_alm(8, 3), 32)
    seen = boost_map(maps, 0.2 * OBLIQUE, lmax=48, **options)
    assert error(deboost_map(seen, 0.2 * OBLIQUE, lmax=48, **options), maps) < 1e-9


def test_effective_doppler_weight_is_the_first_order():
    frequency = 143 * u.GHz
    weight = hpaberr.effective_doppler_weight(frequency)
    exact = hpaberr.doppler_map(4, beta=1e-5, frequency=frequency)
    assert error(hpaberr.doppler_map(4, beta=1e-5, doppler_weight=weight) - 1, exact - 1) < 1e-4
    assert hpaberr.effective_doppler_weight(1 * u.MHz) == pytest.approx(1)


@pytest.mark.parametrize("kelvin", [1, 1e3, 1e6])
def test_a_monopole_at_a_frequency_follows_plancks_law(kelvin):
    x = 0.0479924307 * 217 / 2.7255  # hν/kT
    doppler = np.sqrt(1 - 0.01**2) / (1 - 0.01 * hp.pix2vec(8, np.arange(768))[2])
    slope = x * np.exp(x) / np.expm1(x) ** 2
    want = 2.7255 * (1 + (1 / np.expm1(x / doppler) - 1 / np.expm1(x)) / slope)
    seen = boost_map(np.full(768, 2.7255 * kelvin), 0.01, frequency=217 * u.GHz)
    np.testing.assert_allclose(seen / kelvin, want, rtol=1e-8)
    back = hpaberr.deboost_map(seen, 0.01, frequency=217 * u.GHz)
    np.testing.assert_allclose(back / kelvin, 2.7255, rtol=1e-7)


def test_sample_sky():
    cl = hpaberr.cmb_spectrum()
    l = np.arange(6144)
    power = l * (l + 1) * cl[0] / (2 * np.pi)
    assert cl.shape == (4, 6144)
    assert power.argmax() == pytest.approx(220, abs=2)
    assert power.max() == pytest.approx(5730, rel=0.01)

    sky = hpaberr.sample_sky(64, pol=True)
    measured = hp.anafast(sky, lmax=128, iter=10)
    assert measured[0, :2].max() < 1e-12
    np.testing.assert_allclose((measured[:3, 20:] / cl[:3, 20:129]).mean(axis=1), 1, atol=0.05)
    assert measured[3, 20:] @ cl[3, 20:129] / (cl[3, 20:129] ** 2).sum() == pytest.approx(
        1, abs=0.2
    )
    np.testing.assert_array_equal(hpaberr.sample_sky(64), sky[0])
    assert (
        error(hp.map2alm(hpaberr.sample_sky(8), 16, iter=20), hp.map2alm(sky[0], 16, iter=20))
        < 1e-2
    )


@pytest.mark.parametrize("method", ["direct", "remap"])
def test_what_the_alm_leave_of_q_and_u_is_carried_in_parallel(method):
    """With lmax=2 nearly all of this sky is remainder, and near a pole the basis turns fast."""
    alm = white_alm(6, 2)
    vector = [0.03, 0.01, 0]
    got = boost_map(np.array(hp.alm2map_spin(alm, 64, 2, 6)), vector, lmax=2, method=method)
    assert error(got[:, :40], boosted_map(alm, vector, 64)[:, :40]) < 0.05
