"""Hold the role that each name suggests against the unit, the header and the values.

Each step takes the columns and returns those that it has changed. What cannot be decided becomes
the column's doubt, which names the flag that settles it.
"""

import re
from collections.abc import Iterator

import numpy as np

from .columns import Column, SkyColumns, belonging_together, labels
from .reading import Doubt
from .roles import NOISE_POWERS, Name, Role, noise_power_in, role_of
from .unit_names import is_not_cmb, power_in, states_unit

_NOISE_NAMES = {2: "a variance", -2: "a weight", 1: "an rms", 0: "a count"}
#: No spectral index is as large as this.
_STEEPEST = 20


def weighed(columns: list[Column], pol: bool) -> list[Column]:
    """The columns, with the roles that the whole file suggests."""
    steps = (
        _by_extension,
        _temperatures,
        _temperature_noise,
        _stacks,
        _matrices,
        _doubts,
        _weights,
    )
    for step in steps:
        changed = {(new.table, new.name): new for new in step(columns, pol)}
        columns = [changed.get((old.table, old.name), old) for old in columns]
    return columns


def _guessed(columns: list[Column], kind: str) -> list[Column]:
    return [column for column in columns if column.role.kind == kind and not column.is_settled]


def _by_extension(columns: list[Column], pol: bool) -> Iterator[Column]:
    """The Stokes parameters of a file that has each in an extension of its own."""
    lone = []
    for table in dict.fromkeys(column.table for column in columns):
        signals = [c for c in columns if c.table is table and c.role.kind in ("sky", "unknown")]
        if len(signals) == 1 and signals[0].role.key in ("", "I"):
            lone += signals
    roles = [role_of(column.table.extension_name) for column in lone]
    if len(lone) == 3 and not any(role.is_q_or_u for role in roles):
        polar = lone[0].table.card("POLAR").strip(".")[:1]
        # HEALPix's cut-sky format has them in this order.
        is_cut_sky = all(c.name.upper() == "SIGNAL" and "SERROR" in c.table.names for c in lone)
        if polar in ("T", "1") or (is_cut_sky and not polar):
            roles = [Role("sky", key, "", 1) for key in "IQU"]
    if any(role.is_q_or_u for role in roles):
        for column, role in zip(lone, roles, strict=True):
            if role.kind == "sky" and not column.is_settled:
                yield column._replace(role=role)


def is_one_signed(column: Column) -> bool:
    """Whether a column is positive wherever it has data, as no real Q or U is."""
    values = column.table.sample(column.name)
    return bool(values.any() and (values >= 0).all())


def _is_named_temperature(column: Column) -> bool:
    """Whether it has T or TEMP in its name, and is in plain kelvin."""
    word = re.search(r"(?<![A-Z])(T|TEMP|TEMPERATURE)(?![A-Z])", column.name.upper())
    return bool(word) and column.unit.strip().upper() in ("K", "KELVIN")


def _temperatures(columns: list[Column], pol: bool) -> Iterator[Column]:
    """A positive TEMP in plain kelvin, in the file of a model, is an emitter's."""
    named = [column for column in _guessed(columns, "sky") if _is_named_temperature(column)]
    signals = [c for c in columns if c.role.kind in ("sky", "unknown") and c not in named]
    is_polarised = any(c.role.is_q_or_u and c.unit.strip().upper() == "K" for c in signals)
    has_index = any(Name.parsed(column.name).is_index for column in columns)
    has_intensity = any(c.role.kind == "sky" and is_not_cmb(c.unit) for c in signals)
    if is_polarised or not (has_index or has_intensity) or not all(map(is_one_signed, named)):
        return
    for column in named:
        # With only an index beside it, it may as well be a radio map.
        role = Role("temperature") if signals else column.role
        yield column._replace(role=role, doubt=_sky_or_emitter(column, role))


def _sky_or_emitter(column: Column, role: Role) -> str:
    return (
        f"{column.label} was taken as {'a sky' if role.kind == 'sky' else 'an emitter temperature'}"
        ", and the temperature of an emitter takes just D, whatever the weight or the frequency: "
        f"--role {column.label}=temperature or =I settles it"
    )


def _temperature_noise(columns: list[Column], pol: bool) -> Iterator[Column]:
    """TEMP_RMS is the noise of TEMP, if that is an emitter's."""
    named = [column for column in columns if _is_named_temperature(column)]
    kinds = {column.role.kind for column in named}
    if "temperature" in kinds and "sky" not in kinds:
        for column in named:
            if column.role.kind == "noise":
                yield column._replace(role=Role("temperature noise", power=column.role.power))


def about_frequency(column: Column) -> list[str]:
    """A doubt about a sky that is to take the factor for a frequency."""
    is_guess = column.role.kind == "sky" and not column.is_settled
    if is_guess and _is_named_temperature(column) and is_one_signed(column):
        return [Doubt(_sky_or_emitter(column, column.role))]
    return []


def _stacks(columns: list[Column], pol: bool) -> Iterator[Column]:
    """With --no-pol, the skies whose names say otherwise or say nothing."""
    if pol:
        return
    for column in columns:
        skies = [c for c in columns if c.role.kind == "sky" and c.table is column.table]
        # healpy names any six maps II to UU.
        is_bare = column.role.is_in_matrix and _stated_power(column) is None and not skies
        is_alike = column.role.kind == "unknown" and any(
            states_unit(column.unit) and column.unit == sky.unit for sky in skies
        )
        if (is_bare or is_alike) and column.holds_floats and not column.is_settled:
            yield column._replace(role=Role("sky", "I", column.name, 1))


def _stated_power(column: Column) -> int | None:
    """The power of a matrix's element, if the user, the header, its unit or its name gives one."""
    if column.is_settled:
        return column.role.power
    table = column.table
    if table.card("MAPTYPE") and table.card("WEIGHTED"):  # SPT-3G's files
        return -2
    named = Name.parsed(column.name).power
    return column.role.power if named or noise_power_in(column.unit) not in (None, 1) else None


def _matrices(columns: list[Column], pol: bool) -> Iterator[Column]:
    """One matrix takes one power of D."""
    elements = [column for column in columns if column.role.is_in_matrix]
    stated = {column: _stated_power(column) for column in elements}
    for group in belonging_together(elements):
        matrix = list(group.values())
        settled = [column for column in matrix if column.is_settled]
        powers = [power for c in settled or matrix if (power := stated[c]) is not None]
        power = max(powers, key=powers.count, default=2)
        doubt = ""
        if len(set(powers)) != 1:
            reason = (
                "their names, units or roles disagree" if powers else "nothing in the file says"
            )
            doubt = (
                f"{labels(matrix)}: taken as {_NOISE_NAMES[power]}, though {reason}. Settle it "
                f"with --role {matrix[0].label}=variance or =weight"
                + ("" if powers or not pol else ", or if they are skies, --no-pol")
            )
        for column in matrix:
            yield column._replace(role=column.role._replace(power=power), doubt=doubt)


def _doubts(columns: list[Column], pol: bool) -> Iterator[Column]:
    is_bright = any(power_in(column.unit) == 1 for column in _guessed(columns, "sky"))
    has_sky = any(column.role.kind == "sky" for column in columns)
    for column in columns:
        if column.is_settled or column.doubt or not column.table.holds_numbers(column.name):
            continue
        if reason := _contradiction(column, is_bright, has_sky):
            flag = f"--role {column.label}=ROLE"
            yield column._replace(doubt=f"{column.label} {reason}: say what it is with {flag}")


def _contradiction(column: Column, is_bright: bool, has_sky: bool) -> str:
    """What speaks against a column's role. is_bright: some sky of the file is in K or Jy."""
    role = column.role
    unit = column.unit
    name = Name.parsed(column.name)
    values = column.table.sample(column.name)
    if role.kind in ("sky", "unknown") and power_in(unit) not in (None, 1):
        return f"has the unit {unit}, which is not a sky's"
    if role.kind == "sky" and name.is_index:
        return f"was taken as a sky by its unit, {unit}, but is named as a spectral index"
    if role.kind == "sky" and is_bright and unit.strip() and power_in(unit) is None:
        return f"was taken as a sky, but its unit is {unit}"
    if role.kind == "noise":
        taken = f"was taken as {_NOISE_NAMES[role.power]}"
        by_unit = noise_power_in(unit)
        # Many files give every column the sky's own unit.
        if name.power and by_unit not in (None, 0, 1, name.power):
            return f"{taken}, but its name and its unit, {unit}, disagree"
        if len(set(role.key)) < 2 and (values < 0).any():
            return f"{taken}, but has negative values"
    if role.kind == "temperature" and (values < 0).any():
        return "was taken as the temperature of an emitter, but has negative values"
    if role.kind == "label" and name.is_index and (np.abs(values) > _STEEPEST).mean() > 0.5:
        return "was taken as a spectral index, which only moves, but its values are too large"
    if role.kind == "label" and name.is_weight and has_sky and column.holds_floats:
        return "was only moved, but an inverse variance would take the Doppler factor too"
    if role == Role("label") and re.fullmatch("COUNTS?", column.name.upper()):
        return "was only moved, as hits are, but counts of sources or photons would take D²"
    return ""


def _weights(columns: list[Column], pol: bool) -> Iterator[Column]:
    """Give each sky its inverse variance, if the file has just one that fits it."""
    weights = [
        c for c in columns if c.role.kind == "noise" and c.role.power == NOISE_POWERS["weight"]
    ]
    for sky in columns:
        if sky.role.kind != "sky":
            continue
        keys = ("", sky.role.key, 2 * sky.role.key)
        fitting = [w for w in weights if w.role.key in keys and w.shares_grid(sky)]
        fitting = [w for w in fitting if w.table is sky.table] or fitting
        fitting = [w for w in fitting if w.role.tag == sky.role.tag] or fitting
        if len(fitting) == 1:
            yield sky._replace(weight=fitting[0])


def check_unweighted(sky: SkyColumns) -> None:
    """Refuse a sky that is stored times its weights, which a boost would take for structure."""
    for column in sky.columns:
        table = column.table
        if column.role.kind == "sky" and table.card("WEIGHTED").strip(".") in ("TRUE", "T", "1"):
            raise ValueError(
                f"WEIGHTED = T, so {column.label} is a sky times its weights: solve for the sky "
                "first, and save it with WEIGHTED = F"
            )
        if power_in(column.unit) == -1 and not column.is_settled:
            raise ValueError(
                f"{column.label} is in {column.unit}, as a sky times its weights is: solve for the "
                f"sky first, or say what it is with --role {column.label}=ROLE"
            )
