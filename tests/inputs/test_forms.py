"""Stacks of maps, plain directions and table columns."""

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Column, MaskedColumn
from reference import OBLIQUE, boosted_map, error, source, white_alm

import hpaberr
from hpaberr import aberrate, boost_map, deaberrate, deboost_map, doppler_factor

ALM = white_alm(16, 3)
MAPS = hp.alm2map(ALM, 8)
VECTOR = 0.3 * OBLIQUE
SEEN = np.array(hp.pix2vec(8, np.arange(768)))
REST, DOPPLER = source(SEEN, VECTOR)
BANDS = [30, 100, 353] * u.GHz


def test_each_map_of_a_stack_takes_its_own_frequency():
    x = BANDS.value[:, None, None] / 20.83661912 / 2.7255  # hν/kT0
    factor = np.sinh(x / 2) ** 2 / (DOPPLER * np.sinh(x / 2 / DOPPLER) ** 2)
    cube = np.array([MAPS, 2 * MAPS, -MAPS])
    want = np.array([1, 2, -1])[:, None, None] * boosted_map(ALM, VECTOR, 8, 0) * factor
    assert error(boost_map(cube, VECTOR, frequency=BANDS, lmax=16), want) < 1e-7
    scalars = boost_map(cube[:, 0], VECTOR, frequency=list(BANDS), pol=False, lmax=16)
    assert error(scalars, want[:, 0]) < 1e-7


@pytest.mark.parametrize("frequency", [None, BANDS[:2]])
def test_a_stack_is_a_loop(frequency):
    cube = [hp.ma(np.where(level < MAPS, hp.UNSEEN, MAPS).astype("f4")) for level in (4, 99)]
    got = deboost_map(cube, VECTOR, frequency=frequency, nest=True, nside_out=4)
    for n, one in enumerate(cube):
        own = None if frequency is None else frequency[n]
        want = deboost_map(one, VECTOR, frequency=own, nest=True, nside_out=4)
        np.testing.assert_array_equal(got[n].data, want.data)
        np.testing.assert_array_equal(got[n].mask, want.mask)


@pytest.mark.parametrize(
    ("maps", "message"), [(MAPS, "pol=False"), (MAPS[0], "one for each"), ([MAPS] * 2, "are 3")]
)
def test_frequencies_that_do_not_fit(maps, message):
    with pytest.raises(ValueError, match=message):
        boost_map(maps, frequency=BANDS)


def test_plain_directions_come_back_in_their_form():
    np.testing.assert_allclose(aberrate(5 * REST, VECTOR), SEEN, atol=1e-14)
    for lonlat in (False, True):
        rest, seen = (np.array(hp.vec2ang(n.T, lonlat=lonlat)) for n in (REST, SEEN))
        off_the_seam = SEEN[1] != 0
        got = aberrate(tuple(rest), VECTOR, lonlat=lonlat)
        np.testing.assert_allclose(got[:, off_the_seam], seen[:, off_the_seam], atol=1e-11)
        np.testing.assert_allclose(deaberrate(seen, VECTOR, lonlat=lonlat), rest, atol=1e-11)
        np.testing.assert_allclose(doppler_factor(rest, VECTOR, lonlat=lonlat), DOPPLER)
    assert aberrate(REST.reshape(3, 4, -1), VECTOR).shape == (3, 4, 192)
    assert aberrate([10, 0] * u.deg, 0.5, lonlat=True)[1].to_value(u.deg) == pytest.approx(30)


@pytest.mark.parametrize(("coord", "frame"), [(None, "galactic"), ("C", "icrs")])
def test_plain_directions_are_galactic_unless_coord_says(coord, frame):
    want = aberrate(SkyCoord(20, 50, unit="deg", frame=frame), beta=0.5).spherical
    got = aberrate([20, 50], beta=0.5, coord=coord, lonlat=True)
    np.testing.assert_allclose(got, [want.lon.deg, want.lat.deg])


@pytest.mark.parametrize(
    ("points", "lonlat", "message"),
    [
        (REST.T, False, r"coords\.T"),
        ([264, 48], False, "lonlat=True"),
        ([48, 264], True, "longitudes first"),
        ([0, 0, 0], False, "no direction"),
        ([[1, 2], [1, 2, 3]], False, "two rows"),
    ],
)
def test_bad_directions(points, lonlat, message):
    with pytest.raises(ValueError, match=message):
        aberrate(points, lonlat=lonlat)


@pytest.mark.parametrize("unit", ["mK", "uK_CMB", "mK,thermodynamic"])
def test_a_column_keeps_its_unit(unit):
    want = boost_map(MAPS, VECTOR)
    for got in (
        boost_map(Column(MAPS[0], unit=unit), VECTOR),
        boost_map([Column(row, unit=unit) for row in MAPS], VECTOR),
        boost_map(MaskedColumn(MAPS[0], unit=unit, mask=False), VECTOR),
    ):
        assert str(got.unit) == unit
        np.testing.assert_array_equal(np.atleast_2d(got + 1)[0], want[0] + 1)
    assert str(hpaberr.boost_alm(Column(ALM[0], unit=unit)).unit) == unit


def test_columns_in_different_units_are_converted():
    got = boost_map([Column(MAPS[1], unit="K"), Column(1000 * MAPS[2], unit="mK")])
    np.testing.assert_allclose(got, boost_map(MAPS[1:]), atol=1e-10)


def test_a_rectangular_map_is_sent_to_the_recipe():
    class Rectangle(np.ndarray):
        wcs = "as in pixell's ndmap"

    with pytest.raises(TypeError, match=r"pixell.*equivalents\.md"):
        boost_map(np.ones((3, 192)).view(Rectangle))
