import tracemalloc

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord

import hpaberr
from hpaberr import Kernel, boost_alm, boost_map, kernel_element

MAP, ALM = np.ones(192), np.ones(55, complex)
POINT = SkyCoord(1, 2, unit="deg")


@pytest.mark.parametrize(("function", "data"), [(boost_map, MAP), (boost_alm, ALM)])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"velocity": 1.0}, "below 1"),
        ({"velocity": [0.8, 0.8, 0]}, "below 1"),
        ({"velocity": 3e5 * u.km / u.s}, "below 1"),
        ({"velocity": np.nan}, "NaN"),
        ({"velocity": 370}, "km/s"),
        ({"beta": 370}, "km/s"),
        ({"velocity": 370 * u.km}, "unit km"),
        ({"velocity": POINT}, "no speed"),
        ({"velocity": SkyCoord([1, 2], [3, 4], unit="deg"), "beta": 0.1}, "2 points"),
        ({"velocity": [0.1, 0.2]}, "three components"),
        ({"velocity": "north"}, "three components"),
        ({"velocity": None}, "three components"),
        ({"velocity": 0.1, "beta": 0.1}, "twice"),
        ({"velocity": (POINT, 0.1), "beta": 0.1}, "twice"),
        ({"velocity": (264, 48), "beta": 0.1}, "SkyCoord"),
        ({"velocity": [0, 0, 0], "beta": 0.1}, "non-zero"),
        ({"coord": "X"}, "unknown coordinate frame"),
        ({"method": "fast"}, "unknown method"),
        ({"tol": 0}, "tol"),
        ({"nthreads": 0}, "nthreads"),
        ({"lmax": 2.5}, "integer"),
        ({"pol": "no"}, "True or False"),
        ({"doppler_weight": np.inf}, "finite"),
        ({"velocity": 1 - 1e-14, "method": "direct"}, "limited to"),
        ({"velocity": 1 - 1e-14, "method": "rotate"}, "limited to"),
    ],
)
def test_bad_options(function, data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(data, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: boost_map(np.ones(100)), "12 × nside²"),
        (lambda: boost_map(np.ones((192, 3))), r"map\.T"),
        (lambda: boost_map(np.ones((12, 1024))), r"map\.ravel"),
        (lambda: boost_map(np.ones((4, 192))), "pol=False"),
        (lambda: boost_map([MAP, MAP[:48]]), "one length"),
        (lambda: boost_map(MAP + 0j), "complex"),
        (lambda: boost_map(MAP * np.inf), "infinite"),
        (lambda: boost_alm(ALM * np.nan), "set those modes to zero"),
        (lambda: boost_map([]), "shape"),
        (lambda: boost_map("sky.fits"), "file name"),
        (lambda: boost_map(np.ones(108), nest=True), "power of two"),
        (lambda: boost_map(MAP, lmax=100), "at most 16"),
        (lambda: boost_map(MAP, frequency=143), "GHz"),
        (lambda: boost_map(MAP, frequency=143 * u.GHz, doppler_weight=2), "drop"),
        (lambda: boost_alm(ALM[:-1]), "54 coefficients"),
        (lambda: boost_alm(ALM, lmax=5), "lmax=5"),
        (lambda: boost_alm(ALM * np.nan), "NaN"),
        (lambda: boost_alm(ALM, method="pixel"), "maps only"),
        (lambda: kernel_element(1.5, 1, 0, 0.1), "integer"),
        (lambda: kernel_element(-1, 1, 0, 0.1), "at least 0"),
        (lambda: kernel_element([1, 2], [1, 2, 3], 0, 0.1), "broadcast"),
        (lambda: kernel_element(2, 2, 0, 0.1, spin=2, order=3), "order=None"),
        (lambda: kernel_element(2, 2, 0, 0.1, convention="paper"), "'photon'"),
        (lambda: Kernel(0.1, 8, mmax=2).matrix(3), "mmax"),
        (lambda: Kernel(0.1, 8).apply(ALM), "build the Kernel"),
        (lambda: hpaberr.covariance(np.ones(9), 9, 8, 0, 0.1), "ends at"),
        (lambda: hpaberr.boost_cl([np.nan, 1, 1]), "NaN"),
        (lambda: hpaberr.aberrate("Sirius"), "SkyCoord"),
        (lambda: hpaberr.doppler_map(MAP), "get_nside"),
        (lambda: hpaberr.cmb_spectrum(7000), "at most 6143"),
    ],
)
def test_bad_data(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: boost_alm(ALM, lmax_out=10**6),
        lambda: boost_alm(ALM, 1 - 1e-14),
        lambda: boost_alm(ALM, 1 - 1e-14, method="remap"),
        lambda: boost_map(MAP, nside_out=2**20),
        lambda: hpaberr.boost_mask(MAP, nside_out=2**20),
        lambda: hpaberr.kinematic_map(2**20),
        lambda: hpaberr.kinematic_alm(10**6),
        lambda: hpaberr.sample_sky(2**20),
        lambda: hpaberr.boost_cl(np.ones(100), 1 - 1e-14),
        lambda: kernel_element(10**6, 10**6, 0, 0.1),
        lambda: kernel_element(5, 5, 0, 1 - 1e-14),
        lambda: Kernel(0.1, 10**6),
    ],
)
def test_work_past_the_limits_is_refused_before_it_allocates(call):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_real_sizes_are_within_the_limits():
    narrow = np.zeros(24576, np.complex64)
    narrow[-1] = 1
    assert boost_alm(narrow, 1e-3, mmax=0, lmax_out=2).shape == (6,)
    assert abs(kernel_element(24575, 24575, 0, 1e-3)) > 0.01
    assert hpaberr._checks.nside(8192, True) == 8192


@pytest.mark.parametrize("factor", [1e3, 1e-6, 1 / 2.7255, -1])
def test_unseen_after_arithmetic(factor):
    cut = np.where(np.arange(192) < 20, hp.UNSEEN, MAP)
    for maps in (cut * factor, [cut, cut, cut * factor]):
        with pytest.raises(ValueError, match="looks like UNSEEN"):
            boost_map(maps)
    got = boost_map(hp.ma(cut) * factor, 0.01, doppler_weight=0)
    np.testing.assert_allclose(got.compressed(), factor, rtol=1e-6)


def test_large_values_are_not_taken_for_marks():
    sky = np.random.default_rng(0).normal(size=192)
    np.testing.assert_allclose(boost_map(sky * 1e40) / 1e40, boost_map(sky), atol=1e-12)
    assert boost_map(np.where(np.arange(192) == 7, 1e26, 0), method="pixel").max() > 1e25


def test_a_frequency_with_an_intensity_map():
    with pytest.raises(ValueError, match="spectrum="):
        boost_map(MAP * u.MJy / u.sr, frequency=545 * u.GHz)


def test_a_vector_with_beta_gives_only_the_direction():
    want = boost_alm(ALM, [0, 0.3, -0.4])
    for vector in ([0, 3, -4], np.array([0, 0.6, -0.8]), [0, 300, -400] * u.km / u.s):
        np.testing.assert_allclose(boost_alm(ALM, vector, beta=0.5), want, atol=1e-12)
