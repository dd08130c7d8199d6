"""The maps that users hold, as RING rows with their gaps known, and back."""

import math
from typing import Any

import healpy
import numpy as np
from astropy.utils.masked import Masked

from .. import _checks
from .._messages import Option
from .._sphere import grids
from .._threads import Workers, slices
from .._types import Array
from . import arrays, fill_values, map_objects, ordering

#: UNSEEN is this many times larger than any data, and most often larger than this itself.
_HUGE = 1e15


class MapInput:
    """Checked maps, as rows. values may be the user's own memory: never write to it.

    shape is that of the user's array without its pixels. With `stack` it may have two axes.
    """

    def __init__(
        self, maps: Any, nest: bool | None, what: str = "map", stack: bool = False
    ) -> None:
        stated = map_objects.own_ordering(maps)
        self.nest = bool(stated) if nest is None else _checks.flag("nest", nest)
        self._given = map_objects.each_map(maps)[0]
        self._unwrapped = arrays.unwrap(maps, what, most_axes=3 if stack else 2)
        self.unit = self._unwrapped.unit
        self.stated_unit = self._unwrapped.stated_unit
        self.is_column = self._unwrapped.column_unit is not None
        values = self._unwrapped.values
        mask = self._unwrapped.mask
        if values.dtype.kind == "c":
            raise TypeError(f"{what} is complex: pass Q and U as real rows; a_lm go to boost_alm")
        self.nside = _checks.nside(_nside_of(values.shape, what), self.nest)
        self.dtype = np.dtype(np.float32 if arrays.is_single(values.dtype) else np.float64)
        self.shape = values.shape[:-1]
        self.values: Array = values.reshape(-1, values.shape[-1])
        self.mask = None if mask is None else mask.reshape(self.values.shape)
        if nest is None and ordering.seems_nested(self._first_at, self.nside) is (not self.nest):
            why = "the default ordering is" if stated is None else "the map says that it is"
            raise ordering.contradiction(self.nest, why)

    def _first_at(self, pixels: Array) -> Array:
        values = self.values[0, pixels]
        return values if self.mask is None else np.where(self.mask[0, pixels], np.nan, values)

    def check_layout(self, has_frequencies: bool) -> None:
        """Refuse rows that are unlikely to be the I, Q and U that they are by default.

        has_frequencies says that the first axis has a frequency for each map, and so is a stack's.
        """
        scalars = f"for maps of intensity, use {Option('pol', False)}"
        maps, rows = (1, 1, *self.shape)[-2:]
        if maps in (3, 4) and not has_frequencies:
            has_empty_v = maps == 4 and self.values[0].any() and not self.values[-rows:].any()
            if has_empty_v or rows == 1:
                raise ValueError(
                    f"the first axis of the shape {(*self.shape, self.values.shape[1])} may hold "
                    "the Stokes parameters: the layout is (nfreq, 3, npix), so pass "
                    f"array[:3].swapaxes(0, 1), or {scalars}"
                )
        if rows not in (2, 3):
            return
        q, u = (fill_values.sample(row) for row in self.values[rows - 2 : rows])
        is_positive = all(row.size > 100 and 0 <= row.min() < row.max() for row in (q, u))
        if is_positive or map_objects.has_other_axis(self._given):
            seem = "are positive everywhere" if is_positive else "lie along an axis of the map"
            raise ValueError(
                f"the last two rows would be rotated as Q and U, but they {seem}: {scalars}, and "
                f"for Q and U, {Option('pol', True)}"
            )

    def ring(self, rows: Array, workers: Workers) -> Array:
        """Rows in the input's ordering, in RING."""
        return grids.reorder(rows, self.nside, workers, to_nest=False) if self.nest else rows

    def contiguous(self, rows: slice, workers: Workers) -> Array:
        """Some rows in RING order and the working precision. The user's own cannot be written."""
        view = self.values[rows]
        if self.nest:
            out = np.empty(view.shape, self.dtype)
            return grids.reorder(view, self.nside, workers, to_nest=False, out=out)
        if not (view.dtype == self.dtype and view.flags.c_contiguous and view.flags.aligned):
            return grids.copy_into(np.empty(view.shape, self.dtype), view, workers)
        view.flags.writeable = False
        return view

    def at(self, row: int, pixels: Array) -> Array:
        """The values of one row at some RING pixels."""
        return self.values[row][grids.ring_to_nest(self.nside, pixels) if self.nest else pixels]

    def missing(self, rows: slice, workers: Workers) -> Array | None:
        """Which pixels are UNSEEN, NaN or masked, or None if none is."""
        values = self.values[rows]
        missing = np.zeros(values.shape, bool) if self.mask is None else self.mask[rows].copy()

        def extremes(at: slice) -> tuple[Array, Array]:
            part = values[:, at]
            low, high = part.min(axis=1), part.max(axis=1)
            if np.maximum(-low, high).max() < np.float64(_HUGE):
                return low, high
            missing[:, at] |= np.isnan(part) | arrays.is_unseen(part)
            known = np.where(missing[:, at], 0, part)
            return known.min(axis=1), known.max(axis=1)

        if values.dtype.kind == "f":
            tasks = slices(values.shape[1], 8 * grids.TASK_SIZE)
            found = np.array(list(workers.map(extremes, tasks)), float)
            lows, highs = found[:, 0].min(axis=0), found[:, 1].max(axis=0)
            for row, gaps, low, high in zip(values, missing, lows, highs, strict=True):
                if max(-low, high) > _HUGE or -low > _HUGE * abs(high):
                    _check_known(row[~gaps])
        return missing if missing.any() else None

    def wrap(self, rows: Array, mask: Array | None) -> Any:
        """Rows in the input's ordering, in its shape, unit and kind of array."""
        out = rows.reshape(*self.shape, -1)
        if mask is None:
            return self._unwrapped.with_unit(out)
        mask = mask.reshape(out.shape)
        if self.is_column:
            return self._unwrapped.with_unit(out, mask)
        if self._unwrapped.gives_quantity or isinstance(self._given, Masked):
            return Masked(self._unwrapped.with_unit(out), mask=mask)
        fill = getattr(self._given, "fill_value", arrays.UNSEEN if rows.dtype.kind == "f" else None)
        return np.ma.MaskedArray(out, mask=mask, fill_value=fill)


def mask_weights(mask: Any, nest: bool | None, workers: Workers) -> Array:
    """A mask as RING weights of its own, with zero where it has no value."""
    given = MapInput(mask, nest, "mask")
    if len(given.values) != 1:
        raise ValueError(f"mask must be one map, not {len(given.values)}: multiply them together")
    missing = given.missing(slice(None), workers)
    weights = np.where(False if missing is None else missing, 0, given.values).astype(np.float64)
    if weights.min() < -1e-3 * weights.max() or weights.max() <= 0:
        raise ValueError("mask must be 0 where the sky is cut, and positive somewhere")
    return given.ring(weights, workers)[0]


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
    """Whether values of this size dwarf all the others, as no data's do."""
    sizes = np.abs(values)
    others = sizes[~arrays.is_unseen(sizes, size)]
    largest = float(others.max(initial=0))
    if size > _HUGE:
        return bool(others.size and largest < 1e-9 * size)
    return 0 < largest < size / _HUGE  # as after a change from MJy/sr to SI


def _nside_of(shape: tuple[int, ...], what: str) -> int:
    if healpy.isnpixok(shape[-1]):
        return grids.nside_for(shape[-1])
    raise ValueError(
        f"{what} has the shape {shape}, and each row must have 12 × nside² pixels: pass {what}.T "
        f"for columns, {what}.ravel() for one map in pieces, and NaN where there are no data"
    )
