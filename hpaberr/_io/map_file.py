"""HEALPix map files: their per-pixel columns, and which of those make up each sky."""

from typing import Any, NamedTuple

import numpy as np
from astropy.io import fits

from . import fits_file
from .pixel_table import ASIDE, PixelTable
from .roles import Role, role_of
from .unit_names import check_one_unit

_SCALARS = "if none of them is Q or U, add --no-pol"


class Column(NamedTuple):
    """A column with a value for each pixel. label names it to the user."""

    table: PixelTable
    name: str
    label: str
    role: Role

    @property
    def unit(self) -> str:
        return self.table.unit(self.name)

    @property
    def is_vector_of_floats(self) -> bool:
        cells = self.table.cells(self.name)
        return cells is not None and cells.ndim > 1 and cells.dtype.kind == "f"

    @property
    def iau(self) -> bool:
        """Whether U has the sign that is opposite to HEALPix's."""
        convention = self.table.card("POLCCONV", "POLCONV", "POL_CONV")
        if convention not in ("", "COSMO", "HEALPIX", "IAU"):
            raise ValueError(f"POLCCONV = '{convention}' is unknown: it must be COSMO or IAU")
        return convention == "IAU"


class Sky(NamedTuple):
    """Columns that are boosted together: QU or IQU if pol is set, or else scalars."""

    columns: list[Column]
    pol: bool

    def maps(self) -> Any:
        """The maps in the COSMO convention, masked wherever the file marks a pixel as missing."""
        maps, bad = map(np.array, zip(*(c.table.sky(c.name) for c in self.columns), strict=True))
        out = np.ma.MaskedArray(maps, bad) if bad.any() else maps
        self.reverse_u(out)
        return out

    def reverse_u(self, maps: Any) -> None:
        """Change between COSMO and the file's convention, in place."""
        if self.pol and self.columns[-1].iau:
            u = np.ma.getdata(maps)[-1]
            np.negative(u, out=u, where=~np.ma.getmaskarray(maps[-1]))


class MapFile:
    """The maps from extension `first` on: all their columns, or those that `field` lists.

    notes gathers what the user should be told.
    """

    def __init__(
        self, hdus: fits.HDUList, first: int, field: str | None, pol: bool, notes: list[str]
    ) -> None:
        self.hdus, self._field, self.pol, self._notes = hdus, field, pol, notes
        self.tables = [PixelTable(hdus, first, first, notes)]
        for number in fits_file.tables(hdus):
            if (
                number > first
                and hdus[number].name != ASIDE
                and _follows(hdus[number], hdus[first])
            ):
                try:
                    self.tables.append(PixelTable(hdus, number, first, notes))
                except ValueError as error:  # a beam, say
                    if "ORDERING" in hdus[number].header:
                        notes.append(f"extension {number} is not read as a map: {error}")
        self.every_column = _by_extension([self._columns(table) for table in self.tables])
        self.columns = self.chosen(field) if field else self.every_column
        self.numbers = sorted({column.table.number for column in self.columns})
        if not self.columns:
            raise ValueError("no column has a value for each pixel: give a HEALPix map")

    def _columns(self, table: PixelTable) -> list[Column]:
        out = []
        for name in table.names:
            role = role_of(name, table.unit(name)) if table.holds_numbers(name) else Role("label")
            label = name if len(self.tables) == 1 else f"{name}[{table.number}]"
            if role.kind != "place" and table.cells(name) is not None:
                out.append(Column(table, name, label, role))
        return out

    def chosen(self, field: str) -> list[Column]:
        """The columns that a flag lists: by name, with [extension] if need be, or by number."""
        known = {c.name.upper(): c for c in reversed(self.every_column)}
        known |= {c.label.upper(): c for c in self.every_column}
        first = self.tables[0]
        known |= {str(first.names.index(c.name)): c for c in self.every_column if c.table is first}
        chosen = [known.get(word.strip().upper()) for word in field.split(",")]
        if None in chosen or len(set(chosen)) < len(chosen):
            raise ValueError(
                f"{field} must list different columns, by name or by number from 0, out of "
                f"{labels(self.every_column)}"
            )
        return [column for column in chosen if column]

    def skies(self) -> list[Sky]:
        """The sets of Stokes columns, with the main one first. A file of masks has none."""
        if self._field:
            skies = [self._named_sky(self.pol)]
        else:
            skies = _stokes_sets(self.columns, self.pol) or self._unnamed_skies()
        for sky in skies:
            if sky.pol:  # a boost mixes Q with U
                pair = sky.columns[-2:]
                check_one_unit([c.label for c in pair], [c.unit for c in pair])
        used = [column for sky in skies for column in sky.columns]
        if self.pol and len(used) == 1 and used[0].role.is_q_or_u:
            raise ValueError(
                f"{used[0].label} is half of the polarisation, and a boost mixes Q with U: give "
                "both, in one file"
            )
        return skies

    def _named_sky(self, pol: bool) -> Sky:
        columns = self.columns
        if not all(column.table.holds_numbers(column.name) for column in columns):
            raise ValueError(f"{labels(columns)} must hold one real number a pixel: change --field")
        if len({(column.table.nside, column.table.nest) for column in columns}) > 1:
            raise ValueError(f"{labels(columns)} differ in nside or ordering: change --field")
        if not pol or len(columns) == 1:
            return Sky(columns, False)
        keys = [column.role.key if column.role.kind == "sky" else None for column in columns]
        wanted = {2: "QU", 3: "IQU"}.get(len(columns), "")
        if wanted and set(keys) == set(wanted):
            return Sky([columns[keys.index(key)] for key in wanted], True)
        if not wanted or any(key not in (None, w) for key, w in zip(keys, wanted, strict=True)):
            fix = "list Q and U together, or drop --field" if {"Q", "U"} & set(keys) else _SCALARS
            raise ValueError(f"--field {self._field} is not I, QU or IQU: {fix}")
        if None in keys[-2:]:
            self._notes.append(f"taking {columns[-2].label} as Q and {columns[-1].label} as U")
        return Sky(columns, True)

    def _unnamed_skies(self) -> list[Sky]:
        """What to make of a file in which no name is that of a Stokes parameter."""
        skies = []
        for table in self.tables:
            unknown = [c for c in self.columns if c.table is table and c.role.kind == "unknown"]
            if len(unknown) > 1:
                unknown = [column for column in unknown if table.holds_numbers(column.name, "f")]
            if len(unknown) == 1 or not self.pol:
                skies += [Sky([column], False) for column in unknown]
            elif unknown and table is self.tables[0]:
                raise ValueError(
                    f"cannot tell which of {labels(unknown)} are I, Q and U: name them with "
                    f"--field, or {_SCALARS}"
                )
        if not skies and (cubes := [c for c in self.columns if c.is_vector_of_floats]):
            raise ValueError(
                f"{labels(cubes)} holds several values for each pixel: give each map a column of "
                "its own, or if they are masks or counts, add --as-mask"
            )
        return skies

    def polarised_pair(self, column: Column) -> Sky | None:
        """The Q and U that go with a column: those listed with it, or else those named like it."""
        listed = self.columns if self._field and len(self.columns) > 1 else None
        skies = [self._named_sky(True)] if listed else _stokes_sets(self.every_column, True)
        for sky in skies:
            if sky.pol and column in sky.columns:
                pair = sky.columns[-2:]
                check_one_unit([c.label for c in pair], [c.unit for c in pair])
                return Sky(pair, True)
        return None

    def main_sky(self) -> Sky:
        """The sky for a command that reads just one."""
        numeric = [Sky([c], False) for c in self.columns if c.table.holds_numbers(c.name)]
        if not numeric:
            raise ValueError(f"{labels(self.columns)} must hold one real number a pixel")
        return (self.skies() or numeric)[0]


def labels(columns: list[Column]) -> str:
    """The columns, for a message."""
    return ", ".join(column.label for column in columns)


def _follows(table: Any, first: Any) -> bool:
    """Whether a later table may be a map too. Its length alone could be chance, as for a beam."""
    if {"PIXTYPE", "ORDERING"} & set(table.header):
        return True
    if table.header["NAXIS2"] != first.header["NAXIS2"]:
        return False
    kinds = {role_of(name).kind for name in table.columns.names if name.upper() != "PIXEL"}
    shared = not {"PIXTYPE", "ORDERING"} & set(first.header)  # the cards are the primary header's
    return kinds <= ({"sky", "noise", "label"} if shared else {"noise", "label"})


def _by_extension(tables: list[list[Column]]) -> list[Column]:
    """Settle the Stokes parameters of a file that has each in an extension of its own."""
    signals = [[c for c in columns if c.role.kind in ("sky", "unknown")] for columns in tables]
    lone = [some[0] for some in signals if len(some) == 1 and some[0].role.key in ("", "I")]
    roles = [role_of(column.table.hdus[column.table.number].name) for column in lone]
    if len(lone) == 3 and not any(role.is_q_or_u for role in roles):
        polar = lone[0].table.card("POLAR").strip(".")[:1]
        # HEALPix's cut-sky format has them in this order.
        cut = all(
            column.name.upper() == "SIGNAL" and "SERROR" in column.table.names for column in lone
        )
        if polar in ("T", "1") or (cut and not polar):
            roles = [Role("sky", key, "", 1) for key in "IQU"]
    if not any(role.is_q_or_u for role in roles):
        roles = []
    settled = {c: role for c, role in zip(lone, roles, strict=False) if role.kind == "sky"}
    return [c._replace(role=settled.get(c, c.role)) for columns in tables for c in columns]


def belonging_together(columns: list[Column]) -> list[dict[str, Column]]:
    """Group columns of one tag and grid by their keys. A key that repeats starts a new group."""
    groups: list[dict[str, Column]] = []
    latest: dict[tuple[Any, ...], dict[str, Column]] = {}
    for column in columns:
        family = column.role.tag, column.role.power, column.table.nside, column.table.nest
        if family not in latest or column.role.key in latest[family]:
            groups.append({})
            latest[family] = groups[-1]
        latest[family][column.role.key] = column
    return groups


def _stokes_sets(columns: list[Column], pol: bool) -> list[Sky]:
    groups = belonging_together([column for column in columns if column.role.kind == "sky"])
    skies = []
    for group in sorted(groups, key=lambda group: any(c.role.tag for c in group.values())):
        ordered = [group[key] for key in "IQU" if key in group]
        if "Q" in group and "U" in group:
            skies.append(Sky(ordered, pol))
        else:
            skies += [Sky([column], False) for column in ordered]
    return skies
