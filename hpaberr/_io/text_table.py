"""A table of numbers in a text file, as programs and people save them."""

import codecs
import re
from pathlib import Path

import numpy as np

from .._types import Array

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


def cells(line: str) -> list[str]:
    """The words of a line. Between semicolons or tabs, a comma among digits is a decimal point."""
    if re.search(r"[^,\s]\s*[;\t]\s*[^,\s]", line):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return re.findall(r"""[^\s,;"']+""", line)


def _numbers(line: str) -> list[float] | None:
    try:
        return [float(cell.lower().replace("d", "e").replace("−", "-")) for cell in cells(line)]
    except ValueError:
        return None


def read(path: Path) -> tuple[list[str], Array]:
    """The lines above the numbers, and the numbers as [column, row]."""
    heading: list[str] = []
    rows: list[list[float]] = []
    text = _decoded(path.read_bytes()).replace("\0", "").rstrip("\x1a")
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        row = _numbers(re.split("[#%!]", line)[0])
        if len(rows) == 1 and len(rows[0]) == 1 and (row is None or len(row) > 1):
            rows.clear()  # that was a title, such as a year, or a count of the rows
        if not row and not rows:
            heading += [line] if line.strip() else []
        elif row is None or (row and rows and len(row) != len(rows[0])):
            raise ValueError(
                f"line {number} is not a row of {len(rows[0])} numbers like those above it: "
                "mend it, or begin it with #"
            )
        elif row:
            rows.append(row)
    if len(rows) < 3:
        raise ValueError("it holds no table: give a row for each l, or a FITS spectrum")
    return heading, np.transpose(rows)
