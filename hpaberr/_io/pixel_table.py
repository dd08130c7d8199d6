"""One HEALPix table: which pixels its rows are, and the cards that say so."""

import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np
from astropy.io import fits

from .. import _checks
from .._inputs import fill_values
from .._inputs.arrays import UNSEEN, is_single, is_unseen
from .._messages import Option, note, warn
from .._sphere import grids
from .._threads import Workers
from .._types import Array
from . import cards, fits_table

_INDEX = re.compile(r"(I|HP|HPX|HEAL)?_?PIX(EL)?S?_?(ID|NO|NUM|INDEX)?|HPX?_?(ID|IDX|INDEX)?")
#: Where a boost of some columns leaves the others, if they no longer fit their table.
ASIDE = "UNCHANGED"
_REGION_CARDS = ("HPX_REG", "HPXREGION")


class PixelTable:
    """pixels is None for a whole sky in order. Cards that it lacks come from extension `first`.

    The user may give the ordering, and one more value that marks gaps.
    """

    def __init__(
        self,
        hdus: fits.HDUList,
        number: int,
        first: int,
        workers: Workers,
        *,
        nest: bool | None,
        mark: float | None,
    ) -> None:
        self.hdus = hdus
        self.number = number
        self._first = first
        self._hdu = hdus[number]
        self._workers = workers
        #: New columns that wait for `finish`, and which of them are no longer packed.
        self._waiting: dict[str, Array] = {}
        self._physical: list[str] = []
        self.extension_name = self._hdu.name
        self.names = list(self._hdu.columns.names)
        if not self.names or not len(self._hdu.data):
            raise ValueError("the table is empty: give a HEALPix map")
        if self.card("ORDERING") == "NUNIQ":
            raise ValueError("ORDERING = 'NUNIQ' is not supported: convert to RING or NESTED")
        for own in (number, first):
            nest = cards.is_nested(hdus, own) if nest is None else nest
        if nest is None:
            note(
                "the header has no ORDERING: assuming RING, as healpy does (",
                Option("nest"),
                " overrides)",
            )
        self.nest = bool(nest)
        self._knows_ordering = nest is not None
        self._nside_keys = cards.nside_cards(hdus, number) or cards.nside_cards(hdus, first)
        self._index = self._index_column()
        self.pixels: Array | None
        self.nside, self.pixels = self._implicit() if self._index is None else self._explicit()
        _checks.nside(self.nside, self.nest, "NSIDE")
        #: The pixels that the table lists, before and after `finish`.
        self.count = 12 * self.nside**2 if self.pixels is None else len(self.pixels)
        self.stored_count = self.count
        _checks.memory(12 * 9 * self.nside**2, f"NSIDE = {self.nside}", "degrade the map")
        self._marks = {UNSEEN, self._number("BAD_DATA", UNSEEN)}
        if mark is not None:
            self._marks.add(mark)

    def card(self, *keys: str) -> str:
        """The first of these cards that there is, in upper case."""
        own = cards.card(self.hdus, self.number, *keys)
        return own or cards.card(self.hdus, self._first, *keys)

    def _number(self, key: str, default: float) -> float:
        try:
            value = float(self.card(key).replace("D", "E") or default)
            if key == "BAD_DATA" or math.isfinite(value):
                return value
        except ValueError:
            pass
        if key not in (*self._nside_keys, "BAD_DATA"):  # the result does not hang on it
            return default
        raise ValueError(f"{key} = '{self.card(key)}' is not a number: mend it")

    def _nside(self, npix: int) -> int:
        """What the header says, or else that of a whole sky of so many pixels."""
        return int(self._number([*self._nside_keys, "NSIDE"][0], grids.nside_for(npix)))

    def _index_column(self) -> str | None:
        scheme, extent = (cards.card(self.hdus, self.number, k) for k in ("INDXSCHM", "OBJECT"))
        if scheme in ("LOCAL", "SPARSE"):
            raise ValueError(f"INDXSCHM = '{scheme}' is not supported: convert to EXPLICIT")
        name = next((name for name in self.names if _INDEX.fullmatch(name.upper())), None)
        first = self.names[0]
        partial = scheme == "EXPLICIT" or (
            not scheme and extent == "PARTIAL" and self._hdu.data[first].dtype.kind in "iu"
        )
        if partial or first.upper() == "PIXEL":
            name = name or first
        elif name is not None:  # it may be a label, such as the number of a coarser pixel
            numbers = fits_table.whole_numbers(self._hdu.data[name])
            whole = numbers is not None and len(numbers) == 12 * self._nside(0) ** 2
            if numbers is None or (
                whole and not np.array_equal(np.sort(numbers), range(len(numbers)))
            ):
                return None
        if name is not None:
            self.names.remove(name)
        return name

    def _implicit(self) -> tuple[int, Array | None]:
        sizes = [self._hdu.data[name].size for name in self.names]
        nside = self._nside(max(sizes))
        size = max(sizes)
        if 12 * nside**2 in (*sizes, len(self._hdu.data)):
            return nside, None
        first = int(self._number("FIRSTPIX", 0))
        last = int(self._number("LASTPIX", -1))
        # A range from 0 that would be a whole sky at another nside is more likely a wrong NSIDE.
        likely = (
            first or self.card("OBJECT") == "PARTIAL" or size != 12 * grids.nside_for(size) ** 2
        )
        if likely and last - first + 1 == size and 0 <= first <= last < 12 * nside**2:
            return nside, np.arange(first, last + 1)
        raise ValueError(
            f"the table has {size} pixels, not the 12 × {nside}² of a whole HEALPix map: a partial "
            "one needs a PIXEL column, or the cards FIRSTPIX and LASTPIX"
        )

    def _explicit(self) -> tuple[int, Array]:
        pixels = fits_table.whole_numbers(self._hdu.data[self._index])
        if pixels is not None and self.names:
            nside = self._nside(len(pixels))
            if not self._nside_keys and not 12 * nside**2 == len(pixels) == pixels.max() + 1:
                raise ValueError("the table is a partial sky, and has no NSIDE card: add one")
            grain = int(self._number("GRAIN", 1))
            if grain > 1 and self._hdu.data[self.names[0]].size == grain * len(pixels):
                pixels = np.add.outer(pixels, np.arange(grain)).ravel()
            if pixels.min() >= 0 and pixels.max() < 12 * nside**2:
                if not np.diff(np.sort(pixels)).all():
                    raise ValueError(
                        f"the column {self._index} lists a pixel twice: merge the rows"
                    )
                return nside, pixels
        raise ValueError(
            f"the column {self._index} must hold pixel numbers for the NSIDE card, beside a map"
        )

    def unit(self, name: str) -> str:
        return str(self._hdu.columns[name].unit or "")

    def has_pixels(self, name: str) -> bool:
        """Whether the column has a cell for each pixel."""
        values = fits_table.stored(self._hdu, name)
        return self.count in (values.size, len(values))

    def holds(self, name: str) -> str:
        """For each pixel: "floats", "integers", "vectors" of floats, or "other"."""
        values = fits_table.stored(self._hdu, name)
        is_packed = fits_table.scaling(self._hdu, name)[0] != 1
        if values.size != self.count:
            return "vectors" if values.size and values.dtype.kind == "f" else "other"
        if values.dtype.kind == "f" or is_packed:
            return "floats"
        return "integers" if values.dtype.kind in "biu" else "other"

    def cells(self, name: str) -> Array:
        """A copy of a column as it is stored, with one row for each pixel."""
        values = fits_table.stored(self._hdu, name)
        out = np.empty(values.shape, values.dtype)
        fits_table.copy_rows(values, out, self._workers)
        return out.reshape(-1) if values.size == self.count else out

    def dtype(self, name: str) -> np.dtype[Any]:
        """The precision in which a column's values are worked on."""
        is_short = is_single(fits_table.stored(self._hdu, name).dtype)
        return np.dtype(np.float32 if is_short else np.float64)

    def values(self, name: str, out: Array | None = None) -> Array:
        """A column of numbers in floating point, with the mark of a gap for each null."""
        raw = fits_table.stored(self._hdu, name)
        out = np.empty(self.count, self.dtype(name)) if out is None else out
        fits_table.copy_rows(raw, out.reshape(raw.shape), self._workers)
        self._unpack(name, out)
        return out

    def sample(self, name: str) -> Array:
        """Some of the known values of a column of numbers, from all over it."""
        raw = fits_table.stored(self._hdu, name)
        values = raw[:: raw.size // fill_values.SAMPLE | 1].astype(np.float64).ravel()
        self._unpack(name, values)
        return values[np.isfinite(values) & ~self.is_missing(values)]

    def _unpack(self, name: str, values: Array) -> None:
        null = self._null(name)
        is_null = None if null is None else values == null
        if fits_table.is_scaled(self._hdu, name):
            factor, offset = fits_table.scaling(self._hdu, name)
            np.copyto(values, values * factor + offset, where=~is_unseen(values))
        if is_null is not None:
            values[is_null] = self._number("BAD_DATA", UNSEEN)

    def _null(self, name: str) -> Any:
        null = self._hdu.header.get(f"TNULL{self._hdu.columns.names.index(name) + 1}")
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
        if fits_table.is_scaled(self._hdu, name):
            return np.asarray(self.values(name) == value)
        raw = fits_table.stored(self._hdu, name)
        out = np.empty(raw.shape, bool)
        fits_table.for_rows(lambda at: np.equal(raw[at], value, out=out[at]), raw, self._workers)
        return out.ravel()

    def rows_of_ring_pixels(self) -> Array:
        """Which of the table's pixels each RING pixel is, or −1 if it is not listed."""
        npix = 12 * self.nside**2
        rows = np.arange(self.count, dtype=np.int32 if npix < 2**31 else np.int64)
        if self.pixels is not None:
            rows = fits_table.spread(rows, self.pixels, npix, -1)
        return grids.reorder(rows, self.nside, self._workers, to_nest=False) if self.nest else rows

    def store(self, name: str, new: Array, nside: int, *, physical: bool) -> None:
        """Replace a column, with values that are physical or else as they are stored.

        It goes straight into the table if it can, to save memory. If not, it waits for `finish`.
        """
        if physical:
            new = new.astype(self.dtype(name), copy=False)
        old = fits_table.stored(self._hdu, name)
        is_same_grid = self.pixels is None and nside == self.nside
        is_same_type = old.dtype.kind in "iuf" and old.dtype.str[1:] == new.dtype.str[1:]
        is_plain = isinstance(self._hdu, fits.BinTableHDU) and not fits_table.is_scaled(
            self._hdu, name
        )
        if is_same_grid and is_same_type and is_plain:
            fits_table.copy_rows(new.reshape(old.shape), old, self._workers)
            fits_table.forget_range(self._hdu, name)
            return
        self._waiting[name] = new
        if physical:
            self._physical.append(name)

    def finish(self, nside: int, pixels: Any) -> list[str]:
        """Complete the table, on the pixels that it is to list. Return the columns set aside."""
        moved = self._waiting
        physical = self._physical
        # Columns of no width fit any table, and astropy cannot write one of them alone.
        filled = [name for name in self.names if fits_table.stored(self._hdu, name).size]
        left = [name for name in filled if name not in moved]
        misfit = self.pixels is not None and not all(map(self.has_pixels, left))
        aside = left if nside != self.nside or misfit else []
        if aside:
            self.hdus.append(fits_table.rewritten(self._hdu, {}, omit=moved))
            self.hdus[-1].name = ASIDE
        listed = None
        values = moved
        if self.pixels is not None:
            # Columns that stay keep their pixels, and each side is blank where it has no value.
            staying = {} if aside else {name: self.cells(name) for name in left}
            listed = np.union1d(pixels, self.pixels) if staying else pixels
            listed = listed if self._index else np.arange(listed[0], listed[-1] + 1)
            values = self._spread(moved, pixels, listed, physical)
            values |= self._spread(staying, self.pixels, listed, ())
            if self._index:
                values[self._index] = fits_table.index_like(self._hdu.data[self._index], listed)
                physical = [*physical, self._index]

        per_row = self.count // len(self._hdu.data)
        if per_row > 1 and not any(len(new) % per_row for new in values.values()):
            values = {name: new.reshape(-1, per_row) for name, new in values.items()}
        self.hdus[self.number] = fits_table.rewritten(self._hdu, values, physical, aside)
        self.stored_count = 12 * nside**2 if listed is None else len(listed)
        self._describe(nside, listed)
        return aside

    def _spread(
        self, columns: dict[str, Array], pixels: Array, listed: Array, physical: Collection[str]
    ) -> dict[str, Array]:
        places = np.searchsorted(listed, pixels) if columns else pixels
        out = {}
        for name, cells in columns.items():
            floats = name in physical or cells.dtype.kind == "f"
            null = self._number("BAD_DATA", UNSEEN) if floats else self._null(name)
            out[name] = fits_table.spread(cells, places, len(listed), null)
        return out

    def _describe(self, nside: int, listed: Array | None) -> None:
        """Make the cards about the pixels true again."""
        npix = 12 * nside**2
        old = 12 * self.nside**2
        new: dict[str, Any] = {"OBS_NPIX": self.stored_count}
        new["NPIX"] = npix if self._number("NPIX", old) == old else new["OBS_NPIX"]
        span = self._number("FIRSTPIX", 0), self._number("LASTPIX", old - 1)
        ends = [0, npix - 1] if listed is None or span == (0, old - 1) else listed[[0, -1]].tolist()
        new |= dict(zip(("FIRSTPIX", "LASTPIX"), ends, strict=True))
        new |= {"GRAIN": 1} if self._index else {}
        stale = ["DATAMIN", "DATAMAX", *_REGION_CARDS]
        if listed is not None and self.card(*_REGION_CARDS) not in ("", "NONE"):
            warn(
                "the boosted patch is no longer the region that HPX_REG named, so that card was "
                "dropped. gammapy places a partial sky by it, and cannot open the result: boost "
                "a map of the whole sky, with NaN outside the region"
            )
        header = self.hdus[self.number].header
        if nside != self.nside:
            order = -1 if nside & (nside - 1) else nside.bit_length() - 1
            keys = [key for key in self._nside_keys if self.card(key) == str(self.nside)]
            new |= dict.fromkeys(["NSIDE", *keys], nside) | {"ORDER": order, "RESOLUTN": order}
            stale += ["PIXSIZE", "PIXAREA", "PIXRES"]
        if nside != self.nside or "NSIDE" not in self._nside_keys:
            header["NSIDE"] = nside
        if self._knows_ordering:
            cards.correct_ordering(self.hdus, self.number, self.nest)
        headers = [header]
        if self.number == self._first:  # the primary header speaks for the first table
            headers.append(self.hdus[0].header)
        for one in headers:
            for key in new.keys() & set(one):
                one[key] = new[key]
            for key in stale:
                one.remove(key, ignore_missing=True)
