"""A beam's B_l from a text table, a HEALPix FITS file or an instrument model."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits

from .._inputs.beam_tables import LEAKAGE, NAMES_A_WINDOW, abscissae, beams_in, names_band
from .._messages import Option, listing, prefix_errors
from .._types import Array
from . import cards, fits_file, spectrum_file, text_table

_NAMES_A_BEAM = re.compile(r"BEAM|^B_?(L|ELL)$")
_B_L = re.compile(r"(?<![A-Z])B[_{(]*(L|ELL|ℓ)(?![A-Z])", re.IGNORECASE)
FIELD = Option("beam_field")


class _Columns(NamedTuple):
    """The numbers [column, row] of a table, and their headings, which may be empty."""

    values: Array
    headings: list[str]
    where: str
    first_l: int = 0


def read(
    name: "str | os.PathLike[str]",
    field: str | None,
    gigahertz: float | None,
    *,
    scalars: int = 0,
    force: bool = False,
) -> tuple[Array, str]:
    """The rows of B_l in FILE or FILE[EXTENSION], and words that say where they came from.

    field chooses one column, by its name or by its number from 0. A frequency chooses among bands.
    scalars is the number of the skies if none is polarised. As many beams are one for each, and
    otherwise the rows are for T, E and B.
    """
    path = Path(name)
    extension = None
    if not path.exists() and (match := re.fullmatch(r"(.+)\[(.+)\]", str(path))):
        path, extension = Path(match[1]), match[2].strip()
    hdus = fits_file.read(path, force) if extension or fits_file.is_fits(path) else None

    with prefix_errors(path):
        columns = _from_text(path) if hdus is None else _from_fits(path, hdus, extension, gigahertz)
        only = None if field is None else _chosen(columns.headings, field)
        table = beams_in(columns.values, columns.headings, columns.first_l, only)
        table = table.for_band(gigahertz)
        pairs = zip(table.columns, table.headings, strict=True)
        source = listing([heading or f"column {n}" for n, heading in pairs])
        if table.rows[0, -1] > 10 * abs(table.rows[0, :3]).max():
            raise ValueError(f"{source} rises with l, as no beam does: give a table of B_l")
        is_one_each = len(table.rows) == scalars and not table.fields
        if table.is_ambiguous and not is_one_each:
            raise ValueError(
                f"it holds several beams, in the columns {table.choices()}: choose one with {FIELD}"
            )
    rows = table.rows if is_one_each else table.teb()
    if table.is_window:
        source = f"the square root of the window {source}"
    if len(table.rows) > 1:
        source += " (one for each map, in order)" if is_one_each else " (for T and polarisation)"
    return rows, f"B_l up to l = {rows.shape[1] - 1}, from {source} of {columns.where}"


def _chosen(headings: list[str], field: str) -> int:
    word = field.strip().upper()
    found = [n for n, heading in enumerate(headings) if word == heading.upper()]
    if word and len(found) == 1:
        return found[0]
    if word.isdecimal() and int(word) < len(headings):
        return int(word)
    choices = listing([heading or str(n) for n, heading in enumerate(headings)])
    raise ValueError(f"{FIELD} must be one column, by name or by number from 0, out of {choices}")


def _from_text(path: Path) -> _Columns:
    table = text_table.read(path)
    count = len(table.columns)
    for line in reversed(table.heading):
        line = re.sub(r"(?<=\d) (?=[GM]Hz)", "", line.lstrip("#%! "))
        separators = (table.separator, " ", ",")
        for words in (text_table.cells(line, separator) for separator in separators):
            if len(words) == count and _can_be_headings(words, table.columns):
                return _Columns(table.columns, words, path.name)

    # No line names each column, but the prose may still say what they hold.
    prose = " ".join(table.heading)
    headings = [""] * count
    window = NAMES_A_WINDOW.search(prose)
    mentions_b_l = _B_L.search(NAMES_A_WINDOW.sub(" ", prose))
    if window and not mentions_b_l:
        not_beams = abscissae(table.columns)
        headings = ["" if n in not_beams else "W_l" for n in range(count)]
    elif window and mentions_b_l and window.start() < mentions_b_l.start():
        raise ValueError(
            "its heading names a window and B_l: put the line '# l B_l' or '# l W_l' there"
        )
    return _Columns(table.columns, headings, path.name)


def _can_be_headings(words: list[str], columns: Array) -> bool:
    """A line of prose may have a word for each column by chance, but it will not put l above l."""
    names_l = r"L|ELL?|ℓ|MULTIPOLE.*|.*_L|INDEX|ROW|N|"
    return all(re.fullmatch(names_l, words[n].upper()) for n in abscissae(columns)[-1:])


def _from_fits(
    path: Path, hdus: fits.HDUList, extension: str | None, gigahertz: float | None
) -> _Columns:
    numbers = _plancks_windows(hdus) if extension is None else []
    numbers = numbers or [_extension(hdus, extension, gigahertz)]
    tables = [spectrum_file.functions_of_l(hdus, number, "beam") for number in numbers]
    first_l = cards.card(hdus, numbers[0], "L_MIN", "LMIN")
    return _Columns(
        values=np.vstack([values for _, values in tables]),
        headings=[name for names, _ in tables for name in names],
        where=f"{path.name}[{', '.join(hdus[n].name or str(n) for n in numbers)}]",
        first_l=int(first_l) if first_l.isdecimal() else 0,
    )


def _plancks_windows(hdus: fits.HDUList) -> list[int]:
    """The extensions TT, EE and BB of a file that has a window for each spectrum."""
    return [
        number
        for number in fits_file.tables(hdus)
        if hdus[number].name in ("TT", "EE", "BB")
        and all(map(LEAKAGE.fullmatch, hdus[number].columns.names))
    ]


def _extension(hdus: fits.HDUList, asked: str | None, gigahertz: float | None) -> int:
    """The table that the user names, or else the only one that may be the beam of this band."""
    tables = fits_file.tables(hdus)
    if asked is not None:
        found = [n for n in tables if asked.upper() in (str(n), hdus[n].name.upper())]
    else:
        words = {n: [hdus[n].name, *hdus[n].columns.names] for n in tables}
        named = [n for n in tables if any(_NAMES_A_BEAM.search(w.upper()) for w in words[n])]
        tables = named or tables
        found = [n for n in tables if names_band(hdus[n].name, gigahertz)] or tables
    if len(found) == 1:
        return found[0]
    if not tables:
        raise ValueError("it holds no table: give one of B_l")
    problem = "several tables may be the beam" if asked is None else f"{asked} is not one table"
    choices = listing([hdus[n].name or str(n) for n in tables])
    raise ValueError(f"{problem}: write FILE[EXTENSION], with one out of {choices}")
