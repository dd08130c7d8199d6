"""A beam's B_l from a text table, a HEALPix FITS file or an instrument model."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits

from .._inputs.beam_tables import LEAKAGE, NAMES_A_WINDOW, BeamTable, abscissae, beams_in
from .._messages import listing, prefix_errors, warn
from .._types import Array
from . import cards, fits_file, spectrum_file, text_table

_NAMES_A_BEAM = re.compile(r"BEAM|^B_?(L|ELL)$")
_MENTIONS_B_L = re.compile(r"(?<![A-Z])B_?\{?(L|ELL|ℓ)(?![A-Z])", re.IGNORECASE)
_CHOOSE = "choose one with --beam-field, or in Python pass that column as an array"


class BeamFile(NamedTuple):
    """The beams in a file, the headings of their columns, and where those are."""

    table: BeamTable
    headings: list[str]
    #: The same in a FITS table, and otherwise the columns' numbers.
    names: list[str]
    where: str

    def rows_for(self, scalars: int) -> tuple[Array, str]:
        """The rows of B_l for a file of skies, and words that say where they came from.

        scalars is the number of the skies if none is polarised, and otherwise 0. As many beams are
        one for each. Otherwise the rows are for T, E and B.
        """
        table, names = self.table, self.names
        rows = table.teb()
        if len(names) == scalars and not table.fields:
            rows = table.rows
            taken = "one for each map, in order"
        elif table.is_ambiguous and (len(names) > 4 or self.headings[0]):
            rows = table.rows[:1]
            taken = f"and {self.headings[0] or names[0]} was used"
            names = names[:1]
        else:
            taken = "taken for " + ("T and polarisation" if len(names) == 2 else "T, E and B")
        if table.is_ambiguous:
            beams = listing(self.headings if self.headings[0] else self.names)
            warn(f"{self.where} holds several beams ({beams}), {taken}: {_CHOOSE}")
        source = listing(names)
        if table.is_window:
            source = f"the square root of the window {source}"
        return rows, f"B_l up to l = {rows.shape[1] - 1}, from {source} of {self.where}"


class _Columns(NamedTuple):
    """The numbers [column, row] of a table, and their headings, which may be empty."""

    values: Array
    headings: list[str]
    where: str
    first_l: int = 0


def read(name: "str | os.PathLike[str]", field: str | None = None) -> BeamFile:
    """Read FILE, or FILE[EXTENSION] with the extension's name or number.

    field chooses one column, by its name or by its number from 0.
    """
    path = Path(name)
    extension = None
    if not path.exists() and (match := re.fullmatch(r"(.+)\[(.+)\]", str(path))):
        path, extension = Path(match[1]), match[2].strip()
    hdus = fits_file.read(path) if extension or fits_file.is_fits(path) else None

    with prefix_errors(path):
        columns = _from_text(path) if hdus is None else _from_fits(path, hdus, extension)
        only = None if field is None else _chosen(columns.headings, field)
        table = beams_in(columns.values, columns.headings, columns.first_l, only)
        headings = [columns.headings[n] for n in table.columns]
        names = [f"column {n + 1}" for n in table.columns] if hdus is None else headings
        if table.rows[0, -1] > 10 * abs(table.rows[0, :3]).max():
            raise ValueError(f"{names[0]} rises with l, as no beam does: give a table of B_l")
    return BeamFile(table, headings, names, columns.where)


def _chosen(headings: list[str], field: str) -> int:
    word = field.strip().upper()
    found = [n for n, heading in enumerate(headings) if word == heading.upper()]
    if word and len(found) == 1:
        return found[0]
    if word.isdecimal() and int(word) < len(headings):
        return int(word)
    choices = listing([heading or str(n) for n, heading in enumerate(headings)])
    raise ValueError(
        f"--beam-field {field} must be one column, by name or by number from 0, out of {choices}"
    )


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
    if NAMES_A_WINDOW.search(prose):
        if _MENTIONS_B_L.search(NAMES_A_WINDOW.sub(" ", prose)):
            warn(
                f"the heading of {path.name} mentions both B_l and its square, and the table was "
                "taken for B_l: if it holds the square, put the line '# l B_l^2' above it"
            )
        else:
            not_beams = abscissae(table.columns)
            headings = ["" if n in not_beams else "W_l" for n in range(count)]
    return _Columns(table.columns, headings, path.name)


def _can_be_headings(words: list[str], columns: Array) -> bool:
    """A line of prose may have a word for each column by chance, but it will not put l above l."""
    names_l = r"L|ELL?|ℓ|MULTIPOLE.*|.*_L|INDEX|ROW|N|"
    return all(re.fullmatch(names_l, words[n].upper()) for n in abscissae(columns)[-1:])


def _from_fits(path: Path, hdus: fits.HDUList, extension: str | None) -> _Columns:
    numbers = _plancks_windows(hdus) if extension is None else []
    numbers = numbers or [_extension(hdus, extension)]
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
