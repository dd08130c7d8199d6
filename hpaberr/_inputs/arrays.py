"""A user's array taken apart: its numbers, its unit and its mask."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from astropy import table, units

from .._types import Array
from .unit_names import UnitName

#: healpy's mark for a missing pixel.
UNSEEN = -1.6375e30


class Unwrapped(NamedTuple):
    """A user's array, taken apart. values may be the user's own memory: never write to it."""

    values: Array
    unit: units.UnitBase | None
    mask: Array | None
    #: The unit of an astropy Column as it is spelt there, which astropy may not know.
    column_unit: units.UnitBase | None = None
    #: That of another package's map, as it is spelt there. The result is a plain array.
    object_unit: str | None = None

    @property
    def stated_unit(self) -> UnitName:
        return UnitName.parsed(self.object_unit or self.column_unit or self.unit)

    @property
    def gives_quantity(self) -> bool:
        return self.unit is not None and self.column_unit is None and self.object_unit is None

    def with_unit(self, values: Any, mask: Array | None = None) -> Any:
        """A result in this array's unit: a Column for a Column, since a Quantity is stricter."""
        if self.column_unit is None or not np.ndim(values):
            return with_unit(values, self.unit if self.gives_quantity else None)
        if mask is None:
            return table.Column(values, unit=self.column_unit, copy=False)
        return table.MaskedColumn(values, mask=mask, unit=self.column_unit, copy=False)


def is_several(value: Any) -> bool:
    """Whether it is a list or an array. numpy alone cannot tell that of a list of unlike things."""
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def unwrap(data: Any, what: str, most_axes: int = 2) -> Unwrapped:
    """Separate the numbers from their unit and mask. A list of rows is stacked."""
    if isinstance(data, list | tuple) and len(data) and np.ndim(data[0]) > 0:
        return _stack([unwrap(row, what) for row in data], what, most_axes)
    if hasattr(data, "wcs") and np.ndim(data) > 1:
        raise TypeError(
            f"{what} is a rectangular pixell map, not a HEALPix one: boost its a_lm, by the recipe "
            '"A pixell map through boost_alm" in docs/equivalents.md'
        )
    if hasattr(data, "__dask_graph__"):  # as a plain array it would lose its mask
        data = data.compute()
    column_unit = data.unit if isinstance(data, table.Column) else None
    object_unit = _unit_of_object(data)
    mask = None
    if isinstance(data, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(data)
        data = np.ma.getdata(data)
    elif hasattr(data, "unmasked"):  # astropy's Masked
        mask = np.asarray(data.mask)
        data = data.unmasked
    if isinstance(data, list | tuple) and len(data) and isinstance(data[0], units.Quantity):
        data = units.Quantity(data)
    unit = data.unit if isinstance(data, units.Quantity) else _understood(column_unit)
    if object_unit is not None:
        unit = _understood(units.Unit(object_unit, parse_strict="silent"))
    values = np.asarray(getattr(data, "magnitude", data))  # pint would warn of the lost unit
    if values.dtype.kind not in "biufc":
        raise TypeError(
            f"{what} must be an array of numbers, not of {values.dtype}. Give a file name to "
            "healpy.read_map or to boost_fits, and for a table, pass a list of its columns"
        )
    if not 1 <= values.ndim <= most_axes or values.size == 0:
        raise ValueError(f"{what} must be one row or a stack of rows, not of shape {values.shape}")
    return Unwrapped(values, unit, mask, column_unit, object_unit)


def _unit_of_object(data: Any) -> str | None:
    """Other packages keep a unit as `unit` or `units`, and xarray keeps one among its attrs."""
    if isinstance(data, units.Quantity | table.Column):
        return None
    attributes = getattr(data, "attrs", None)
    attributes = attributes if isinstance(attributes, Mapping) else {}
    found = [getattr(data, name, attributes.get(name)) for name in ("unit", "units")]
    return UnitName.parsed(found[1] if found[0] is None else found[0]).text or None


def _understood(unit: units.UnitBase | None) -> units.UnitBase | None:
    """A Column's unit, with K for a header's K_CMB. None if it still means nothing to astropy."""
    if not isinstance(unit, units.UnrecognizedUnit):
        return unit
    stated = UnitName.parsed(unit.name)
    return None if stated.is_rayleigh_jeans else stated.unit


def _stack(rows: list[Unwrapped], what: str, most_axes: int) -> Unwrapped:
    shapes = [row.values.shape for row in rows]
    if len(set(shapes)) > 1 or len(shapes[0]) >= most_axes:
        raise ValueError(f"the rows of {what} must be 1-D and of one length, not {shapes[:4]}")
    stated = [row.stated_unit for row in rows]
    for number, (row, unit) in enumerate(zip(rows, stated, strict=True)):
        if (ratio := unit.ratio_to(stated[0])) is None:
            found = ", ".join(unit.text or "None" for unit in stated)
            raise ValueError(f"the rows of {what} have different units ({found}): give them one")
        if ratio != 1:
            converted = np.where(is_unseen(row.values.real), row.values, row.values * ratio)
            rows[number] = row._replace(values=converted)
    mask = None
    if any(row.mask is not None for row in rows):
        mask = np.array([np.zeros(shapes[0], bool) if r.mask is None else r.mask for r in rows])
    return rows[0]._replace(values=np.array([row.values for row in rows]), mask=mask)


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
