"""What the map objects of other packages know of their own ordering and frame."""

from typing import Any

import numpy as np

from .._messages import Option
from .frames import frame_of


def each_map(maps: Any) -> list[Any]:
    """The objects in a list of maps, or in a list of such lists."""
    if not (isinstance(maps, list | tuple) and len(maps) and np.ndim(maps[0]) > 0):
        return [maps]
    return [single_map for part in maps for single_map in each_map(part)]


def has_other_axis(map: Any) -> bool:
    """Whether a map object knows that its rows are energies or the like, as gammapy's cubes do."""
    return bool(len(getattr(getattr(map, "geom", None), "axes", ())))


def own_ordering(maps: Any) -> bool | None:
    """Whether some map objects, such as mhealpy's or gammapy's, know that they are NESTED."""
    stated = set()
    for map in each_map(maps):
        if isinstance(scheme := getattr(map, "scheme", None), str):
            if scheme.upper() == "NUNIQ":
                raise ValueError("the map has pixels of several sizes: rasterize it to one nside")
            stated.add(scheme.upper().startswith("NEST"))
        elif (is_nested := getattr(getattr(map, "geom", None), "nest", None)) is not None:
            stated.add(bool(is_nested))
    if len(stated) > 1:
        raise ValueError("some of the maps say that they are RING, and some NESTED: reorder them")
    return stated.pop() if stated else None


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
        raise ValueError(
            f"the map says that it is in {stated.name}: pass {Option('coord', stated.name)}"
        )
