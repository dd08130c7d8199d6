"""Read the columns of one HEALPix table, with their units and their gaps."""

import functools
import math
from typing import Any

import numpy as np
from astropy.io import fits

from .._inputs import fill_values, ordering
from .._inputs.arrays import UNSEEN, is_single, is_unseen
from .._inputs.options import Options
from .._messages import Option, note
from .._sphere import grids
from .._threads import Workers
from .._types import Array
from . import fits_table
from .pixel_layout import PixelLayout

_COLUMNS_TRIED = 3


class PixelTable(PixelLayout):
    """The user may give the ordering, and one more value that marks gaps. It only reads."""

    def __init__(
        self, hdus: fits.HDUList, number: int, first: int, options: Options, mark: float | None
    ) -> None:
        super().__init__(hdus, number, first, options.nest)
        self.workers = Workers(options.nthreads)
        self.bad_data = self.number_in("BAD_DATA", UNSEEN)
        self._marks = {UNSEEN, self.bad_data, UNSEEN if mark is None or math.isnan(mark) else mark}
        if options.nest is None:
            self._settle_ordering()

    def _settle_ordering(self) -> None:
        """Hold the header against the first column whose values show an ordering."""
        names = [name for name in self.names if self.holds(name) in ("floats", "integers")]
        verdicts = (
            ordering.seems_nested(functools.partial(self._values_at, name), self.nside)
            for name in names[:_COLUMNS_TRIED]
        )
        shown = next((verdict for verdict in verdicts if verdict is not None), None)
        if self.knows_ordering:
            if shown is (not self.nest):
                raise ordering.contradiction(self.nest, "the header says")
        elif shown:
            self.nest = self.knows_ordering = True
            note("the header has no ORDERING, and the map is plainly NESTED", Option("nest"))
        else:
            note("the header has no ORDERING: assuming RING, as healpy does", Option("nest"))

    def _values_at(self, name: str, pixels: Array) -> Array:
        """A column of numbers at some pixels, with NaN for those that are missing."""
        rows = pixels
        if self.pixels is not None:
            order = np.argsort(self.pixels, kind="stable")
            rows = order[np.searchsorted(self.pixels, pixels, sorter=order) % self.count]
        raw = fits_table.stored(self.hdu, name)
        values = raw[np.unravel_index(rows, raw.shape)].astype(np.float64)
        self._unpack(name, values)
        is_listed = True if self.pixels is None else self.pixels[rows] == pixels
        return np.where(is_listed & ~self.is_missing(values), values, np.nan)

    def unit(self, name: str) -> str:
        """The column's TUNIT. In a table that has none, as gammapy writes it, the BUNIT."""
        if any(column.unit for column in self.hdu.columns):
            return str(self.hdu.columns[name].unit or "")
        return str(self.hdu.header.get("BUNIT") or self.hdus[0].header.get("BUNIT") or "")

    def has_pixels(self, name: str) -> bool:
        """Whether the column has a cell for each pixel."""
        values = fits_table.stored(self.hdu, name)
        return self.count in (values.size, len(values))

    def holds(self, name: str) -> str:
        """For each pixel: "floats", "integers", "vectors" of floats, or "other"."""
        values = fits_table.stored(self.hdu, name)
        is_packed = fits_table.scaling(self.hdu, name)[0] != 1
        if values.size != self.count:
            return "vectors" if values.size and values.dtype.kind == "f" else "other"
        if values.dtype.kind == "f" or is_packed:
            return "floats"
        return "integers" if values.dtype.kind in "biu" else "other"

    def cells(self, name: str) -> Array:
        """A copy of a column as it is stored, with one row for each pixel."""
        values = fits_table.stored(self.hdu, name)
        out = np.empty(values.shape, values.dtype)
        fits_table.copy_rows(values, out, self.workers)
        return out.reshape(-1) if values.size == self.count else out

    def dtype(self, name: str) -> np.dtype[Any]:
        """The precision in which a column's values are worked on."""
        is_short = is_single(fits_table.stored(self.hdu, name).dtype)
        return np.dtype(np.float32 if is_short else np.float64)

    def values(self, name: str, out: Array | None = None) -> Array:
        """A column of numbers in floating point, with the mark of a gap for each null."""
        raw = fits_table.stored(self.hdu, name)
        out = np.empty(self.count, self.dtype(name)) if out is None else out
        fits_table.copy_rows(raw, out.reshape(raw.shape), self.workers)
        self._unpack(name, out)
        return out

    def sample(self, name: str) -> Array:
        """Some of the known values of a column of numbers, from all over it."""
        raw = fits_table.stored(self.hdu, name)
        values = raw[:: raw.size // fill_values.SAMPLE | 1].astype(np.float64).ravel()
        self._unpack(name, values)
        return values[np.isfinite(values) & ~self.is_missing(values)]

    def _unpack(self, name: str, values: Array) -> None:
        null = self.null(name)
        is_null = None if null is None else values == null
        if fits_table.is_scaled(self.hdu, name):
            factor, offset = fits_table.scaling(self.hdu, name)
            np.copyto(values, values * factor + offset, where=~is_unseen(values))
        if is_null is not None:
            values[is_null] = self.bad_data

    def null(self, name: str) -> Any:
        """The column's TNULL, if it has one."""
        null = self.hdu.header.get(f"TNULL{self.hdu.columns.names.index(name) + 1}")
        return null if isinstance(null, int | float) else None

    def is_missing(self, values: Array, or_infinite: bool = False) -> Array:
        """Where some values are NaN, UNSEEN, or the mark that the header or the user gives."""
        lowest = float(values.min(initial=np.inf))
        highest = float(values.max(initial=-np.inf))
        has_nan = math.isnan(lowest)
        missing = np.isnan(values) if has_nan else np.zeros(values.shape, bool)
        if or_infinite and not math.isfinite(highest - lowest):
            missing |= np.isinf(values)
        for mark in self._marks:
            if has_nan or lowest - 1e-4 * abs(mark) <= mark <= highest + 1e-4 * abs(mark):
                missing |= is_unseen(values, mark)
        return missing

    def equals(self, name: str, value: Any) -> Array:
        """Where a column has this value."""
        if fits_table.is_scaled(self.hdu, name):
            return np.asarray(self.values(name) == value)
        raw = fits_table.stored(self.hdu, name)
        out = np.empty(raw.shape, bool)
        fits_table.for_rows(lambda at: np.equal(raw[at], value, out=out[at]), raw, self.workers)
        return out.ravel()

    def rows_of_ring_pixels(self) -> Array:
        """Which of the table's pixels each RING pixel is, or −1 if it is not listed."""
        npix = 12 * self.nside**2
        rows = np.arange(self.count, dtype=np.int32 if npix < 2**31 else np.int64)
        if self.pixels is not None:
            rows = fits_table.spread(rows, self.pixels, npix, -1)
        return grids.reorder(rows, self.nside, self.workers, to_nest=False) if self.nest else rows
