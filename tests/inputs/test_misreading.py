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
from reference import ragged_mask

import hpaberr
from hpaberr import boost_alm, boost_map, deboost_map, sample_sky

pytestmark = pytest.mark.filterwarnings("error")
SKY = sample_sky(16)


def check_ordering(ring):
    nested = hp.reorder(ring, r2n=True)
    boost_map(ring, method="pixel")
    boost_map(nested, method="pixel", nest=True)
    with pytest.warns(UserWarning, match="smoother as NESTED.*nest=True"):
        boost_map(nested, method="pixel")
    with pytest.warns(UserWarning, match="smoother as RING.*nest=False"):
        boost_map(ring, method="pixel", nest=True)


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
    with pytest.raises(ValueError, match="nest=True"):
        boost_map(sky, coord="C")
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
    with pytest.warns(UserWarning, match="doppler_weight=.*spectrum="):
        got = boost_map(sky)
    np.testing.assert_array_equal(got, boost_map(sky, doppler_weight=1))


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
