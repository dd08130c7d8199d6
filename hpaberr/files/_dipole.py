"""The dipole and the other multipoles that motion makes of the CMB's monopole, in a file's unit."""

import math
from typing import Any, NamedTuple

import healpy
import numpy as np
from numpy.polynomial import legendre
from scipy import special

from .._inputs import fill_values
from .._inputs.beams import beam_for_boost
from .._inputs.options import Options
from .._inputs.unit_names import TEMPERATURES, UnitName
from .._inputs.units import T_CMB, reduced_frequency
from .._lorentz.emission import monopole_excess
from .._lorentz.motion import Motion
from .._lorentz.rays import map_of_doppler
from .._messages import InputError, Option, warn
from .._sphere import grids, transforms
from .._sphere.band import Band
from .._threads import Workers
from .._types import Array
from ._columns import Column, SkyColumns
from ._move import Move
from ._options import FileOptions
from ._roles import SKY

DIPOLE = Option("dipole", True)
NO_TEMPERATURE = DIPOLE, " is for a temperature, and none is boosted here: drop it"
_MOST_MULTIPOLES = 4000


class KinematicSky(NamedTuple):
    """What a moving telescope sees of the monopole, less the monopole at rest, over that.

    options has the map's frequency or its Doppler weight, and the beam of that one map.
    """

    motion: Motion
    options: Options

    def _unbeamed(self, log_doppler: Array) -> Array:
        """With the Doppler weight d it is (D^d − 1)/d, whose quadrupole goes as (d + 1)/2."""
        if self.options.frequency is not None:
            x = reduced_frequency(self.options.frequency)
            return monopole_excess(np.expm1(log_doppler), x)
        weight = self.options.doppler_weight
        return np.expm1(weight * log_doppler) / weight if weight else log_doppler

    def _multipoles(self) -> tuple[Array, Array]:
        """The coefficients of P_l(cos θ) before the beam, and B_l / B_0."""
        beta = self.motion.beta
        fall = math.tanh(abs(self.motion.rapidity) / 2)  # from each multipole to the next
        count = min(math.ceil(math.log(1e-16) / math.log(max(fall, 1e-8))) + 2, _MOST_MULTIPOLES)
        cosine, weights = special.roots_legendre(2 * count)
        values = self._unbeamed(math.log1p(-(beta**2)) / 2 - np.log1p(-beta * cosine))
        series = (np.arange(count) + 0.5) * (
            (weights * values) @ legendre.legvander(cosine, count - 1)
        )
        if self.options.beam is None:
            return series, np.ones(count)
        (beam,) = beam_for_boost(self.options.beam, 1, False, needed=0, length=count)
        return series, beam / beam[0]

    def map(self, nside: int, nest: bool, scale: float, dtype: Any, workers: Workers) -> Array:
        beta = self.motion.beta
        series, beam = self._multipoles()

        def seen(doppler: Array) -> Array:
            values = self._unbeamed(np.log(doppler))
            if beta and self.options.beam is not None:
                cosine = (1 - math.sqrt(1 - beta**2) / doppler) / beta
                values += legendre.legval(cosine.clip(-1, 1), series * (beam - 1))
            return scale * values

        return map_of_doppler(seen, self.motion, nside, nest, workers, dtype)

    def alm(self, lmax: int, scale: float) -> Array:
        """By the addition theorem, a_lm = f_l × 4π Y*_lm(apex) / (2l + 1)."""
        series, beam = self._multipoles()
        l = np.arange(lmax + 1)
        weights = np.pad(series * beam, (0, lmax + 1))[l] / (2 * l + 1)
        band = Band.full(lmax)
        apex = grids.one_point(self.motion.theta, self.motion.phi)
        (alm,) = transforms.analyse(np.full((1, 1), scale), band, 0, Workers(1), apex)
        return alm * weights[band.multipoles()]


def temperatures(sky: SkyColumns) -> list[Column]:
    """The columns that may hold the dipole."""
    scalars = [field.columns[0] for field in sky.fields() if not field.pol]
    return [column for column in scalars if column.role is SKY and not column.is_q_or_u]


def check(skies: list[SkyColumns]) -> None:
    """Refuse, before long work, skies to which the dipole cannot be added."""
    columns = [column for sky in skies for column in temperatures(sky)]
    if not columns:
        raise InputError(*NO_TEMPERATURE)
    for column in columns:
        monopole_in(column.unit, column.label)


def action(options: FileOptions) -> str:
    """Words for the report."""
    if not options.dipole:
        return ""
    return ", after the dipole was subtracted" if options.inverse else ", and the dipole was added"


def monopole_in(unit: UnitName, label: str) -> float:
    """The CMB's temperature in the unit of a column."""
    microkelvins = unit.microkelvins()
    if microkelvins is None:
        has = f"is in {unit.text}" if unit.text else "has no unit"
        raise InputError(
            DIPOLE,
            f" needs a thermodynamic temperature, and {label} {has}: convert it to K_CMB, mK_CMB "
            "or uK_CMB, and give that in its TUNIT card",
        )
    return T_CMB * TEMPERATURES["K"] / microkelvins


def subtract(maps: Any, column: Column, move: Move, options: Options) -> None:
    """Take the kinematic sky from an observed map, in place."""
    before = _spread(_sample(maps)[1])
    _add(maps, -1, column, move, options)
    if _spread(_sample(maps)[1]) > 2 * before:
        warn(
            f"{column.label} seems to have had no dipole, and now has the opposite one: if its "
            "makers have removed it, drop ",
            DIPOLE,
        )


def add(maps: Any, column: Column, move: Move, options: Options) -> None:
    """Add the kinematic sky to a boosted map, in place."""
    _add(maps, 1, column, move, options)


def warn_if_in_map(maps: Any, column: Column, move: Move) -> None:
    """Warn if a map that is to be deboosted as it is still holds the dipole."""
    if column.unit.microkelvins() is None:
        return
    monopole = monopole_in(column.unit, column.label)
    pixels, values = _sample(maps)
    directions = healpy.pix2vec(move.table.nside, pixels, move.table.nest)
    dipole = monopole * move.motion.beta * (move.motion.axis @ directions)
    if _spread(values - dipole) < _spread(values) / 2 and not _is_near(np.median(values), monopole):
        _warn_of_dipole(column.label)


def warn_if_in_alm(alm: Array, unit: UnitName, label: str, motion: Motion) -> None:
    """The same for one row of a_lm."""
    lmax = healpy.Alm.getlmax(len(alm))
    if unit.microkelvins() is None or lmax < 1:
        return
    monopole = monopole_in(unit, label)
    found = alm[[1, lmax + 1]]
    rest = found - KinematicSky(motion, Options()).alm(1, monopole)[1:]
    has_monopole = _is_near(alm[0].real / math.sqrt(4 * math.pi), monopole)
    if np.linalg.norm(rest) < np.linalg.norm(found) / 2 and not has_monopole:
        _warn_of_dipole(label)


def _warn_of_dipole(label: str) -> None:
    warn(
        f"{label} seems to hold the dipole of our motion but not the CMB's monopole, so a deboost "
        "leaves the dipole and reverses its quadrupole: to remove both, use ",
        DIPOLE,
    )


def _add(maps: Any, sign: int, column: Column, move: Move, options: Options) -> None:
    monopole = monopole_in(column.unit, column.label)
    if _is_near(np.median(_sample(maps)[1]), monopole):
        warn(
            f"{column.label} seems to hold the CMB's monopole, of which a boost itself makes the "
            "dipole, so that is counted twice: subtract the monopole, or drop ",
            DIPOLE,
        )
    (values,) = np.ma.getdata(maps)
    nside = move.table.nside if sign < 0 else move.nside_out
    sky = KinematicSky(move.motion, options)
    kinematic = sky.map(nside, move.table.nest, sign * monopole, values.dtype, move.workers)
    is_known = ~maps.mask[0] if np.ma.is_masked(maps) else True
    np.add(values, kinematic, out=values, where=is_known)


def _is_near(mean: Any, monopole: float) -> bool:
    return bool(abs(mean / monopole - 1) < 0.1)


def _sample(maps: Any) -> tuple[Array, Array]:
    """Some known pixels from all over a map, and their values."""
    pixels = np.arange(0, maps.shape[1], maps.shape[1] // fill_values.SAMPLE | 1)
    values = np.ma.filled(maps[0, pixels], np.nan)
    is_known = np.isfinite(values)
    return (pixels[is_known], values[is_known]) if is_known.any() else (pixels[:1], np.zeros(1))


def _spread(values: Array) -> float:
    """The distance between the quartiles, which the Galaxy hardly changes."""
    return float(np.ptp(np.percentile(values, [25, 75])))
