"""Whether a file's sky holds the dipole, and its removal or addition."""

import math
from typing import Any

import healpy
import numpy as np

from .._inputs.options import Options
from .._inputs.unit_names import UnitName
from .._kinematic import KinematicSky, monopole_of, sample_of
from .._messages import Option
from .._types import Array
from ._columns import Column, SkyColumns
from ._move import Move
from ._options import FORCE, FileOptions
from ._roles import SKY

DIPOLE = Option("dipole", True)


def temperatures(sky: SkyColumns) -> list[Column]:
    """The columns that may hold the dipole."""
    scalars = [field.columns[0] for field in sky.fields() if not field.pol]
    return [column for column in scalars if column.role is SKY and not column.is_q_or_u]


def check(temperatures: list[tuple[UnitName, str]], options: FileOptions) -> None:
    """Refuse, before long work, a dipole that cannot be given to fields of these units."""
    if options.dipole and not temperatures:
        raise ValueError(f"{DIPOLE} is for a temperature, and none is boosted here: drop it")
    for unit, label in temperatures if options.dipole else ():
        if monopole_of(unit) is None:
            has = f"is in {unit.text}" if unit.text else "has no unit"
            raise ValueError(
                f"{DIPOLE} needs a thermodynamic temperature, and {label} {has}: convert it to "
                "K_CMB, mK_CMB or uK_CMB, and give that in its TUNIT card"
            )


def action(inverse: bool) -> str:
    """Words for the report."""
    return ", after the dipole was subtracted" if inverse else ", and the dipole was added"


def _candidate(unit: UnitName, options: FileOptions) -> float:
    """The monopole whose dipole may have to be added or subtracted, or 0."""
    is_wanted = options.inverse if options.dipole is None else options.dipole
    return (monopole_of(unit) or 0) if is_wanted else 0


def _is_held(before: float, after: float, label: str, options: FileOptions) -> bool:
    """Whether to subtract the dipole, from the size of a sky before and after that is done."""
    if options.dipole and after > 2 * before and not options.force:
        raise ValueError(
            f"{label} seems to have no dipole, and would get the opposite one: drop {DIPOLE}, or "
            f"go on with {FORCE}"
        )
    return bool(options.dipole) or after < before / 2


def in_map(values: Array, column: Column, move: Move, options: FileOptions) -> float:
    """The monopole whose dipole a boost must add to a map, or a deboost subtract, or else 0.

    A map that holds the monopole itself gets its dipole from the boost.
    """
    monopole = _candidate(column.unit, options)
    nest = move.table.nest
    sky = KinematicSky(move.motion, options)
    if not monopole or sky.monopole_in_map(values, nest, column.unit, is_seen=move.inverse):
        return 0
    if not move.inverse:
        return monopole
    pixels, levels = sample_of(values)
    cosine = move.motion.axis @ healpy.pix2vec(move.table.nside, pixels, nest)
    rest = levels - monopole * move.motion.beta * cosine
    return monopole * _is_held(_spread(levels), _spread(rest), column.label, options)


def in_alm(
    alm: Array, unit: UnitName, label: str, sky: KinematicSky, options: FileOptions
) -> float:
    """The same for one row of a_lm."""
    monopole = _candidate(unit, options)
    if not monopole or sky.monopole_in_alm(alm, unit, is_seen=options.inverse):
        return 0
    lmax = healpy.Alm.getlmax(len(alm))
    if not options.inverse or lmax < 1:
        return monopole * bool(options.dipole)
    found = alm[[1, lmax + 1]]
    rest = found - sky.alm(1, monopole)[1:]
    return monopole * _is_held(math.hypot(*abs(found)), math.hypot(*abs(rest)), label, options)


def add(maps: Any, monopole: float, move: Move, options: Options) -> None:
    """Add what motion makes of a monopole to one map, in place. A negative one takes it away."""
    (values,) = np.ma.getdata(maps)
    nside = healpy.npix2nside(len(values))
    sky = KinematicSky(move.motion, options)
    kinematic = sky.map(nside, move.table.nest, monopole, values.dtype, move.workers)
    is_known = ~maps.mask[0] if np.ma.is_masked(maps) else True
    np.add(values, kinematic, out=values, where=is_known)


def _spread(values: Array) -> float:
    """The distance between the quartiles, which the Galaxy hardly changes."""
    return float(np.ptp(np.percentile(values, [25, 75])))
