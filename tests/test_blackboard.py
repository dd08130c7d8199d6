"""Angles from the apex, and the sum of two velocities."""

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from hypothesis import given
from hypothesis import strategies as st

from hpaberr import SOLAR_DIPOLE, Velocity, aberrate, deaberrate, doppler_factor


@given(st.floats(0, 180), st.floats(-0.999, 0.999))
def test_one_angle_is_measured_from_the_apex(degrees, beta):
    cosine = np.cos(np.radians(degrees))
    for velocity in (beta, Velocity(SOLAR_DIPOLE.direction, beta)):
        speed = beta if velocity is beta else abs(beta)
        seen = aberrate(degrees * u.deg, velocity)
        assert seen.unit == u.deg
        assert np.cos(seen).value == pytest.approx((cosine + speed) / (1 + speed * cosine))
        assert deaberrate(seen, velocity).value == pytest.approx(degrees, abs=1e-6)
        want = (1 + speed * cosine) / np.sqrt(1 - speed**2)
        assert doppler_factor(degrees * u.deg, velocity) == pytest.approx(want)


def closed_form(angles, beta):
    """θ′ and D."""
    cosine = np.cos(angles).value
    seen = np.arccos((cosine + beta) / (1 + beta * cosine)) * u.rad
    return seen, (1 + beta * cosine) / np.sqrt(1 - np.square(beta))


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("beta", [0.9, -0.3, [0.9], [[0], [0.5], [-0.8]]])
def test_angles_and_speeds_broadcast(count, beta):
    if count == 2 and np.ndim(beta) == 0:
        beta = [beta, beta]
    angles = np.linspace(150, 10, count) * u.deg
    seen, doppler = closed_form(angles, np.array(beta))
    for given_angles in (angles, list(angles)):
        got = aberrate(given_angles, beta=beta)
        assert (got.unit, got.shape) == (u.deg, seen.shape)
        assert u.allclose(got, seen)
        np.testing.assert_allclose(doppler_factor(given_angles, beta=beta), doppler)
    assert u.allclose(deaberrate(angles, beta=beta), closed_form(angles, -np.array(beta))[0])


@pytest.mark.parametrize("count", [2, 4])
def test_speeds_may_come_second_unless_they_are_three(count):
    betas = np.linspace(0, 0.9, count)
    assert u.allclose(aberrate(60 * u.deg, betas), closed_form(60 * u.deg, betas)[0])
    speeds = list(betas * 299792.458 * u.km / u.s)
    np.testing.assert_allclose(
        doppler_factor(60 * u.deg, speeds), closed_form(60 * u.deg, betas)[1]
    )


def test_many_speeds_toward_any_apex():
    star, south = SkyCoord(10, 20, unit="deg"), SkyCoord(0, -90, unit="deg")
    for apex in (south, SkyCoord(200, 35, unit="deg")):
        seen = aberrate(star, apex, beta=[0.1, -0.7, 0.9]).separation(apex)
        assert u.allclose(seen, closed_form(star.separation(apex), np.array([0.1, -0.7, 0.9]))[0])
    assert aberrate(90 * u.deg, Velocity(south, 0.5), coord="C").value == pytest.approx(60)
    with pytest.raises(ValueError, match="cannot be broadcast"):
        aberrate([1, 2, 3, 4] * u.deg, beta=[0.1, 0.2])


def test_angles_with_a_unit_are_from_the_apex_in_any_shape():
    for angles in ([0, 180] * u.deg, [[10, 20], [30, 40]] * u.deg, [[10, 20, 30]] * 3 * u.deg):
        seen, doppler = closed_form(angles, SOLAR_DIPOLE.beta)
        assert u.allclose(aberrate(angles), seen, atol=1e-7 * u.rad)
        np.testing.assert_allclose(doppler_factor(list(angles)), doppler)


def test_three_numbers_are_no_speed_and_one_number_is_no_direction():
    with pytest.raises(ValueError, match=r"one velocity.*beta=\[0, 0.5, 0.8\]"):
        doppler_factor(0 * u.deg, [0, 0.5, 0.8])
    with pytest.raises(ValueError, match=r"lone value 0\.5"):
        doppler_factor(0.5)


@pytest.mark.parametrize("angle", [90, 200 * u.deg, 0.9 * u.km / u.s])
def test_a_bad_angle_is_refused(angle):
    with pytest.raises(ValueError, match="from the apex"):
        aberrate(angle, 0.9)


def lorentz_matrix(beta):
    gamma = 1 / np.sqrt(1 - beta @ beta)
    space = np.eye(3) + gamma**2 / (1 + gamma) * np.outer(beta, beta)
    return np.block([[gamma, gamma * beta], [gamma * beta[:, None], space]])


def vector(velocity):
    return velocity.beta * velocity.direction.galactic.cartesian.xyz.value


@given(*[st.floats(0, 360), st.floats(-90, 90), st.floats(0, 0.99)] * 2)
def test_velocities_add_as_lorentz_matrices_multiply(l, b, first, ra, dec, second):
    one = Velocity(SkyCoord(l, b, unit="deg", frame="galactic"), first)
    other = Velocity(SkyCoord(ra, dec, unit="deg"), second)
    gamma, *momentum = (lorentz_matrix(vector(one)) @ lorentz_matrix(vector(other)))[:, 0]
    total = one + other
    assert total.direction.frame.name == "galactic"
    np.testing.assert_allclose(vector(total), np.array(momentum) / gamma, atol=1e-12)


def test_a_number_is_no_velocity():
    with pytest.raises(TypeError):
        SOLAR_DIPOLE + 0.5
