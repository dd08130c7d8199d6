"""HEALPix a_lm files: one table for each field, with rows of l² + l + m + 1, real and imaginary."""

from typing import Any

import healpy
import numpy as np
from astropy.io import fits

from .. import _checks
from .._messages import Option, listing
from .._sphere.band import Band
from .._types import Array
from . import fits_table


def holds_alm(table: Any) -> bool:
    """Whether the table begins with the columns of a_lm, by their names or else their values."""
    names = [name.upper() for name in table.columns.names]
    if len(names) < 3:
        return False
    if all(map(str.__contains__, names, ("INDEX", "REAL", "IMAG"))):
        return True
    if "ORDERING" in table.header or "PIXTYPE" in table.header or len(table.data) < 3:
        return False
    return all(table.data.field(n).dtype.kind == "f" for n in (1, 2)) and bool(_modes(table))


def _modes(table: Any) -> tuple[Array, Array] | None:
    """The l and m of each row, if the first column is a sound index."""
    index = fits_table.whole_numbers(table.data.field(0))
    if index is None or not index.size or index.min() < 1 or not np.diff(np.sort(index)).all():
        return None
    l = np.sqrt(index - 1.0).astype(np.int64)
    m = index - 1 - l * (l + 1)
    return (l, m) if m.min() >= 0 else None


class AlmFile:
    """The a_lm in some tables. Those that a table lacks are zero."""

    def __init__(self, hdus: fits.HDUList, numbers: list[int]) -> None:
        self.hdus = hdus
        self.numbers = numbers
        self.fields = [f"extension {number}" for number in numbers]
        self.others = hdus[numbers[0]].columns.names[3:]
        self.units = [hdus[number].columns[1].unit or "" for number in numbers]
        self._modes = [modes for number in numbers if (modes := _modes(hdus[number]))]
        if len(self._modes) < len(numbers):
            raise ValueError(
                "the index of the a_lm must be l² + l + m + 1 with m ≥ 0, once for each, as healpy "
                "writes it"
            )
        self.lmax = max(int(l.max()) for l, _ in self._modes)
        _checks.integer("lmax", self.lmax, 0, _checks.MAX_LMAX)
        _checks.memory(32 * self.lmax**2 * len(numbers), f"lmax = {self.lmax}", "cut the a_lm")

    def sky(self) -> Array:
        """The a_lm with every m."""
        band = Band.full(self.lmax)
        tables = [self.hdus[number].data for number in self.numbers]
        dtype = np.result_type(np.complex64, *(table.field(1).dtype for table in tables))
        alm = np.zeros((len(tables), band.size), dtype)
        for row, table, (l, m) in zip(alm, tables, self._modes, strict=True):
            row[band.origin(m) + l] = table.field(1).ravel() + 1j * table.field(2).ravel()
        return alm

    def replace(self, alm: Array) -> None:
        """Put new a_lm, with every m, in the place of those that `sky` gave."""
        band = Band.full(healpy.Alm.getlmax(alm.shape[1]))
        for number, row, (l, m) in zip(self.numbers, alm, self._modes, strict=True):
            table = self.hdus[number]
            values = {}
            key, real, imaginary, *others = table.columns.names
            shape = table.data[real].shape
            if (l.max(), len(l)) != (band.lmax, band.size):
                if others and l.max() > band.lmax:
                    raise ValueError(f"{Option('lmax_out')} would cut {listing(others)}: raise it")
                places = l * (l + 1) // 2 + m
                shape = (band.size,)
                for name in others:
                    old = fits_table.stored(table, name)
                    old = old.ravel() if old.size == len(places) else old
                    if len(old) != len(places):
                        raise ValueError(f"the column {name} does not go with {key}: remove it")
                    values[name] = fits_table.spread(old, places, band.size)
                l, m = np.tril_indices(band.lmax + 1)
                values[key] = fits_table.index_like(table.data[key], l * (l + 1) + m + 1)
            for name, part in ((real, row.real), (imaginary, row.imag)):
                dtype = np.result_type(table.data[name].dtype, np.float32)
                values[name] = part[band.origin(m) + l].astype(dtype).reshape(shape)
            physical = {key, real, imaginary} & set(values)
            table = self.hdus[number] = fits_table.rewritten(table, values, physical)
            for card in {"MAX-LPOL", "MAX-MPOL"} & set(table.header):
                table.header[card] = band.lmax
