"""Directions as users hold them, as unit vectors and back."""

from typing import Any

import numpy as np
from astropy import units
from astropy.coordinates import BaseCoordinateFrame, SkyCoord

from .. import _checks
from .._types import Array
from .arrays import is_several
from .frames import frame_of, sky_coord, unit_vectors

_FORMS = (
    "Give a SkyCoord, angles from the apex such as [30, 60, 90] * u.deg, two rows of "
    "angles, or three rows of vectors. Pass columns as coords.T"
)


class PointsInput:
    """A SkyCoord, angles from the apex, or plain angles or vectors as healpy.Rotator takes them.

    rows holds two angles or three components, each of the same shape. Angles from the apex are
    given the z axis for their apex.
    """

    def __init__(self, points: Any, coord: Any, lonlat: bool) -> None:
        self._lonlat = _checks.flag("lonlat", lonlat)
        self._unit = None
        self._is_sky_coord = isinstance(points, SkyCoord | BaseCoordinateFrame) and points.has_data
        self.is_from_apex = not self._lonlat and _has_angles(points)
        self.frame = frame_of(points if self._is_sky_coord else "G" if coord is None else coord)
        if self._is_sky_coord:
            self.rows = list(unit_vectors(points))
        else:
            self.rows = self._numbers(_with_azimuth(points) if self.is_from_apex else points)

    @property
    def _angle_unit(self) -> units.UnitBase:
        return units.deg if self._lonlat else units.rad

    def _numbers(self, points: Any) -> list[Array]:
        rows = list(points) if is_several(points) else []
        is_pairs = (
            self._lonlat and len(rows) == 3 and (np.shape(rows[0]) == (2,) or _has_angles(rows))
        )
        if len(rows) not in (2, 3) or is_pairs:
            found = f"has {len(rows)} rows" if is_several(points) else f"is the lone value {points}"
            raise ValueError(f"coords {found}. {_FORMS}")
        try:
            if any(getattr(row, "unit", None) for row in rows):
                rows = [units.Quantity(row) for row in rows]
                self._unit = rows[0].unit
                unit = self._angle_unit if len(rows) == 2 else self._unit
                rows = [row.to_value(unit) for row in rows]
            values = [
                np.ma.asarray(row).astype(np.float64, casting="same_kind", copy=False)
                for row in rows
            ]
            return list(np.broadcast_arrays(*(np.ma.filled(row, np.nan) for row in values)))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{_FORMS} ({error})") from None

    def vectors(self, rows: list[Array]) -> Array:
        """The unit vectors (3, n) of some of the points."""
        if len(rows) == 3:
            return _normalised(np.array(rows))
        theta, phi = np.radians([90 - rows[1], rows[0]]) if self._lonlat else rows
        if ((theta < -1e-6) | (theta > np.pi + 1e-6)).any():
            raise ValueError(
                "a latitude, a colatitude θ or an angle from the apex is out of range: give θ and "
                "φ as plain radians, or with lonlat=True give degrees, longitudes first"
            )
        if np.isinf(phi).any():
            raise ValueError("coords holds an infinite angle: use NaN for an unknown one")
        across, z = _sine_and_cosine(theta)
        sine, cosine = _sine_and_cosine(phi)
        return np.array([across * cosine, across * sine, z])

    def rows_of(self, vectors: Array) -> Array:
        """The reverse of `vectors`, for directions whose lengths are ordinary."""
        x, y, z = vectors
        if len(self.rows) == 3:
            return vectors / np.sqrt(x * x + y * y + z * z)
        theta = np.arctan2(np.sqrt(x * x + y * y), z)
        phi = np.arctan2(y, x)
        phi += 2 * np.pi * (phi < 0)
        return np.degrees([phi, np.pi / 2 - theta]) if self._lonlat else np.array([theta, phi])

    def wrap(self, rows: Array) -> Any:
        """New rows, in the form of the input."""
        if self._is_sky_coord:
            return sky_coord(rows, self.frame)
        if len(rows) == 2 and self._unit is not None:
            rows = (rows << self._angle_unit).to(self._unit)
        return rows[0] if self.is_from_apex else rows


def _with_azimuth(angles: Any) -> list[Any]:
    try:
        angles = units.Quantity(angles)
    except (TypeError, ValueError):
        raise ValueError(_FORMS) from None
    return [angles, np.zeros_like(angles)]


def _has_angles(points: Any) -> bool:
    """Whether it is an angle with its unit, an array of them, or a list that holds one."""
    if isinstance(points, list | tuple):
        return any(map(_has_angles, points[:3]))
    return is_angle(points)


def is_angle(value: Any) -> bool:
    unit = getattr(value, "unit", None)
    return unit is not None and unit.is_equivalent(units.rad)


def _sine_and_cosine(angle: Array) -> tuple[Array, Array]:
    """From the tangent of half the angle, which numpy finds several times faster than both."""
    t = np.tan(angle / 2)
    scale = 1 / (1 + t * t)
    return 2 * t * scale, (1 - t) * (1 + t) * scale


def _normalised(vectors: Array) -> Array:
    sizes = np.abs(vectors).max(axis=0)  # so that no square overflows
    if ((sizes == 0) | np.isinf(sizes)).any():
        raise ValueError("coords holds a vector that is zero or infinite, and so has no direction")
    vectors = vectors / sizes
    return vectors / np.sqrt(np.einsum("in,in->n", vectors, vectors))
