"""Find l and the beams among the columns of a table, by their values and their headings."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._checks import MAX_LMAX
from .._messages import listing
from .._types import Array
from .units import is_same_band

#: healpy's beams have the rows T, E, B and TE.
MOST_FIELDS = 4
#: Another column is a beam too if its peak is within this factor of the first's. Errors are less.
_ALIKE = 3
#: A peak this near to 1 is a calibration. Any other is a normalisation, such as a solid angle.
_CALIBRATED = 0.2

_NAMES_L = re.compile(r"L|ELL|ℓ|MULTIPOLES?", re.IGNORECASE)
_NAMES_AN_ERROR = re.compile(r"ERR|SIGMA|DELTA|EIGEN|(?<![A-Z])UNC", re.IGNORECASE)
_OF_L = r"(?:_?\{?(?:L|ELL|ℓ)\}?|\((?:L|ELL|ℓ)\))"
_NAMES_A_BEAM = re.compile(rf"(?<![A-ZΔ])(?:B{_OF_L}|BEAM)(?![A-Z])", re.IGNORECASE)
_NUMBER = re.compile(r"F?(\d+\.?\d*)(?:\s*_?GHZ)?", re.IGNORECASE)
#: A ² that was not saved as Unicode is read as U+FFFD.
_SQUARED = r"[)|]?\s?(?:(?:\^|\*\*)\{?2|[²\ufffd]|_?SQ)"
#: W_l or B_l², but not a bare "window", which HEALPix and Planck also call B_l.
NAMES_A_WINDOW = re.compile(
    rf"(?<![A-Z])(?:W{_OF_L}(?![A-Z])|B(?:EAM)?{_OF_L}?{_SQUARED}|B_?L_?2$)", re.IGNORECASE
)
#: Planck's windows: what one spectrum gives to another, such as TT_2_EE.
LEAKAGE = re.compile(r"([TEB]{2})_2_([TEB]{2})", re.IGNORECASE)
_FIELDS = {
    "T": r"TT?|I|TEMP(ERATURE)?|INT(ENSITY)?",
    "P": r"PP?|QU|POL(ARI[SZ]ATION)?",
    "E": r"EE?|GRAD(IENT)?|GG?",
    "B": r"BB?|CURL|CC?",
    "X": r"TE|TB|EB|TG|G-T|GT",
}


class BeamTable(NamedTuple):
    """Rows of B_l from l = 0, and the columns that they came from."""

    rows: Array
    columns: list[int]
    #: Whether the columns held W_l = B_l².
    is_window: bool
    #: A key of _FIELDS for each row, or an empty string unless the headings name them all.
    fields: str
    headings: list[str]

    @property
    def is_ambiguous(self) -> bool:
        """Whether it has different beams, and they are not those of T, E and B.

        With no headings, up to four are those, as in healpy.
        """
        is_unnamed = not any(self.headings) and len(self.rows) <= MOST_FIELDS
        return not (self.fields or is_unnamed or are_alike(self.rows))

    def for_band(self, gigahertz: float | None) -> "BeamTable":
        """The beams whose headings name this frequency, if any do."""
        kept = [n for n, heading in enumerate(self.headings) if names_band(heading, gigahertz)]
        if not kept:
            return self
        headings = [self.headings[n] for n in kept]
        fields = _fields_named([_NUMBER.sub("", heading) for heading in headings])
        columns = [self.columns[n] for n in kept]
        return BeamTable(self.rows[kept], columns, self.is_window, fields, headings)

    def choices(self) -> str:
        """Its columns for a message, with their numbers from 0."""
        pairs = zip(self.columns, self.headings, strict=True)
        return listing([f"{n} ({heading})" if heading else str(n) for n, heading in pairs])

    def teb(self) -> Array:
        """The rows of T, E and B. With no names, two columns are for T and for polarisation."""
        fields = self.fields or {1: "T", 2: "TP"}.get(len(self.rows), "TEB")
        preferences = ("TPEB", "EPBT", "BPET")
        order = [next((fields.index(f) for f in keys if f in fields), 0) for keys in preferences]
        return self.rows[order]


def are_alike(rows: Array) -> bool:
    """Whether the beams differ only by a factor, which a boost does not feel."""
    with np.errstate(all="ignore"):
        shapes = rows[:, 2:] / rows[:, 2:3]
    return bool(np.allclose(shapes, shapes[0], rtol=1e-6, atol=1e-10))


def counts_up(column: Array) -> bool:
    """Whether it holds consecutive whole numbers, as a column of l does, in any order."""
    return bool(column.min() >= 0 and column[0] % 1 == 0 and (np.diff(np.sort(column)) == 1).all())


def abscissae(columns: Array, headings: Sequence[str] = ()) -> list[int]:
    """The columns of a table [column, row] that hold l, a row number or an angle, and no beam."""
    if columns.shape[1] < 3 or columns.dtype.kind == "c":
        return []
    columns = columns.astype(np.float64)
    with np.errstate(invalid="ignore"):
        is_whole = (columns % 1 == 0).all(axis=1)
    found = [n for n, word in enumerate(headings) if _NAMES_L.fullmatch(word)]
    for n, column in enumerate(columns):
        levels = np.unique(column)
        is_varied = is_whole[n] and len(levels) > max(2, len(column) / 10)
        if is_varied and (counts_up(levels) or not is_whole.all()):
            found.append(n)

    # Bin centres and angles rise too. Beside a column of l, so may the errors, but they stay small.
    order = np.argsort(columns[found[0]], kind="stable") if found else slice(None)
    for n, column in enumerate(columns[:, order]):
        steps = np.diff(column)
        is_even = steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
        is_large = column[-1] > max(2 * column[0], 1 + _CALIBRATED)  # a filter rises only to 1
        others = np.delete(columns, [*found, n], axis=0)
        is_largest = not (np.abs(others) > column[-1]).any()
        if (is_even and not found) or (
            (steps >= 0).all() and is_large and (is_largest or not found)
        ):
            found.append(n)
    return sorted(set(found))


def beams_in(
    columns: Array, headings: Sequence[str] = (), first_l: int = 0, only: int | None = None
) -> BeamTable:
    """Read a table [column, row]. If it has no column of l, it starts at first_l.

    only is the number of the one column that the user has chosen.
    """
    columns = columns.astype(np.float64)
    headings = list(headings) or [""] * len(columns)
    not_beams = abscissae(columns, headings)
    if only in not_beams:
        raise ValueError(f"column {only}, counting from 0, holds l: choose a column of B_l")
    if not_beams:
        columns = _without_repeated_rows(columns, columns[not_beams[-1]])
    l = _multipoles(columns, not_beams, headings, first_l)

    others = [n for n, column in enumerate(columns) if np.isfinite(column).any()]
    others = [n for n in others if n not in not_beams and not _is_error_or_leak(headings[n])]
    named = [n for n in others if _NAMES_A_BEAM.search(headings[n]) and not _is_window(headings[n])]
    others = (named or others) if only is None else [only]
    if not others:
        raise ValueError("the beam's table holds l and no B_l: give that in the next column")
    plain = [n for n in others if not _is_window(headings[n])]
    is_window = _is_window(headings[others[0]])
    others = [n for n in others if (n not in plain) == is_window]

    peaks = {n: np.fmax.reduce(columns[n]) for n in others}
    peak = peaks[others[0]]
    if not 0 < peak < np.inf:
        raise ValueError("the beam's table must hold a positive, finite B_l in the column after l")
    used = [n for n in others if peak / _ALIKE < peaks[n] < peak * _ALIKE]
    rows = _at_every_l(l, columns[used])
    if abs(peak - 1) >= _CALIBRATED:
        rows /= peak
    if is_window:
        rows = np.sqrt(np.maximum(rows, 0))
    names = [headings[n] for n in used]
    return BeamTable(rows, used, is_window, _fields_named(names), names)


def names_band(heading: str, gigahertz: float | None) -> bool:
    """Whether the numbers in a heading such as 150GHz, f090 or BEAMWF_070X070 are this band."""
    numbers = [float(match[1]) for match in _NUMBER.finditer(heading)]
    return bool(gigahertz and numbers) and all(is_same_band(n, gigahertz or 0) for n in numbers)


def _at_every_l(l: Array, columns: Array) -> Array:
    """Rows from l = 0. Between uneven steps, a spline of ln B_l in l² is exact for a Gaussian."""
    if l.min() <= 2 and counts_up(l):
        rows = np.empty((len(columns), int(l.max()) + 1))
        rows[:, l.astype(np.int64)] = columns
        rows[:, : int(l.min())] = rows[:, [int(l.min())]]
        return rows
    from scipy.interpolate import CubicSpline  # slow to load, and seldom needed

    order = np.argsort(l)
    every = np.arange(int(l.max()) + 1.0)
    if not (columns > 0).all():
        return CubicSpline(l[order], columns[:, order], axis=1)(every)
    return np.exp(CubicSpline(l[order] ** 2, np.log(columns[:, order]), axis=1)(every**2))


def _fields_named(headings: list[str]) -> str:
    fields = [_field_named(heading) for heading in headings]
    is_named = all(fields) and len(set(fields) - {"X"}) == len(fields) - fields.count("X")
    return "".join(fields) if is_named else ""


def _without_repeated_rows(columns: Array, l: Array) -> Array:
    _, first, same_as = np.unique(l, return_index=True, return_inverse=True)
    differs = ~np.isclose(columns, columns[:, first[same_as]], atol=0, equal_nan=True).all(axis=0)
    if differs.any():
        raise ValueError(f"the beam's table has different rows for l = {l[differs][0]:g}: keep one")
    return columns[:, np.sort(first)]


def _multipoles(columns: Array, not_beams: list[int], headings: list[str], first_l: int) -> Array:
    if not not_beams:
        return first_l + np.arange(columns.shape[1])
    # Where two columns count, the first numbers the rows.
    named = [n for n in not_beams if _NAMES_L.fullmatch(headings[n])]
    l = columns[(named or not_beams)[-1]]
    is_whole = l.min() <= 2 and not (l % 1).any()
    if not ((named or is_whole) and 0 <= l.min() <= l.max() / 10 and l.max() <= 10 * MAX_LMAX):
        raise ValueError(
            "the beam's table needs a column of l that starts near 0: put the heading l above it, "
            "or for a profile in angle, use healpy.beam2bl"
        )
    return l


def _is_error_or_leak(heading: str) -> bool:
    if leak := LEAKAGE.fullmatch(heading):
        return leak[1].upper() != leak[2].upper()
    return bool(_NAMES_AN_ERROR.search(heading))


def _is_window(heading: str) -> bool:
    return bool(LEAKAGE.fullmatch(heading) or NAMES_A_WINDOW.search(heading))


def _field_named(heading: str) -> str:
    """The key of _FIELDS for a heading such as B_l_pol or TEMPERATURE, if it has one."""
    rest = NAMES_A_WINDOW.sub(" ", heading)
    rest = re.sub(rf"BEAM|(?<![A-Z])B{_OF_L}|^B(?=_)", " ", rest, flags=re.IGNORECASE)
    words = set(re.findall(r"[A-Z\d-]+", rest.upper())) - {"2"}
    named = (key for key, names in _FIELDS.items() if all(re.fullmatch(names, w) for w in words))
    return next(named, "") if words else ""
