import dataclasses
import pickle
import warnings

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import FK5, CartesianDifferential, SkyCoord, get_body_barycentric_posvel
from astropy.time import Time
from reference import OBLIQUE, source

import hpaberr
from hpaberr import SOLAR_DIPOLE, Velocity, aberrate, deaberrate
from hpaberr._inputs import frames
from hpaberr.velocity import resolve

C = 299792.458 * u.km / u.s
APEX = SkyCoord(40 * u.deg, -25 * u.deg, frame="galactic")
AXIS = hp.ang2vec(40, -25, lonlat=True)


def vector_of(*velocity, **options):
    """The β vector that the arguments mean, read back from 1/D = γ (1 − β·n)."""
    n = np.column_stack([np.ones(12), *hp.pix2vec(1, np.arange(12))])
    fit = np.linalg.lstsq(n, 1 / hpaberr.doppler_map(1, *velocity, **options), rcond=None)[0]
    return -fit[1:] / fit[0]


@pytest.mark.parametrize(
    "form",
    [
        (Velocity(APEX, 0.1),),
        (Velocity(APEX, 0.5), 0.1),
        (-Velocity(APEX, -0.1 * C),),
        ((APEX, 0.1),),
        ((APEX.icrs, 0.1 * C),),
        (APEX.fk5, 0.1),
        (APEX.supergalactic, (0.1 * C).to(u.m / u.s)),
        (SkyCoord(APEX.l, APEX.b, 1e-6 * u.pc, frame="galactic", radial_velocity=0.1 * C),),
        (SkyCoord(APEX.l, APEX.b, frame="galactic", radial_velocity=0.1 * C),),
        (0.1 * AXIS,),
        (list(0.1 * AXIS),),
        (0.1 * AXIS * C,),
        (list(0.1 * AXIS * C),),
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_form_means_the_same(form):
    np.testing.assert_allclose(vector_of(*form), 0.1 * AXIS, atol=1e-12)


@pytest.mark.parametrize("distance", [None, 1 * u.au])
def test_a_proper_motion_is_not_dropped_in_silence(distance):
    def point(rate):
        motion = {"radial_velocity": 0.1 * C, "pm_l_cosb": rate, "pm_b": 0 * rate}
        return SkyCoord(APEX.l, APEX.b, distance=distance, frame="galactic", **motion)

    with pytest.raises(ValueError, match="across its line"):
        vector_of(point(1 * u.deg / u.day))
    with warnings.catch_warnings(action="error"):
        vector_of(point(0 * u.deg / u.day).icrs)


def test_the_advice_gives_the_whole_vector():
    position, speed = get_body_barycentric_posvel("earth", Time("2020-03-01", scale="tdb"))
    earth = SkyCoord(position.with_differentials(CartesianDifferential(speed.xyz)), frame="icrs")
    with pytest.raises(ValueError, match=r"point.galactic.velocity"):
        vector_of(earth)
    want = hp.Rotator(coord="CG")((speed.xyz / C).to_value(u.one))
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(vector_of(earth.galactic.velocity), want, atol=1e-10)


def test_one_number_is_along_z():
    np.testing.assert_allclose(vector_of(-0.2), [0, 0, -0.2], atol=1e-14)
    np.testing.assert_allclose(vector_of(0.2 * C, coord="E"), [0, 0, 0.2], atol=1e-14)


@pytest.mark.parametrize(
    ("coord", "letter"), [("C", "C"), ("e", "E"), ("icrs", "C"), (FK5(), "C"), (FK5, "C")]
)
def test_frames_agree_with_healpy(coord, letter):
    want = hp.Rotator(coord=["G", letter])(0.1 * AXIS)
    np.testing.assert_allclose(vector_of(APEX, 0.1, coord=coord), want, atol=1e-7)


def test_velocity_object():
    assert SOLAR_DIPOLE.speed.to_value(u.km / u.s) == pytest.approx(369.82)
    assert Velocity(APEX, 0.6).gamma == pytest.approx(1.25)
    assert (-SOLAR_DIPOLE).direction.separation(SOLAR_DIPOLE.direction).deg == pytest.approx(180)
    assert pickle.loads(pickle.dumps(SOLAR_DIPOLE)) == SOLAR_DIPOLE != -SOLAR_DIPOLE
    with pytest.raises(dataclasses.FrozenInstanceError):
        SOLAR_DIPOLE.beta = 0.5


@pytest.mark.parametrize("nest", [False, True])
def test_doppler_map(nest):
    n = np.array(hp.pix2vec(4, np.arange(192), nest))
    got = hpaberr.doppler_map(4, 0.7 * OBLIQUE, nest=nest, doppler_weight=2.5)
    np.testing.assert_allclose(got, source(n, 0.7 * OBLIQUE)[1] ** 2.5, rtol=1e-13)


def test_aberrate_obeys_the_addition_of_velocities():
    rng = np.random.default_rng(0)
    stars = SkyCoord(rng.uniform(0, 360, (4, 5)), rng.uniform(-90, 90, (4, 5)), unit="deg")
    seen = aberrate(stars, APEX, 0.8)
    mu = np.cos(stars.separation(APEX))
    assert (seen.shape, seen.frame.name) == ((4, 5), "icrs")
    np.testing.assert_allclose(
        np.cos(seen.separation(APEX)), (mu + 0.8) / (1 + 0.8 * mu), atol=1e-12
    )
    turn = APEX.position_angle(seen) - APEX.position_angle(stars)
    assert np.abs(turn.rad).max() < 1e-11
    assert deaberrate(seen, 0.8 * AXIS, coord="G").separation(stars).rad.max() < 1e-12


def test_aberrate_puts_a_source_where_the_map_does():
    star = SkyCoord(100 * u.deg, 10 * u.deg, 3 * u.pc, frame="galactic")
    n = np.array(hp.pix2vec(64, np.arange(12 * 64**2)))
    blob = np.exp(300 * hp.ang2vec(100, 10, lonlat=True) @ n - 300)
    peak = hp.pix2ang(
        64, hpaberr.boost_map(blob, APEX, 0.5, doppler_weight=0).argmax(), lonlat=True
    )
    assert (
        aberrate(star, APEX, 0.5).separation(SkyCoord(*peak, unit="deg", frame="galactic")).deg
        < 0.7
    )


@pytest.mark.parametrize("beta", [-0.3, 1e-3, 1 - 1e-12])
def test_the_doppler_factor_of_sources(beta):
    apex = SkyCoord(40, 10, unit="deg", frame="galactic")
    angles = np.array([[0, 30, 90], [120, 179, 180]]) * u.deg
    sources = apex.directional_offset_by(1 * u.rad, angles).icrs
    want = (1 + beta * np.cos(angles).value) / np.sqrt((1 - beta) * (1 + beta))
    np.testing.assert_allclose(hpaberr.doppler_factor(sources, apex, beta), want, rtol=1e-9)


@pytest.mark.parametrize("call", [hpaberr.boost_map, hpaberr.deboost_map])
def test_a_warning_points_at_the_callers_line(call):
    with pytest.warns(UserWarning, match="ignored") as caught:
        call(hpaberr.sample_sky(32), tol=1e-3)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_word_is_no_direction():
    with pytest.raises((TypeError, ValueError), match="north"):
        hpaberr.boost_map(np.ones(12), "north", 0.5)


def test_a_loop_changes_the_frame_of_one_velocity_once(monkeypatch):
    calls = []
    transform = frames._transform
    monkeypatch.setattr(frames, "_transform", lambda *given: calls.append(1) or transform(*given))
    apex = SkyCoord(12.5, -31.25, unit="deg", frame="galactic")
    for frame in (FK5(), FK5(equinox="J1900")) * 3:
        want = apex.transform_to(frame).cartesian.xyz.value
        np.testing.assert_allclose(resolve(apex, 0.1, frame).axis, want, atol=1e-12)
    assert len(calls) == 2
