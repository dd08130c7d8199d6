"""The laws that any boost must obey, on seeded random cases."""

import healpy as hp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import error, white_alm
from scipy.spatial.transform import Rotation

import hpaberr
from hpaberr import boost_alm, boosted_lmax, kernel_element

speeds = st.floats(-0.6, 0.6)
angles = st.floats(0, np.pi)
axes = st.builds(lambda theta, phi: hp.ang2vec(theta, 2 * phi), angles, angles)
skies = st.builds(white_alm, st.integers(2, 14), st.integers(1, 3), st.integers(0, 99))
routes = st.sampled_from(["rotate", "direct", "remap"])
weights = st.floats(-1, 4)


def lmax_of(alm):
    return hp.Alm.getlmax(alm.shape[1])


@given(skies, axes, speeds, speeds, weights, routes)
def test_boosts_along_one_axis_compose(alm, axis, first, second, weight, method):
    options = {"doppler_weight": weight, "method": method}
    room = boosted_lmax(lmax_of(alm), first, doppler_weight=weight)
    half = boost_alm(alm, first * axis, lmax_out=room, **options)
    twice = boost_alm(half, second * axis, lmax_out=lmax_of(alm), **options)
    once = boost_alm(alm, (first + second) / (1 + first * second) * axis, **options)
    assert error(twice, once) < 1e-10


@given(skies, axes, speeds, routes)
def test_weight_one_keeps_power(alm, axis, beta, method):
    def power(rows):
        return sum(hp.alm2cl(row) @ (2 * np.arange(lmax_of(rows) + 1) + 1) for row in rows)

    seen = boost_alm(alm, beta * axis, lmax_out=boosted_lmax(lmax_of(alm), beta), method=method)
    assert abs(power(seen) / power(alm) - 1) < 1e-11


@given(skies, axes, speeds, weights, st.tuples(angles, angles, angles), routes)
def test_boosting_commutes_with_rotating(alm, axis, beta, weight, euler, method):
    def rotated(rows):
        rows = rows.copy()
        hp.rotate_alm(list(rows), *euler)
        return rows

    options = {"doppler_weight": weight, "method": method}
    turned = Rotation.from_euler("zyz", euler).apply(beta * axis)
    after = rotated(boost_alm(alm, beta * axis, **options))
    assert error(boost_alm(rotated(alm), turned, **options), after) < 1e-10


@given(st.integers(0, 60), st.integers(0, 60), st.integers(-9, 9), speeds)
def test_symmetries_of_the_kernel(l_out, l_in, m, beta):
    value, sign = kernel_element(l_out, l_in, m, beta), (-1) ** (l_out + l_in)
    assert abs(kernel_element(l_in, l_out, m, beta) - sign * value) < 1e-13
    assert abs(kernel_element(l_out, l_in, -m, -beta) - sign * value) < 1e-13


@pytest.mark.parametrize("beta", [5e-324, 1e-300, 1e-150, 1e-20])
def test_a_vanishing_speed_changes_nothing(beta):
    alm, sky = white_alm(4, 3), np.arange(48.0)
    for method in ("rotate", "direct", "remap"):
        assert error(boost_alm(alm, [beta, 0, beta], method=method), alm) < 1e-12
        assert error(hpaberr.boost_map(sky, [beta, 0, 0], method=method), sky) < 1e-12
    assert error(hpaberr.Kernel(beta, 4).apply(alm), alm) < 1e-14
    assert error(hpaberr.boost_cl(sky + 1, beta), sky + 1) < 1e-14
    assert hpaberr.apparent_monopole(beta) == 2.7255
    for order in (None, 2):
        np.testing.assert_allclose(kernel_element([0, 3], [0, 3], 0, beta, order=order), 1)
