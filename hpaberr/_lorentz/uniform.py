"""The multipoles of a boosted uniform sky, each to full relative accuracy however small."""

import math

import numpy as np

from .. import _checks
from .._types import Array


def multipoles(beta: float, lmax: int, weight: float = 1) -> Array:
    """c_l = ½ ∫ D^d P_l(μ) dμ up to lmax. The kernel element from l' = 0 is √(2l + 1) c_l.

    The c_l obey a three-term recurrence and are its decaying solution, so their ratios are
    found from the top down. That takes longer as β nears 1.
    """
    _checks.working_lmax(lmax, beta, "the monopole's kernel", "lower beta")
    if abs(beta) < 1e-300:
        return np.eye(1, lmax + 1)[0]
    eta = math.atanh(beta)
    shift = weight - 1
    decay = -math.log(math.tanh(abs(eta) / 2))
    ratios = np.empty(lmax + 1)  # c_l / c_{l−1}
    ratio = 0.0
    for l in range(lmax + math.ceil((25 + 2 * abs(shift)) / decay + abs(shift)), 0, -1):
        ratio = beta * (l + shift) / (2 * l + 1 - beta * (l + 1 - shift) * ratio)
        if l <= lmax:
            ratios[l] = ratio
    ratios[0] = (math.sinh(shift * eta) / shift if shift else eta) / math.sinh(eta)
    with np.errstate(under="ignore"):
        return np.cumprod(ratios)
