"""Power spectra from healpy's FITS files and from CAMB, CLASS or Planck text tables."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._inputs.units import T_CMB
from .._types import Array
from . import fits_file, text_table

#: Temperature units in μK. "relative" is ΔT/T.
UNITS = {"K": 1e6, "mK": 1e3, "uK": 1.0, "relative": T_CMB * 1e6}

_ORDER = ("TT", "EE", "BB", "TE")
#: For the unnamed first column that pandas and R write.
_ROW_NUMBERS = "row"
_FITS_NAMES = {"TEMPERATURE": "TT", "GRADIENT": "EE", "CURL": "BB", "G-T": "TE"}


class Spectrum(NamedTuple):
    """C_l from l = 0, as TT or TT, EE, BB, TE; and a key of UNITS if the file states one."""

    cl: Array
    unit: str | None


def unit_in(text: str, squared: bool = False) -> str | None:
    """The temperature unit that a text names, if it names just one."""
    tail = r"(?:_?\{?cmb\}?)?" + (r"\)?\s*(?:\^|\*\*)?\{?[2²]" if squared else r"(?![a-z]|_?rj)")
    prefixes = re.findall(
        rf"(?<![a-zμµ])(u|mu ?|μ|µ|micro[- ]?|m|milli|)k(?:elvin)?{tail}", text.lower()
    )
    found = {{"": "K", "m": "mK", "milli": "mK"}.get(prefix, "uK") for prefix in prefixes}
    found |= {"relative"} if "dimensionless" in text.lower() else set()
    return found.pop() if len(found) == 1 else None


def read(path: Path, kind: str | None, notes: list[str]) -> Spectrum:
    """The spectra in a file. kind is "cl" or "dl", or None if the file must tell."""
    table = fits_file.read(path) if fits_file.is_fits(path) else None
    try:
        if table is None:
            heading, columns = text_table.read(path)
            names, text = _names(heading, len(columns)), " ".join(heading)
            stated = _kind_named(text)
        else:
            names, columns, text = _from_fits(table)
            stated = "cl" if names[0] == "TT" else None  # healpy's own layout
        l, columns, names = _multipoles(columns, names, from_zero=table is not None)
        rows = np.zeros((len(columns), l[-1] + 1))
        rows[:, l] = columns
        rows[:, :2] = 0
        if {"TT", "EE", "TE"} <= set(names) and "BB" not in names:
            rows, names = np.pad(rows, [(0, 1), (0, 0)]), [*names, "BB"]
            notes.append(f"{path} has no BB: taking it as zero")
        rows = rows[_order(names, rows, notes)]
        if not np.isfinite(rows).all():
            raise ValueError("it holds NaN or infinite values: replace them")
        kind = kind or _kind(stated, rows[0])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    notes.append(f"reading {path} as {'C_l' if kind == 'cl' else 'D_l'} (--cl-kind overrides)")
    return Spectrum(rows / _to_dl(rows.shape[1]) if kind == "dl" else rows, unit_in(text, True))


def _to_dl(length: int) -> Array:
    l = np.maximum(np.arange(length), 1)
    return l * (l + 1) / (2 * np.pi)


def _label(word: str) -> str:
    """TT, EE, BB or TE for a column name such as 2:TT or Dl_TE; otherwise the word."""
    match = re.fullmatch(
        r"(?:\d+:)?(?:[CD]_?(?:L|ELL|ℓ)?[_^]?)?\{?(TT|EE|BB|TE|ET)\}?", word.upper()
    )
    return match[1].replace("ET", "TE") if match else _FITS_NAMES.get(word.upper(), word)


def _from_fits(hdus: list) -> tuple[list[str], Array, str]:
    tables = fits_file.tables(hdus)
    if not tables or fits_file.card(hdus, tables[0], "ORDERING"):
        raise ValueError("it holds no spectrum: write one with healpy.write_cl")
    table = hdus[tables[0]]
    columns = np.array([table.data.field(n).ravel() for n in range(len(table.columns))], float)
    units = " ".join(column.unit or "" for column in table.columns)
    return [_label(name) for name in table.columns.names], columns, units


def _names(heading: list[str], count: int) -> list[str]:
    for line in reversed(heading):
        words = text_table.cells(re.sub(r"\[.*?\]|\(.*?\)|[#%!]", " ", line))
        if re.match(r"""("")?[,;\t]""", line) and len(words) == count - 1:
            words.insert(0, _ROW_NUMBERS)
        if len(words) == count and set(map(_label, words)) & set(_ORDER):
            return [_label(word) for word in words]
    return [""] * count


def _multipoles(
    columns: Array, names: list[str], from_zero: bool
) -> tuple[Array, Array, list[str]]:
    """The l of each row, and the columns and names that remain."""

    def counts(column: Array) -> bool:
        return bool(column[0] in (0, 1, 2) and (np.diff(column) == 1).all())

    if len(columns) > 2 and (counts(columns[1]) or names[1].lower() in ("l", "ell", "ℓ")):
        columns, names = columns[1:], names[1:]
    elif names[0] == _ROW_NUMBERS and columns[0, 0] < 2 and columns[1, :2].any():
        raise ValueError("its first column numbers the rows, and may not be l: add a column of l")
    first = columns[0]
    if len(columns) > 1 and counts(first):
        _checks.integer("lmax", int(first[-1]), 0, _checks.MAX_LMAX)
        return first.astype(int), columns[1:], names[1:]
    if from_zero or not first[:2].any():
        return np.arange(len(first)), columns, names
    raise ValueError("its first column must be l, counting up by one from 0 or 2, with no bins")


def _order(names: list[str], rows: Array, notes: list[str]) -> list[int]:
    """The columns of TT, or of TT, EE, BB and TE."""
    if set(names) & set(_ORDER):
        if "TT" not in names:
            raise ValueError("it has no TT column: give a table that has one")
        return [names.index(name) for name in (_ORDER if set(_ORDER) <= set(names) else ["TT"])]
    # The codes differ in where they put TE, but it alone changes sign, and EE exceeds BB.
    signed = [n for n in range(1, min(len(rows), 4)) if rows[n].min() < 0]
    if len(rows) >= 4 and len(signed) == 1:
        ee, bb = (n for n in (1, 2, 3) if n not in signed)
        if rows[0].sum() > 10 * rows[ee].sum() > 30 * rows[bb].sum():
            order = [0, ee, bb, *signed]
            labels = ", ".join(_ORDER[n] for n in np.argsort(order))
            notes.append(f"the spectra have no names: by their signs and sizes they are {labels}")
            return order
    if len(rows) > 1:
        notes.append("the spectra have no names: taking the first as TT")
    return [0]


def _kind_named(text: str) -> str | None:
    text = text.lower().replace("ell", "l").replace("ℓ", "l").replace("\\", "")
    if re.search(r"l\s*\*?\s*\(\s*l\s*\+\s*1\s*\)|(?<![a-z])d_?\{?l(?:tt|(?![a-z]))", text):
        return "dl"
    return "cl" if re.search(r"(?<![a-z])c_?\{?l(?:tt|(?![a-z]))", text) else None


def _kind(stated: str | None, tt: Array) -> str:
    """What the file says and the CMB's shape shows, if they do not conflict."""
    shown = None
    if len(tt) > 250 and tt[5:30].min() > 0:
        for kind, dl in (("dl", tt), ("cl", tt * _to_dl(len(tt)))):
            if 3 < dl[190:250].mean() / dl[5:30].mean() < 12:  # the first peak over the plateau
                shown = kind
    kinds = {kind for kind in (stated, shown) if kind}
    if len(kinds) != 1:
        raise ValueError(
            "cannot tell whether it holds C_l or D_l = l(l+1)C_l/2π: pass --cl-kind cl or "
            "--cl-kind dl"
        )
    return kinds.pop()
