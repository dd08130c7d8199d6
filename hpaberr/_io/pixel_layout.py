"""Which pixels the rows of a HEALPix table are, from its cards and its column of numbers."""

import math
import re

import numpy as np
from astropy.io import fits

from .. import _checks
from .._messages import listing, note
from .._sphere import grids
from .._types import Array
from . import bands, cards, fits_table

_INDEX = re.compile(r"(I|HP|HPX|HEAL)?_?PIX(EL)?S?_?(ID|NO|NUM|INDEX)?|HPX?_?(ID|IDX|INDEX)?")


class PixelLayout:
    """It only reads. Cards that the table lacks come from extension `first`.

    Attributes
    ----------
    index : str or None
        The column of pixel numbers. `names` lists the others.
    pixels : array or None
        The pixel of each value, or None for a whole sky in order. `count` is their number.
    """

    def __init__(self, hdus: fits.HDUList, number: int, first: int, nest: bool | None) -> None:
        self.hdus = hdus
        self.number = number
        self.first = first
        self.hdu = hdus[number]
        self.names = list(self.hdu.columns.names)
        if not self.names or not len(self.hdu.data):
            raise ValueError("the table is empty: give a HEALPix map")
        if self.card("ORDERING") == "NUNIQ":
            raise ValueError("ORDERING = 'NUNIQ' is not supported: convert to RING or NESTED")
        for extension in (number, first):
            nest = cards.is_nested(hdus, extension) if nest is None else nest
        self.nest = bool(nest)
        self.knows_ordering = nest is not None
        self.nside_keys = cards.nside_cards(hdus, number) or cards.nside_cards(hdus, first)
        self.index = self._index_column()
        self.pixels: Array | None
        self.nside, self.pixels = self._implicit() if self.index is None else self._explicit()
        _checks.nside(self.nside, self.nest, "NSIDE")
        self.count = 12 * self.nside**2 if self.pixels is None else len(self.pixels)
        _checks.memory(12 * 9 * self.nside**2, f"NSIDE = {self.nside}", "degrade the map")

    def card(self, *keys: str) -> str:
        """The first of these cards that there is, in upper case."""
        in_table = cards.card(self.hdus, self.number, *keys)
        return in_table or cards.card(self.hdus, self.first, *keys)

    def number_in(self, key: str, default: float) -> float:
        """The value of a card that holds a number."""
        try:
            value = float(self.card(key).replace("D", "E") or default)
            if key == "BAD_DATA" or math.isfinite(value):
                return value
        except ValueError:
            pass
        if key not in (*self.nside_keys, "BAD_DATA"):  # the result does not hang on it
            return default
        raise ValueError(f"{key} = '{self.card(key)}' is not a number: correct the card")

    def _nside(self, npix: int) -> int:
        """What the header says, or else that of a whole sky of so many pixels."""
        return int(self.number_in([*self.nside_keys, "NSIDE"][0], grids.nside_for(npix)))

    def _index_column(self) -> str | None:
        scheme, extent = (cards.card(self.hdus, self.number, k) for k in ("INDXSCHM", "OBJECT"))
        if scheme in ("LOCAL", "SPARSE"):
            raise ValueError(f"INDXSCHM = '{scheme}' is not supported: convert to EXPLICIT")
        name = next((name for name in self.names if _INDEX.fullmatch(name.upper())), None)
        first = self.names[0]
        partial = scheme == "EXPLICIT" or (
            not scheme and extent == "PARTIAL" and self.hdu.data[first].dtype.kind in "iu"
        )
        if partial or first.upper() == "PIXEL":
            name = name or first
        elif name is not None:  # it may be a label, such as the number of a coarser pixel
            numbers = fits_table.whole_numbers(self.hdu.data[name])
            whole = numbers is not None and len(numbers) == 12 * self._nside(0) ** 2
            if numbers is None or (
                whole and not np.array_equal(np.sort(numbers), range(len(numbers)))
            ):
                return None
        elif self.nside_keys and not self._is_whole() and self._range() is None:
            name = self._index_by_values()
        if name is not None:
            self.names.remove(name)
        return name

    def _index_by_values(self) -> str | None:
        """The one column of distinct pixel numbers in a table that is no whole sky."""
        npix = 12 * self._nside(0) ** 2
        integers = {n: v for n in self.names if (v := self.hdu.data[n]).dtype.kind in "iu"}
        found = [
            n for n, v in integers.items() if len(np.unique(v[(v >= 0) & (v < npix)])) == v.size
        ]
        if len(found) > 1:
            raise ValueError(f"{listing(found)} may each number the pixels: name that one PIXEL")
        for name in found:
            note(f"taking {name} for the numbers of the pixels, since its values could be those")
        return found[0] if found else None

    def _sizes(self) -> list[int]:
        return [self.hdu.data[name].size for name in self.names]

    def _is_whole(self) -> bool:
        return 12 * self._nside(max(self._sizes())) ** 2 in (*self._sizes(), len(self.hdu.data))

    def _range(self) -> Array | None:
        """The pixels from FIRSTPIX to LASTPIX, if the table holds just those."""
        size = max(self._sizes())
        first = int(self.number_in("FIRSTPIX", 0))
        last = int(self.number_in("LASTPIX", -1))
        # A range from 0 that would be a whole sky at another nside is more likely a wrong NSIDE.
        is_likely = (
            first or self.card("OBJECT") == "PARTIAL" or size != 12 * grids.nside_for(size) ** 2
        )
        fits_it = last - first + 1 == size and 0 <= first <= last < 12 * self._nside(size) ** 2
        return np.arange(first, last + 1) if is_likely and fits_it else None

    def _implicit(self) -> tuple[int, Array | None]:
        size = max(self._sizes())
        nside = self._nside(size)
        if self._is_whole():
            return nside, None
        if (pixels := self._range()) is not None:
            return nside, pixels
        raise ValueError(
            f"the table has {size} pixels, not the 12 × {nside}² of a whole HEALPix map: a partial "
            "one needs a PIXEL column, or the cards FIRSTPIX and LASTPIX"
        )

    def _explicit(self) -> tuple[int, Array]:
        pixels = fits_table.whole_numbers(self.hdu.data[self.index])
        if pixels is not None and self.names:
            nside = bands.stated_nside(self.hdus, self.number) or self._nside(len(pixels))
            if not self.nside_keys and not 12 * nside**2 == len(pixels) == pixels.max() + 1:
                raise ValueError("the table is a partial sky, and has no NSIDE card: add one")
            grain = int(self.number_in("GRAIN", 1))
            if grain > 1 and self.hdu.data[self.names[0]].size == grain * len(pixels):
                pixels = np.add.outer(pixels, np.arange(grain)).ravel()
            if pixels.min() >= 0 and pixels.max() < 12 * nside**2:
                if not np.diff(np.sort(pixels)).all():
                    raise ValueError(f"the column {self.index} lists a pixel twice: merge the rows")
                return nside, pixels
        raise ValueError(
            f"the column {self.index} must hold pixel numbers for the NSIDE card, beside a map"
        )
