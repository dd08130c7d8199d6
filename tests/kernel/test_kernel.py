import math
from pathlib import Path

import ducc0
import healpy as hp
import numpy as np
import pytest
from reference import boosted_alm, error, white_alm
from scipy import sparse
from scipy.special import hyp2f1, i0

from hpaberr import SOLAR_DIPOLE, Kernel, kernel_element, series_coefficients

#: Not so on Apple silicon or Windows, where long double is double.
EXTENDED = np.finfo(np.longdouble).eps < 1e-18
#: As on Arm Linux.
QUADRUPLE = np.finfo(np.longdouble).eps < 1e-30


def test_reference_values():
    lines = (Path(__file__).parents[1] / "data" / "kernel_values.csv").read_text().splitlines()
    rows = [line.split(",") for line in lines if line[0].isdigit()]
    assert len(rows) == 280
    for l_out, l_in, m, beta, spin, weight, value in rows:
        indices = int(l_out), int(l_in), int(m)
        got = kernel_element(*indices, float(beta), spin=int(spin), doppler_weight=float(weight))
        assert abs(got - float(value)) < 1e-12, (indices, beta, spin, weight)


def legendre(l, m, mu):
    """The normalised P_l^m by its recurrence, in the precision of mu."""
    k = np.arange(1, m + 1, dtype=mu.dtype)
    now, before = np.sqrt((m + 0.5) * np.prod(1 - 0.5 / k)) * np.sqrt(1 - mu**2) ** m, 0
    last = 0
    for n in np.arange(m + 1, l + 1, dtype=mu.dtype):
        step = np.sqrt((n * n - m * m) / (4 * n * n - 1))
        now, before, last = (mu * now - last * before) / step, now, step
    return now


@pytest.mark.skipif(not EXTENDED, reason="needs extended precision")
@pytest.mark.parametrize(
    ("l_out", "l_in", "m", "beta"),
    [
        (6400, 6000, 3, 0.083),
        (5990, 6000, 4000, -0.05),
        (4000, 500, 0, 0.995),
        (90, 500, 40, 0.995),
    ],
)
@pytest.mark.slow
def test_the_edge_of_the_range_against_quadrature(l_out, l_in, m, beta):
    n = int(l_out + (l_in + 120) * math.exp(math.atanh(abs(beta)))) // 2 + 50
    theta = ducc0.misc.GL_thetas(n)
    mu, b = np.cos(theta.astype(np.longdouble)), np.longdouble(beta)
    integrand = legendre(l_out, m, mu) * legendre(l_in, m, (mu - b) / (1 - b * mu)) / (1 - b * mu)
    want = np.sqrt(1 - b * b) * integrand @ ducc0.misc.GL_weights(n, 1) / (2 * np.pi)
    assert abs(kernel_element(l_out, l_in, m, beta) - want) < 1e-12


def test_broadcasting():
    l_out, m, beta = np.arange(40)[:, None, None], np.array([[-3], [0], [7]]), [0, 0.01, -0.4]
    table = kernel_element(l_out, 9, m, beta, spin=2, doppler_weight=3)
    assert table.shape == (40, 3, 3)
    for index in [(9, 0, 0), (8, 0, 1), (12, 2, 2), (2, 1, 2)]:
        one = kernel_element(index[0], 9, m[index[1], 0], beta[index[2]], spin=2, doppler_weight=3)
        assert isinstance(one, float)
        assert one != 0
        assert table[index] == pytest.approx(one, abs=1e-14)
    assert not table[:7, 2].any()
    assert not table[:2].any()
    assert (
        kernel_element([], 3, 0, 0.1).shape == kernel_element([], 3, 0, 0.1, order=2).shape == (0,)
    )


def test_negative_m_is_the_opposite_spin():
    l = np.arange(3, 20)
    plus, minus = (kernel_element(l, 8, m, 0.3, spin=2, doppler_weight=3) for m in (3, -3))
    assert np.abs(plus - minus).max() > 0.01
    np.testing.assert_allclose(
        kernel_element(l, 8, 3, 0.3, spin=-2, doppler_weight=3), minus, atol=1e-14
    )


@pytest.mark.parametrize("beta", [1e-3, 0.1, -0.5, 0.99])
@pytest.mark.parametrize("d", [1, 4, 0.5, -1.5])
def test_the_monopole_keeps_its_relative_accuracy(beta, d):
    l = np.arange(40)
    first = np.cumprod(np.append(1, beta * (d + l[:-1]) / (2 * l[1:] + 1)))
    series = hyp2f1((l + d) / 2, (l + d + 1) / 2, l + 1.5, beta**2)
    want = np.sqrt(2 * l + 1) * (1 - beta**2) ** (d / 2) * first * series
    np.testing.assert_allclose(kernel_element(l, 0, 0, beta, doppler_weight=d), want, rtol=1e-10)
    np.testing.assert_allclose(
        kernel_element(0, l, 0, -beta, doppler_weight=2 - d), want, rtol=1e-10
    )


def test_table_1():
    l = np.repeat([1500, 2000, 2500, 3000], 2)
    printed = {
        0: [1, -0.75050, 1, -1.00050, 1, -1.25050, 1, -1.50050],
        6: [0.51155, -0.55808, 0.22360, -0.57666, -0.04863, -0.49685, -0.26021, -0.33869],
    }
    for order, column in printed.items():
        got = kernel_element(l + [0, 1] * 4, l, 0, 1e-3, order=order, convention="photon")
        np.testing.assert_array_equal(got.round(5), column)
    assert kernel_element(3000, 3000, 0, 1e-3) == pytest.approx(-0.2602217, abs=5e-8)


@pytest.mark.parametrize(("l", "beta", "order"), [(3000, 1e-3, 20), (300, -0.02, 30), (6, 0.5, 60)])
def test_the_series_converges_for_every_m(l, beta, order):
    l_out, m = l + np.arange(-5, 6)[:, None], [0, 1, -2, l // 2, l - 1, l, l + 1]
    want = kernel_element(l_out, l, m, beta)
    rounding = 2 * np.finfo(np.longdouble).eps * l**1.5 * i0(l * beta)  # as docs/routes.md has it
    np.testing.assert_allclose(
        kernel_element(l_out, l, m, beta, order=order), want, rtol=0, atol=max(1e-11, rounding)
    )


@pytest.mark.parametrize(
    ("l", "beta", "order"), [(8000, 0.01, 128), (3000, 0.5, 256), (200, 0.9, 1000)]
)
def test_a_spoilt_series_is_refused(l, beta, order):
    with pytest.raises(ValueError, match="order=None"):
        kernel_element(l, l, 0, beta, order=order)


def test_a_series_that_is_given_is_right():
    given = 0
    # Each range runs from where the series is sound, in that precision, to where it is spoilt.
    if QUADRUPLE:
        multipoles, beta, order = range(480, 640, 10), 0.1, 100
    else:
        multipoles = range(1000, 2600, 100) if EXTENDED else range(400, 2000, 100)
        beta, order = 0.01, 64
    for l in multipoles:
        try:
            value = kernel_element(l + 1, l, 0, beta, order=order)
        except ValueError:
            continue
        given += 1
        assert abs(value - kernel_element(l + 1, l, 0, beta)) < 1e-6
    assert 5 < given < 16


def double_factorial(n):
    return math.prod(range(n, 0, -2))


def test_series_coefficients_against_the_closed_forms():
    f = math.factorial
    for l in range(12):
        want = [
            f(l + 2 * k) / (2**k * f(k) * double_factorial(2 * l + 2 * k + 1)) for k in range(4)
        ]
        np.testing.assert_allclose(
            series_coefficients(l, 0, 0, 3), np.sqrt(2 * l + 1) * np.array(want), rtol=1e-14
        )
    for m in (0, 1, 4, 100):
        want = [
            f(2 * k + m)
            * double_factorial(2 * m + 1)
            / (2**k * f(k) * f(m) * double_factorial(2 * m + 2 * k + 1))
            for k in range(6)
        ]
        np.testing.assert_allclose(series_coefficients(m, m, -m, 5), want, rtol=1e-14)
    l = np.arange(7, 3000)
    first = (l + 1) * np.sqrt(((l + 1) ** 2 - 49) / (4 * (l + 1) ** 2 - 1))
    np.testing.assert_allclose(series_coefficients(l, l + 1, 7, 0)[:, 0], first, rtol=1e-12)
    with pytest.raises(ValueError, match="overflow"):
        series_coefficients(3000, 3000, 0, 120)


@pytest.mark.parametrize("weight", [1, 3])
@pytest.mark.parametrize("beta", [0, 0.01, -0.7])
def test_stored_kernel(beta, weight):
    kernel, alm, l = Kernel(beta, 30, doppler_weight=weight), white_alm(30, 3), np.arange(31)
    for one, speed in ((kernel, beta), (kernel.inverse(), -beta)):
        assert one.beta == speed
        assert error(one.apply(alm), boosted_alm(alm, [0, 0, speed or 1e-20], 30, weight)) < 1e-11
        for m, spin in [(0, 0), (5, 0), (30, 0), (1, 2), (-4, 2), (4, -2)]:
            matrix = one.matrix(m, spin)
            assert sparse.issparse(matrix)
            want = kernel_element(l[:, None], l, m, speed, spin=spin, doppler_weight=weight)
            np.testing.assert_allclose(matrix.toarray(), want, rtol=0, atol=1e-12)


def test_the_inverse_de_aberrates():
    alm, kernel = hp.resize_alm(white_alm(30)[0], 30, 30, 60, 4), Kernel(0.05, 60, mmax=4)
    assert error(kernel.inverse().apply(kernel.apply(alm)), alm) < 1e-11
    assert kernel.apply(alm.astype(np.complex64)).dtype == np.complex64


def test_the_band_follows_from_the_tolerance_and_is_halved():
    loose, tight = (Kernel(SOLAR_DIPOLE.beta, 3000, mmax=0, tol=tol) for tol in (1e-4, 1e-12))
    assert 8 <= loose.bandwidth <= 11
    assert 17 <= tight.bandwidth <= 21
    assert abs(loose.matrix(0) - tight.matrix(0)).max() < 1e-4
    assert tight.nbytes < 0.55 * 8 * tight.matrix(0).nnz


@pytest.mark.slow
def test_compression_at_full_size():
    kernel = Kernel(SOLAR_DIPOLE.beta, 3000, tol=1e-8)
    small = kernel.compress(1e-6)
    assert kernel.nbytes > 20 * small.nbytes
    worst = max(abs(small.matrix(m) - kernel.matrix(m)).max() for m in [*range(0, 3000, 97), 3000])
    assert 0 < worst <= small.error <= 1e-6


def test_compression_of_polarisation():
    small, alm = Kernel(0.01, 200, doppler_weight=2).compress(1e-7), white_alm(200, 3)
    assert error(small.inverse().apply(alm), boosted_alm(alm, [0, 0, -0.01], 200, 2)) < 1e-7
    assert 0 < small.error <= 1e-7


def test_the_error_of_a_compressed_kernel_bounds_the_norm():
    kernel = Kernel(0.02, 120)
    small = kernel.compress(1e-4)
    norms = [np.linalg.norm((small.matrix(m) - kernel.matrix(m)).toarray(), 2) for m in range(121)]
    assert 0.1 * small.error < max(norms) <= small.error
