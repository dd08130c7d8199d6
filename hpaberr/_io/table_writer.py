"""Put new columns into a HEALPix table, and make its cards true again."""

from collections.abc import Collection
from typing import Any

import numpy as np
from astropy.io import fits

from .._messages import warn
from .._types import Array
from . import cards, fits_table
from .pixel_table import PixelTable

#: Where a boost of some columns leaves the others, if they no longer fit their table.
ASIDE = "UNCHANGED"
_REGION_CARDS = ("HPX_REG", "HPXREGION")


class TableWriter:
    """Call `store` for each column that changes, and then `finish`."""

    def __init__(self, table: PixelTable, nside: int) -> None:
        self._nside = nside
        self._table = table
        #: New columns that wait for `finish`, and which of them are no longer packed.
        self._waiting: dict[str, Array] = {}
        self._physical: list[str] = []
        #: The number of pixels that the finished table lists.
        self.count = table.count

    def store(self, name: str, new: Array, *, physical: bool) -> None:
        """Replace a column, with values that are physical or else as they are stored.

        It goes straight into the table if it can, to save memory. If not, it waits for `finish`.
        """
        table = self._table
        if physical:
            new = new.astype(table.dtype(name), copy=False)
        old = fits_table.stored(table.hdu, name)
        is_same_grid = table.pixels is None and self._nside == table.nside
        is_same_type = old.dtype.kind in "iuf" and old.dtype.str[1:] == new.dtype.str[1:]
        is_binary = isinstance(table.hdu, fits.BinTableHDU)
        if (
            is_same_grid
            and is_same_type
            and is_binary
            and not fits_table.is_scaled(table.hdu, name)
        ):
            fits_table.copy_rows(new.reshape(old.shape), old, table.workers)
            fits_table.forget_range(table.hdu, name)
            return
        self._waiting[name] = new
        if physical:
            self._physical.append(name)

    def store_sums(self, name: str, new: Array) -> None:
        """Replace a column of hits by physical values. Integers stay so, if need be wider."""
        table = self._table
        if table.holds(name) != "integers" or table.is_missing(new).any():
            self.store(name, new, physical=True)
            return
        self._waiting[name] = fits_table.index_like(table.hdu.data[name], np.rint(new))
        self._physical.append(name)

    def finish(self, pixels: Any) -> list[str]:
        """Complete the table, on the pixels that it is to list. Return the columns set aside."""
        table, nside = self._table, self._nside
        moved = self._waiting
        physical = self._physical
        # Columns of no width fit any table, and astropy cannot write one of them alone.
        filled = [name for name in table.names if fits_table.stored(table.hdu, name).size]
        left = [name for name in filled if name not in moved]
        misfit = table.pixels is not None and not all(map(table.has_pixels, left))
        aside = left if nside != table.nside or misfit else []
        if aside:
            table.hdus.append(fits_table.rewritten(table.hdu, {}, omit=moved))
            table.hdus[-1].name = ASIDE
        listed = None
        values = moved
        if table.pixels is not None:
            # Columns that stay keep their pixels, and each side is blank where it has no value.
            staying = {} if aside else {name: table.cells(name) for name in left}
            listed = np.union1d(pixels, table.pixels) if staying else pixels
            listed = listed if table.index else np.arange(listed[0], listed[-1] + 1)
            values = self._spread(moved, pixels, listed, physical)
            values |= self._spread(staying, table.pixels, listed, ())
            if table.index:
                values[table.index] = fits_table.index_like(table.hdu.data[table.index], listed)
                physical = [*physical, table.index]

        per_row = table.count // len(table.hdu.data)
        if per_row > 1 and not any(len(new) % per_row for new in values.values()):
            values = {name: new.reshape(-1, per_row) for name, new in values.items()}
        table.hdus[table.number] = fits_table.rewritten(table.hdu, values, physical, aside)
        self.count = 12 * nside**2 if listed is None else len(listed)
        self._describe(nside, listed)
        return aside

    def _spread(
        self, columns: dict[str, Array], pixels: Array, listed: Array, physical: Collection[str]
    ) -> dict[str, Array]:
        table = self._table
        places = np.searchsorted(listed, pixels) if columns else pixels
        out = {}
        for name, cells in columns.items():
            null = None if name in physical else table.null(name)
            null = table.bad_data if cells.dtype.kind == "f" else null
            out[name] = fits_table.spread(cells, places, len(listed), null)
        return out

    def _describe(self, nside: int, listed: Array | None) -> None:
        """Make the cards about the pixels true again."""
        table = self._table
        npix = 12 * nside**2
        old = 12 * table.nside**2
        new: dict[str, Any] = {"OBS_NPIX": self.count}
        new["NPIX"] = npix if table.number_in("NPIX", old) == old else new["OBS_NPIX"]
        span = table.number_in("FIRSTPIX", 0), table.number_in("LASTPIX", old - 1)
        ends = [0, npix - 1] if listed is None or span == (0, old - 1) else listed[[0, -1]].tolist()
        new |= dict(zip(("FIRSTPIX", "LASTPIX"), ends, strict=True))
        new |= {"GRAIN": 1} if table.index else {}
        stale = ["DATAMIN", "DATAMAX", *_REGION_CARDS]
        if listed is not None and table.card(*_REGION_CARDS) not in ("", "NONE"):
            warn(
                "the boosted patch is no longer the region that HPX_REG named, so that card was "
                "dropped. gammapy places a partial sky by it, and cannot open the result: boost "
                "a map of the whole sky, with NaN outside the region"
            )
        header = table.hdus[table.number].header
        floats = [name for name in self._physical if self._waiting[name].dtype.kind == "f"]
        if any(table.holds(name) == "integers" for name in floats):
            new["BAD_DATA"] = table.bad_data  # readers want it in the column's new type
        stated = int(table.number_in("NSIDE", table.nside))
        if nside != table.nside or nside != stated:
            order = -1 if nside & (nside - 1) else nside.bit_length() - 1
            keys = [key for key in table.nside_keys if table.card(key) == str(table.nside)]
            new |= dict.fromkeys(["NSIDE", *keys], nside) | {"ORDER": order, "RESOLUTN": order}
            stale += ["PIXSIZE", "PIXAREA", "PIXRES"]
        if nside != stated or "NSIDE" not in table.nside_keys:
            header["NSIDE"] = nside
        if table.knows_ordering:
            cards.correct_ordering(table.hdus, table.number, table.nest)
        headers = [header]
        if table.number == table.first:  # the primary header speaks for the first table
            headers.append(table.hdus[0].header)
        for to_update in headers:
            for key in new.keys() & set(to_update):
                to_update[key] = new[key]
            for key in stale:
                to_update.remove(key, ignore_missing=True)
