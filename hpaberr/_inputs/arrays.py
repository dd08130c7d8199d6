"""A user's array taken apart: its numbers, its unit and its mask."""

from typing import Any, NamedTuple

import numpy as np
from astropy import units

from .._types import Array
from .units import in_kelvin


class Unwrapped(NamedTuple):
    """A user's array, taken apart. values may be the user's own memory: never write to it."""

    values: Array
    unit: units.UnitBase | None
    mask: Array | None


def unwrap(data: Any, what: str) -> Unwrapped:
    """Separate the numbers from their unit and mask. A list of rows is stacked."""
    if isinstance(data, list | tuple) and len(data) and np.ndim(data[0]) > 0:
        return _stack([unwrap(row, what) for row in data], what)
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise TypeError(f"{what} must be an array, not a file name: read the file with healpy")
    mask = None
    if isinstance(data, np.ma.MaskedArray):
        data, mask = data.data, np.ma.getmaskarray(data)
    elif hasattr(data, "unmasked"):  # astropy's Masked
        data, mask = data.unmasked, np.asarray(data.mask)
    if isinstance(data, list | tuple) and len(data) and isinstance(data[0], units.Quantity):
        data = units.Quantity(data)
    unit = data.unit if isinstance(data, units.Quantity) else None
    values = np.asarray(data)
    if values.dtype.names:
        raise TypeError(
            f"{what} is a table with the columns {', '.join(values.dtype.names)}: "
            "pass a list of the columns that you want"
        )
    if values.dtype.kind not in "biufc":
        raise TypeError(f"{what} must be an array of numbers, not of {values.dtype}")
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(f"{what} must be one row or a stack of rows, not of shape {values.shape}")
    return Unwrapped(values, unit, mask)


def _stack(rows: list[Unwrapped], what: str) -> Unwrapped:
    shapes = [row.values.shape for row in rows]
    if len(set(shapes)) > 1 or len(shapes[0]) > 1:
        raise ValueError(f"the rows of {what} must be 1-D and of one length, not {shapes[:4]}")
    unit = rows[0].unit
    if any(row.unit != unit for row in rows):
        if unit is None or not all(
            row.unit and in_kelvin(row.unit).is_equivalent(in_kelvin(unit)) for row in rows
        ):
            found = ", ".join(str(row.unit) for row in rows)
            raise ValueError(f"the rows of {what} have different units ({found}): give them one")
        rows = [row._replace(values=_converted(row, unit)) for row in rows]
    mask = None
    if any(row.mask is not None for row in rows):
        mask = np.array([np.zeros(shapes[0], bool) if r.mask is None else r.mask for r in rows])
    return Unwrapped(np.array([row.values for row in rows]), unit, mask)


def _converted(row: Unwrapped, unit: units.UnitBase) -> Array:
    scaled = units.Quantity(row.values, in_kelvin(row.unit)).to_value(in_kelvin(unit))
    return np.where(is_unseen(row.values.real), row.values, scaled)


#: healpy's mark for a missing pixel.
UNSEEN = -1.6375e30


def is_unseen(values: Array, mark: float = UNSEEN) -> Array:
    """Where the values are the mark, to the single precision in which files hold it."""
    slack = abs(mark) * 1e-5
    return (values >= np.float64(mark - slack)) & (values <= np.float64(mark + slack))


def is_single(dtype: np.dtype[Any]) -> bool:
    """Whether the type is floating-point of single precision or less."""
    return dtype.kind in "fc" and np.finfo(dtype).bits <= 32


def with_unit(values: Any, unit: units.UnitBase | None) -> Any:
    """The values as a Quantity, without a copy, if there is a unit."""
    return values if unit is None else values << unit
