"""The ordering that a map's own values show."""

import functools
import math
from collections.abc import Callable

import healpy
import numpy as np

from .._messages import Option
from .._types import Array
from . import arrays

_PAIRS = 4000
#: The other ordering must give the nearer value for this share of the pixels that are tried, and
#: by so many σ more than a coin would.
_MOST = 0.54
_SIGMAS = 4.5
#: A coarser map has too few pixels to tell.
_LEAST_NSIDE = 16


def seems_nested(values_at: Callable[[Array], Array], nside: int) -> bool | None:
    """The ordering in which a map is plainly smoother, as a sky is in its true one, or None.

    values_at gives the map at some pixel numbers, with NaN or UNSEEN for its gaps.
    """
    if nside < _LEAST_NSIDE or not healpy.isnsideok(nside, nest=True):
        return None
    pixels, in_ring, in_nest = (_halved(values_at(part)) for part in _neighbours(nside))
    # Each pixel casts one vote, so a few bright sources and their long tails cannot sway it.
    lead = np.abs(pixels - in_ring) - np.abs(pixels - in_nest)
    votes = np.count_nonzero(np.abs(lead) > 0)
    if votes < 100:
        return None
    for_nested = np.count_nonzero(lead > 0) / votes
    is_plain = abs(for_nested - 0.5) > max(_MOST - 0.5, _SIGMAS * 0.5 / math.sqrt(votes))
    return bool(for_nested > 0.5) if is_plain else None


def contradiction(nest: bool, why: str) -> ValueError:
    """The error for a map whose values show the other ordering."""
    taken, likely = ("NESTED", "RING") if nest else ("RING", "NESTED")
    return ValueError(
        f"{why} {taken}, but the map is plainly smoother as {likely}: say which it is, with "
        f"{Option('nest', not nest)} or {Option('nest', nest)}"
    )


@functools.lru_cache(maxsize=16)
def _neighbours(nside: int) -> Array:
    """Rows of some pixel numbers, of a neighbour of each in RING, and of one in NESTED.

    The pixels lie on the edges of those of nside 2 in one ordering. The neighbour across such an
    edge is far away in the other ordering, even for a sky that is even along its rings.
    """
    face, half, along = np.indices((12, 2, nside))[..., :: 48 * nside // _PAIRS + 1].reshape(3, -1)
    edge = (half + 1) * nside // 2 - 1
    rows = []
    for x, y, side in ((edge, along, 4), (along, edge, 2)):  # to the north-east and the north-west
        pixels = np.append(*(healpy.xyf2pix(nside, x, y, face, nest) for nest in (False, True)))
        around = [healpy.get_all_neighbours(nside, pixels, nest=nest) for nest in (False, True)]
        rows.append([pixels, around[0][side], around[1][side]])
    return np.hstack(rows)


def _halved(values: Array) -> Array:
    """Half of some values, so that no difference overflows, with NaN for the gaps."""
    values = values.astype(np.float64)
    return np.where(np.isfinite(values) & ~arrays.is_unseen(values), values / 2, np.nan)
