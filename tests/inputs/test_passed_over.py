"""What a user says in a unit, an object or the layout of an array is not dropped."""

from types import SimpleNamespace

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Column
from map_object import MapObject
from reference import error, white_alm

from hpaberr import Velocity, boost_alm, boost_map, effective_doppler_weight, plot

IQU = hp.alm2map(white_alm(10, 3), 8)
SKY = IQU[0]
KM_S = u.km / u.s


@pytest.mark.parametrize("name", ["K_RJ", "Krj", "K_CMB"])
def test_a_spectrum_in_any_kelvin_is_refused(name):
    unit = u.Unit(1e-9 * u.def_unit(name))
    with pytest.raises(ValueError, match="must give I_ν"):
        effective_doppler_weight(30 * u.GHz, spectrum=lambda nu: nu.value**-3.1 * unit)


def test_map_objects_in_different_units_are_converted():
    q, u_ = (
        MapObject(data=IQU[1], unit=u.mK),
        MapObject(data=1e3 * IQU[2], attrs={"units": "uK_CMB"}),
    )
    got = boost_map([q, u_], 0.1)
    assert type(got) is np.ndarray
    assert error(got, boost_map(IQU[1:], 0.1)) < 1e-12


@pytest.mark.parametrize("velocity", [0.1, Velocity(SkyCoord(1, 2, unit="deg"), 0.1)])
@pytest.mark.parametrize(
    ("other", "says"), [({"scheme": "NESTED"}, "some NESTED"), ({"coordsys": "icrs"}, "in icrs")]
)
def test_every_map_of_a_list_is_read(other, says, velocity):
    usual = {"data": SKY, "scheme": "RING", "coordsys": "galactic"}
    maps = [MapObject(**usual), MapObject(**usual | other)]
    for nested in (maps, [[one] for one in maps]):
        with pytest.raises(ValueError, match=says):
            boost_map(nested, velocity, pol=False)


def test_a_tensor_whose_size_is_a_method():
    tensor = MapObject(data=SKY, shape=SKY.shape, size=lambda: SKY.shape)
    np.testing.assert_array_equal(boost_map(tensor, 0.1), boost_map(SKY, 0.1))


def test_a_point_at_the_origin_gives_its_whole_velocity():
    place = dict.fromkeys("uvw", 0 * u.pc) | {
        "frame": "galactic",
        "representation_type": "cartesian",
    }
    sun = SkyCoord(**place, U=11 * KM_S, V=232 * KM_S, W=7 * KM_S, differential_type="cartesian")
    assert error(boost_map(SKY, sun), boost_map(SKY, [11, 232, 7] * KM_S)) < 1e-13
    with pytest.raises(ValueError, match="no direction"):
        boost_map(SKY, SkyCoord(**place), beta=0.1)


def test_a_lm_that_are_sorted_by_l():
    l, m = hp.Alm.getlm(30)
    alm = white_alm(30)[0] / (l + 1) ** 2
    with pytest.raises(ValueError, match="healpy's order"):
        boost_alm(alm[np.lexsort((m, l))])
    boost_alm(alm * (m > 0) + 1e-12j)


@pytest.mark.parametrize("frequencies", [1, 2, 3])
def test_stokes_parameters_along_the_first_axis(frequencies):
    cube = np.repeat([[row] for row in (*IQU, 0 * SKY)], frequencies, axis=1)
    with pytest.raises(ValueError, match=r"\(nfreq, 3, npix\)"):
        boost_map(cube)
    boost_map(cube[:3].swapaxes(0, 1))


def test_four_maps_with_four_frequencies_draw_no_warning():
    boost_map([[SKY]] * 4, frequency=[30, 44, 70, 100] * u.GHz)
    boost_map([IQU] * 4)


def test_a_cube_of_three_energies_is_not_polarisation():
    cube = MapObject(data=IQU, geom=SimpleNamespace(axes=["energy"]))
    for maps in (cube, IQU**2):
        with pytest.raises(ValueError, match="pol=False"):
            boost_map(maps)
        boost_map(maps, pol=False)


@pytest.mark.parametrize("unit", ["uK_RJ", "MJy/sr"])
def test_a_picture_of_other_emission_is_drawn(cli, unit):
    assert plot.panels(Column(SKY, unit=unit), [0.5], xsize=40).axes
    hp.write_map("in.fits", SKY, column_units=unit, coord="G", dtype=float)
    assert "warning" not in cli("plot in.fits --beta 0.5 --xsize 40").err
    assert not cli("plot in.fits --beta 0.5 --xsize 40 --frequency 353 --spectrum dust").err
