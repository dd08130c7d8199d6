"""An amount in each pixel, such as counts or a probability, whose total a boost conserves."""

import dataclasses

import numpy as np
from astropy import units

from .._inputs.options import Options
from .._map_boost import Boosted, boost_maps
from .._types import Array
from ._columns import Column
from ._move import Move
from ._roles import COUNTS


def boost_counts(before: Array, column: Column, move: Move, options: Options) -> Boosted:
    """The amount in each new pixel: in a larger one, the sum of its known parts."""
    if move.areas > 1:
        options = dataclasses.replace(options, nside_out=None)
    after, shares = boost_maps(before, move.motion, options, inverse=move.inverse)
    is_known = ~np.ma.getmaskarray(after)
    values = np.ma.getdata(after)
    scale = min(move.areas, 1)
    if column.info.sums_to_one and options.weight == COUNTS.weight:
        # A probability must still sum to 1, whatever the error of the pixels.
        total = values.sum(where=is_known, dtype=np.float64)
        scale = before.sum(dtype=np.float64) / total if total > 0 else scale
    if column.unit.is_per(units.sr):
        scale /= move.areas
    np.multiply(values, scale, out=values, where=is_known)
    if move.areas <= 1:
        return Boosted(after, shares)
    sums = move.areas * move.mean_of(np.where(is_known, values, 0))
    if not is_known.all():
        sums[move.mean_of(1.0 * is_known) == 0] = values[~is_known][0]
    return Boosted(sums, shares)


def noise_scale(move: Move, power: int) -> float:
    """The factor for the noise of counts, to this power, on the new pixels."""
    return move.areas ** (power / 2 if move.areas > 1 else power)  # variances add in a sum
