"""Find l and the beams among the columns of a table, by their values."""

import numpy as np

from .._types import Array

#: Another column is a beam too if its peak is within this factor of the first's. Errors are less.
_ALIKE = 3
#: A peak this near to 1 is a calibration. Any other is a normalisation, such as a solid angle.
_CALIBRATED = 0.2


def counts_up(column: Array) -> bool:
    """Whether it holds consecutive whole numbers, as a column of l does, in any order."""
    return bool(column.min() >= 0 and column[0] % 1 == 0 and (np.diff(np.sort(column)) == 1).all())


def has_multipoles(columns: Array) -> bool:
    """Whether some column of the table [column, row] is an abscissa, which no beam could be."""
    if columns.shape[1] < 3 or columns.dtype.kind == "c":
        return False
    steps = np.diff(columns[0].astype(np.float64))
    is_even = steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    return bool(is_even or (steps >= 1).all() or any(map(counts_up, columns)))


def beams_in(columns: Array, first_l: int = 0) -> tuple[Array, list[int]]:
    """The rows of B_l from l = 0, and the columns that they came from.

    A table with no column of l starts at first_l.
    """
    columns = columns.astype(np.float64)
    counters = [n for n, column in enumerate(columns) if counts_up(column)]
    others = [n for n, column in enumerate(columns) if n not in counters]
    others = [n for n in others if np.isfinite(columns[n]).any()]
    # Where two columns count, the first numbers the rows.
    l = columns[counters[-1]] if counters else first_l + np.arange(columns.shape[1])
    if l.min() > 2 or (has_multipoles(columns) and not counters):
        raise ValueError(
            "the beam's table needs a column of l that counts up by one from 0, 1 or 2: "
            "interpolate B_l, or for a profile in angle, use healpy.beam2bl"
        )
    if not others:
        raise ValueError("the beam's table holds l and no B_l: give that in the next column")

    peaks = {n: np.nanmax(columns[n]) for n in others}
    peak = peaks[others[0]]
    if not 0 < peak < np.inf:
        raise ValueError("the beam's table must hold a positive, finite B_l in the column after l")
    used = [n for n in others if peak / _ALIKE < peaks[n] < peak * _ALIKE]
    rows = np.empty((len(used), int(l.max()) + 1))
    rows[:, l.astype(np.int64)] = columns[used]
    rows[:, : int(l.min())] = rows[:, [int(l.min())]]
    return rows if abs(peak - 1) < _CALIBRATED else rows / peak, used
