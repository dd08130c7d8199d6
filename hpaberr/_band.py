"""The layout of a_lm, and how far in l a boost spreads them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _checks

Array = NDArray[Any]

_HEIGHTS = np.geomspace(1e-3, 40, 160)
_TANH, _ONE_LESS_TANH = np.tanh(_HEIGHTS / 2), 2 / (1 + np.exp(_HEIGHTS))


class Band(NamedTuple):
    """A set of a_lm in healpy's order."""

    lmax: int
    mmax: int

    @classmethod
    def full(cls, lmax: int) -> "Band":
        return cls(lmax, lmax)

    @property
    def size(self) -> int:
        return self.column(self.mmax).stop

    def origin(self, m: Any) -> Any:
        """The index that a_0m would have."""
        return m * (2 * self.lmax + 1 - m) // 2

    def column(self, m: int, lmin: int = 0, lmax: int | None = None) -> slice:
        """The a_lm of one m."""
        stop = (self.lmax if lmax is None else lmax) + 1
        return slice(self.origin(m) + min(max(m, lmin), stop), self.origin(m) + stop)

    def degrees(self) -> Array:
        """The l of every a_lm."""
        ls = np.arange(self.lmax + 1, dtype=np.int32)
        return np.concatenate([ls[m:] for m in range(self.mmax + 1)])

    def resize(self, alm: Array, band: "Band", dtype: Any = None) -> Array:
        """Return a copy of alm, cut or padded to another band."""
        if band == self:
            return alm.astype(dtype or alm.dtype)
        out = np.zeros((*alm.shape[:-1], band.size), dtype or alm.dtype)
        lmax = min(self.lmax, band.lmax)
        for m in range(min(self.mmax, band.mmax) + 1):
            out[..., band.column(m, 0, lmax)] = alm[..., self.column(m, 0, lmax)]
        return out


def reach(l: int, rapidity: float, weight: float, tol: float) -> int:
    """The multipole above which a boost leaves less than tol of what began at or below l.

    Along a meridian the field is a sum of waves exp(ilθ), and the boost maps θ = iu to θ' = iy
    with tanh(y/2) = exp(−η) tanh(u/2). So the coefficient of exp(il'θ') is at most
    exp(lu − l'y) for every u, and the best u gives the bound. The Doppler factor shifts l.
    """
    eta = abs(rapidity)
    if eta == 0:
        return l
    shift = 0.5 + abs(weight - 1)
    shrink = math.exp(-eta)
    y = np.log1p(2 * shrink * _TANH / (-math.expm1(-eta) + shrink * _ONE_LESS_TANH))
    decades = abs(weight - 1) * eta - math.log(tol)
    return max(l + 1, math.ceil(np.min(((l + shift) * _HEIGHTS + decades) / y) - shift))


def check_reach(lmax: int, beta: float, what: str, fix: str) -> None:
    """Refuse a boost that would work beyond the limits."""
    if abs(beta) > _checks.MAX_HARMONIC_BETA:
        raise ValueError(
            f"{what} is limited to |beta| <= {_checks.MAX_HARMONIC_BETA}, past which a boosted "
            f"sky has too many multipoles, and beta is {beta!r}: {fix}"
        )
    if lmax > _checks.MAX_WORKING_LMAX:
        raise ValueError(
            f"{what} would need multipoles up to {lmax} at beta = {beta:.9g}, past the limit of "
            f"{_checks.MAX_WORKING_LMAX}: {fix}"
        )
