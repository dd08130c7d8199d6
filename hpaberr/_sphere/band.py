"""The layout of a_lm."""

from typing import Any, NamedTuple

import healpy
import numpy as np

from .._types import Array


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

    def column(self, m: int) -> slice:
        """The a_lm of one m."""
        return slice(self.origin(m) + m, self.origin(m) + self.lmax + 1)

    def multipoles(self) -> Array:
        """The l of every a_lm."""
        ls = np.arange(self.lmax + 1, dtype=np.int32)
        return np.concatenate([ls[m:] for m in range(self.mmax + 1)])

    def dot(self, a: Array, b: Array) -> float:
        """∫ f g dΩ for the real fields of two contiguous sets of a_lm, summed over their rows."""
        real = a.real.dtype
        products = a.view(real) * b.view(real)
        zonal = products[:, : 2 * (self.lmax + 1)]  # the others stand for −m as well
        return float(2 * products.sum(dtype=np.float64) - zonal.sum(dtype=np.float64))

    def resize(self, alm: Array, band: "Band", dtype: Any = None) -> Array:
        """Return a copy of some rows of a_lm, cut or padded to another band."""
        if band == self:  # healpy's way makes three copies
            return alm.astype(dtype or alm.dtype)
        rows = [healpy.resize_alm(row, self.lmax, self.mmax, band.lmax, band.mmax) for row in alm]
        return np.array(rows, dtype or alm.dtype)
