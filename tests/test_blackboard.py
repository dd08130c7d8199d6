"""One angle from the apex, and the sum of two velocities."""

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
    for velocity in (beta, [0, beta, 0], Velocity(SOLAR_DIPOLE.direction, beta)):
        speed = beta if velocity is beta else abs(beta)
        seen = aberrate(degrees * u.deg, velocity)
        assert seen.unit == u.deg
        assert np.cos(seen).value == pytest.approx((cosine + speed) / (1 + speed * cosine))
        assert deaberrate(seen, velocity).value == pytest.approx(degrees, abs=1e-6)
        want = (1 + speed * cosine) / np.sqrt(1 - speed**2)
        assert doppler_factor(np.radians(degrees), velocity) == pytest.approx(want)


@pytest.mark.parametrize("count", [1, 3, 4])
def test_a_list_of_angles_is_shown_the_right_call(count):
    angles = np.linspace(90, 10, count) * u.deg
    with pytest.raises(ValueError, match=r"aberrate\(\[angles, 0 \* angles\], beta\)\[0\]"):
        aberrate(angles, 0.9)
    assert np.cos(aberrate([angles, 0 * angles], 0.9)[0][0]).value == pytest.approx(0.9)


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
