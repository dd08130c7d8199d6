"""All the rules for the role of a column. Nothing here reads the file or speaks to the user.

The rules stand in the order in which they apply:

1. `stokes_of_tables`: a whole table may be I, Q or U, by its header.
2. `_alone`: each column gets a role from the user, or from its name, its sum and its unit. A name
   and a unit that disagree leave a doubt, for which the file is refused.
3. `_among_maps`: a column becomes a sky, or ceases to be one, in the light of the others.
4. `_as_noise`: each column of noise is tied to the maps that it describes.
"""

from enum import Enum
from typing import NamedTuple

from astropy import units

from .._inputs.options import Options
from .._inputs.unit_names import UnitName
from ._names import Name
from ._roles import (
    BY_WORD,
    COUNTS,
    INVERSE_RMS,
    LABEL,
    PLACE,
    SKY,
    TEMPERATURE,
    UNKNOWN,
    VARIANCE,
    WEIGHT,
    Role,
)

#: No spectral index is as large as this.
_STEEPEST = 20
#: What the name of a table's one signal may show.
_PLAIN = {"temperature", "anything"}
#: What a STOKES card may say. The numbers are those of the FITS standard 4.0, table 29.
_STOKES_CARD = {"I": "I", "Q": "Q", "U": "U", "1": "I", "2": "Q", "3": "U"}


class Doubt(Enum):
    """Why a column's role is not known: the cause, and a role to show the user how to give one."""

    NOT_A_SKY = "it would be boosted as a sky, but its name or its unit is not a sky's", "I"
    BY_UNIT = "the name and the unit show different things", "ROLE"
    BY_VALUES = "the values do not fit what the name shows", "ROLE"
    MATRIX = "some elements of the matrix are variances, and some are weights", "weight"
    NO_UNIT = "with no unit, such values may be a sky, counts, hits or a mask", "counts"


class TableInfo(NamedTuple):
    """All that the guess knows of a table. A card that is absent is empty."""

    extension_name: str
    column_names: list[str]
    stokes_card: str
    #: The first letter of POLAR.
    polar_card: str


class ColumnInfo(NamedTuple):
    """All that the guess knows of a column."""

    name: Name
    unit: UnitName
    table: int
    #: "floats" or "integers" for one number in each pixel, "vectors" of floats, or "other".
    holds: str
    #: The least, the median size and the greatest, in a sample of the known values.
    low: float = 0
    typical: float = 0
    high: float = 0
    #: Whether that sample holds whole numbers, and whether it holds only 0 and one other.
    is_whole: bool = False
    is_two_valued: bool = False
    #: Whether all its values sum to 1, as a probability's do.
    sums_to_one: bool = False
    #: The Stokes parameter that the header gives its whole table, if any.
    table_stokes: str = ""
    #: Whether the header says that its table's matrix holds weights.
    table_has_weights: bool = False
    #: A key of BY_WORD, if the user gave one; and whether the user listed it as a sky.
    given: str = ""
    is_listed: bool = False

    @property
    def is_positive(self) -> bool:
        return self.low >= 0 and self.high > 0

    @property
    def may_be_emitter(self) -> bool:
        """Whether it is a positive T or TEMP in plain kelvin."""
        is_plain = self.unit.text.upper() in ("K", "KELVIN")
        return is_plain and self.is_positive and "temperature" in self.name.shows


class Guess(NamedTuple):
    role: Role
    stokes: str = ""
    doubt: Doubt | None = None
    #: For noise: the places, in the list of columns, of the maps that it describes, and their role.
    describes: tuple[int, ...] = ()
    noise_of: Role = SKY


#: Each column of a file, with the guess so far.
_File = list[tuple[ColumnInfo, Guess]]


def stokes_of_tables(tables: list[TableInfo]) -> list[str]:
    """I, Q or U for each table of a file that has each in an extension of its own."""
    has_one_signal = [_has_one_signal(table) for table in tables]
    letters = [_stated_stokes(table) for table in tables]
    if sum(has_one_signal) == 3 and not {"Q", "U"} & set(letters):
        # HEALPix's cut-sky format has the three in this order.
        polar = tables[has_one_signal.index(True)].polar_card
        is_cut_sky = sum({"SIGNAL", "SERROR"} <= set(table.column_names) for table in tables) == 3
        if polar in ("T", "1") or (is_cut_sky and not polar):
            order = iter("IQU")
            letters = [next(order) if is_lone else "" for is_lone in has_one_signal]
    letters = [key if is_lone else "" for key, is_lone in zip(letters, has_one_signal, strict=True)]
    return letters if {"Q", "U"} & set(letters) else [""] * len(tables)


def _has_one_signal(table: TableInfo) -> bool:
    """Whether, beside any noise and masks, it has one column, whose name is not Q's or U's."""
    names = map(Name.parsed, table.column_names)
    signals = [name for name in names if not name.noise and name.shows <= _PLAIN]
    return len(signals) == 1 and signals[0].stokes in ("", "I")


def _stated_stokes(table: TableInfo) -> str:
    name = Name.parsed(table.extension_name)
    by_name = name.stokes if name.stokes in ("I", "Q", "U") and not name.noise else ""
    return _STOKES_CARD.get(table.stokes_card, by_name)


def guess(columns: list[ColumnInfo], options: Options) -> list[Guess]:
    """The roles of all the columns of one file."""
    alone = [(column, _alone(column)) for column in columns]
    if not _columns_of(alone, SKY):  # beside a sky, counts are hits
        alone = [(c, Guess(COUNTS) if _is_named_counts(c, g) else g) for c, g in alone]
    file = [(column, _among_maps(column, so_far, alone, options)) for column, so_far in alone]
    return [_as_noise(column, so_far, file) for column, so_far in file]


def _is_named_counts(column: ColumnInfo, so_far: Guess) -> bool:
    is_free = so_far.role is LABEL and not column.given and column.holds in ("floats", "integers")
    return is_free and column.name.shows == {"counts"}


def _alone(column: ColumnInfo) -> Guess:
    name = column.name
    if column.given:
        return Guess(BY_WORD[column.given], column.given if column.given in "IQU" else name.stokes)
    if column.holds in ("vectors", "other"):
        return Guess(LABEL)
    named = _by_name(column)
    if column.sums_to_one and named.role in (SKY, UNKNOWN):
        return Guess(COUNTS)
    shown = _by_unit(column)
    if shown is not None and not (named.role is LABEL and column.holds == "integers"):
        is_silent = name.noise is None and (named.role is not SKY or shown is COUNTS)
        agrees = shown is named.role or is_silent
        named = Guess(shown, name.stokes, None if agrees else Doubt.BY_UNIT)
    is_noise_of_one_map = named.role.is_noise and len(set(name.stokes)) < 2
    is_amount = named.role in (TEMPERATURE, COUNTS) or "hits" in name.shows
    must_be_positive = is_noise_of_one_map or is_amount
    if must_be_positive and column.low < 0:
        return named._replace(doubt=Doubt.BY_VALUES)
    return named


def _by_name(column: ColumnInfo) -> Guess:
    name = column.name
    shows = name.shows
    if "place" in shows:
        return Guess(PLACE)
    if "index" in shows and column.unit.power is None:
        is_steep = column.typical > _STEEPEST and not name.noise
        return Guess(LABEL, "", Doubt.BY_VALUES if is_steep else None)
    if name.noise:
        return Guess(name.noise, name.stokes)
    if shows & {"hits", "mask", "counts"}:
        return Guess(LABEL)
    if "emitter" in shows:
        return Guess(TEMPERATURE)
    if len(name.stokes) == 2:
        return Guess(VARIANCE, name.stokes)
    if "weight" in shows:
        return Guess(LABEL)
    if name.stokes in ("", "P"):
        return Guess(UNKNOWN)
    return Guess(SKY, name.stokes, Doubt.NOT_A_SKY if "index" in shows else None)


def _by_unit(column: ColumnInfo) -> Role | None:
    """The sky's own unit shows nothing, since many files give it to every column."""
    unit = column.unit
    name = column.name
    if unit.power in (2, -2):
        return VARIANCE if unit.power == 2 else WEIGHT
    if unit.power == -1 and name.noise:
        return INVERSE_RMS
    if name.noise or name.shows & {"hits", "mask"}:
        return None
    if unit.is_per(units.pix) or ("probability" in name.shows and unit.is_per(units.sr)):
        return COUNTS
    # WMAP's QQ, QU and UU count observations.
    return LABEL if len(name.stokes) == 2 and unit.is_count else None


def _columns_of(file: _File, *roles: Role) -> list[ColumnInfo]:
    return [column for column, guessed in file if guessed.role in roles]


def _among_maps(column: ColumnInfo, so_far: Guess, file: _File, options: Options) -> Guess:
    """Whether a column is a map, and of what, in the light of the others."""
    role = so_far.role
    if column.given or role in (TEMPERATURE, COUNTS):
        return so_far
    if column.is_listed:
        if role in (SKY, UNKNOWN):
            return _by_values(column, Guess(SKY, so_far.stokes), options)
        return Guess(SKY, "", None if options.has_factor else Doubt.NOT_A_SKY)
    if role in (SKY, UNKNOWN) and column.table_stokes:
        return Guess(SKY, column.table_stokes)
    if role is SKY:
        return _sky_or_not(column, so_far, file, options)

    beside = [(other, guessed.role) for other, guessed in file if other.table == column.table]
    skies_beside = [other for other, other_role in beside if other_role is SKY]
    if column.holds == "floats":
        # healpy names any six maps II to UU.
        is_bare = len(so_far.stokes) == 2 and not _states_power(column) and not skies_beside
        is_alike = column.unit.text and any(column.unit == sky.unit for sky in skies_beside)
        if (is_bare and not options.is_polarised) or (role is UNKNOWN and is_alike):
            return Guess(SKY)
    if role is UNKNOWN and not _columns_of(file, SKY, TEMPERATURE, COUNTS):
        rivals = [other for other, other_role in beside if other_role is UNKNOWN]
        floats = [rival for rival in rivals if rival.holds == "floats"]
        if len(rivals) == 1 or (
            column.holds == "floats" and (len(floats) == 1 or not options.is_polarised)
        ):
            return _by_values(column, Guess(SKY), options)
    return so_far


def _sky_or_not(column: ColumnInfo, so_far: Guess, file: _File, options: Options) -> Guess:
    """A column that is named as a Stokes parameter."""
    if column.may_be_emitter and so_far.stokes == "I":
        others = [other for other in _columns_of(file, SKY, UNKNOWN) if not other.may_be_emitter]
        polarised = [other for other in others if other.name.stokes in ("Q", "U")]
        has_polarisation = any(other.unit == column.unit for other in polarised)
        has_index = any("index" in other.name.shows for other, _ in file)
        has_amplitude = any(other.unit.is_not_cmb for other in others)
        if others and (has_index or has_amplitude) and not has_polarisation:
            return Guess(TEMPERATURE, "I")
    if column.unit.power or column.unit.is_nonlinear:  # those that are wrong are refused later
        return so_far
    has_other_unit = column.unit.unit is not None and column.unit.unit != units.one
    if has_other_unit and not options.has_factor:
        return so_far._replace(doubt=Doubt.NOT_A_SKY)
    guessed = _by_values(column, so_far, options)
    if guessed.role is not LABEL:
        return guessed
    polarised = [other for other in _columns_of(file, SKY) if other.name.stokes in ("Q", "U")]
    if not all(other.is_two_valued for other in polarised):
        return so_far._replace(doubt=Doubt.NO_UNIT)
    return guessed


def _by_values(column: ColumnInfo, sky: Guess, options: Options) -> Guess:
    """healpy names whatever it writes as a sky, so with no unit the values must show one too."""
    if column.unit.power or options.has_factor or not column.is_positive:
        return sky
    if column.high == 1 and column.is_two_valued:
        return Guess(LABEL)
    if column.is_whole or column.low == 0 < column.high <= 1:
        return sky._replace(doubt=Doubt.NO_UNIT)
    return sky


def _states_power(column: ColumnInfo) -> bool:
    """Whether more than its two letters tells what an element of a matrix is."""
    by_header = column.table_has_weights
    return bool(column.given or column.name.noise or _by_unit(column) or by_header)


def _as_noise(column: ColumnInfo, so_far: Guess, file: _File) -> Guess:
    """Find the maps that some noise describes, and give all of a matrix one role."""
    if not so_far.role.is_noise:
        return so_far
    described = _described(column, file)
    maps = tuple(place for place in described if file[place][1].role.is_map)
    if described and not maps and not column.given:
        return Guess(LABEL)  # the error of what only moves
    usual = TEMPERATURE if "emitter" in column.name.shows else SKY
    noise = so_far._replace(describes=maps, noise_of=file[maps[0]][1].role if maps else usual)
    if len(noise.stokes) == 2 and noise.noise_of is SKY:
        return _in_matrix(column, noise, file)
    return Guess(LABEL) if _is_in_footprint(column, file) else noise


def _is_in_footprint(noise: ColumnInfo, file: _File) -> bool:
    """Whether it is the bare error beside a bare weight, in a file that has no map."""
    is_bare = not (noise.given or noise.name.stokes or noise.unit.power)
    has_weight = any("weight" in label.name.shows for label in _columns_of(file, LABEL))
    return is_bare and has_weight and not _columns_of(file, SKY, TEMPERATURE, COUNTS)


def _described(noise: ColumnInfo, file: _File) -> list[int]:
    """The places of the columns that some noise may describe, and that are the nearest to it."""
    distances = {
        place: _distance(noise, column, guessed)
        for place, (column, guessed) in enumerate(file)
        if _may_describe(noise, column, guessed)
    }
    return [place for place, distance in distances.items() if distance == min(distances.values())]


def _is_of_an_emitter(noise: ColumnInfo) -> bool:
    return "emitter" in noise.name.shows or noise.may_be_emitter


def _may_describe(noise: ColumnInfo, column: ColumnInfo, guessed: Guess) -> bool:
    """The column's name must hold the rest of the noise's, and their Stokes letters must agree."""
    if guessed.role.is_noise or not set(noise.name.tag) <= set(column.name.tag):
        return False
    letters = noise.name.stokes
    if guessed.role is TEMPERATURE or "emitter" in noise.name.shows:
        is_temperature = guessed.role is TEMPERATURE and column.name.stokes == letters
        return is_temperature and _is_of_an_emitter(noise)
    if not letters:
        return guessed.role.is_map or bool(noise.name.tag)
    # P and QU are about both Q and U, and II is about I. IQ and IU are about no one map.
    covered = {"P": "PQU", "QU": "QU", "IQ": "", "IU": ""}.get(letters, letters)
    return (guessed.stokes or column.name.stokes or "I") in covered


def _distance(noise: ColumnInfo, column: ColumnInfo, guessed: Guess) -> tuple[int, ...]:
    """Each entry counts only where those before it are equal."""
    are_both_p = noise.name.stokes == "P" and (guessed.stokes or column.name.stokes) == "P"
    return (
        column.table != noise.table,
        not (guessed.role.is_map or are_both_p),
        _is_of_an_emitter(noise) and guessed.role is not TEMPERATURE,
        len(column.name.tag),
    )


def _in_matrix(column: ColumnInfo, so_far: Guess, file: _File) -> Guess:
    """One matrix takes one power of D: the user's for any element, or what most of them state."""
    # A file may hold a covariance and its inverse. A bare name goes with the covariance.
    kind = column.name.noise or VARIANCE
    matrix = [
        (element, WEIGHT if element.table_has_weights and not element.given else guessed.role)
        for element, guessed in file
        if guessed.role.is_noise and len(guessed.stokes) == 2
        if element.name.tag == column.name.tag and (element.name.noise or VARIANCE) is kind
    ]
    stated = [role for element, role in matrix if element.given]
    stated = stated or [role for element, role in matrix if _states_power(element)]
    if so_far.stokes == "QU" and len(matrix) > 1:
        so_far = so_far._replace(describes=())  # a zero off the diagonal is no gap
    is_settled = len(set(stated)) <= 1  # bare names are a covariance, as in healpy
    return so_far._replace(
        role=max(stated, key=stated.count, default=VARIANCE),
        doubt=so_far.doubt if is_settled else Doubt.MATRIX,
    )
