"""Arrays that would give a plausible, wrong map."""

from types import SimpleNamespace

import dask.array
import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import ICRS, SkyCoord
from astropy.table import Column
from map_object import MapObject
from reference import angles, ragged_mask, spots

import hpaberr
from hpaberr import boost_alm, boost_map, deboost_map, sample_sky

pytestmark = pytest.mark.filterwarnings("error")
SKY = sample_sky(16)


def check_ordering(ring):
    nested = hp.reorder(ring, r2n=True)
    boost_map(ring, method="pixel")
    boost_map(nested, method="pixel", nest=True)
    with pytest.raises(ValueError, match=r"smoother as NESTED.*nest=True"):
        boost_map(nested, method="pixel")
    boost_map(nested, method="pixel", nest=False)  # what is given is obeyed


@pytest.mark.parametrize("nside", [16, 64, 256])
def test_the_wrong_ordering(nside):
    check_ordering(sample_sky(nside))
    check_ordering(np.where(ragged_mask(nside, 20, 3), sample_sky(nside), hp.UNSEEN))


def test_the_wrong_ordering_of_real_maps(wmap, galaxy):
    for file in (wmap["map"], wmap["masked"], galaxy):
        check_ordering(hp.read_map(file))


@pytest.mark.parametrize("nside", [16, 128])
@pytest.mark.parametrize("nest", [False, True])
def test_no_false_alarm_about_the_ordering(nside, nest):
    x, y, z = hp.pix2vec(nside, np.arange(12 * nside**2), nest)
    rng = np.random.default_rng(0)
    zonal = [z + tilt * x for tilt in (0, 1e-9, 1e-3, 0.1, 1, 1e3)]
    others = [1 / (np.abs(z) + 0.01) + 1e-4 * y, np.abs(z) > 0.2, x > 0.5, rng.poisson(20, len(z))]
    for sky in [*zonal, *others, *rng.normal(size=(20, len(z)))]:
        boost_map(sky, nest=nest, method="pixel")


@pytest.mark.parametrize(
    "knows",
    [{"scheme": "NESTED", "coordsys": ICRS()}, {"geom": SimpleNamespace(nest=True, frame="icrs")}],
)
def test_a_map_that_knows_its_ordering_and_frame(knows):
    sky = MapObject(data=hp.reorder(SKY, r2n=True), **knows)
    np.testing.assert_array_equal(boost_map(sky, coord="C"), boost_map(sky, coord="C", nest=True))
    with pytest.raises(ValueError, match="coord='icrs'"):
        deboost_map(sky, nest=True)
    with pytest.raises(ValueError, match="coord='icrs'"):
        hpaberr.estimate_velocity(sky, hpaberr.cmb_spectrum(), nest=True)
    options = {"nest": True, "coord": "C"}
    np.testing.assert_array_equal(boost_map(sky, **options), boost_map(sky.data, **options))


def test_the_mask_of_a_dask_array_counts():
    masked = np.ma.array(SKY, mask=SKY > 20)
    got = boost_map(dask.array.from_array(masked, chunks=1000, asarray=False), 0.1)
    np.testing.assert_array_equal(got.mask, boost_map(masked, 0.1).mask)


@pytest.mark.parametrize(
    "sky", [SKY * u.Jy / u.sr, SKY * u.W / u.m**2 / u.sr, Column(SKY, unit="MJy/sr")]
)
def test_an_intensity_asks_for_its_doppler_factor(sky):
    with pytest.raises(ValueError, match="doppler_weight"):
        boost_map(sky)
    np.testing.assert_array_equal(np.asarray(boost_map(sky, doppler_weight=1)), boost_map(SKY))


@pytest.mark.parametrize("unit", [u.mag, u.ABmag, u.mag / u.arcsec**2, u.deg_C, u.dex(u.K)])
def test_a_unit_that_is_not_linear(unit):
    for boost, sky in ((boost_map, SKY), (boost_alm, np.ones(6))):
        with pytest.raises(ValueError, match="linear unit"):
            boost(sky << unit)
    assert boost_map(SKY << unit, doppler_weight=0).unit == unit


@pytest.mark.parametrize("unit", [u.ph / u.cm**2 / u.s / u.Hz, 1 / (u.cm**2 * u.s * u.keV * u.sr)])
def test_a_spectrum_of_photons(unit):
    with pytest.raises(ValueError, match="counts photons"):
        boost_map(SKY, frequency=30 * u.GHz, spectrum=lambda nu: nu.value**-2 * unit)


@pytest.mark.parametrize("factor", [1e-20, 1e-26, 1e-35])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_unseen_after_a_large_change_of_unit(factor, dtype):
    for sky in (SKY, 1e3 + SKY):
        with pytest.raises(ValueError, match="looks like UNSEEN"):
            boost_map((np.where(SKY > 30, hp.UNSEEN, sky) * factor).astype(dtype))


@pytest.mark.parametrize(
    "arguments",
    [
        (0.5, SKY),
        ([0, 0, 0.5], SKY),
        (hpaberr.SOLAR_DIPOLE, SKY),
        (SKY, 0.5, SkyCoord(1, 2, unit="deg")),
    ],
)
def test_arguments_in_the_wrong_order(arguments):
    with pytest.raises(TypeError, match=r"boost_map\(sky, SkyCoord\(\.\.\.\), beta=0\.5\)"):
        boost_map(*arguments)


def test_a_few_sources_on_a_flat_sky_are_not_taken_for_the_other_ordering():
    directions = angles(np.array(hp.pix2vec(32, np.arange(12 * 32**2))))
    for seed in range(40):
        rng = np.random.default_rng(seed)
        centres = rng.normal(size=(rng.integers(1, 6), 3))
        centres /= np.linalg.norm(centres, axis=1, keepdims=True)
        sky = seed % 2 + spots(centres, [100] * len(centres), rng.uniform(0.05, 0.3), *directions)
        hpaberr.boost_map(sky, 0)  # a warning would fail the test
        hpaberr.boost_map(hp.reorder(sky, r2n=True), 0, nest=True)


@pytest.mark.parametrize("velocity", [[264, 48, 0] * u.deg, [264 * u.deg, 48 * u.deg, 0]])
def test_three_angles_are_no_vector(velocity):
    with pytest.raises(ValueError, match="given as angles"):
        hpaberr.boost_map(np.ones(12), velocity, beta=0.1)


def test_an_ignored_tolerance_changes_nothing():
    sky = hpaberr.sample_sky(16)
    with pytest.warns(UserWarning, match="tol= was ignored"):
        loose = hpaberr.boost_map(sky, beta=0.1, method="rings", tol=1e-2)
    np.testing.assert_array_equal(loose, hpaberr.boost_map(sky, beta=0.1, method="rings"))


def test_an_estimate_on_one_thread_starts_no_pool(monkeypatch):
    sky = hp.reorder(hpaberr.sample_sky(256), r2n=True)
    pools = []
    monkeypatch.setattr("hpaberr._threads._pooled", lambda *given: pools.append(given))
    options = {"mask": np.ones(len(sky)), "noise_variance": np.ones(len(sky)), "nest": True}
    hpaberr.VelocityEstimator(hpaberr.cmb_spectrum(), nthreads=1, **options)
    hpaberr.estimate_velocity(sky, hpaberr.cmb_spectrum(), nest=True, nthreads=1)
    assert not pools


def test_a_spectrum_that_is_cut_to_zero_keeps_its_shift_up_to_the_cut():
    cl = hpaberr.cmb_spectrum(2000)
    whole, cut = (
        hpaberr.boost_cl(c, mean_cosine=-0.9) for c in (cl, cl * (np.arange(2001) < 1900))
    )
    np.testing.assert_allclose(cut[:3, :1900], whole[:3, :1900], rtol=1e-4)
    assert not cut[:, 1900:].any()
    with pytest.raises(ValueError, match="negative power"):
        hpaberr.boost_cl(cl * np.where(np.arange(2001) < 1900, 1, 1e-6), mean_cosine=-0.9)


@pytest.mark.parametrize("spectrum", ["cmb", "dust"])
def test_an_array_of_frequencies_gives_an_array_of_weights(spectrum):
    bands = [[100, 143], [217, 353]] * u.GHz
    want = [hpaberr.effective_doppler_weight(one, spectrum=spectrum) for one in bands.ravel()]
    got = hpaberr.effective_doppler_weight(bands, spectrum=spectrum)
    np.testing.assert_array_equal(got, np.reshape(want, (2, 2)))
