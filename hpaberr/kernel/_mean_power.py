"""The mean spectrum of a boosted isotropic sky, with no sum over m. See docs/routes.md."""

import math

import numpy as np
from scipy.fft import dct

from .. import _checks
from .._lorentz import chebyshev
from .._lorentz.generator import generator, radius
from .._types import Array
from ._indices import ROUNDING


def _casimir(top: int, spins: tuple[int, int], weights: tuple[float, float]) -> Array:
    """The three diagonals of Λ, where Λ C = Σ_i (G_i² C + 2 G_i C G_i† + C G_i†²)."""
    l = np.arange(top + 2.0)
    # Three times the mean over m of l² − m², m² and (l + 1)² − m².
    means = np.array([l * (2 * l - 1), l * (l + 1), (l + 1) * (2 * l + 3)])
    first, second = (generator(l, *field) for field in zip(spins, weights, strict=True))
    out = 2 * first * second * means
    for lower, same, upper in (first, second):
        there_and_back = upper[:-1] * lower[1:]
        out[1] += same**2 * means[1]
        out[1, 1:] += there_and_back * means[0, 1:]
        out[1, :-1] += there_and_back * means[2, :-1]
    return out[:, :-1]


def boosted(cl: Array, spins: tuple[int, int], beta: float, weights: tuple[float, float]) -> Array:
    """sin(ηω) / (ω sinh η) applied to the cross-spectrum of two fields, where ω² = −Λ − 1."""
    eta = abs(math.atanh(beta))
    lmax = len(cl) - 1
    weight = max(weights, key=lambda d: abs(d - 1))  # it bounds the other
    top = chebyshev.peak(lmax, lmax, eta, weight, ROUNDING)
    _checks.working_lmax(top, beta, "boost_cl", "lower beta, or pass a shorter spectrum")
    if eta < 1e-100:
        return cl

    # The eigenvalues of Λ lie between high − span and high.
    high = (2 * abs(weight - 1) + 1) ** 2 - 1
    span = high + (2 * radius(top, weight) + 2) ** 2
    count = chebyshev.count_terms(eta * math.sqrt(span), 0, ROUNDING) // 2 + 3
    nodes = high - span * np.sin((np.arange(count) + 0.5) * np.pi / (2 * count)) ** 2
    values = np.sinc(eta / np.pi * np.emath.sqrt(-nodes - 1)).real * eta / math.sinh(eta)
    series = dct(values) / count

    lower, same, upper = _casimir(top, spins, weights)
    lower, same, upper = (4 / span * part for part in (lower[1:], same - high, upper[:-1]))
    term = np.pad(cl, (0, top - lmax))
    step = np.zeros(top + 1)
    total = series[0] / 2 * term
    # Chebyshev's recurrence as differences (Reinsch), since low multipoles lie at the very edge.
    for k in range(1, count):
        change = same * term
        change[1:] += lower * term[:-1]
        change[:-1] += upper * term[1:]
        step += change if k > 1 else change / 2
        term += step
        total += series[k] * term
    return total[: lmax + 1]
