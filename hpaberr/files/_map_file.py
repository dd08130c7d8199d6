"""HEALPix map files: their per-pixel columns, and which of those make up each sky."""

import re
from collections import defaultdict
from typing import Any

import healpy
import numpy as np
from astropy import units
from astropy.io import fits

from .._io import channel, fits_file
from .._io.pixel_table import PixelTable
from .._io.table_writer import ASIDE
from .._messages import Option, note
from .._types import Array
from ._columns import Column, SkyColumns, belonging_together, labels
from ._guess import ColumnInfo, TableInfo, guess, stokes_of_tables
from ._names import Name
from ._options import FileOptions
from ._roles import BY_WORD, PLACE, SKY, UNKNOWN

_FIELD = Option("field")
_NO_POL = Option("pol", False)


class MapFile:
    """The maps from extension `first` on: all their columns, or those that the user lists."""

    def __init__(self, hdus: fits.HDUList, first: int, options: FileOptions) -> None:
        self.hdus = hdus
        self.pol = options.is_polarised
        self._guesses_pol = options.pol is None
        self._field = options.field
        self.tables = _tables(hdus, first, options)
        self.every_column = _columns(self.tables, options.force)
        for name, word in (options.roles or {}).items():
            self._assign(str(name), str(word))
        listed = self.chosen(self._field) if self._field else []
        self._guess_roles(listed, options)
        self.places = [column for column in self.every_column if column.role is PLACE]
        self.every_column = [column for column in self.every_column if column.role is not PLACE]
        self.columns = self.chosen(self._field) if self._field else self.every_column
        self.numbers = sorted({column.table.number for column in self.columns})
        if not self.columns:
            raise ValueError("no column has a value for each pixel: give a HEALPix map")

    def _assign(self, name: str, word: str) -> None:
        """Give a role to the column with this label or number, or to all with this name.

        A * in the name stands for any letters.
        """
        pattern = re.escape(name.strip()).replace(r"\*", ".*")
        named = [c for c in self.every_column if re.fullmatch(pattern, c.name, re.IGNORECASE)]
        named = named or self.chosen(name)
        given = next((key for key in BY_WORD if key.lower() == word.strip().lower()), None)
        if given is None:
            raise ValueError(f"{name} cannot be {word!r}: give a role out of {', '.join(BY_WORD)}")
        for column in named:
            if given != "label" and not column.holds_numbers:
                raise ValueError(f"{column.label} is no {word}: each pixel needs one real number")
            place = self.every_column.index(column)
            self.every_column[place] = column._replace(info=column.info._replace(given=given))

    def _guess_roles(self, listed: list[Column], options: FileOptions) -> None:
        names = {column.label for column in listed}
        info = [c.info._replace(is_listed=c.label in names) for c in self.every_column]
        guesses = guess(info, options)
        columns = [
            column._replace(**guessed._asdict())
            for column, guessed in zip(self.every_column, guesses, strict=True)
        ]
        in_table: dict[PixelTable, list[Column]] = defaultdict(list)
        noise_of = defaultdict(list)
        for column in columns:
            in_table[column.table] += [column] if column.holds_numbers else []
            for place in () if column.doubt else column.describes:
                noise_of[place].append(column)
        for place, column in enumerate(columns):
            beside = [c for c in in_table[column.table] if c is not column]
            self.every_column[place] = column._replace(
                noise=tuple(c for c in noise_of[place] if c.grid == column.grid),
                hits=tuple(c for c in beside if "hits" in c.info.name.shows),
                masks=tuple(c for c in beside if "mask" in c.info.name.shows),
            )

    def chosen(self, field: str) -> list[Column]:
        """The columns that the user lists: by name, with [extension] if need be, or by number."""
        known = {c.name.upper(): c for c in reversed(self.every_column)}
        known |= {c.label.upper(): c for c in self.every_column}
        first = self.tables[0]
        known |= {str(first.names.index(c.name)): c for c in self.every_column if c.table is first}
        chosen = [known.get(word.strip().upper()) for word in field.split(",")]
        if None in chosen or len({c.label for c in chosen if c}) < len(chosen):
            raise ValueError(
                f"cannot find different columns for {field}: give names, or numbers from 0, out of "
                + ", ".join(column.label for column in self.every_column)
            )
        return [column for column in chosen if column]

    def skies(self) -> list[SkyColumns]:
        """The sets of columns that are boosted, with the main one first. Masks have none."""
        stokes = [column for column in self.columns if column.role is SKY]
        skies = _stokes_sets(stokes, self.pol)
        if self._field and stokes:
            skies = [self._listed_sky(stokes, self.pol)]
        skies += [SkyColumns([c], False) for c in self.columns if c.role.weight is not None]
        if not skies:
            self._check_nothing_is_a_sky()
        for column in stokes:
            _check_unweighted(column)
        for sky in skies if self.pol else ():
            first, last = sky.columns[0], sky.columns[-1]
            if first.is_q_or_u and not sky.pol:
                raise ValueError(
                    f"{first.label} is half of the polarisation, and a boost mixes Q with U: give "
                    f"both, in one file, or if none of them is Q or U, use {_NO_POL}"
                )
            pair = sky.columns[-2:] if sky.pol and self._guesses_pol else []
            if pair and all(0 <= c.info.low < c.info.high and not c.info.given for c in pair):
                raise ValueError(
                    f"{labels(pair)} would be rotated as Q and U, but are positive everywhere: if "
                    f"none of them is Q or U, use {_NO_POL}, and if they are, say so with "
                    f"{Option('roles', {last.label: 'U'})}"
                )
        return skies

    def _listed_sky(self, columns: list[Column], pol: bool) -> SkyColumns:
        if len({c.grid for c in columns}) > 1 or not all(c.holds_numbers for c in columns):
            raise ValueError(
                f"{labels(columns)} must hold one real number for each pixel, and not differ in "
                f"nside or ordering: change {_FIELD}"
            )
        if not pol or len(columns) == 1:
            return SkyColumns(columns, False)
        keys = [column.stokes for column in columns]
        wanted = {2: "QU", 3: "IQU"}.get(len(columns), "")
        if wanted and set(keys) == set(wanted):
            return SkyColumns([columns[keys.index(key)] for key in wanted], True)
        if not wanted or any(key not in ("", w) for key, w in zip(keys, wanted, strict=True)):
            raise ValueError(
                f"{Option('field', self._field)} is not I, QU or IQU: list Q and U together, or if "
                f"none of them is Q or U, use {_NO_POL}"
            )
        if "" in keys[-2:]:
            note(f"taking {columns[-2].label} as Q and {columns[-1].label} as U")
        return SkyColumns(columns, True)

    def _check_nothing_is_a_sky(self) -> None:
        floats = [c for c in self.columns if c.role is UNKNOWN and c.info.holds == "floats"]
        if unknown := [column for column in floats if column.table is self.tables[0]]:
            raise ValueError(
                f"cannot tell which of {labels(unknown)} are I, Q and U: say what each is with "
                f"{Option('roles', {'NAME': 'ROLE'})} (* in a name stands for any letters), list "
                f"them with {_FIELD}, or if none of them is Q or U, use {_NO_POL}"
            )
        if cubes := [column for column in self.columns if column.info.holds == "vectors"]:
            raise ValueError(
                f"{labels(cubes)} holds several values for each pixel: give each map a column of "
                f"its own, or if they are masks or counts, use {Option('as_mask', True)}"
            )

    def polarised_pair(self, column: Column) -> SkyColumns | None:
        """The Q and U that go with a column: those listed with it, or else those named like it."""
        skies = _stokes_sets([other for other in self.every_column if other.role is SKY], True)
        if self._field and len(self.columns) > 1:
            skies = [self._listed_sky(self.columns, True)]
        for sky in skies:
            if sky.pol and column in sky.columns:
                return SkyColumns(sky.columns[-2:], True)
        return None

    def main_sky(self) -> SkyColumns:
        """The sky for a command that reads just one."""
        numeric = [SkyColumns([column], False) for column in self.columns if column.holds_numbers]
        if not numeric:
            raise ValueError(f"{labels(self.columns)} must hold one real number for each pixel")
        return (self.skies() or numeric)[0]


def _tables(hdus: fits.HDUList, first: int, options: FileOptions) -> list[PixelTable]:
    tables = [PixelTable(hdus, first, first, options, options.missing)]
    for number in fits_file.tables(hdus):
        hdu = hdus[number]
        if number > first and hdu.name != ASIDE and _follows(hdu, hdus[first]):
            try:
                tables.append(PixelTable(hdus, number, first, options, options.missing))
            except ValueError as error:  # a beam, say
                if "ORDERING" in hdu.header:
                    note(f"extension {number} is not read as a map: {error}")
    return tables


def _follows(table: Any, first: Any) -> bool:
    """Whether a later table may be a map too. Its length alone could be chance, as for a beam."""
    if {"PIXTYPE", "ORDERING"} & set(table.header):
        return True
    if table.header["NAXIS2"] != first.header["NAXIS2"]:
        return False
    names = [Name.parsed(name) for name in table.columns.names if name.upper() != "PIXEL"]
    shares_cards = not {"PIXTYPE", "ORDERING"} & set(first.header)  # those of the primary header
    letters = 1 if shares_cards else 2  # a Stokes parameter then counts, and not only a matrix
    return all(
        name.noise or len(name.stokes) >= letters or name.shows & {"hits", "mask", "weight"}
        for name in names
    )


def _columns(tables: list[PixelTable], force: bool) -> list[Column]:
    """Every column that has a value for each pixel, with what is known of it and as yet no role."""
    columns = []
    letters = stokes_of_tables([_table_info(table, len(tables) == 1) for table in tables])
    for table, stokes in zip(tables, letters, strict=True):
        has_weights = bool(table.card("MAPTYPE") and table.card("WEIGHTED"))  # SPT-3G's files
        for name in filter(table.has_pixels, table.names):
            info = ColumnInfo(
                name=Name.parsed(name),
                unit=channel.unit_of(table.hdus, table.number, table.unit(name), force),
                table=table.number,
                holds=table.holds(name),
                table_stokes=stokes,
                table_has_weights=has_weights,
            )
            sample = table.sample(name) if info.holds in ("floats", "integers") else np.empty(0)
            if sample.size:
                info = info._replace(
                    low=sample.min(),
                    typical=float(np.median(abs(sample))),
                    high=sample.max(),
                    # In single precision every large number is whole.
                    is_whole=sample.max() < 2**23 and not (sample % 1).any(),
                    is_two_valued=bool(np.isin(sample, (0, sample.max())).all()),
                )
            info = info._replace(sums_to_one=_sums_to_one(table, name, info, sample))
            label = name if len(tables) == 1 else f"{name}[{table.number}]"
            columns.append(Column(table, name, label, info, UNKNOWN))
    return columns


def _sums_to_one(table: PixelTable, name: str, info: ColumnInfo, sample: Array) -> bool:
    """Whether it sums to 1, or as a density, integrates to 1. sample has some of its values."""
    may_be_map = not (info.unit.power or info.name.noise or len(info.name.stokes) > 1)
    if info.holds != "floats" or info.low < 0 or not may_be_map:
        return False
    area = healpy.nside2pixarea(table.nside) if info.unit.is_per(units.sr) else 1
    if area * sample.sum() > 2:  # as for a mask, which then need not be read
        return False
    values = table.values(name)
    total = values.sum(where=~table.is_missing(values), dtype=np.float64)
    return bool(abs(area * total - 1) < 1e-3)


def _table_info(table: PixelTable, is_only_table: bool) -> TableInfo:
    # The primary header's STOKES card can speak only for a lone table.
    stokes_card = table.card("STOKES") if is_only_table else table.hdu.header.get("STOKES", "")
    return TableInfo(
        extension_name=table.hdu.name,
        column_names=table.names,
        stokes_card=str(stokes_card).strip().upper(),
        polar_card=table.card("POLAR").strip(".")[:1],
    )


def _stokes_sets(columns: list[Column], pol: bool) -> list[SkyColumns]:
    groups = belonging_together(columns)
    skies = []
    for group in sorted(groups, key=lambda group: any(c.info.name.tag for c in group.values())):
        ordered = [group[key] for key in "IQU" if key in group]
        if "Q" in group and "U" in group:
            skies.append(SkyColumns(ordered, pol))
            ordered = []
        skies += [SkyColumns([c], False) for c in group.values() if c in ordered or not c.stokes]
    return skies


def _check_unweighted(column: Column) -> None:
    """Refuse a sky that is stored times its weights, which a boost would take for structure."""
    if column.table.card("WEIGHTED").strip(".") in ("TRUE", "T", "1"):
        raise ValueError(
            f"WEIGHTED = T, so {column.label} is a sky times its weights: solve for the sky "
            "first, and save it with WEIGHTED = F"
        )
    if column.unit.power == -1 and not column.info.given:
        raise ValueError(
            f"{column.label} is in {column.unit.text}, as a sky times its weights is: solve for "
            f"the sky first, or say what it is with {Option('roles', {column.label: 'ROLE'})}"
        )
