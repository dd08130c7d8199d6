"""Directions as users hold them, as unit vectors and back."""

from typing import Any

import numpy as np
from astropy import units
from astropy.coordinates import BaseCoordinateFrame, SkyCoord

from .. import _checks
from .._types import Array
from .frames import frame_of, sky_coord, unit_vectors

_FORMS = "a SkyCoord, two rows of angles, or three rows of vectors"


class PointsInput:
    """A SkyCoord, or plain angles or vectors as healpy.Rotator takes them. vectors is (3, ...)."""

    def __init__(self, points: Any, coord: Any, lonlat: bool) -> None:
        self._lonlat = _checks.flag("lonlat", lonlat)
        self._rows = 0  # none for a SkyCoord
        self._unit = None
        if isinstance(points, SkyCoord | BaseCoordinateFrame) and points.has_data:
            self.frame = frame_of(points)
            self.vectors = unit_vectors(points)
            return
        self.frame = frame_of("G" if coord is None else coord)
        values = self._numbers(points)
        self._rows = len(values)
        self.vectors = self._of_angles(*values) if self._rows == 2 else _normalised(values)

    @property
    def _angle_unit(self) -> units.UnitBase:
        return units.deg if self._lonlat else units.rad

    def _numbers(self, points: Any) -> Array:
        rows = (
            list(points)
            if isinstance(points, list | tuple | np.ndarray) and np.iterable(points)
            else []
        )
        if not rows:
            raise TypeError(f"coords must be {_FORMS}, not {type(points).__name__}")
        if len(rows) not in (2, 3):
            fix = ": pass coords.T" if np.shape(rows[0]) in ((2,), (3,)) else ""
            raise ValueError(f"coords has {len(rows)} rows, and must be {_FORMS}{fix}")
        if self._lonlat and len(rows) == 3 and np.shape(rows[0]) == (2,):
            raise ValueError(
                "coords has three rows, which are vectors: drop lonlat, or for three pairs of "
                "angles, pass coords.T"
            )
        try:
            if any(getattr(row, "unit", None) for row in rows):
                rows = [units.Quantity(row) for row in rows]
                self._unit = rows[0].unit
                unit = self._angle_unit if len(rows) == 2 else self._unit
                rows = [row.to_value(unit) for row in rows]
            values = [np.ma.asarray(row).astype(np.float64, casting="same_kind") for row in rows]
            return np.array(np.broadcast_arrays(*(np.ma.filled(row, np.nan) for row in values)))
        except (TypeError, ValueError) as error:
            raise type(error)(f"coords must be {_FORMS}, of real numbers ({error})") from None

    def _of_angles(self, first: Array, second: Array) -> Array:
        if self._lonlat:
            if (np.abs(second) > 90 + 1e-5).any():
                raise ValueError("a latitude is beyond ±90°: give the longitudes first, in degrees")
            theta, phi = np.radians([90 - second, first])
        else:
            if ((first < -1e-7) | (first > np.pi + 1e-6)).any():
                raise ValueError(
                    "a colatitude θ is outside 0 to π: give θ and φ in radians, or pass "
                    "lonlat=True for longitude and latitude in degrees"
                )
            theta = first
            phi = second
        if np.isinf(phi).any():
            raise ValueError("coords holds an infinite angle: use NaN for an unknown one")
        return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])

    def wrap(self, vectors: Array) -> Any:
        """Directions (3, ...) of any length, in the form of the input."""
        if not self._rows:
            return sky_coord(vectors, self.frame)
        if self._rows == 3:
            return _normalised(vectors)
        x, y, z = vectors
        theta = np.arctan2(np.hypot(x, y), z)
        phi = np.arctan2(y, x) % (2 * np.pi)
        angles = np.degrees([phi, np.pi / 2 - theta]) if self._lonlat else np.array([theta, phi])
        return angles if self._unit is None else (angles * self._angle_unit).to(self._unit)


def _normalised(vectors: Array) -> Array:
    lengths = np.hypot(np.hypot(vectors[0], vectors[1]), vectors[2])
    if ((lengths == 0) | np.isinf(lengths)).any():
        raise ValueError("coords holds a vector that is zero or infinite, and so has no direction")
    return vectors / lengths
