"""HEALPix map files: their per-pixel columns, and which of those make up each sky."""

import re
from typing import Any

from astropy.io import fits

from . import evidence, fits_file
from .columns import Column, SkyColumns, belonging_together, labels
from .pixel_table import ASIDE, PixelTable
from .reading import Reading
from .roles import Role, assigned, role_of

_SCALARS = "if none of them is Q or U, add --no-pol"


class MapFile:
    """The maps from extension `first` on: all their columns, or those that the user lists.

    notes gathers what the user should be told.
    """

    def __init__(self, hdus: fits.HDUList, first: int, reading: Reading, notes: list[str]) -> None:
        self.hdus = hdus
        self.pol = reading.pol
        self._field = reading.field
        self._notes = notes
        self.tables = [PixelTable(hdus, first, first, reading, notes)]
        for number in fits_file.tables(hdus):
            hdu = hdus[number]
            if number > first and hdu.name != ASIDE and _follows(hdu, hdus[first]):
                try:
                    self.tables.append(PixelTable(hdus, number, first, reading, notes))
                except ValueError as error:  # a beam, say
                    if "ORDERING" in hdu.header:
                        notes.append(f"extension {number} is not read as a map: {error}")
        self.every_column = [column for table in self.tables for column in self._columns(table)]
        for name, role in (reading.roles or {}).items():
            self._assign(str(name), role)
        self.every_column = evidence.weighed(self.every_column, self.pol)
        self.columns = self.chosen(self._field) if self._field else self.every_column
        self.numbers = sorted({column.table.number for column in self.columns})
        if not self.columns:
            raise ValueError("no column has a value for each pixel: give a HEALPix map")

    def _columns(self, table: PixelTable) -> list[Column]:
        out = []
        for name in table.names:
            role = role_of(name, table.unit(name)) if table.holds_numbers(name) else Role("label")
            label = name if len(self.tables) == 1 else f"{name}[{table.number}]"
            if role.kind != "place" and table.has_pixels(name):
                out.append(Column(table, name, label, role))
        return out

    def _assign(self, name: str, word: str) -> None:
        """Give a role to the column with this label or number, or to all with this name.

        A * in the name stands for any letters.
        """
        pattern = re.escape(name.strip()).replace(r"\*", ".*")
        named = [c for c in self.every_column if re.fullmatch(pattern, c.name, re.IGNORECASE)]
        try:
            named = named or self.chosen(name)
        except ValueError:
            raise ValueError(
                f"--role names {name}, which is not one out of {labels(self.every_column)}"
            ) from None
        for column in named:
            role = assigned(word, column.name, column.role)
            if role.kind != "label" and not column.table.holds_numbers(column.name):
                raise ValueError(f"{column.label} must hold one real number a pixel to be {word}")
            place = self.every_column.index(column)
            self.every_column[place] = column._replace(role=role, is_settled=True)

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

    def skies(self) -> list[SkyColumns]:
        """The sets of Stokes columns, with the main one first. A file of masks has none."""
        others = [column for column in self.columns if column.role.has_own_weight]
        if self._field:
            listed = [
                column
                for column in self.columns
                if column not in others and (column.role.kind == "sky" or not column.is_settled)
            ]
            skies = [self._named_sky(listed, self.pol)] if listed else []
        else:
            skies = _stokes_sets(self.columns, self.pol)
            if not skies and not others:
                skies = self._unnamed_skies()
        skies += [SkyColumns([column], False) for column in others]
        for sky in skies:
            evidence.check_unweighted(sky)
            sky.check_units()
        used = [column for sky in skies for column in sky.columns]
        if self.pol and len(used) == 1 and used[0].role.is_q_or_u:
            raise ValueError(
                f"{used[0].label} is half of the polarisation, and a boost mixes Q with U: give "
                "both, in one file"
            )
        return skies

    def _named_sky(self, columns: list[Column], pol: bool) -> SkyColumns:
        if not all(column.table.holds_numbers(column.name) for column in columns):
            raise ValueError(f"{labels(columns)} must hold one real number a pixel: change --field")
        if len({(column.table.nside, column.table.nest) for column in columns}) > 1:
            raise ValueError(f"{labels(columns)} differ in nside or ordering: change --field")
        if not pol or len(columns) == 1:
            return SkyColumns(columns, False)
        keys = [column.role.key if column.role.kind == "sky" else None for column in columns]
        wanted = {2: "QU", 3: "IQU"}.get(len(columns), "")
        if wanted and set(keys) == set(wanted):
            return SkyColumns([columns[keys.index(key)] for key in wanted], True)
        if not wanted or any(key not in (None, w) for key, w in zip(keys, wanted, strict=True)):
            fix = "list Q and U together, or drop --field" if {"Q", "U"} & set(keys) else _SCALARS
            raise ValueError(f"--field {self._field} is not I, QU or IQU: {fix}")
        if None in keys[-2:]:
            self._notes.append(f"taking {columns[-2].label} as Q and {columns[-1].label} as U")
        return SkyColumns(columns, True)

    def _unnamed_skies(self) -> list[SkyColumns]:
        """What to make of a file in which no name is that of a Stokes parameter."""
        skies = []
        for table in self.tables:
            unknown = [c for c in self.columns if c.table is table and c.role.kind == "unknown"]
            if len(unknown) > 1:
                unknown = [column for column in unknown if table.holds_numbers(column.name, "f")]
            if len(unknown) == 1 or not self.pol:
                skies += [SkyColumns([column], False) for column in unknown]
            elif unknown and table is self.tables[0]:
                raise ValueError(
                    f"cannot tell which of {labels(unknown)} are I, Q and U: say what each is with "
                    f"--role NAME=ROLE (* in a name stands for any letters), list them with "
                    f"--field, or {_SCALARS}"
                )
        if not skies and (cubes := [c for c in self.columns if c.is_vector_of_floats]):
            raise ValueError(
                f"{labels(cubes)} holds several values for each pixel: give each map a column of "
                "its own, or if they are masks or counts, add --as-mask"
            )
        return skies

    def polarised_pair(self, column: Column) -> SkyColumns | None:
        """The Q and U that go with a column: those listed with it, or else those named like it."""
        listed = self.columns if self._field and len(self.columns) > 1 else None
        skies = [self._named_sky(listed, True)] if listed else _stokes_sets(self.every_column, True)
        for sky in skies:
            if sky.pol and column in sky.columns:
                sky.check_units()
                return SkyColumns(sky.columns[-2:], True)
        return None

    def main_sky(self) -> SkyColumns:
        """The sky for a command that reads just one."""
        numeric = [SkyColumns([c], False) for c in self.columns if c.table.holds_numbers(c.name)]
        if not numeric:
            raise ValueError(f"{labels(self.columns)} must hold one real number a pixel")
        return (self.skies() or numeric)[0]


def _follows(table: Any, first: Any) -> bool:
    """Whether a later table may be a map too. Its length alone could be chance, as for a beam."""
    if {"PIXTYPE", "ORDERING"} & set(table.header):
        return True
    if table.header["NAXIS2"] != first.header["NAXIS2"]:
        return False
    roles = [role_of(name) for name in table.columns.names if name.upper() != "PIXEL"]
    shared = not {"PIXTYPE", "ORDERING"} & set(first.header)  # the cards are the primary header's
    others = [role for role in roles if role.kind not in ("noise", "label")]
    return all(shared and (role.kind == "sky" or role.has_own_weight) for role in others)


def _stokes_sets(columns: list[Column], pol: bool) -> list[SkyColumns]:
    groups = belonging_together([column for column in columns if column.role.kind == "sky"])
    skies = []
    for group in sorted(groups, key=lambda group: any(c.role.tag for c in group.values())):
        ordered = [group[key] for key in "IQU" if key in group]
        if "Q" in group and "U" in group:
            skies.append(SkyColumns(ordered, pol))
        else:
            skies += [SkyColumns([column], False) for column in ordered]
    return skies
