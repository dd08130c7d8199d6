"""A beam's B_l from a text table, a HEALPix FITS file or an instrument model."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits

from .._inputs.beam_tables import beams_in
from .._messages import blaming, listing
from .._types import Array
from . import cards, fits_file, spectrum_file, text_table

_NAMES_A_BEAM = re.compile(r"BEAM|^B_?(L|ELL)$")
_NAMES_AN_ERROR = re.compile("ERR|SIGMA|UNC|EIGEN")


class BeamFile(NamedTuple):
    """Rows of B_l from l = 0, and words that say where they came from."""

    rows: Array
    source: str


def read(name: "str | os.PathLike[str]") -> BeamFile:
    """Read FILE, or FILE[EXTENSION] with the extension's name or number."""
    path = Path(name)
    extension = None
    if not path.exists() and (match := re.fullmatch(r"(.+)\[(.+)\]", str(path))):
        path, extension = Path(match[1]), match[2].strip()
    hdus = fits_file.read(path) if extension or fits_file.is_fits(path) else None

    with blaming(path):
        if hdus is None:
            where = path.name
            table = text_table.read(path)
            columns, headings = table.columns, _headings(table)
            names = [f"column {number + 1}" for number in range(len(columns))]
            first_l = "0"
        else:
            number = _extension(hdus, extension)
            where = f"{path.name}[{hdus[number].name or number}]"
            names, columns = spectrum_file.functions_of_l(hdus, number, "beam")
            headings = names
            first_l = cards.card(hdus, number, "L_MIN", "LMIN")
        columns[[bool(_NAMES_AN_ERROR.search(word.upper())) for word in headings]] = np.nan
        rows, used = beams_in(columns, int(first_l) if first_l.isdecimal() else 0)
        if rows[0, -1] > 10 * abs(rows[0, :3]).max():
            raise ValueError(f"{names[used[0]]} rises with l, as no beam does: give a table of B_l")
    taken = listing([names[n] for n in used])
    return BeamFile(rows, f"B_l up to l = {rows.shape[1] - 1}, from {taken} of {where}")


def _headings(table: text_table.TextTable) -> list[str]:
    """The words above the columns, if the last line of the heading has one for each."""
    line = table.heading[-1].lstrip("#%! ") if table.heading else ""
    words = text_table.cells(line, table.separator)
    return words if len(words) == len(table.columns) else [""] * len(table.columns)


def _extension(hdus: fits.HDUList, asked: str | None) -> int:
    """The table that the user names, or else the only one that may be a beam."""
    tables = fits_file.tables(hdus)
    if asked is not None:
        found = [n for n in tables if asked.upper() in (str(n), hdus[n].name.upper())]
    else:
        words = {n: [hdus[n].name, *hdus[n].columns.names] for n in tables}
        named = [n for n in tables if any(_NAMES_A_BEAM.search(w.upper()) for w in words[n])]
        found = tables = named or tables
    if len(found) == 1:
        return found[0]
    if not tables:
        raise ValueError("it holds no table: give one of B_l")
    problem = "several tables may be the beam" if asked is None else f"{asked} is not one table"
    choices = listing([hdus[n].name or str(n) for n in tables])
    raise ValueError(f"{problem}: write FILE[EXTENSION], with one out of {choices}")
