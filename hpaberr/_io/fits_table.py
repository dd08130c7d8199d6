"""The columns of a FITS table, as they are stored, and the table with some of them replaced."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from astropy.io import fits

from .._inputs.arrays import UNSEEN
from .._threads import Workers, slices
from .._types import Array

#: A card is a column's only if the table has a column of its number: TSYS143 is not.
_COLUMN_CARD = re.compile(r"(T[A-Z_]{2,6})([1-9]\d*)")
#: The cards of a column that astropy derives from its array.
_LAYOUT = ("TTYPE", "TFORM", "TDIM", "TBCOL")
#: Those that tell how to read it.
_CODING = ("TSCAL", "TZERO", "TNULL", "TDISP")
_RANGES = ("TDMIN", "TDMAX", "TLMIN", "TLMAX")
_CELLS_IN_TASK = 1 << 20


def scaling(table: Any, name: str) -> tuple[float, float]:
    """The factor and the offset that turn `stored` values into physical ones."""
    if not isinstance(table, fits.BinTableHDU):
        return 1, 0
    column = table.columns[name]
    return column.bscale or 1, column.bzero or 0


def is_scaled(table: Any, name: str) -> bool:
    """Whether the stored values are not the physical ones."""
    return scaling(table, name) != (1, 0)


def forget_range(table: Any, name: str) -> None:
    """Drop the cards that give the least and greatest of a column that has changed."""
    for prefix in _RANGES:
        table.header.remove(f"{prefix}{table.columns.names.index(name) + 1}", True)


def for_rows(work: Callable[[slice], object], column: Array, workers: Workers) -> None:
    """Do some work on a column in pieces. Its values lie far apart, so one thread is slow."""
    rows = max(_CELLS_IN_TASK * len(column) // max(column.size, 1), 1)
    workers.run(work, slices(len(column), rows))


def copy_rows(source: Array, target: Array, workers: Workers) -> None:
    """Copy a column into or out of a table."""

    for_rows(lambda rows: np.copyto(target[rows], source[rows], "unsafe"), source, workers)


def stored(table: Any, name: str) -> Array:
    """A column before its scaling, to which TNULL applies."""
    plain = not is_scaled(table, name)
    return np.asarray(table.data[name] if plain else table.data.view(np.ndarray)[name])


def whole_numbers(values: Array) -> Array | None:
    """The values as a row of integers, or None if they are anything else."""
    if values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and not (values % 1).any():
        return values.ravel().astype(np.int64)
    return values.ravel().astype(np.int64) if values.dtype.kind in "iu" else None


def index_like(old: Array, index: Array) -> Array:
    """New whole numbers in the type of the old, if they fit it."""
    fits_it = old.dtype.kind == "i" and index.max(initial=0) <= np.iinfo(old.dtype).max
    return index.astype(old.dtype if fits_it else np.int64)


def spread(values: Array, places: Array, length: int, null: Any = None) -> Array:
    """A longer column with the values at some places, and blank elsewhere."""
    if len(places) == length and (np.diff(places) > 0).all():
        return values
    out = np.zeros((length, *values.shape[1:]), values.dtype)
    if values.dtype.kind == "O":
        out.fill(values[0][:0])
    elif null is not None or values.dtype.kind == "f":
        out[:] = UNSEEN if null is None else null
    out[places] = values
    return out


def rewritten(
    table: Any, values: dict[str, Array], physical: Collection[str] = (), omit: Collection[str] = ()
) -> Any:
    """The table with new rows in some columns, as they are stored unless they are `physical`."""
    names = [name for name in table.columns.names if name not in omit]
    old = {name: stored(table, name) for name in names}
    # A cell of one element, such as a single bit, keeps its shape and so its format.
    values = {
        name: new[:, None] if old[name].shape[1:] == (1,) and new.ndim == 1 else new
        for name, new in values.items()
    }
    for name in values:
        forget_range(table, name)

    binary = isinstance(table, fits.BinTableHDU)
    if binary and not omit and not values:
        return table
    columns = []
    for name in names:
        new = values.get(name, old[name])
        like = table.columns[name]
        if values and not new.size:  # a column of no width must not set the number of rows
            new = new[:1]
        was = old[name]  # in any byte order
        if not (
            binary and (was.shape[1:], was.dtype.str[1:]) == (new.shape[1:], new.dtype.str[1:])
        ):
            (like,) = fits.ColDefs(np.empty(0, [(name, new.dtype, new.shape[1:])]))
        columns.append(fits.Column(name, like.format, dim=like.dim, array=new))
    out = fits.BinTableHDU.from_columns(columns, header=table.header)
    _copy_cards(table, out, physical if binary else names)
    return out


def _copy_cards(table: Any, out: Any, physical: Collection[str]) -> None:
    """Give each column its own cards again, under its new number."""
    names = dict(enumerate(table.columns.names, 1))

    def of_column(key: str) -> re.Match[str] | None:
        match = _COLUMN_CARD.fullmatch(key)
        return match if match and int(match[2]) in names else None

    for key in list(out.header):
        if key == "THEAP" or ((match := of_column(key)) and match[1] not in _LAYOUT):
            out.header.remove(key)
    for key, value, comment in table.header.cards:
        if match := of_column(key):
            prefix = match[1]
            name = names[int(match[2])]
            if name not in out.columns.names or (prefix in _CODING and name in physical):
                continue
            number = out.columns.names.index(name) + 1
            key = f"{prefix}{number}"
            if prefix not in _LAYOUT:
                out.header.set(key, value, after=f"TFORM{number}")
        if key in out.header and key not in ("", "COMMENT", "HISTORY"):
            out.header.comments[key] = comment
