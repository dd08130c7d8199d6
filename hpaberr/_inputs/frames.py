"""Directions and the frames that they are given in."""

from collections import deque
from typing import Any

import numpy as np
from astropy import coordinates, units
from astropy.utils import iers

from .._threads import changing_settings
from .._types import Array

_LETTERS = {
    "g": "galactic",
    "gal": "galactic",
    "cel": "icrs",
    "equ": "icrs",
    "ecl": "barycentricmeanecliptic",
    "c": "icrs",
    "q": "icrs",
    "celestial": "icrs",
    "equatorial": "icrs",
    "e": "barycentricmeanecliptic",
    "ecliptic": "barycentricmeanecliptic",
}
#: The latest changes of frame: a vector, its frame, the new frame, and the vector there.
_recent: deque[tuple[Array, Any, Any, Array]] = deque(maxlen=8)


def frame_of(coord: Any) -> coordinates.BaseCoordinateFrame:
    """The astropy frame, without data, for one of healpy's letters, a frame or a frame's name."""
    given = coord
    if isinstance(coord, str):
        name = coord.strip().lower()
        coord = coordinates.frame_transform_graph.lookup_name(_LETTERS.get(name, name))
    if isinstance(coord, type) and issubclass(coord, coordinates.BaseCoordinateFrame):
        return coord()
    if isinstance(coord, coordinates.SkyCoord):
        coord = coord.frame
    if isinstance(coord, coordinates.BaseCoordinateFrame):
        return coord.replicate_without_data()
    raise ValueError(
        f"unknown coordinate frame {given!r}: use 'G' (Galactic), 'C' (equatorial), "
        "'E' (ecliptic), or an astropy frame or its name"
    )


def unit_vectors(points: Any, frame: coordinates.BaseCoordinateFrame | None = None) -> Array:
    """The directions of the points, shape (3, ...), in their own frame or another.

    Distances are dropped, since they would bring in parallax. The bare frame is transformed, not
    the SkyCoord, which would hand its own equinox on to the new frame.
    """
    given_frame = frame_of(points)
    data = points.data.without_differentials()
    direction = data.represent_as(coordinates.UnitSphericalRepresentation)
    if frame is not None and not given_frame.is_equivalent_frame(frame):
        direction = _transform(direction, given_frame, frame)
    lon, lat = (np.asarray(a.rad, np.float64) for a in (direction.lon, direction.lat))
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def one_unit_vector(point: Any, frame: coordinates.BaseCoordinateFrame) -> Array:
    """`unit_vectors` of one point. astropy is slow to change frames, so the last few are kept."""
    given_frame = frame_of(point)
    vector = unit_vectors(point)
    if given_frame.is_equivalent_frame(frame):
        return vector
    for known, source, target, result in tuple(_recent):
        is_same_point = np.array_equal(known, vector) and source.is_equivalent_frame(given_frame)
        if is_same_point and target.is_equivalent_frame(frame):
            return result.copy()
    result = unit_vectors(point, frame)
    _recent.append((vector, given_frame, frame, result.copy()))
    return result


def _transform(direction: Any, source: Any, target: Any) -> Any:
    # Frames with another origin insist on a distance. This one is too great for parallax.
    far = coordinates.SphericalRepresentation(direction.lon, direction.lat, 1e18 * units.kpc)
    try:
        with changing_settings(), iers.conf.set_temp("auto_download", False):
            moved = source.realize_frame(far).transform_to(target)
    except (coordinates.ConvertError, AttributeError, TypeError, ValueError) as error:
        raise ValueError(
            f"cannot turn a direction in {source.name} into {target.name} ({error}): give the "
            "frame its attributes, or use another"
        ) from error
    return moved.data.without_differentials().represent_as(coordinates.UnitSphericalRepresentation)


def sky_coord(vectors: Array, frame: coordinates.BaseCoordinateFrame) -> coordinates.SkyCoord:
    """The SkyCoord in the directions of vectors of shape (3, ...)."""
    x, y, z = vectors
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    direction = coordinates.UnitSphericalRepresentation(lon * units.deg, lat * units.deg)
    return coordinates.SkyCoord(frame.realize_frame(direction, representation_type="spherical"))
