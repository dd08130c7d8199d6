"""The power series of Chluba (2011) for the kernel, with an estimate of its rounding error."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln, i0

from .. import _checks
from .._native import series
from .._types import Array

WIDE = np.longdouble
#: On Arm Linux a long double has 128 bits and no hardware, and the series is 20 times slower.
IN_SOFTWARE = bool(np.finfo(WIDE).nmant > 63)

#: Beyond this many powers of β the stable recursion is far cheaper for a whole kernel.
_MAX_POWER = 63
#: The most coefficients that one call may work through: some ten seconds' worth in hardware.
MAX_WORK = 1e9
MAX_ORDER = 2000
#: The rounding error that a cut series may have, beside 1 or its own size.
_ALLOWED = 1e-6


def rounding(l: "int | Array") -> "float | Array":
    """The rounding error of the sum at l', as a fraction of the sum of its terms' sizes.

    The power 1.5 is measured against the stable recursion, and the 2 is a margin of three.
    """
    return 2 * float(np.finfo(WIDE).eps) * (l + 1.0) ** 1.5


def highest_power(lmax: int, beta: float, tol: float) -> int | None:
    """The odd power of β at which the series meets tol up to lmax, or None if it does not serve."""
    if IN_SOFTWARE:
        return None
    speed = abs(beta)
    # The sizes of the terms add up to I_Δl(lβ), while the sum itself is about J_Δl(lβ).
    if rounding(lmax) * i0(min(math.atanh(speed) * (lmax + 1), 700)) > tol:
        return None
    term = 1.0
    for n in range(1, _MAX_POWER + 1):
        term *= speed * (lmax + n + 1) / n
        if term < tol / 4:
            return (n - 1) | 1
    return None


def seeds(power: int, order: int) -> Iterator[Array]:
    """Steps (i), (iii) and (v): the coefficients of the row l' = m for m = 0, 1, 2, …"""
    seed = np.zeros((order + 1, power + 1), WIDE)
    series.first_seed(seed)
    m = 0
    while True:
        yield seed
        m += 1
        previous = seed
        seed = np.zeros_like(previous)
        series.next_seed(previous, m, seed)


def coefficients(l_out: Array, l_in: Array, m: Array, order: int) -> Array:
    """κ̃_0, κ̃_2, …, κ̃_2k in long double, shape (order + 1, n), for flat arrays of indices."""
    m = np.abs(m)
    delta = np.abs(l_out - l_in)
    row = np.minimum(l_out, l_in) - m
    exists = row >= 0
    if not exists.any():
        return np.zeros((order + 1, len(m)), WIDE)
    wanted = set(m[exists].tolist())
    power = (int(delta[exists].max()) + 2 * order) | 1
    rows = (max(wanted) + 1) * (order + 2) + len(wanted) * int(row.max())
    if max(rows * (power - order), 20 * len(m)) * (order + 1) > MAX_WORK:
        raise ValueError(
            f"the series to order {order} is too long at these multipoles: lower the order, or "
            "use kernel_element with order=None"
        )
    out = np.zeros((order + 1, len(m)), WIDE)
    for this, seed in zip(range(max(wanted) + 1), seeds(power, order), strict=False):
        if this in wanted:
            (pick,) = np.nonzero(exists & (m == this))
            part = np.empty((order + 1, len(pick)), WIDE)
            series.coefficients(seed, this, row[pick], delta[pick], row[pick].max() + 1, part)
            out[:, pick] = part
    return out


def total(l_out: Array, l_in: Array, m: Array, beta: Array, order: int) -> Array:
    """The sky-convention series cut at the order, for flat arrays of elements that exist."""
    l = np.minimum(l_out, l_in)
    delta = np.abs(l_out - l_in)
    k = np.arange(order + 1)[:, None]
    _checks.memory(100.0 * len(l) * len(k), "this series", "ask for fewer elements at once")
    log_gamma = -np.log1p(-beta * beta) / 2 * (np.abs(m) + 1)

    def refuse_if_spoilt(terms: Array, slack: float) -> None:
        allowed = slack * _ALLOWED * np.maximum(np.abs(terms.sum(axis=0)), 1)
        sound = (rounding(l) * np.abs(terms).sum(axis=0) <= allowed) & (allowed < 1e290)
        if not sound.all():
            bad = np.argmin(sound)
            raise ValueError(
                f"rounding or overflow spoils the series to order {order} at l = {l[bad]} and "
                f"|beta| = {abs(beta[bad]):g}, where its terms are huge: use order=None"
            )

    with np.errstate(all="ignore"):
        # The terms are near those of J_δ(β √(l² − m²)), which tells a spoilt case at once.
        log_x = np.log(np.maximum(np.abs(beta) * np.sqrt(l**2 - m**2) / 2, 1e-300))
        size = (delta + 2 * k) * log_x - gammaln(k + 1) - gammaln(k + delta + 1) - log_gamma
        refuse_if_spoilt((-1) ** k * np.exp(size), 100)

        signed = np.where(l_out >= l_in, beta, -beta).astype(WIDE)
        terms = coefficients(l_out, l_in, m, order) * signed ** (delta + 2 * k)
        terms *= np.exp(-log_gamma.astype(WIDE))
        refuse_if_spoilt(terms, 1)
        return terms.sum(axis=0).astype(np.float64)
