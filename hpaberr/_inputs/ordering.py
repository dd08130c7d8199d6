"""Hold the ordering and the frame that a user gives against what the map itself shows."""

import functools
import math
from typing import Any

import healpy
import numpy as np

from .._messages import Option, Refusal, warn
from .._types import Array
from . import arrays
from .frames import frame_of

_PAIRS = 4000
#: A sky must be this much rougher as it was taken, and by 4.5σ of what noise would give.
_ROUGHER = 1.15
#: The scatter of the logarithm of that ratio, for one pair of pixels of white noise.
_SCATTER = math.pi / 2
#: A coarser map has too few pixels to tell.
_LEAST_NSIDE = 16


def each_map(maps: Any) -> list[Any]:
    """The objects in a list of maps, or in a list of such lists."""
    if not (isinstance(maps, list | tuple) and len(maps) and np.ndim(maps[0]) > 0):
        return [maps]
    return [one for part in maps for one in each_map(part)]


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
        raise Refusal(f"the map says that it is {name}: pass ", Option("nest", not nest))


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
        own = getattr(map, "coordsys", None)
        own = getattr(getattr(map, "geom", None), "frame", None) if own is None else own
        frames += [] if own is None else [frame_of(own)]
    for other in frames:
        if not other.is_equivalent_frame(frames[0]):
            raise ValueError(
                f"the maps say that they are in {frames[0].name} and in {other.name}: boost each "
                "with its own coord"
            )
    return frames[0] if frames else None


def check_own_frame(maps: Any, frame: Any) -> None:
    """Refuse map objects that know they are in another frame."""
    if (own := own_frame(maps)) is not None and not own.is_equivalent_frame(frame):
        raise Refusal(f"the map says that it is in {own.name}: pass ", Option("coord", own.name))


def check_smoothness(values: Array, mask: Array | None, nside: int, nest: bool) -> None:
    """Warn if one map is smoother in the other ordering, as a sky is in its true one."""
    if nside < _LEAST_NSIDE or not healpy.isnsideok(nside, nest=True):
        return
    given, other = (_steps(values, mask, _pairs(nside, order)) for order in (nest, not nest))
    count = min(len(given), len(other))
    if count < 100:
        return
    threshold = max(math.log(_ROUGHER), 4.5 * _SCATTER / math.sqrt(count))
    if np.log(given).mean() - np.log(other).mean() > threshold:
        taken, likely = ("NESTED", "RING") if nest else ("RING", "NESTED")
        warn(
            f"the map was taken as {taken}, but is smoother as {likely}: if that is its ordering, "
            "the result is wrong, so use ",
            Option("nest", not nest),
        )


@functools.lru_cache(maxsize=16)
def _pairs(nside: int, nest: bool) -> Array:
    """Neighbours (2, n) across the edges of the pixels of nside 2.

    Each pair is far apart in the other ordering, even for a sky that is even along its rings.
    """
    face, half, along = np.indices((12, 2, nside))[..., :: 48 * nside // _PAIRS + 1].reshape(3, -1)
    edge = (half + 1) * nside // 2 - 1
    pairs = []
    for x, y, side in ((edge, along, 4), (along, edge, 2)):  # to the north-east and the north-west
        pixels = healpy.xyf2pix(nside, x, y, face, nest)
        pairs.append([pixels, healpy.get_all_neighbours(nside, pixels, nest=nest)[side]])
    return np.hstack(pairs)


def _steps(values: Array, mask: Array | None, pixels: Array) -> Array:
    """The sizes of the differences between known neighbours that are not equal."""
    some = values[pixels].astype(np.float64)
    some[~np.isfinite(some) | arrays.is_unseen(some) | (mask is not None and mask[pixels])] = np.nan
    steps = np.abs(some[1] / 2 - some[0] / 2)
    return steps[steps > 0]
