"""HEALPix a_lm files: one table for each field, with rows of l² + l + m + 1, real and imaginary."""

import math
from typing import Any

import numpy as np
from astropy.io import fits

from .. import _checks
from .._sphere.band import Band
from .._types import Array
from . import fits_file


def holds_alm(table: Any) -> bool:
    """Whether the table has the columns of a_lm."""
    names = [name.upper() for name in table.columns.names]
    return len(names) >= 3 and all(map(str.startswith, names, ("INDEX", "REAL", "IMAG")))


def _degree_and_order(table: Any) -> tuple[Array, Array]:
    index = table.data.field(0).ravel()
    if index.dtype.kind in "iu" and index.size and index.min() > 0:
        l = np.sqrt(index - 1.0).astype(np.int64)
        m = index.astype(np.int64) - 1 - l * (l + 1)
        if m.min() >= 0:
            return l, m
    raise ValueError("the index of the a_lm must be l² + l + m + 1 with m ≥ 0, as healpy writes it")


class AlmFile:
    """The a_lm in some tables. Those that a table lacks are zero."""

    def __init__(
        self, hdus: fits.HDUList, numbers: list[int], field: str | None, pol: bool
    ) -> None:
        if field:
            known = {str(place): number for place, number in enumerate(numbers)}
            words = [word.strip() for word in field.split(",")]
            if len(set(words) & set(known)) < len(words):
                raise ValueError(
                    f"--field {field} must list different tables out of {', '.join(known)}"
                )
            numbers = [known[word] for word in words]
        if pol and len(numbers) > 3:
            raise ValueError(f"{len(numbers)} tables of a_lm are not TEB: add --no-pol or --field")
        self.hdus, self.numbers, self.pol = hdus, numbers, pol and len(numbers) > 1
        self.fields = [f"extension {number}" for number in numbers]
        self.others = hdus[numbers[0]].columns.names[3:]
        self.units = [hdus[number].columns[1].unit or "" for number in numbers]
        self._modes = [_degree_and_order(hdus[number]) for number in numbers]
        self.lmax = max(int(l.max()) for l, _ in self._modes)
        _checks.integer("lmax", self.lmax, 0, _checks.MAX_LMAX)
        _checks.memory(32 * self.lmax**2 * len(numbers), f"lmax = {self.lmax}", "cut the a_lm")

    def sky(self) -> Array:
        """The a_lm with every m."""
        band, tables = Band.full(self.lmax), [self.hdus[number].data for number in self.numbers]
        dtype = np.result_type(np.complex64, *(table.field(1).dtype for table in tables))
        alm = np.zeros((len(tables), band.size), dtype)
        for row, table, (l, m) in zip(alm, tables, self._modes, strict=True):
            row[band.origin(m) + l] = table.field(1).ravel() + 1j * table.field(2).ravel()
        return alm

    def replace(self, alm: Array) -> None:
        """Put new a_lm, with every m, in the place of those that `sky` gave."""
        band = Band.full((math.isqrt(8 * alm.shape[1] + 1) - 3) // 2)
        for number, row, (l, m) in zip(self.numbers, alm, self._modes, strict=True):
            table, values = self.hdus[number], {}
            key, real, imaginary, *others = table.columns.names
            if (l.max(), len(l)) != (band.lmax, band.size):
                if others and l.max() > band.lmax:
                    raise ValueError(
                        f"that would cut the columns {', '.join(others)}: raise --lmax-out"
                    )
                l, m = np.tril_indices(band.lmax + 1)
                index = l * (l + 1) + m + 1
                values = fits_file.reindexed(table, key, index, [real, imaginary])
                values[key] = fits_file.index_like(table.data[key], index)
            for name, part in ((real, row.real), (imaginary, row.imag)):
                dtype = np.result_type(table.data[name].dtype, np.float32)
                values[name] = part[band.origin(m) + l].astype(dtype)
            table = self.hdus[number] = fits_file.rewritten(table, values)
            table.header.update(
                {k: band.lmax for k in ("MAX-LPOL", "MAX-MPOL") if k in table.header}
            )
