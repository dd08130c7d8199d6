"""The columns of a map file, alone and as the sets that make up a sky."""

from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import UNSEEN
from .._inputs.unit_names import UnitName, ratios_to_first
from .._io import fits_table
from .._io.pixel_table import PixelTable
from .._messages import Option, listing
from .._types import Array
from ._gaps import add_undeclared_gaps
from ._guess import ColumnInfo, Doubt
from ._roles import LABEL, SKY, Role


class Column(NamedTuple):
    """A column with a value for each pixel. label names it to the user."""

    table: PixelTable
    name: str
    label: str
    info: ColumnInfo
    role: Role
    stokes: str = ""
    doubt: Doubt | None = None
    #: For noise, the places of the maps that it describes, and their role.
    describes: tuple[int, ...] = ()
    noise_of: Role = SKY
    #: For a map, its noise, its hits and its masks, which may show where it has gaps.
    noise: tuple["Column", ...] = ()
    hits: tuple["Column", ...] = ()
    masks: tuple["Column", ...] = ()

    @property
    def unit(self) -> UnitName:
        return self.info.unit

    @property
    def is_q_or_u(self) -> bool:
        return self.role is SKY and self.stokes in ("Q", "U")

    @property
    def holds_numbers(self) -> bool:
        return self.info.holds in ("floats", "integers")

    @property
    def adds_up(self) -> bool:
        """Whether it counts observations, as hits do. WMAP has a matrix of them for Q and U."""
        name = self.info.name
        counts = name.shows & {"hits", "counts"} or (len(name.stokes) == 2 and self.unit.is_count)
        return bool(self.role is LABEL and self.holds_numbers and counts and not self.info.given)

    @property
    def grid(self) -> tuple[int, bool]:
        return self.table.nside, self.table.nest

    @property
    def iau(self) -> bool:
        """Whether U has the sign that is opposite to HEALPix's."""
        convention = self.table.card("POLCCONV", "POLCONV", "POL_CONV")
        if convention not in ("", "COSMO", "HEALPIX", "IAU"):
            raise ValueError(f"POLCCONV = '{convention}' is unknown: it must be COSMO or IAU")
        return convention == "IAU"

    def read_map(self, out: Array) -> Array:
        """Write the column to a map of the whole sphere, and return where it is missing."""
        table = self.table
        values = table.values(self.name, out if table.pixels is None else None)
        missing = table.is_missing(values)
        if (self.hits or self.masks) and not values.all():
            missing |= self._zeros_for_gaps(values == 0)
        if table.pixels is not None:
            out[:] = UNSEEN
            out[table.pixels] = values
            missing = fits_table.spread(missing, table.pixels, len(out), True)
        for noise in self.noise:
            is_gap = noise.table.equals(noise.name, noise.role.gap)
            missing[slice(None) if noise.table.pixels is None else noise.table.pixels] |= is_gap
        return missing

    def _zeros_for_gaps(self, is_zero: Array) -> Array:
        """The zeros that have no hits, or that fill a mask's cut. An inpainted sky is data."""
        gaps = np.zeros(len(is_zero), bool)
        for hits in self.hits:
            gaps |= is_zero & self.table.equals(hits.name, 0)
        for mask in self.masks:
            is_cut = self.table.equals(mask.name, 0)
            if is_zero[is_cut].all():
                gaps |= is_cut
        return gaps


class SkyColumns(NamedTuple):
    """Columns that are boosted together: QU or IQU if pol is set, or else scalars."""

    columns: list[Column]
    pol: bool

    def fields(self) -> list["SkyColumns"]:
        """The parts that a boost does not mix: each scalar, and Q with U."""
        scalars = self.columns[:-2] if self.pol else self.columns
        pair = [SkyColumns(self.columns[-2:], True)] if self.pol else []
        return [SkyColumns([column], False) for column in scalars] + pair

    def maps(self, *, finds_gaps: bool = False) -> Any:
        """The maps in HEALPix's convention, masked wherever the file marks a pixel as missing.

        With finds_gaps they are also masked where they hold a fill value that it does not declare.
        """
        dtype = np.result_type(*(column.table.dtype(column.name) for column in self.columns))
        maps = np.empty((len(self.columns), 12 * self.columns[0].table.nside ** 2), dtype)
        missing = [column.read_map(row) for column, row in zip(self.columns, maps, strict=True)]
        if finds_gaps:
            for column, row, gaps in zip(self.columns, maps, missing, strict=True):
                add_undeclared_gaps(column.label, row, gaps, is_sky=column.role is SKY)
        out = np.ma.MaskedArray(maps, missing) if any(map(np.any, missing)) else maps
        self.convert_u(out)
        return out

    def convert_u(self, maps: Any, *, back: bool = False) -> None:
        """Bring U to HEALPix's sign and to the unit of Q, or back to the file's, in place."""
        if not self.pol:
            return
        pair = self.columns[-2:]
        ratio = ratios_to_first([c.label for c in pair], [c.unit for c in pair])[1]
        ratio *= -1 if pair[1].iau else 1
        if ratio != 1:
            u = np.ma.getdata(maps)[-1]
            np.multiply(u, 1 / ratio if back else ratio, out=u, where=~np.ma.getmaskarray(maps[-1]))


def labels(columns: list[Column]) -> str:
    """The columns, for a message."""
    return listing([column.label for column in columns])


def check_doubts(columns: list[Column]) -> None:
    """Refuse the columns whose roles are not known."""
    for kind in Doubt:
        if found := [column for column in columns if column.doubt is kind]:
            cause, role = kind.value
            mask = f", or for a mask use {Option('as_mask', True)}" * (kind is Doubt.NO_UNIT)
            raise ValueError(
                f"{labels(found)}: {cause}. Say what each is, as in "
                f"{Option('roles', {found[0].label: role})}{mask}"
            )


def belonging_together(columns: list[Column]) -> list[dict[str, Column]]:
    """Group like columns by their Stokes letters. Letters that repeat start a new group."""
    groups: list[dict[str, Column]] = []
    latest: dict[tuple[Any, ...], dict[str, Column]] = {}
    for column in columns:
        name = column.info.name
        is_renamed = column.role is SKY and column.stokes != name.stokes
        family = column.role, () if is_renamed else name.tag, column.grid
        if family not in latest or column.stokes in latest[family]:
            groups.append({})
            latest[family] = groups[-1]
        latest[family][column.stokes] = column
    return groups
