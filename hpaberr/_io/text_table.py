"""A table of numbers in a text file, as programs and people save them."""

import csv
import json
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._types import Array

_SEPARATORS = ";\t,| "
_COMMENT = re.compile(r'^\s*"?[#%!]|\s[#%!]')
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_FEWEST_ROWS = 3
_NO_TABLE = "it holds no table: give a row for each l, or a FITS table"


class TextTable(NamedTuple):
    """The lines above the numbers, and the numbers as [column, row]. Text and blanks are NaN."""

    heading: list[str]
    columns: Array
    separator: str


def cells(line: str, separator: str) -> list[str]:
    """The cells of a line. A space stands for any run of blanks."""
    if separator == " ":
        return [word.strip("\"',;") for word in re.findall(r'"[^"]*"|\S+', line)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip().strip("\"'") for cell in row]


def _number(cell: str) -> float | None:
    """NaN for a cell that is blank or says so, and None for text. A comma is a decimal mark."""
    cell = cell.lower().replace("−", "-")
    if cell in ("", "na", "n/a", "null", "-", "--"):
        return math.nan
    cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    cell = re.sub(r"(?<=\d)\s(?=\d{3}\b)", "", cell)  # a space between thousands
    cell = re.sub(r"(?<=[\d.])(?:d|(?=[-+]\d{3}$))", "e", cell)  # Fortran's exponents
    try:
        return float(cell)
    except ValueError:
        return None


def _without_thousands(rows: list[list[str]]) -> list[list[str]]:
    """A table has one decimal mark. A point, or two commas in a number, show it is no comma."""
    numbers = [cell for row in rows for cell in row if re.fullmatch(r"-?[\d,.]+(\w.?\d+)?", cell)]
    with_commas = [cell for cell in numbers if "," in cell]
    grouped = [cell for cell in with_commas if _THOUSANDS.fullmatch(cell)]
    if not grouped:
        return rows
    shows_thousands = any("." in cell or cell.count(",") > 1 for cell in numbers)
    shows_decimals = grouped != with_commas
    if shows_thousands == shows_decimals:
        raise ValueError(
            f"the comma in {grouped[0]} may mark decimals or thousands: save the table with "
            "decimal points, and no mark between thousands"
        )
    if shows_decimals:
        return rows
    return [[c.replace(",", "") if _THOUSANDS.fullmatch(c) else c for c in row] for row in rows]


def _has_value(number: float | None) -> bool:
    return number is not None and not math.isnan(number)


def _count_numbers(row: list[str]) -> int:
    return sum(bool(_THOUSANDS.fullmatch(cell)) or _has_value(_number(cell)) for cell in row)


def _is_spoilt_row(row: list[float | None], length: int) -> bool:
    """Whether a line is too much like the rows to be a title or the names of the columns."""
    return len(row) == length and _has_value(row[0]) and sum(map(_has_value, row)) > 1


def read(path: Path) -> TextTable:
    """A row near the end, clear of any title, shows the separator and the columns of numbers."""
    data = path.read_bytes()
    text = data.decode(json.detect_encoding(data), errors="replace")  # any UTF, by its first bytes
    lines = text.rstrip("\0\x1a").splitlines()
    bare = [_COMMENT.split(line.replace("#N/A", "NA"))[0] for line in lines]
    with_digits = [number for number, line in enumerate(bare) if re.search(r"\d", line)]
    if len(with_digits) < _FEWEST_ROWS:
        raise ValueError(_NO_TABLE)
    model = with_digits[1 - _FEWEST_ROWS]
    separator = max(_SEPARATORS, key=lambda one: _count_numbers(cells(bare[model], one)))
    words = _without_thousands([cells(line, separator) for line in bare])
    numbers = [[_number(cell) for cell in row] if any(row) else [] for row in words]
    shape = [cell is not None for cell in numbers[model]]

    heading: list[str] = []
    rows = []
    for number, (line, row) in enumerate(zip(lines, numbers, strict=True), 1):
        fits = [cell is not None for cell in row] == shape
        if fits and not np.isnan(np.array(row, float)).all():
            rows.append(row)
        elif not rows and not _is_spoilt_row(row, len(shape)):
            heading += [line] if line.strip() else []
        elif row:
            raise ValueError(
                f"line {number} is not a row of {sum(shape)} numbers like the others: "
                "correct it, or begin it with #"
            )
    if len(rows) < _FEWEST_ROWS:
        raise ValueError(_NO_TABLE)
    return TextTable(heading, np.array(rows, float).T, separator)
