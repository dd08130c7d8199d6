"""The columns of a map file, alone and as the sets that make up a sky."""

from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import UNSEEN
from .._types import Array
from . import fits_table
from .pixel_table import PixelTable
from .roles import Name, Role
from .unit_names import check_one_unit


class Column(NamedTuple):
    """A column with a value for each pixel. label names it to the user."""

    table: PixelTable
    name: str
    label: str
    role: Role
    #: Whether the user gave the role, so that it is no guess.
    is_settled: bool = False
    #: What to tell a user who relies on a guess that the file does not bear out.
    doubt: str = ""
    #: The inverse variance of a sky. Where that is zero, the sky has a gap.
    weight: "Column | None" = None

    @property
    def unit(self) -> str:
        return self.table.unit(self.name)

    @property
    def holds_floats(self) -> bool:
        return self.table.holds_numbers(self.name, "f")

    @property
    def is_vector_of_floats(self) -> bool:
        return self.table.holds_vectors(self.name)

    @property
    def iau(self) -> bool:
        """Whether U has the sign that is opposite to HEALPix's."""
        convention = self.table.card("POLCCONV", "POLCONV", "POL_CONV")
        if convention not in ("", "COSMO", "HEALPIX", "IAU"):
            raise ValueError(f"POLCCONV = '{convention}' is unknown: it must be COSMO or IAU")
        return convention == "IAU"

    def shares_grid(self, other: "Column") -> bool:
        return (self.table.nside, self.table.nest) == (other.table.nside, other.table.nest)

    def read_map(self, out: Array) -> Array:
        """Write the column to a map of the whole sphere, and return where it is missing."""
        table = self.table
        values = table.values(self.name, out if table.pixels is None else None)
        missing = table.is_missing(values) | table.is_unobserved(self.name, values)
        if table.pixels is not None:
            out[:] = UNSEEN
            out[table.pixels] = values
            missing = fits_table.spread(missing, table.pixels, len(out), True)
        if self.weight is not None:
            weights = np.empty(len(out), self.weight.table.dtype(self.weight.name))
            self.weight.read_map(weights)
            missing |= weights == 0
        return missing


class SkyColumns(NamedTuple):
    """Columns that are boosted together: QU or IQU if pol is set, or else scalars."""

    columns: list[Column]
    pol: bool

    def fields(self) -> list["SkyColumns"]:
        """The parts that a boost does not mix: each scalar, and Q with U."""
        scalars = self.columns[:-2] if self.pol else self.columns
        pair = [SkyColumns(self.columns[-2:], True)] if self.pol else []
        return [SkyColumns([column], False) for column in scalars] + pair

    def check_units(self) -> None:
        """Refuse a Q and a U in different units, since a boost mixes them."""
        if self.pol:
            pair = self.columns[-2:]
            check_one_unit([column.label for column in pair], [column.unit for column in pair])

    def maps(self) -> Any:
        """The maps in the COSMO convention, masked wherever the file marks a pixel as missing."""
        dtype = np.result_type(*(column.table.dtype(column.name) for column in self.columns))
        maps = np.empty((len(self.columns), 12 * self.columns[0].table.nside ** 2), dtype)
        missing = [column.read_map(row) for column, row in zip(self.columns, maps, strict=True)]
        out = np.ma.MaskedArray(maps, missing) if any(map(np.any, missing)) else maps
        self.reverse_u(out)
        return out

    def reverse_u(self, maps: Any) -> None:
        """Change between COSMO and the file's convention, in place."""
        if self.pol and self.columns[-1].iau:
            u = np.ma.getdata(maps)[-1]
            np.negative(u, out=u, where=~np.ma.getmaskarray(maps[-1]))


def labels(columns: list[Column]) -> str:
    """The columns, for a message."""
    return ", ".join(column.label for column in columns)


def belonging_together(columns: list[Column]) -> list[dict[str, Column]]:
    """Group columns of one tag and grid by their keys. A key that repeats starts a new group."""
    groups: list[dict[str, Column]] = []
    latest: dict[tuple[Any, ...], dict[str, Column]] = {}
    for column in columns:
        role = column.role
        # A file may hold a covariance and its inverse. A bare name goes with the covariance.
        named_power = (Name.parsed(column.name).power or 2) if role.is_in_matrix else None
        family = role.kind, role.tag, named_power, column.table.nside, column.table.nest
        if family not in latest or column.role.key in latest[family]:
            groups.append({})
            latest[family] = groups[-1]
        latest[family][column.role.key] = column
    return groups
