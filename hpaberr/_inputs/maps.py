"""The maps that users hold, as RING rows with their gaps known, and back."""

import math
from typing import Any

import numpy as np
from astropy.utils.masked import Masked

from .. import _checks
from .._sphere import grids
from .._threads import Workers, spans
from .._types import Array
from . import arrays

#: UNSEEN is still larger than this after any likely change of unit.
_HUGE = 1e15


class MapInput:
    """Checked maps, as rows. values may be the user's own memory: never write to it.

    shape is that of the user's array without its pixels. With `stack` it may have two axes.
    """

    def __init__(self, maps: Any, nest: bool, what: str = "map", stack: bool = False) -> None:
        self._unwrapped = arrays.unwrap(maps, what, most_axes=3 if stack else 2)
        self.unit = self._unwrapped.unit
        self.is_column = self._unwrapped.column_unit is not None
        values = self._unwrapped.values
        mask = self._unwrapped.mask
        if values.dtype.kind == "c":
            raise TypeError(
                f"{what} is complex: pass Q and U as two real rows; a_lm go to boost_alm"
            )
        self.nest = _checks.flag("nest", nest)
        self.nside = _checks.nside(_nside_of(values.shape, what), self.nest)
        self.dtype = np.dtype(np.float32 if arrays.is_single(values.dtype) else np.float64)
        self.shape = values.shape[:-1]
        self.values: Array = values.reshape(-1, values.shape[-1])
        self.mask = None if mask is None else mask.reshape(self.values.shape)
        self._given = maps[0] if isinstance(maps, list | tuple) else maps

    def band_limit(self, lmax: int) -> int:
        """lmax, if the pixels can resolve it."""
        lmax = _checks.integer("lmax", lmax, 0, _checks.MAX_LMAX)
        if lmax > 4 * self.nside:
            raise ValueError(
                f"lmax={lmax} is more than a map of nside {self.nside} can hold: use at most "
                f"{4 * self.nside}, or leave it at the default of {3 * self.nside - 1}"
            )
        return lmax

    def ring(self, rows: Array, workers: Workers) -> Array:
        """Rows in the input's ordering, in RING."""
        return grids.reorder(rows, self.nside, workers, to_nest=False) if self.nest else rows

    def copy_field(self, rows: slice, out: Array, workers: Workers) -> None:
        """Write some rows to out, in RING order."""
        values = self.values[rows]
        if self.nest:
            grids.reorder(values, self.nside, workers, to_nest=False, out=out)
        else:
            workers.run("reading", lambda at: np.copyto(out[:, at], values[:, at]), self._blocks())

    def at(self, row: int, pixels: Array) -> Array:
        """The values of one row at some RING pixels."""
        return self.values[row][grids.ring_to_nest(self.nside, pixels) if self.nest else pixels]

    def missing(self, rows: slice, workers: Workers | None = None) -> Array | None:
        """Which pixels are UNSEEN, NaN or masked, or None if none is."""
        values = self.values[rows]
        missing = np.zeros(values.shape, bool) if self.mask is None else self.mask[rows].copy()

        def is_sound(at: slice) -> bool:
            part = values[:, at]
            if max(-float(part.min()), float(part.max())) < _HUGE:
                return True
            missing[:, at] |= np.isnan(part) | arrays.is_unseen(part)
            return bool((missing[:, at] | (np.abs(part) < np.float64(_HUGE))).all())

        checks = (workers or Workers()).map("reading", is_sound, self._blocks())
        if values.dtype.kind == "f" and not all(list(checks)):
            for row, gaps in zip(values, missing, strict=True):
                _check_known(row[~gaps])
        return missing if missing.any() else None

    def _blocks(self) -> list[slice]:
        return [slice(*span) for span in spans(self.values.shape[1], 8 * grids.BLOCK)]

    def wrap(self, rows: Array, mask: Array | None) -> Any:
        """Rows in the input's ordering, in its shape, unit and kind of array."""
        out = rows.reshape(*self.shape, -1)
        if mask is None:
            return self._unwrapped.with_unit(out)
        mask = mask.reshape(out.shape)
        if self.is_column:
            return self._unwrapped.with_unit(out, mask)
        if self.unit is not None or isinstance(self._given, Masked):
            return Masked(self._unwrapped.with_unit(out), mask=mask)
        fill = getattr(self._given, "fill_value", arrays.UNSEEN if rows.dtype.kind == "f" else None)
        return np.ma.MaskedArray(out, mask=mask, fill_value=fill)


def mask_weights(mask: Any, nest: bool) -> Array:
    """A mask as RING weights of its own, with zero where it has no value."""
    given = MapInput(mask, nest, "mask")
    if len(given.values) != 1:
        raise ValueError(f"mask must be one map, not {len(given.values)}: multiply them together")
    missing = given.missing(slice(None))
    weights = np.where(False if missing is None else missing, 0, given.values).astype(np.float64)
    if weights.min() < -1e-3 * weights.max() or weights.max() <= 0:
        raise ValueError("mask must be 0 where the sky is cut, and positive somewhere")
    return given.ring(weights, Workers())[0]


def _check_known(values: Array) -> None:
    """Refuse values that are infinite, or that were marks until some arithmetic changed them."""
    low = float(values.min(initial=0))
    high = float(values.max(initial=0))
    if math.isinf(high - low):
        raise ValueError("the map holds infinite values: set them to NaN or healpy.UNSEEN")
    odd = -low if -low >= high or not arrays.is_unseen(np.array(-high)) else high
    if is_changed_mark(values, odd):
        raise ValueError(
            f"the map holds {low if odd == -low else high:.5g}, which looks like UNSEEN after "
            "a change of unit or sign: use healpy.ma(map) before any arithmetic, or set those "
            "pixels to NaN"
        )


def is_changed_mark(values: Array, size: float) -> bool:
    """Whether values of this size are huge, and a billion times all the others."""
    if size <= _HUGE:
        return False
    sizes = np.abs(values)
    others = sizes[~arrays.is_unseen(sizes, size)]
    return bool(others.size and float(others.max()) < 1e-9 * size)


def _nside_of(shape: tuple[int, ...], what: str) -> int:
    def side(npix: int) -> int:
        nside = math.isqrt(npix // 12)
        return nside if 12 * nside**2 == npix else 0

    if side(shape[-1]):
        return side(shape[-1])
    if shape[-1] > 16 and side(math.prod(shape)):  # as a FITS column holds a map
        raise ValueError(f"{what} has shape {shape}, like one map in pieces: pass {what}.ravel()")
    if side(shape[0]):
        raise ValueError(
            f"{what} has shape {shape}, with its pixels down the columns: pass {what}.T"
        )
    raise ValueError(
        f"{what} has {shape[-1]} pixels, which is not 12 × nside² for any nside: "
        "pass a whole HEALPix map, with UNSEEN or NaN where there are no data"
    )
