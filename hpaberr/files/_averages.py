"""The noise and the hits of the pixels in which the sky is averaged.

Such a pixel holds Σ b_i F_i over the pixels i of the input. b is w times its share of each, plus
1 − w for the nearest, which stands for the sample. w is the ramp(s) of _map_routes/shrink.py. For
independent noise, the pixel's variance is then Σ b_i² σ_i².
"""

from collections.abc import Callable
from typing import NamedTuple

import healpy
import numpy as np
from scipy import sparse

from .._map_routes import area
from .._threads import slices
from .._types import Array
from ._columns import Column
from ._move import Move
from ._roles import COUNTS

#: Pixels of the input in a task.
_PIXELS = 1 << 16


class Averages(NamedTuple):
    """New values for some of the pixels that a table lists, before the Doppler factor."""

    places: Array
    values: dict[str, Array]

    def put(self, name: str, nearest: Array) -> None:
        """Write them over a column that was moved by nearest pixel. Its gaps stay as they are."""
        if name in self.values:
            values = self.values[name]
            is_known = np.isfinite(values)
            nearest[self.places[is_known]] = values[is_known]


class _Mixture(NamedTuple):
    """For some pixels: b and b² for each row of the table, w, s², and the nearest row."""

    b: sparse.csr_matrix
    b_squared: sparse.csr_matrix
    w: Array
    area: Array
    nearest: Array


def averages(
    move: Move, factor: Callable[[Array], Array], gaps: Callable[[Column], Array]
) -> Averages:
    """Those of a move's noise and hits. gaps gives the rows in which a noise has no sky."""
    columns = move.noise + move.hits
    if not columns or move.share_of_mean is None:
        return Averages(np.empty(0, np.int64), {})
    table = move.table
    width = np.sqrt(move.areas) * move.sources.doppler[0]
    share = move.share_of_mean(width)
    places = np.flatnonzero(share)
    rules = {column.name: _rule(column, move, gaps) for column in columns}
    rows = table.rows_of_ring_pixels()
    overlaps = area.overlaps(move.applied, table.nside, move.nside_out, lambda d: abs(factor(d)))
    out = {column.name: np.empty(len(places), table.dtype(column.name)) for column in columns}

    def work(task: slice) -> None:
        at = places[task]
        pixels = at if table.pixels is None else move.pixels[at]
        pixels = healpy.nest2ring(move.nside_out, pixels) if table.nest else pixels
        owner, cell, weight = overlaps(pixels)
        weight /= np.bincount(owner, weight)[owner]
        row = rows[cell]
        weight[row < 0] = 0
        shape = len(at), table.count
        w, nearest = share[at].astype(np.float64), move.sources.row[at]
        # Every pixel has an entry for its nearest row, so no row of these matrices is empty.
        entries = np.append(weight * w[owner], 1 - w)
        pairs = np.append(owner, np.arange(len(at))), np.append(np.maximum(row, 0), nearest)
        b = sparse.csr_matrix((entries, pairs), shape)
        mixture = _Mixture(b, b.power(2), w, width[at].astype(np.float64) ** 2, nearest)
        with np.errstate(divide="ignore", invalid="ignore"):  # where nothing is known
            for name, rule in rules.items():
                out[name][task] = rule(mixture)

    move.workers.run(work, slices(len(places), max(int(_PIXELS / move.areas), 16)))
    return Averages(places, out)


def _rule(
    column: Column, move: Move, gaps: Callable[[Column], Array]
) -> Callable[[_Mixture], Array]:
    """What gives one column's new values."""
    table = move.table
    values = table.values(column.name)
    is_known = ~table.is_missing(values, or_infinite=True)
    if not column.role.is_noise:
        hits = np.where(is_known, values, 0)
        # The mean counts s² times, and the sample once.
        return lambda m: m.area * _sum(m.b, hits) - (m.area - 1) * (1 - m.w) * hits[m.nearest]

    power = column.role.power
    is_off_diagonal = len(set(column.stokes)) == 2
    # An element of an inverse matrix is inverted to first order, as W_ab / (W_aa W_bb).
    scale = _diagonal(column, move) if is_off_diagonal and power < 0 else None
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = values ** (2 // power) if scale is None else values / scale**2
        diagonal = None if scale is None else 1 / scale
    is_known &= np.isfinite(variance) & ~gaps(column)
    variance[~is_known] = 0
    if diagonal is not None:
        diagonal[~is_known] = 0

    def rule(m: _Mixture) -> Array:
        known = _sum(m.b, is_known)
        if column.noise_of is COUNTS:  # these are summed, and their variances with them
            result = _sum(m.b, variance) / known * (1 - m.w + m.w * max(move.areas, 1) / m.area)
        else:
            result = _sum(m.b_squared, variance) / known**2
        if diagonal is None:
            result = result ** (power / 2)
        else:
            result /= (_sum(m.b_squared, diagonal) / known**2) ** 2
        return np.where(is_known[m.nearest], result, np.nan)

    return rule


def _sum(matrix: sparse.csr_matrix, column: Array) -> Array:
    """matrix @ column. scipy would first convert the whole column to double precision."""
    return np.add.reduceat(matrix.data * column[matrix.indices], matrix.indptr[:-1])


def _diagonal(column: Column, move: Move) -> Array:
    """√(W_aa W_bb) for the element W_ab of a matrix of weights, or 1 if the file lacks those."""
    alike = {
        other.stokes: other.name
        for other in move.noise
        if other.role is column.role and other.info.name.tag == column.info.name.tag
    }
    scale = np.ones(move.table.count, move.table.dtype(column.name))
    if {2 * letter for letter in column.stokes} <= set(alike):
        for letter in column.stokes:
            scale *= np.sqrt(np.abs(move.table.values(alike[2 * letter])))
    return scale
