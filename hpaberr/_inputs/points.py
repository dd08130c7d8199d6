"""Directions as users hold them, as unit vectors and back."""

import numbers
from typing import Any

import numpy as np
from astropy import units
from astropy.coordinates import BaseCoordinateFrame, SkyCoord

from .. import _checks
from .._types import Array
from .frames import frame_of, sky_coord, unit_vectors

_FORMS = "a SkyCoord, angles from the apex, two rows of angles, or three rows of vectors"
_MANY_ANGLES = ": for angles from the apex, give one list with a unit, as in [30, 60, 90] * u.deg"


class PointsInput:
    """A SkyCoord, or plain angles or vectors as healpy.Rotator takes them. vectors is (3, ...).

    Angles from the apex are given the z axis for their apex.
    """

    def __init__(self, points: Any, coord: Any, lonlat: bool, *, has_many_speeds: bool) -> None:
        self.lonlat = _checks.flag("lonlat", lonlat)
        self._rows = 0  # none for a SkyCoord
        self._unit = None
        if is_angle_list(points) and not isinstance(points, units.Quantity):
            points = units.Quantity(points)
        if is_angle(points) and points.ndim:
            # Two rows are θ and φ, unless there are speeds to broadcast with.
            self.is_from_apex = not self.lonlat and (len(points) != 2 or has_many_speeds)
        else:
            is_number = isinstance(points, numbers.Real | np.ndarray)
            self.is_from_apex = is_number and not getattr(points, "ndim", 0)
        if self.is_from_apex:
            points = self._with_azimuth(points)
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
        return units.deg if self.lonlat else units.rad

    def _with_azimuth(self, angle: Any) -> list[Any]:
        unit = getattr(angle, "unit", None)
        if unit is not None and not unit.is_equivalent(units.rad):
            raise ValueError(f"coords is in {unit}: give the angle from the apex, then the speed")
        radians = angle if unit is None else angle.to_value(units.rad)
        if not np.ndim(radians):
            _checks.real("the angle", radians)
        if self.lonlat or np.any((radians < -1e-7) | (radians > np.pi + 1e-6)):
            raise ValueError(
                "an angle alone is measured from the apex, and runs from 0 to 180°: write it with "
                "its unit and with no lonlat, as in 90 * u.deg"
            )
        return [angle, 0 * angle]

    def _numbers(self, points: Any) -> Array:
        rows = (
            list(points)
            if isinstance(points, list | tuple | np.ndarray) and np.iterable(points)
            else []
        )
        if not rows:
            raise TypeError(f"coords must be {_FORMS}, not {type(points).__name__}")
        if len(rows) not in (2, 3):
            fix = {(): _MANY_ANGLES, (2,): ": pass coords.T", (3,): ": pass coords.T"}
            raise ValueError(
                f"coords has {len(rows)} rows, and must be {_FORMS}{fix.get(np.shape(rows[0]), '')}"
            )
        if len(rows) == 3 and any(map(is_angle, rows)):
            raise ValueError(f"coords has three rows of angles, which are no vector{_MANY_ANGLES}")
        if self.lonlat and len(rows) == 3 and np.shape(rows[0]) == (2,):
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
        if self.lonlat:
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
        angles = np.degrees([phi, np.pi / 2 - theta]) if self.lonlat else np.array([theta, phi])
        if self._unit is not None:
            angles = (angles * self._angle_unit).to(self._unit)
        return angles[0] if self.is_from_apex else angles


def is_angle(row: Any) -> bool:
    unit = getattr(row, "unit", None)
    return unit is not None and unit.is_equivalent(units.rad)


def is_angle_list(points: Any) -> bool:
    """Whether it is one row of angles with their unit, as an array or as a list."""
    if isinstance(points, list | tuple):
        return len(points) > 0 and all(is_angle(entry) and not entry.ndim for entry in points)
    return is_angle(points) and points.ndim == 1


def _normalised(vectors: Array) -> Array:
    lengths = np.hypot(np.hypot(vectors[0], vectors[1]), vectors[2])
    if ((lengths == 0) | np.isinf(lengths)).any():
        raise ValueError("coords holds a vector that is zero or infinite, and so has no direction")
    return vectors / lengths
