"""The Chebyshev series that turns the generator G into exp(ηG). See docs/routes.md."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, jv

from .._types import Array
from .generator import radius
from .spread import highest_multipole

#: The largest ηR of one step. Beyond it, tiles drown in their halos and scipy's J_k lose digits.
STEP = 40.0
#: The largest η of one step, so that the band changes little during it.
_LONGEST = 0.25


def count_terms(x: float, skew: float, tol: float) -> int:
    """The order K at which the series in J_k(x) may stop.

    For d ≠ 1, G/R has a symmetric part of size `skew`, and that lets the terms grow.
    """
    x = max(abs(x), 1e-300)
    k = np.arange(math.ceil(x), 4 * math.ceil(x) + 80)
    # Kapteyn's inequality is the tighter bound on J_k for large x, and the first term for small.
    root = np.sqrt(1 - (x / k) ** 2)
    size = np.minimum(k * (np.log(x / k / (1 + root)) + root), k * math.log(x / 2) - gammaln(k + 1))
    return max(int(k[np.argmax(size + k * math.asinh(skew) < math.log(tol / 2))]) - 1, 1)


def weights(rapidity: float, top: int, weight: float, tol: float) -> Array:
    """The c_k of exp(ηG) = Σ c_k u_k, with u_0 = 1, u_1 = 2G/R, u_{k+1} = (2G/R) u_k + u_{k−1}.

    This is J_0 t_0 + 2 Σ J_k t_k with t_k = (u_k + u_{k−2})/2. In this form the last step of
    Clenshaw's sum is like all the others.
    """
    size = radius(top, weight)
    terms = count_terms(rapidity * size, abs(weight - 1) / size, tol)
    bessel = np.append(jv(np.arange(terms + 1), rapidity * size), [0, 0])
    return bessel[:-2] + bessel[2:]


class Step(NamedTuple):
    """A part of a boost. Multipoles up to top matter during it, and up to lmax after it."""

    rapidity: float
    top: int
    lmax: int
    tol: float


@functools.lru_cache(maxsize=16)  # each route's cost and the limits all ask for it
def peak(lmax: int, lmax_out: int, rapidity: float, weight: float, tol: float) -> int:
    """About the highest multipole that matters on the way from one band to another."""
    eta = abs(rapidity)
    low = 0.0
    high = eta
    for _ in range(8):
        middle = (low + high) / 2
        if highest_multipole(lmax, middle, weight, tol) < highest_multipole(
            lmax_out, eta - middle, weight, tol
        ):
            low = middle
        else:
            high = middle
    return min(
        highest_multipole(lmax, high, weight, tol),
        highest_multipole(lmax_out, eta - low, weight, tol),
    )


def effort(rapidity: float, top: float, tol: float, share: float = 1) -> tuple[float, int]:
    """About how many steps a boost takes, and how many terms each has at that share of top."""
    phase = abs(rapidity) * top
    steps = max(phase / STEP, abs(rapidity) / _LONGEST, 1)
    return steps, count_terms(share * phase / steps, 0, tol)


def schedule(lmax: int, lmax_out: int, rapidity: float, weight: float, tol: float) -> list[Step]:
    """Cut a boost into steps.

    Power that leaves the band can come back, so a multipole is kept for as long as the input can
    have reached it and it can still reach the output.
    """
    eta = abs(rapidity)

    def top(start: float, stop: float) -> int:
        return min(
            highest_multipole(lmax, stop, weight, tol / 10),
            highest_multipole(lmax_out, eta - start, weight, tol / 10),
        )

    edges = [0.0]
    while edges[-1] < eta:
        start = edges[-1]
        length = min(eta - start, _LONGEST, 2 / max(abs(weight - 1), 1))
        length = min(length, STEP / radius(top(start, start), weight))
        # On a binary grid the lengths add up exactly; a short last step joins the one before.
        stop = math.ldexp(round(math.ldexp(start + length, 40)), -40)
        edges.append(eta if eta - start <= 1.2 * length else stop)
    return [
        Step(
            math.copysign(stop - start, rapidity),
            top(start, stop),
            top(stop, stop),
            tol / (len(edges) - 1),
        )
        for start, stop in itertools.pairwise(edges)
    ]
