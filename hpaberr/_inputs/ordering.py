"""Hold the ordering and the frame that a user gives against what the map itself shows."""

import functools
import math
from typing import Any

import healpy
import numpy as np

from .._messages import InputError, Option, warn
from .._types import Array
from . import arrays
from .frames import frame_of

_PAIRS = 4000
#: The other ordering must give the nearer value for this share of the pixels that are tried, and
#: by so many σ more than a coin would.
_MOST = 0.54
_SIGMAS = 4.5
#: A coarser map has too few pixels to tell.
_LEAST_NSIDE = 16


def each_map(maps: Any) -> list[Any]:
    """The objects in a list of maps, or in a list of such lists."""
    if not (isinstance(maps, list | tuple) and len(maps) and np.ndim(maps[0]) > 0):
        return [maps]
    return [single_map for part in maps for single_map in each_map(part)]


def has_other_axis(map: Any) -> bool:
    """Whether a map object knows that its rows are energies or the like, as gammapy's cubes do."""
    return bool(len(getattr(getattr(map, "geom", None), "axes", ())))


def check_own_ordering(maps: Any, nest: bool) -> None:
    """Refuse map objects, such as mhealpy's or gammapy's, that know they have another ordering."""
    stated = {_own_ordering(map) for map in each_map(maps)} - {None}
    if len(stated) > 1:
        raise ValueError("some of the maps say that they are RING, and some NESTED: reorder them")
    if stated - {nest}:
        name = "RING" if nest else "NESTED"
        raise InputError(f"the map says that it is {name}: pass ", Option("nest", not nest))


def _own_ordering(map: Any) -> bool | None:
    scheme = getattr(map, "scheme", None)
    if isinstance(scheme, str) and scheme.upper() == "NUNIQ":
        raise ValueError("the map has pixels of several sizes: rasterize it to one nside")
    if isinstance(scheme, str):
        return scheme.upper().startswith("NEST")
    is_nested = getattr(getattr(map, "geom", None), "nest", None)
    return None if is_nested is None else bool(is_nested)


def own_frame(maps: Any) -> Any:
    """The frame that some map objects know they are in, or None."""
    frames = []
    for map in each_map(maps):
        stated = getattr(map, "coordsys", None)
        stated = getattr(getattr(map, "geom", None), "frame", None) if stated is None else stated
        frames += [] if stated is None else [frame_of(stated)]
    for other in frames:
        if not other.is_equivalent_frame(frames[0]):
            raise ValueError(
                f"the maps say that they are in {frames[0].name} and in {other.name}: boost each "
                "with its own coord"
            )
    return frames[0] if frames else None


def check_own_frame(maps: Any, frame: Any) -> None:
    """Refuse map objects that know they are in another frame."""
    if (stated := own_frame(maps)) is not None and not stated.is_equivalent_frame(frame):
        raise InputError(
            f"the map says that it is in {stated.name}: pass ", Option("coord", stated.name)
        )


def check_smoothness(values: Array, mask: Array | None, nside: int, nest: bool) -> None:
    """Warn if one map is smoother in the other ordering, as a sky is in its true one."""
    if nside < _LEAST_NSIDE or not healpy.isnsideok(nside, nest=True):
        return
    pixels, in_ring, in_nest = (_known(values, mask, part) for part in _neighbours(nside))
    # Each pixel casts one vote, so a few bright sources and their long tails cannot sway it.
    lead = np.abs(pixels - in_ring) - np.abs(pixels - in_nest)
    votes = np.count_nonzero(np.abs(lead) > 0)
    for_other = np.count_nonzero(lead < 0 if nest else lead > 0)
    if votes >= 100 and for_other / votes > max(_MOST, 0.5 + _SIGMAS * 0.5 / math.sqrt(votes)):
        taken, likely = ("NESTED", "RING") if nest else ("RING", "NESTED")
        warn(
            f"the map was taken as {taken}, but is smoother as {likely}: if that is its ordering, "
            "the result is wrong, so use ",
            Option("nest", not nest),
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


def _known(values: Array, mask: Array | None, pixels: Array) -> Array:
    """Half the values of some pixels, so that no difference overflows, with NaN for the gaps."""
    known = values[pixels].astype(np.float64)
    is_gap = ~np.isfinite(known) | arrays.is_unseen(known)
    known[is_gap if mask is None else is_gap | mask[pixels]] = np.nan
    return known / 2
