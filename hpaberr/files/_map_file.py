"""HEALPix map files: their per-pixel columns, and which of those make up each sky."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import healpy
import numpy as np
from astropy import units
from astropy.io import fits

from .._io import channel, fits_file
from .._io.pixel_table import PixelTable
from .._io.table_writer import ASIDE
from .._messages import InputError, Option, note
from .._threads import Workers
from .._types import Array
from ._columns import Column, SkyColumns, belonging_together, labels
from ._guess import Facts, guess
from ._names import Name
from ._roles import BY_WORD, PLACE, SKY, UNKNOWN

#: What the name of a signal may show.
_PLAIN = {"temperature", "anything"}
#: What a STOKES card may say. The numbers are those of the FITS standard 4.0, table 29.
_STOKES_CARD = {"I": "I", "Q": "Q", "U": "U", "1": "I", "2": "Q", "3": "U"}
_FIELD = Option("field")
_SCALARS = "if none of them is Q or U, use ", Option("pol", False)


class Reading(NamedTuple):
    """What the user says about a file. roles maps columns to the words of `_roles.BY_WORD`."""

    field: str | None = None
    pol: bool = True
    roles: Mapping[str, str] | None = None
    missing: float | None = None
    nest: bool | None = None
    has_frequency: bool = False
    spectrum: Any = "cmb"
    nthreads: int | None = None


class MapFile:
    """The maps from extension `first` on: all their columns, or those that the user lists."""

    def __init__(self, hdus: fits.HDUList, first: int, reading: Reading) -> None:
        self.hdus = hdus
        self.pol = reading.pol
        self._field = reading.field
        self.tables = _tables(hdus, first, reading)
        self.every_column = _columns(self.tables)
        for name, word in (reading.roles or {}).items():
            self._assign(str(name), str(word))
        listed = self.chosen(self._field) if self._field else []
        self._guess_roles(listed, reading)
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
        try:
            named = named or self.chosen(name)
        except ValueError:
            known = ", ".join(column.label for column in self.every_column)
            raise InputError(
                Option("roles"), f" names {name}, which is not one out of {known}"
            ) from None
        given = next((key for key in BY_WORD if key.lower() == word.strip().lower()), None)
        if given is None:
            raise ValueError(
                f"{name} cannot have the role {word!r}: use one of {', '.join(BY_WORD)}"
            )
        for column in named:
            if given != "label" and not column.holds_numbers:
                raise ValueError(f"{column.label} must hold one real number a pixel to be {word}")
            place = self.every_column.index(column)
            self.every_column[place] = column._replace(facts=column.facts._replace(given=given))

    def _guess_roles(self, listed: list[Column], reading: Reading) -> None:
        facts = [c.facts._replace(is_listed=c in listed) for c in self.every_column]
        guesses = guess(
            facts,
            pol=self.pol,
            has_frequency=reading.has_frequency,
            is_radio=reading.spectrum in ("synchrotron", "free-free"),
        )
        columns = [
            column._replace(**one._asdict())
            for column, one in zip(self.every_column, guesses, strict=True)
        ]
        for place, column in enumerate(columns):
            beside = [c for c in columns if c.table is column.table and c is not column]
            beside = [c for c in beside if c.holds_numbers]
            noise = [c for c in columns if place in c.describes]
            self.every_column[place] = column._replace(
                noise=tuple(c for c in noise if c.grid == column.grid and not c.uncertainty),
                hits=tuple(c for c in beside if "hits" in c.facts.name.shows),
                masks=tuple(c for c in beside if "mask" in c.facts.name.shows),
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
                f"{field} must list different columns, by name or by number from 0, out of "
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
        for sky in skies:
            sky.check_units()
        for column in stokes:
            _check_unweighted(column)
        if self.pol and len(skies) == 1 and [c.is_q_or_u for c in skies[0].columns] == [True]:
            raise ValueError(
                f"{stokes[0].label} is half of the polarisation, and a boost mixes Q with U: give "
                "both, in one file"
            )
        return skies

    def _listed_sky(self, columns: list[Column], pol: bool) -> SkyColumns:
        if not all(column.holds_numbers for column in columns):
            raise InputError(
                f"{labels(columns)} must hold one real number a pixel: change ", _FIELD
            )
        if len({column.grid for column in columns}) > 1:
            raise InputError(f"{labels(columns)} differ in nside or ordering: change ", _FIELD)
        if not pol or len(columns) == 1:
            return SkyColumns(columns, False)
        keys = [column.stokes for column in columns]
        wanted = {2: "QU", 3: "IQU"}.get(len(columns), "")
        if wanted and set(keys) == set(wanted):
            return SkyColumns([columns[keys.index(key)] for key in wanted], True)
        if not wanted or any(key not in ("", w) for key, w in zip(keys, wanted, strict=True)):
            fix = ("list Q and U together, or drop it",) if {"Q", "U"} & set(keys) else _SCALARS
            raise InputError(Option("field", self._field), " is not I, QU or IQU: ", *fix)
        if "" in keys[-2:]:
            note(f"taking {columns[-2].label} as Q and {columns[-1].label} as U")
        return SkyColumns(columns, True)

    def _check_nothing_is_a_sky(self) -> None:
        floats = [c for c in self.columns if c.role is UNKNOWN and c.facts.holds == "floats"]
        if unknown := [column for column in floats if column.table is self.tables[0]]:
            raise InputError(
                f"cannot tell which of {labels(unknown)} are I, Q and U: say what each is with ",
                Option("roles", {"NAME": "ROLE"}),
                " (* in a name stands for any letters), list them with ",
                _FIELD,
                ", or ",
                *_SCALARS,
            )
        if cubes := [column for column in self.columns if column.facts.holds == "vectors"]:
            raise InputError(
                f"{labels(cubes)} holds several values for each pixel: give each map a column of "
                "its own, or if they are masks or counts, use ",
                Option("as_mask", True),
            )

    def polarised_pair(self, column: Column) -> SkyColumns | None:
        """The Q and U that go with a column: those listed with it, or else those named like it."""
        skies = _stokes_sets([one for one in self.every_column if one.role is SKY], True)
        if self._field and len(self.columns) > 1:
            skies = [self._listed_sky(self.columns, True)]
        for sky in skies:
            if sky.pol and column in sky.columns:
                sky.check_units()
                return SkyColumns(sky.columns[-2:], True)
        return None

    def main_sky(self) -> SkyColumns:
        """The sky for a command that reads just one."""
        numeric = [SkyColumns([column], False) for column in self.columns if column.holds_numbers]
        if not numeric:
            raise ValueError(f"{labels(self.columns)} must hold one real number a pixel")
        return (self.skies() or numeric)[0]


def _tables(hdus: fits.HDUList, first: int, reading: Reading) -> list[PixelTable]:
    def table(number: int) -> PixelTable:
        workers = Workers(reading.nthreads)
        return PixelTable(hdus, number, first, workers, nest=reading.nest, mark=reading.missing)

    tables = [table(first)]
    for number in fits_file.tables(hdus):
        hdu = hdus[number]
        if number > first and hdu.name != ASIDE and _follows(hdu, hdus[first]):
            try:
                tables.append(table(number))
            except ValueError as error:  # a beam, say
                if "ORDERING" in hdu.header:
                    note(f"extension {number} is not read as a map: ", *error.args)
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


def _columns(tables: list[PixelTable]) -> list[Column]:
    """Every column that has a value for each pixel, with its facts and as yet no role."""
    columns = []
    for table, stokes in zip(tables, _stokes_of_tables(tables), strict=True):
        has_weights = bool(table.card("MAPTYPE") and table.card("WEIGHTED"))  # SPT-3G's files
        for name in filter(table.has_pixels, table.names):
            facts = Facts(
                name=Name.parsed(name),
                unit=channel.unit_of(table.hdus, table.number, table.unit(name)),
                table=table.number,
                holds=table.holds(name),
                table_stokes=stokes,
                table_has_weights=has_weights,
            )
            some = table.sample(name) if facts.holds in ("floats", "integers") else np.empty(0)
            if some.size:
                facts = facts._replace(
                    low=some.min(), typical=float(np.median(abs(some))), high=some.max()
                )
            facts = facts._replace(sums_to_one=_sums_to_one(table, name, facts, some))
            label = name if len(tables) == 1 else f"{name}[{table.number}]"
            columns.append(Column(table, name, label, facts, UNKNOWN))
    return columns


def _sums_to_one(table: PixelTable, name: str, facts: Facts, some: Array) -> bool:
    """Whether it sums to 1, or as a density, integrates to 1. some is a sample of its values."""
    may_be_map = not (facts.unit.power or facts.name.noise or len(facts.name.stokes) > 1)
    if facts.holds != "floats" or facts.low < 0 or not may_be_map:
        return False
    area = healpy.nside2pixarea(table.nside) if facts.unit.is_per(units.sr) else 1
    if area * some.sum() > 2:  # as for a mask, which then need not be read
        return False
    values = table.values(name)
    total = values.sum(where=~table.is_missing(values), dtype=np.float64)
    return bool(abs(area * total - 1) < 1e-3)


def _stokes_of_tables(tables: list[PixelTable]) -> list[str]:
    """I, Q or U for each table of a file that has each in an extension of its own."""
    named = [Name.parsed(table.hdu.name) for table in tables]
    letters = [name.stokes if len(name.stokes) == 1 and not name.noise else "" for name in named]
    for place, table in enumerate(tables):
        stated = table.hdu.header.get("STOKES") if len(tables) > 1 else table.card("STOKES")
        letters[place] = _STOKES_CARD.get(str(stated).strip().upper(), letters[place])
    signals = [
        [name for name in map(Name.parsed, table.names) if not name.noise and name.shows <= _PLAIN]
        for table in tables
    ]
    is_lone = [[name.stokes for name in names] in ([""], ["I"]) for names in signals]
    if sum(is_lone) == 3 and not {"Q", "U"} & set(letters):
        polar = tables[is_lone.index(True)].card("POLAR").strip(".")[:1]
        # HEALPix's cut-sky format has them in this order.
        is_cut_sky = sum({"SIGNAL", "SERROR"} <= set(table.names) for table in tables) == 3
        if polar in ("T", "1") or (is_cut_sky and not polar):
            order = iter("IQU")
            letters = [next(order) if lone else "" for lone in is_lone]
    letters = [
        one if lone and one != "P" else "" for one, lone in zip(letters, is_lone, strict=True)
    ]
    return letters if {"Q", "U"} & set(letters) else [""] * len(tables)


def _stokes_sets(columns: list[Column], pol: bool) -> list[SkyColumns]:
    groups = belonging_together(columns)
    skies = []
    for group in sorted(groups, key=lambda group: any(c.facts.name.tag for c in group.values())):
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
    if column.unit.power == -1 and not column.facts.given:
        raise InputError(
            f"{column.label} is in {column.unit.text}, as a sky times its weights is: solve for "
            "the sky first, or say what it is with ",
            Option("roles", {column.label: "ROLE"}),
        )
