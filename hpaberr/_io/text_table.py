"""A table of numbers in a text file, as programs and people save them."""

import codecs
import csv
import math
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._types import Array

_THOUSANDS = r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _decoded(data: bytes) -> str:
    try:
        return data.decode(
            next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
        )
    except UnicodeDecodeError:
        return data.decode("latin-1")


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
    """NaN for a cell that is blank or says so, and None for text."""
    cell = cell.lower().replace("−", "-")
    if cell in ("", "na", "n/a", "null", "-", "--"):
        return math.nan
    cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    cell = re.sub(r"(?<=[\d.])(?:d|(?=[-+]\d{3}$))", "e", cell)  # Fortran's exponents
    try:
        return float(cell)
    except ValueError:
        return None


def _without_thousands(lines: list[str], separator: str) -> list[str]:
    """Take out the commas if every one may stand between thousands. Otherwise they are decimal."""
    words = (cell for line in lines if "," in line for cell in cells(line, separator))
    numbers = [word for word in words if re.fullmatch(r"-?\d+,[\d,.]+", word)]
    if not numbers or not all(re.fullmatch(_THOUSANDS, word) for word in numbers):
        return lines
    pattern = f'(?<="){_THOUSANDS}(?=")' if separator == "," else _THOUSANDS
    return [re.sub(pattern, lambda match: match[0].replace(",", ""), line) for line in lines]


def _row(line: str, separator: str) -> list[float | None]:
    """The cells as numbers, or none if they are all blank or a comment."""
    row = cells(re.split(r'^\s*"?[#%!]|\s[#%!]', line.replace("#N/A", "NA"))[0], separator)
    return [_number(cell) for cell in row] if any(row) else []


def _shape(row: list[float | None]) -> tuple[bool, ...]:
    return tuple(cell is not None for cell in row)


def _usual_shape(lines: list[str], separator: str) -> tuple[int, tuple[bool, ...]]:
    """How many numbers this separator finds in a sample, and which cells of a row they are."""
    found: Counter[tuple[bool, ...]] = Counter()
    for line in lines[:: max(len(lines) // 200, 1)]:
        row = _row(line, separator)
        found[_shape(row)] += sum(cell is not None and not math.isnan(cell) for cell in row)
    shape, count = found.most_common(1)[0]
    return count, shape


def read(path: Path) -> TextTable:
    """The table, with whichever separator makes the most numbers of it."""
    lines = re.split(r"\r\n?|\n", _decoded(path.read_bytes()).replace("\0", "").rstrip("\x1a"))
    plain = {separator: _without_thousands(lines, separator) for separator in ";\t,| "}
    trials = {
        separator: _usual_shape(split_lines, separator) for separator, split_lines in plain.items()
    }
    separator = max(trials, key=lambda candidate: trials[candidate][0])
    lines = plain[separator]
    shape = trials[separator][1]
    heading: list[str] = []
    rows: list[list[float | None]] = []
    for number, line in enumerate(lines, 1):
        row = _row(line, separator)
        if any(shape) and _shape(row) == shape and not np.isnan(np.array(row, float)).all():
            rows.append(row)
        elif not rows:
            heading += [line] if line.strip() else []
        elif row:
            raise ValueError(
                f"line {number} is not a row of {sum(shape)} numbers like those above it: "
                "correct it, or begin it with #"
            )
    if len(rows) < 3:
        raise ValueError("it holds no table: give a row for each l, or a FITS table")
    return TextTable(heading, np.array(rows, float).T, separator)
