"""Which rows of an array are scalars, and which are a polarisation pair."""

from typing import NamedTuple

from .. import _checks


class Field(NamedTuple):
    """One row of spin 0, or the two rows (Q and U, or E and B) of spin 2."""

    rows: slice
    spin: int


def fields_of(count: int, pol: bool, what: str) -> list[Field]:
    """The fields in that many rows."""
    if not _checks.flag("pol", pol) or count == 1:
        return [Field(slice(row, row + 1), 0) for row in range(count)]
    if count == 2:
        return [Field(slice(0, 2), 2)]
    if count == 3:
        return [Field(slice(0, 1), 0), Field(slice(1, 3), 2)]
    raise ValueError(
        f"with pol=True, {what} must have 1, 2 or 3 rows (intensity, polarisation, or both), "
        f"not {count}: take each polarised set alone, or if all are scalars, pass pol=False. A "
        "stack has the layout (nfreq, 3, npix)"
    )
