"""The a_lm that users hold, as contiguous rows and back."""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._sphere.band import Band
from .._threads import Workers, slices
from .._types import Array
from . import arrays

_FIX = "pass the lmax and mmax that the a_lm have; pass columns as alm.T, and a map to boost_map"


class AlmInput:
    """Checked a_lm. rows may be the user's own memory: never write to it."""

    def __init__(
        self, alm: Any, lmax: int | None, mmax: int | None, workers: Workers, fix: str = _FIX
    ) -> None:
        self._given = arrays.unwrap(alm, "alm")
        self.unit = self._given.unit
        self.stated_unit = self._given.stated_unit
        values = self._given.values
        is_masked = self._given.mask is not None and self._given.mask.any()
        self.band = _band_of(values.shape[-1], lmax, mmax, fix)
        dtype = np.complex64 if arrays.is_single(values.dtype) else np.complex128
        self._flat = values.ndim == 1
        self.rows: Array = np.require(np.atleast_2d(values), dtype, ["C", "A"])

        numbers = self.rows.reshape(-1).view(self.rows.real.dtype)
        pieces = [numbers[at] for at in slices(numbers.size, 1 << 21)]
        if is_masked or not all(workers.map(_finite, pieces)):
            raise ValueError("alm holds NaN, infinite or masked values: set those modes to zero")

        if any(_is_sorted_by_l(row, self.band) for row in self.rows):
            raise ValueError(
                "the a_lm seem to be sorted by l, since they are real only where that order has "
                "m = 0. healpy's order has every l of m = 0 first, then those of m = 1: reorder "
                "them with healpy.Alm.getidx"
            )

    def wrap(self, rows: Array) -> Any:
        """The result in the shape and unit of the input."""
        return self._given.with_unit(rows[0] if self._flat else rows)


def _finite(numbers: Array) -> bool:
    with np.errstate(all="ignore"):  # the sum is the quicker test, but it can overflow
        return bool(np.isfinite(np.einsum("i->", numbers)) or np.isfinite(numbers).all())


def _is_sorted_by_l(row: Array, band: Band) -> bool:
    """The a_l0 of a real sky are real. If they are not, healpy drops their imaginary parts."""

    def is_far_from_real(values: Array) -> bool:
        rounding = 1e-5 * np.abs(row[: 3 * len(values)]).max()
        is_complex = np.abs(values.imag) > np.maximum(0.1 * np.abs(values.real), rounding)
        return bool(4 * np.count_nonzero(is_complex) > np.count_nonzero(np.abs(values) > rounding))

    l = np.arange(band.lmax + 1)
    firsts = np.cumsum(np.minimum(l, band.mmax) + 1) - np.minimum(l, band.mmax) - 1
    return is_far_from_real(row[band.column(0)]) and not is_far_from_real(row[firsts])


def _band_of(size: int, lmax: int | None, mmax: int | None, fix: str) -> Band:
    if lmax is not None:
        lmax = _checks.integer("lmax", lmax, 0, _checks.MAX_LMAX)
    if mmax is not None:
        mmax = _checks.integer("mmax", mmax, 0, _checks.MAX_LMAX if lmax is None else lmax)
    if lmax is not None:
        band = Band(lmax, lmax if mmax is None else mmax)
    elif mmax is not None:
        band = Band(max(mmax, (size + mmax * (mmax + 1) // 2) // (mmax + 1) - 1), mmax)
    else:
        band = Band.full((math.isqrt(8 * size + 1) - 3) // 2)
    if band.size != size:
        raise ValueError(
            f"alm has {size} coefficients, but lmax={band.lmax} with mmax={band.mmax} has "
            f"{band.size}: {fix}"
        )
    _checks.integer("lmax", band.lmax, 0, _checks.MAX_LMAX)
    return band
