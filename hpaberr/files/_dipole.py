"""The dipole and the other multipoles that motion makes of the CMB's monopole, in a file's unit."""

from typing import Any

import numpy as np

from .._inputs import fill_values
from .._inputs.unit_names import TEMPERATURES, UnitName
from .._inputs.units import T_CMB, reduced_frequency
from .._lorentz.emission import monopole_excess
from .._lorentz.rays import map_of_doppler
from .._messages import Option, Refusal, warn
from .._types import Array
from ._columns import Column, SkyColumns
from ._move import Move
from ._request import Request
from ._roles import SKY

DIPOLE = Option("dipole", True)
NO_TEMPERATURE = DIPOLE, " is for a temperature, and none is boosted here: drop it"


def temperatures(sky: SkyColumns) -> list[Column]:
    """The columns that may hold the dipole."""
    scalars = [field.columns[0] for field in sky.fields() if not field.pol]
    return [column for column in scalars if column.role is SKY and not column.is_q_or_u]


def check(skies: list[SkyColumns]) -> None:
    """Refuse, before long work, skies to which the dipole cannot be added."""
    columns = [column for sky in skies for column in temperatures(sky)]
    if not columns:
        raise Refusal(*NO_TEMPERATURE)
    for column in columns:
        monopole_in(column.unit, column.label)


def action(request: Request) -> str:
    """Words for the report."""
    if not request.dipole:
        return ""
    return ", after the dipole was subtracted" if request.inverse else ", and the dipole was added"


def monopole_in(unit: UnitName, label: str) -> float:
    """The CMB's temperature in the unit of a column."""
    microkelvins = unit.microkelvins()
    if microkelvins is None:
        has = f"is in {unit.text}" if unit.text else "has no unit"
        raise Refusal(
            DIPOLE,
            f" needs a thermodynamic temperature, and {label} {has}: convert it to K_CMB, mK_CMB "
            "or uK_CMB, and give that in its TUNIT card",
        )
    return T_CMB * TEMPERATURES["K"] / microkelvins


def subtract(maps: Any, column: Column, move: Move, frequency: Any) -> None:
    """Take `kinematic_map` from an observed map, in place."""
    before = _spread(maps)
    _add(maps, -1, column, move, frequency)
    if _spread(maps) > 2 * before:
        warn(
            f"{column.label} seems to have had no dipole, and now has the opposite one: if its "
            "makers have removed it, drop ",
            DIPOLE,
        )


def add(maps: Any, column: Column, move: Move, frequency: Any) -> None:
    """Add `kinematic_map` to a boosted map, in place."""
    _add(maps, 1, column, move, frequency)


def _add(maps: Any, sign: int, column: Column, move: Move, frequency: Any) -> None:
    monopole = monopole_in(column.unit, column.label)
    if abs(np.median(_sample(maps)) / monopole - 1) < 0.1:
        warn(
            f"{column.label} seems to hold the CMB's monopole, of which a boost itself makes the "
            "dipole, so that is counted twice: subtract the monopole, or drop ",
            DIPOLE,
        )
    x = None if frequency is None else reduced_frequency(frequency)

    def excess(doppler: Array) -> Array:
        return sign * monopole * monopole_excess(doppler - 1, x)

    (values,) = np.ma.getdata(maps)
    nside = move.table.nside if sign < 0 else move.nside_out
    nest = move.table.nest
    kinematic = map_of_doppler(excess, move.motion, nside, nest, move.workers, values.dtype)
    is_known = ~maps.mask[0] if np.ma.is_masked(maps) else True
    np.add(values, kinematic, out=values, where=is_known)


def _sample(maps: Any) -> Array:
    some = np.ma.compressed(maps[0, :: maps.shape[1] // fill_values.SAMPLE | 1])
    return some if some.size else np.zeros(1)


def _spread(maps: Any) -> float:
    """The distance between the quartiles, which the Galaxy hardly changes."""
    return float(np.ptp(np.percentile(_sample(maps), [25, 75])))
