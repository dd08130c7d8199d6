"""Beams, and other functions of l that have a row for each of T, E and B."""

import math
import os
from typing import Any

import healpy
import numpy as np
from astropy import units

from .. import _checks
from .._messages import Option
from .._types import Array
from . import arrays, beam_tables
from .beam_tables import MOST_FIELDS
from .units import gigahertz

#: Below this share of its peak a beam is taken as constant, so that dividing by it is safe.
_FLOOR = 1e-10
#: A table may end, or be rounded to zero, once its beam is this small.
_FADED = 2e-5
#: A beam that rises again by more than this factor has passed through a null.
_DEEPEST_DIP = 3
#: A table that ends early is continued, if it has this share of the multipoles or is this small.
_MOSTLY = 0.6
_SMALL = 0.02


def rows_for_teb(values: Array, name: str, *, is_eb: bool, polarised: float = 1) -> Array:
    """Rows for T, E and B, from the user's, which follow the sky's fields.

    Two rows are E and B for a sky of those alone (is_eb), and otherwise T and polarisation. One row
    is T's, and E and B then have `polarised` times as much.
    """
    if values.dtype.kind == "c" or not np.isfinite(values).all():
        raise ValueError(f"{name} must be real and finite at every l, from l = 0")
    rows = np.array(values, np.float64, ndmin=2)
    if len(rows) == 1:
        return rows * [[1], [polarised], [polarised]]
    if len(rows) == 2:
        return rows[[0, 0, 1] if is_eb else [0, 1, 1]]
    return rows[:3]


def teb_beam(beam: Any, length: int, *, is_eb: bool) -> Array:
    """The rows of T, E and B from l = 0. Those of a FWHM, or of no beam, have this length.

    is_eb says that the sky has no T.
    """
    if isinstance(beam, str | os.PathLike):
        raise TypeError("only the calls for files take a file as beam: read it with numpy.loadtxt")
    if arrays.is_several(beam):
        rows, table = _rows(beam)
        return rows_for_teb(rows if table is None else table.teb(), "beam", is_eb=is_eb)
    if isinstance(beam, units.Quantity):
        if not beam.unit.is_equivalent(units.rad):
            raise ValueError(f"beam has the unit {beam.unit}: give its FWHM as an angle")
        beam = beam.to_value(units.rad)
    fwhm = 0 if beam is None else _checks.real("beam", beam)
    if not 0 <= fwhm < 1:
        raise ValueError(
            f"no beam has a FWHM of {fwhm:g} rad: give one over 0, in a unit like arcmin"
        )
    with np.errstate(under="ignore"):
        return np.tile(healpy.gauss_beam(fwhm, length - 1), (3, 1))


def _columns(beam: Any) -> tuple[Array, list[str]]:
    """The values [column, l], and the headings of a table that has them."""
    names = list(getattr(getattr(beam, "dtype", None), "names", None) or ())
    given = arrays.unwrap([np.asarray(beam[name]) for name in names] or beam, "beam")
    if given.unit is not None and not given.unit.is_equivalent(units.one):
        raise ValueError(
            f"beam is an array in {given.unit}: give one FWHM, one for each map of a stack, or B_l"
        )
    values = np.atleast_2d(given.values)
    if given.mask is not None:
        values = np.where(given.mask, np.nan, values)
    # numpy.loadtxt and healpy.gauss_beam(pol=True) have l down their columns.
    if not names and len(values) > max(values.shape[1], MOST_FIELDS):
        values = values.T
    return values, names


def _rows(beam: Any) -> tuple[Array, beam_tables.BeamTable | None]:
    """The rows of B_l, and their table if they came with headings or a column of l."""
    columns, names = _columns(beam)
    if not (names or beam_tables.abscissae(columns)):
        return columns, None
    table = beam_tables.beams_in(columns, names)
    if table.is_ambiguous:
        raise ValueError(
            f"the beam's table holds several beams, in the columns {table.choices()}: pass only "
            "one and the column of l, or give the frequency that a heading names"
        )
    return table.rows, table


def for_band(beam: Any, frequency: Any) -> Any:
    """The rows for T, E and B from a table with a heading for this frequency, or else the beam."""
    if frequency is None or not getattr(getattr(beam, "dtype", None), "names", None):
        return beam
    table = beam_tables.beams_in(*_columns(beam))
    band = table.for_band(gigahertz(frequency))
    return beam if band is table or band.is_ambiguous else band.teb()[: len(band.rows) * 2 - 1]


def one_for_each(beam: Any, maps: int, *, rows: int = 1, pol: bool = False) -> list[Any]:
    """The beam of each of some maps, which have so many rows each, in a form that a user may give.

    The user gives one beam for all, or a list with a FWHM or a B_l for each.
    """
    if not arrays.is_several(beam):
        return [beam] * maps
    if _lists_beams(beam, maps):
        return list(beam)
    given, _ = _rows(beam)
    fits_each_map = len(given) <= 3 if pol and rows > 1 else len(given) in (1, rows)
    if len(given) == maps and not fits_each_map:
        return list(given)
    is_in_doubt = maps > 1 and not beam_tables.are_alike(given)
    if is_in_doubt and len(given) == maps:
        taken = "T, E and B" if pol else "the rows of every map"
        raise ValueError(
            f"the {maps} rows of the beam may be one for each map, or for {taken}: give each map "
            "its own, with the shape (nmaps, 1, lmax + 1) or (nmaps, nrows, lmax + 1)"
        )
    if is_in_doubt and not fits_each_map and not (pol and len(given) == MOST_FIELDS):
        raise ValueError(
            f"{Option('beam')} has {len(given)} rows for {maps} maps: give one, or one for each"
        )
    return [beam] * maps


def _lists_beams(beam: Any, maps: int) -> bool:
    """Whether it has an entry for each map, and cannot be the rows of one table."""
    if not isinstance(beam, list | tuple | np.ndarray) or len(beam) != maps:
        return False
    shapes = {np.shape(entry) for entry in beam}
    return len(shapes) > 1 or len(shapes.pop()) != 1


def beam_for_boost(beam: Any, count: int, pol: bool, *, needed: int, length: int) -> Array:
    """A positive B_l of this length for each of so many rows of a sky. It should reach `needed`."""
    if pol or count == 1:
        teb = teb_beam(beam, length, is_eb=count == 2)
        rows = list(teb[1:] if count == 2 else teb[:count])
    else:
        rows = [teb_beam(one, length, is_eb=False)[0] for one in one_for_each(beam, count)]
    if not all(len(row) > 2 and row[2] > 0 for row in rows):
        raise ValueError(
            f"{Option('beam')} must be a FWHM, or a B_l from l = 0 that is positive at 2"
        )
    return np.array([_divisible(row, needed, length) for row in rows])


def _divisible(beam: Array, needed: int, length: int) -> Array:
    """B_l over its peak, with its nulls filled, and constant from where it is too small.

    Around a null the map holds no sky, so there is nothing to correct.
    """
    beam = beam / beam.max()
    beam[:2] = np.where(beam[:2] > 0, beam[:2], beam[2])  # a polarised beam has no l < 2
    end = int(np.argmax(np.append(beam, 0) <= _FLOOR))
    highest_later = np.maximum.accumulate(np.abs(beam[::-1]))[::-1]
    least = highest_later / _DEEPEST_DIP
    least[: np.argmax(beam)] = 0  # a filter may take the large scales out
    is_cut_short = end < needed and not beam[end:].any() and beam[end - 1] > _FADED
    beam = np.maximum(beam, least)[: max(end, 1)]
    if not is_cut_short:
        return np.pad(beam, (0, max(length - end, 0)), "edge")[:length]
    if end < _MOSTLY * needed and beam[-1] > _SMALL:
        raise ValueError(
            f"{Option('beam')} ends at l = {end - 1}, where it is still {beam[-1]:.2g}: give a B_l "
            f"that reaches l = {needed}, or a FWHM"
        )
    # It goes on as the Gaussian through its last tenth.
    start, last = int(0.9 * (end - 1)), end - 1
    rate = min(math.log(beam[last] / beam[start]) / (last**2 - start**2), 0)
    logs = math.log(beam[last]) + rate * (np.arange(end, length) ** 2 - last**2)
    return np.append(beam, np.exp(np.maximum(logs, math.log(_FLOOR))))[:length]
