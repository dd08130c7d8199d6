"""Guess the role of each column of a file. Nothing here reads the file or tells the user.

A unit outranks a name, and a floating-point column goes without a doubt only if one of them shows
what it is. Each column is judged alone, then the maps among one another, and then their noise.
"""

from enum import Enum
from typing import NamedTuple

from astropy import units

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


class Uncertainty(Enum):
    """Why a guess may be wrong: what was done, and the role that the user is shown how to give."""

    UNKNOWN = "not known as a sky, so given no Doppler factor and no rotation of Q and U", "ROLE"
    UNNAMED_SKY = "boosted as a sky, though neither name nor unit shows that it is one", "I"
    NOT_A_SKY = "boosted as a sky, though the name or the unit is not a sky's", "ROLE"
    BY_UNIT = "taken for what the unit shows, though the name does not agree", "ROLE"
    BY_NAME = "taken for what the name shows, though the values do not fit that", "ROLE"
    BY_SUM = "boosted as counts, since it sums to 1 as a probability does", "I"
    WHOSE_NOISE = "taken as the noise of the sky, though nothing ties it to that", "ROLE"
    MATRIX = "taken as one matrix, though nothing settles if it is a variance or a weight", "weight"
    BARE_WEIGHT = "only moved, but an inverse variance would take the Doppler factor too", "weight"
    BARE_COUNTS = (
        "only moved, as hits are, but counts of sources or photons would take D²",
        "counts",
    )
    EMITTER = "may be a sky (role I), or an emitter's temperature, which takes D", "temperature"


class Facts(NamedTuple):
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
    #: Whether all its values do, as a probability's.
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
        return self.low >= 0 < self.high

    @property
    def may_be_emitter(self) -> bool:
        """Whether it is a positive T or TEMP in plain kelvin."""
        is_plain = self.unit.text.upper() in ("K", "KELVIN")
        return is_plain and self.is_positive and "temperature" in self.name.shows


class Guess(NamedTuple):
    role: Role
    stokes: str = ""
    uncertainty: Uncertainty | None = None
    #: For noise: the places, in the list of columns, of the maps that it describes, and their role.
    describes: tuple[int, ...] = ()
    noise_of: Role = SKY


_File = list[tuple[Facts, Guess]]


def guess(columns: list[Facts], *, pol: bool, has_frequency: bool, is_radio: bool) -> list[Guess]:
    """The roles of all the columns of one file. is_radio says that the user named such a sky."""
    alone = [(column, _alone(column)) for column in columns]
    maps = [(one, _among_maps(one, own, alone, pol, has_frequency)) for one, own in alone]
    if is_radio:  # which is measured in plain kelvin
        doubted = Guess(SKY, "I", Uncertainty.EMITTER)
        maps = [(one, Guess(SKY, "I") if own == doubted else own) for one, own in maps]
    return [_as_noise(one, own, maps) if own.role.is_noise else own for one, own in maps]


def _alone(column: Facts) -> Guess:
    name = column.name
    if column.given:
        return Guess(BY_WORD[column.given], column.given if column.given in "IQU" else name.stokes)
    if column.holds in ("vectors", "other"):
        return Guess(LABEL, "", Uncertainty.UNKNOWN if column.holds == "vectors" else None)
    named = _by_name(column)
    if column.sums_to_one and named.role in (SKY, UNKNOWN):
        return Guess(COUNTS, "", Uncertainty.BY_SUM if named.role is SKY else None)
    shown = _by_unit(column)
    if shown is not None and not (named.role is LABEL and column.holds == "integers"):
        is_silent = name.noise is None and (named.role is not SKY or shown is COUNTS)
        agrees = shown is named.role or is_silent
        named = Guess(shown, name.stokes, None if agrees else Uncertainty.BY_UNIT)
    must_be_positive = named.role in (TEMPERATURE, COUNTS) or name.shows & {"hits"}
    if named.role.is_noise and len(set(name.stokes)) < 2:
        must_be_positive = True
    if must_be_positive and column.low < 0:
        return named._replace(uncertainty=Uncertainty.BY_NAME)
    return named


def _by_unit(column: Facts) -> Role | None:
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
    return LABEL if len(name.stokes) == 2 and unit.unit == units.ct else None


def _by_name(column: Facts) -> Guess:
    name = column.name
    shows = name.shows
    if "place" in shows:
        return Guess(PLACE)
    if "index" in shows and column.unit.power is None:
        is_steep = column.typical > _STEEPEST and not name.noise
        return Guess(LABEL, "", Uncertainty.BY_NAME if is_steep else None)
    if name.noise:
        return Guess(name.noise, name.stokes)
    if shows & {"hits", "mask"}:
        return Guess(LABEL)
    if "counts" in shows:
        return Guess(LABEL, "", Uncertainty.BARE_COUNTS)
    if "emitter" in shows:
        return Guess(TEMPERATURE)
    if len(name.stokes) == 2:
        return Guess(VARIANCE, name.stokes)
    if "weight" in shows:
        return Guess(LABEL, "", Uncertainty.BARE_WEIGHT if column.holds == "floats" else None)
    if name.stokes in ("", "P"):
        return Guess(UNKNOWN, "", Uncertainty.UNKNOWN if column.holds == "floats" else None)
    return Guess(SKY, name.stokes, Uncertainty.NOT_A_SKY if "index" in shows else None)


def _among_maps(column: Facts, own: Guess, file: _File, pol: bool, has_frequency: bool) -> Guess:
    """Whether a column is a map, and of what, in the light of the others."""
    if column.given or own.role.weight is not None:
        return own
    skies = [facts for facts, one in file if one.role is SKY]
    if column.is_listed and own.role is not SKY:
        return Guess(SKY, "", None if own.role is UNKNOWN else Uncertainty.NOT_A_SKY)
    if own.role in (SKY, UNKNOWN) and column.table_stokes:
        return Guess(SKY, column.table_stokes)
    if own.role is SKY:
        return _sky_or_not(column, own, file, has_frequency)

    beside = [sky for sky in skies if sky.table == column.table]
    if not pol and column.holds == "floats":
        # healpy names any six maps II to UU.
        is_bare = len(own.stokes) == 2 and not _states_power(column) and not beside
        is_alike = column.unit.text and any(column.unit == sky.unit for sky in beside)
        if is_bare or (own.role is UNKNOWN and is_alike):
            return Guess(SKY)
    if own.role is UNKNOWN and not any(one.role.is_map for _, one in file):
        rivals = [c for c, one in file if one.role is UNKNOWN and c.table == column.table]
        floats = [rival for rival in rivals if rival.holds == "floats"]
        if len(rivals) == 1 or (column.holds == "floats" and (len(floats) == 1 or not pol)):
            return Guess(SKY, "", None if column.unit.power == 1 else Uncertainty.UNNAMED_SKY)
    return own


def _sky_or_not(column: Facts, own: Guess, file: _File, has_frequency: bool) -> Guess:
    """A column that is named as a Stokes parameter."""
    others = [c for c, one in file if one.role in (SKY, UNKNOWN) and not c.may_be_emitter]
    if column.may_be_emitter and own.stokes == "I":
        is_polarised = any(c.name.stokes in ("Q", "U") and c.unit == column.unit for c in others)
        has_index = any("index" in c.name.shows for c, _ in file)
        is_model = (has_index or any(c.unit.is_not_cmb for c in others)) and not is_polarised
        if is_model or has_frequency:  # with only an index beside it, it may be a radio map
            return Guess(TEMPERATURE if is_model and others else SKY, "I", Uncertainty.EMITTER)
    if column.unit.power == 1 or column.is_listed:
        return own
    has_other_unit = column.unit.unit is not None and column.unit.unit != units.one
    if has_other_unit or (column.unit.text and any(c.unit.power == 1 for c in others)):
        return own._replace(uncertainty=Uncertainty.NOT_A_SKY)
    if "anything" in column.name.shows and column.is_positive:
        return own._replace(uncertainty=Uncertainty.UNNAMED_SKY)
    return own


def _states_power(column: Facts) -> bool:
    """Whether more than its two letters tells what an element of a matrix is."""
    by_header = column.table_has_weights
    return bool(column.given or column.name.noise or _by_unit(column) or by_header)


def _as_noise(column: Facts, own: Guess, file: _File) -> Guess:
    """Find the maps that some noise describes, and give all of a matrix one role."""
    described = _described(column, file)
    roles = [file[place][1].role for place in described]
    if roles and not any(role.is_map for role in roles) and not column.given:
        return Guess(LABEL)  # the error of what only moves
    own = own._replace(
        describes=tuple(place for place in described if file[place][1].role.is_map),
        noise_of=next(
            (role for role in roles if role.is_map),
            TEMPERATURE if "emitter" in column.name.shows else SKY,
        ),
    )
    if len(own.stokes) == 2 and own.noise_of is SKY:
        return _in_matrix(column, own, file)
    is_tied = described or own.stokes or not column.name.tag or column.unit.power or column.given
    return own if is_tied else own._replace(uncertainty=Uncertainty.WHOSE_NOISE)


def _described(noise: Facts, file: _File) -> list[int]:
    """The columns whose names hold all the rest of its name, and are nearest to it."""
    stokes = noise.name.stokes
    letters = {"P": "PQU", "QU": "QU"}.get(stokes, stokes if len(set(stokes)) == 1 else "")
    is_emitters = "emitter" in noise.name.shows or noise.may_be_emitter
    distances = {}
    for place, (column, one) in enumerate(file):
        own = one.stokes or column.name.stokes
        fits = (own or "I") in letters if stokes else one.role.is_map or noise.name.tag
        if one.role is TEMPERATURE or "emitter" in noise.name.shows:
            fits = is_emitters and one.role is TEMPERATURE and column.name.stokes == stokes
        if fits and not one.role.is_noise and set(noise.name.tag) <= set(column.name.tag):
            distances[place] = (
                column.table != noise.table,
                not one.role.is_map and not (own == stokes == "P"),
                is_emitters and one.role is not TEMPERATURE,
                len(column.name.tag),
            )
    return [place for place, far in distances.items() if far == min(distances.values())]


def _in_matrix(column: Facts, own: Guess, file: _File) -> Guess:
    """One matrix takes one power of D: the user's for any element, or what most of them state."""
    matrix = [
        (c, WEIGHT if c.table_has_weights and not c.given else one.role)
        for c, one in file
        if one.role.is_noise and len(one.stokes) == 2
        if c.name.tag == column.name.tag
        # A file may hold a covariance and its inverse. A bare name goes with the covariance.
        if (c.name.noise or VARIANCE) is (column.name.noise or VARIANCE)
    ]
    stated = [role for c, role in matrix if c.given]
    stated = stated or [role for c, role in matrix if _states_power(c)]
    role = max(stated, key=stated.count, default=VARIANCE)
    if own.stokes == "QU" and len(matrix) > 1:
        own = own._replace(describes=())  # a zero off the diagonal is no gap
    is_settled = len(set(stated)) == 1
    return own._replace(
        role=role, uncertainty=own.uncertainty if is_settled else Uncertainty.MATRIX
    )
