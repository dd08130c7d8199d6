"""HEALPix map files: which columns are the sky, and what the header says of them."""

import math
import re
from typing import Any

import numpy as np
from astropy.io import fits

from .. import _checks
from .._inputs.arrays import UNSEEN, is_single, is_unseen
from . import fits_file

_STOKES = {
    "I": r"I|T|TEMP|TEMPERATURE|INTENSITY|SIGNAL|ISTOKES|STOKESI",
    "Q": r"Q|QPOL|QPOLARI[SZ]ATION|QSTOKES|STOKESQ",
    "U": r"U|UPOL|UPOLARI[SZ]ATION|USTOKES|STOKESU",
}


def _stokes(name: str) -> str | None:
    bare = re.sub(r"[ _-]", "", name.upper())
    return next((key for key, names in _STOKES.items() if re.fullmatch(names, bare)), None)


class MapFile:
    """The sky in one table. notes gathers what the user should be told."""

    def __init__(
        self, hdus: fits.HDUList, number: int, field: str | None, pol: bool, notes: list[str]
    ) -> None:
        self.hdus, self.numbers, self._notes = hdus, [number], notes
        self._table = hdus[number]
        names = list(self._table.columns.names)
        if not names or not len(self._table.data):
            raise ValueError("the table is empty: give a HEALPix map")
        partial = self._card("INDXSCHM") == "EXPLICIT" or names[0].upper() == "PIXEL"
        self._index = names.pop(0) if partial else None
        self.fields = _chosen(names, field, pol) if field else _found(names)
        self.others = [name for name in names if name not in self.fields]
        self.pol = pol and len(self.fields) > 1
        self.units = [self._table.columns[name].unit or "" for name in self.fields]
        if self.pol and None in map(_stokes, self.fields[-2:]):
            q, u = self.fields[-2:]
            notes.append(f"taking {q} as Q and {u} as U (--no-pol makes them scalars)")
        self.nest = self._nest()
        self.nside = self._nside()

        convention = self._card("POLCCONV", "POLCONV") if self.pol else ""
        if convention not in ("", "COSMO", "IAU"):
            raise ValueError(f"POLCCONV = '{convention}' is unknown: it must be COSMO or IAU")
        self._iau = convention == "IAU"

    def _card(self, *keys: str) -> str:
        return fits_file.card(self.hdus, self.numbers[0], *keys)

    def _number(self, key: str, default: float) -> float:
        try:
            return float(self._card(key) or default)
        except ValueError:
            raise ValueError(f"{key} = '{self._card(key)}' is not a number: mend it") from None

    def _nest(self) -> bool:
        ordering = self._card("ORDERING")
        if not ordering:
            self._notes.append("the header has no ORDERING: assuming RING, as healpy does")
        elif ordering not in ("RING", "NEST", "NESTED"):
            raise ValueError(f"ORDERING = '{ordering}' is not supported: convert to RING or NESTED")
        return ordering.startswith("NEST")

    def _nside(self) -> int:
        sizes = {self._table.data[name].size for name in self.fields}
        if self._index is None:
            nside = int(self._number("NSIDE", math.isqrt(max(sizes) // 12)))
            if sizes != {12 * nside**2}:
                raise ValueError(
                    f"the table has {max(sizes)} pixels, not the 12 × {nside}² of a whole HEALPix "
                    "map: a partial one needs a PIXEL column"
                )
            return _checks.nside(nside, self.nest, "NSIDE")
        nside, pixels = int(self._number("NSIDE", 0)), self._table.data[self._index]
        whole = pixels.dtype.kind in "iu" and sizes == {pixels.size}
        if not whole or pixels.min() < 0 or pixels.max() >= 12 * nside**2:
            raise ValueError(f"the column {self._index} must hold pixel numbers for the NSIDE card")
        _checks.memory(300 * nside**2 * len(self.fields), f"NSIDE = {nside}", "degrade the map")
        return _checks.nside(nside, self.nest, "NSIDE")

    def sky(self) -> Any:
        """The maps in the COSMO convention, masked wherever the file marks a pixel as bad."""
        columns = [self._table.data[name].ravel() for name in self.fields]
        if any(column.dtype.kind not in "biuf" for column in columns):
            raise ValueError(f"{', '.join(self.fields)} must hold real numbers: pick with --field")
        dtype = np.float32 if all(is_single(column.dtype) for column in columns) else np.float64
        maps = np.full((len(columns), 12 * self.nside**2), UNSEEN, dtype)
        pixels = slice(None) if self._index is None else self._table.data[self._index].ravel()
        for row, name, column in zip(maps, self.fields, columns, strict=True):
            null = self._table.columns[name].null if column.dtype.kind in "iu" else None
            row[pixels] = column if null is None else np.where(column == null, UNSEEN, column)
        bad = is_unseen(maps) | is_unseen(maps, self._number("BAD_DATA", UNSEEN))
        if self._iau:
            np.negative(maps[-1], out=maps[-1], where=~bad[-1])
        return np.ma.MaskedArray(maps, bad) if bad.any() else maps

    def replace(self, sky: Any) -> None:
        """Put new maps in the place of those that `sky` gave."""
        maps, bad = np.ma.getdata(sky), np.ma.getmaskarray(sky)
        if self._iau:
            np.negative(maps[-1], out=maps[-1], where=~bad[-1])
        nside, omit, values = math.isqrt(maps.shape[1] // 12), [], {}
        if nside != self.nside and self.others:
            omit = self.others
            self.hdus.append(fits_file.rewritten(self._table, {}, tuple(self.fields)))
            self.hdus[-1].name = "UNCHANGED"
            self._notes.append(
                "the other columns keep their nside, so they move to the last extension"
            )
        if self._index is not None:
            pixels = np.flatnonzero(~(bad & is_unseen(maps)).all(axis=0))
            if self.others and not omit:  # they keep their pixels, and are blank in the new ones
                pixels = np.union1d(pixels, self._table.data[self._index])
                values = fits_file.reindexed(self._table, self._index, pixels, self.fields)
            values[self._index] = fits_file.index_like(self._table.data[self._index], pixels)
            maps = maps[:, pixels]

        for name, row in zip(self.fields, maps, strict=True):
            dtype = self._table.data[name].dtype
            if dtype.kind != "f":
                self._notes.append(f"{name} held integers, and now holds float64")
            values[name] = row.astype(dtype if dtype.kind == "f" else np.float64, copy=False)
        table = self.hdus[self.numbers[0]] = fits_file.rewritten(self._table, values, tuple(omit))

        changed = {"OBS_NPIX": maps.shape[1]} if self._index else {}
        if nside != self.nside:
            table.header["NSIDE"] = nside
            changed |= {"NSIDE": nside, "LASTPIX": 12 * nside**2 - 1, "NPIX": 12 * nside**2}
        for header in (table.header, self.hdus[0].header):
            header.update({key: value for key, value in changed.items() if key in header})


def _found(names: list[str]) -> list[str]:
    first = {_stokes(name): name for name in reversed(names)}
    keys = ("I" if "I" in first else "") + ("QU" if "Q" in first and "U" in first else "")
    if keys:
        return [first[key] for key in keys]
    if len(names) == 1 and None in first:
        return names
    raise ValueError(
        f"cannot tell which of {', '.join(names)} are I, Q and U: name them with --field"
    )


def _chosen(names: list[str], field: str, pol: bool) -> list[str]:
    known = {str(n): name for n, name in enumerate(names)} | {name.upper(): name for name in names}
    words = [word.strip().upper() for word in field.split(",")]
    if not set(words) <= set(known) or len({known[word] for word in words}) < len(words):
        raise ValueError(
            f"--field {field} must list different columns, by name or by number from 0, out of "
            f"{', '.join(names)}"
        )
    fields = [known[word] for word in words]
    if not pol:
        return fields
    named = [_stokes(name) for name in fields]
    wanted = {1: "I", 2: "QU", 3: "IQU"}.get(len(fields), "")
    if wanted and set(named) == set(wanted):
        return [fields[named.index(key)] for key in wanted]
    if not wanted or any(key not in (None, want) for key, want in zip(named, wanted, strict=True)):
        raise ValueError(f"--field {field} is not I, QU or IQU: add --no-pol for scalar fields")
    return fields
