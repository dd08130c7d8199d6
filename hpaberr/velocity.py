"""The observer's velocity, in every form that the public functions take."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from astropy import units
from astropy.coordinates import BaseCoordinateFrame, SkyCoord
from numpy.typing import ArrayLike

from ._inputs.arrays import is_several
from ._inputs.frames import frame_of, one_unit_vector, sky_coord, unit_vectors
from ._inputs.map_objects import check_own_frame, own_frame
from ._inputs.points import is_angle
from ._lorentz.motion import Motion
from ._types import Array

KM_S = units.km / units.s
LIGHT_KM_S = 299792.458

Speed: TypeAlias = "float | units.Quantity"
Frame: TypeAlias = "str | BaseCoordinateFrame | type[BaseCoordinateFrame]"
Direction: TypeAlias = "Velocity | SkyCoord | ArrayLike"
VelocityLike: TypeAlias = "Velocity | SkyCoord | tuple[SkyCoord, Speed] | ArrayLike"

_FORMS = (
    "give a Velocity, a SkyCoord with beta=, a pair (SkyCoord, beta), three components, or one "
    "number for motion along z. A direction that is given as angles goes in a SkyCoord. The sky "
    "comes first, as in boost_map(sky, SkyCoord(...), beta=0.5)"
)
_TWICE = "the speed is given twice, in velocity and in beta: drop beta=, or give only a direction"


def as_betas(value: Any, name: str = "beta") -> Array:
    """Speeds or plain numbers as an array of v/c, each below 1 in size."""
    if isinstance(value, list | tuple) and any(isinstance(v, units.Quantity) for v in value):
        return np.array([as_betas(v, name) for v in value])
    bare = not isinstance(value, units.Quantity)
    if not bare:
        if value.unit.is_equivalent(KM_S):
            value = value.to_value(KM_S) / LIGHT_KM_S
        elif value.unit.is_equivalent(units.one):
            value = value.to_value(units.one)
        else:
            raise ValueError(f"{name} has the unit {value.unit}: give v/c, or a speed such as km/s")
    betas = np.asarray(value)
    if betas.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number (v/c) or a speed with units, not {value!r}")
    betas = betas.astype(np.float64)
    if np.isnan(betas).any():
        raise ValueError(f"{name} is NaN: give a finite speed with |beta| < 1")
    fastest = np.abs(betas).max(initial=0)
    if fastest >= 1:
        hint = f"; if you mean km/s, write {fastest:g} * u.km / u.s" if bare and fastest > 1 else ""
        raise ValueError(
            f"{name} is {fastest:g} times the speed of light, and |beta| must be below 1{hint}"
        )
    return betas


def as_beta(value: Any, name: str = "beta") -> float:
    """One speed as v/c."""
    betas = as_betas(value, name)
    if betas.ndim:
        raise ValueError(f"{name} must be one number, not an array of shape {betas.shape}")
    return float(betas)


def one_direction(point: Any, name: str = "direction") -> SkyCoord:
    """The direction of a single point, without its distance or motion."""
    if not isinstance(point, SkyCoord | BaseCoordinateFrame) or not point.has_data:
        raise TypeError(f"{name} must be an astropy SkyCoord, not {point!r}")
    if point.size != 1:
        raise ValueError(f"{name} holds {point.size} points: pass one of them, as in coords[0]")
    vector = unit_vectors(point).reshape(3)
    if _is_at_origin(point) or not np.isfinite(vector).all():
        raise ValueError(f"{name} has no direction, as it is NaN or the origin: give a point")
    return sky_coord(vector, frame_of(point))


def _is_at_origin(point: Any) -> bool:
    if not point.has_data or point.size != 1 or hasattr(point.data, "lon"):
        return False
    return not point.data.without_differentials().norm().value.any()


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Velocity:
    """The velocity of an observer through the sky's rest frame.

    ``-v`` is the opposite velocity. ``u + v`` is Einstein's sum, in the frame of u: the velocity
    of something that moves at v, as measured by an observer who moves at u.

    The order matters. ``v + u`` has the same speed, but another direction unless the two are
    parallel. Two boosts also turn the sky by about β₁ β₂ sin(angle) / 2 radians (the Wigner
    rotation), which the sum leaves out. For the Sun's motion and the Earth's orbit, that is at most
    0.013″.

    Parameters
    ----------
    direction : astropy.coordinates.SkyCoord
        The apex, the one point toward which the observer moves, in any frame. Its distance is
        ignored.
    beta : float or astropy.units.Quantity
        v/c, or a speed. A negative value is stored as a positive one toward the opposite point.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> from hpaberr import Velocity
    >>> Velocity(SkyCoord(30 * u.deg, 45 * u.deg), 600 * u.km / u.s)
    <Velocity 600 km/s (beta = 0.00200138) toward (30.000°, 45.000°) in icrs>
    >>> half = Velocity(SkyCoord(30 * u.deg, 45 * u.deg), 0.5)
    >>> round((half + half).beta, 6)
    0.8
    """

    direction: SkyCoord
    beta: float

    def __init__(self, direction: SkyCoord, beta: Speed) -> None:
        direction = one_direction(direction)
        beta = as_beta(beta)
        if beta < 0:
            direction = sky_coord(-unit_vectors(direction), frame_of(direction))
        object.__setattr__(self, "direction", direction)
        object.__setattr__(self, "beta", abs(beta))

    @property
    def speed(self) -> units.Quantity:
        """The speed in km/s."""
        return self.beta * LIGHT_KM_S * KM_S

    @property
    def gamma(self) -> float:
        """The Lorentz factor."""
        return 1 / math.sqrt((1 - self.beta) * (1 + self.beta))

    def __neg__(self) -> Velocity:
        return Velocity(self.direction, -self.beta)

    def __add__(self, other: Velocity) -> Velocity:
        if not isinstance(other, Velocity):
            return NotImplemented
        frame = frame_of(self.direction)
        first, second = (
            velocity.gamma * velocity.beta * unit_vectors(velocity.direction, frame)
            for velocity in (self, other)
        )
        # The second's four-velocity (γ, γβ), boosted by the first (Jackson 1999, Eq. 11.19).
        total = second + first * (other.gamma + first @ second / (1 + self.gamma))
        size = math.hypot(*total)
        return Velocity(sky_coord(total, frame), size / math.hypot(1, size) * units.one)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Velocity):
            return NotImplemented
        offset = unit_vectors(self.direction) - unit_vectors(
            other.direction, frame_of(self.direction)
        )
        return self.beta == other.beta and bool(np.abs(offset).max() < 1e-14)

    def __hash__(self) -> int:
        return hash(self.beta)

    def __repr__(self) -> str:
        apex = self.direction.spherical
        return (
            f"<Velocity {self.speed.value:.6g} km/s (beta = {self.beta:.6g}) toward "
            f"({apex.lon.deg:.3f}°, {apex.lat.deg:.3f}°) in {self.direction.frame.name}>"
        )


# Planck Collaboration (2020), A&A 641, A1.
SOLAR_DIPOLE = Velocity(SkyCoord(264.021, 48.253, unit="deg", frame="galactic"), 369.82 * KM_S)


def resolve(velocity: VelocityLike, beta: Speed | None, coord: Frame, sky: Any = None) -> Motion:
    """Any form of velocity, as a motion in the frame coord. sky is what is to be boosted."""
    frame = frame_of(coord)
    given: Any = velocity
    points = SkyCoord | BaseCoordinateFrame
    if isinstance(beta, Velocity | points):
        raise TypeError(f"beta must be a speed. For the motion, {_FORMS}")
    if isinstance(given, points) and _is_at_origin(given) and "s" in given.data.differentials:
        given = _whole_velocity(given)
    if isinstance(given, Velocity):
        direction = given.direction
        speed = given.beta if beta is None else beta
    elif isinstance(given, points):
        direction = one_direction(given, "the velocity's SkyCoord")
        speed = _radial_velocity(given) if beta is None else beta
    elif isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[0], points):
        if beta is not None:
            raise TypeError(_TWICE)
        return resolve(Velocity(*given), None, frame)
    else:
        own_frame(sky)  # numbers are in the maps' own frame, which must be one
        return _from_numbers(given, beta)
    check_own_frame(sky, frame)
    return Motion.toward(one_unit_vector(direction, frame), as_beta(speed))


def axis_of(direction: Direction, coord: Frame) -> Array:
    """A direction as a unit vector in the frame coord."""
    point = direction.direction if isinstance(direction, Velocity) else direction
    if isinstance(point, SkyCoord | BaseCoordinateFrame):
        return unit_vectors(one_direction(point), frame_of(coord))
    axis = np.asarray(point)
    is_vector = axis.shape == (3,) and axis.dtype.kind in "iuf" and not is_angle(point)
    if not is_vector or not 0 < math.hypot(*axis) < math.inf:
        raise ValueError(
            f"direction must be a SkyCoord, a Velocity or a non-zero 3-vector, not {direction!r}"
        )
    return axis / math.hypot(*axis)


def _whole_velocity(point: Any) -> Velocity:
    """That of a point at the origin, such as the Sun with its U, V and W."""
    betas = as_betas(point.velocity.d_xyz.reshape(3), "the SkyCoord's velocity")
    return Velocity(sky_coord(betas, frame_of(point)), math.hypot(*betas) * units.one)


def _radial_velocity(point: Any) -> units.Quantity:
    motion = point.data.differentials.get("s")
    if motion is None or not any(
        getattr(motion, part).unit.is_equivalent(KM_S) for part in motion.components
    ):
        raise ValueError(
            "the SkyCoord gives a direction but no speed: pass beta= as well, "
            "or give it a radial_velocity"
        )
    spherical = point.represent_as("spherical", s="spherical")
    rates = spherical.differentials["s"]
    across = np.hypot(rates.d_lon * np.cos(spherical.lat), rates.d_lat) * spherical.distance
    across = across / units.rad
    # With no distance, a proper motion is no speed. Otherwise, allow for rounding.
    least = 1e-9 * abs(rates.d_distance) if across.unit.is_equivalent(KM_S) else 0
    if np.any(across > least):
        raise ValueError(
            "the SkyCoord also moves across its line of sight: for the whole vector, pass its "
            ".velocity in the map's frame, as in point.galactic.velocity, or for a motion toward "
            "it, give the speed as beta="
        )
    return rates.d_distance.reshape(())


def _from_numbers(velocity: Any, beta: Speed | None) -> Motion:
    velocity = getattr(velocity, "d_xyz", getattr(velocity, "xyz", velocity))  # astropy's vectors
    parts = list(velocity) if is_several(velocity) else [velocity]
    is_numbers = all(isinstance(part, numbers.Real | np.ndarray) for part in parts[:3])
    if not is_numbers or len(parts) > 3:
        raise TypeError(f"{'an array' if is_numbers else repr(velocity)} is no velocity: {_FORMS}")
    if any(map(is_angle, parts)) or (is_several(velocity) and len(parts) < 3):
        raise ValueError(f"{velocity} is no velocity: {_FORMS}")
    if len(parts) == 1:
        if beta is not None:
            raise TypeError(_TWICE)
        return Motion(as_beta(velocity, "velocity"))
    if beta is not None:
        return Motion.toward(axis_of(units.Quantity(velocity).value, "G"), as_beta(beta))
    betas = np.array([as_beta(part, "velocity") for part in parts])
    return Motion.toward(betas, as_beta(math.hypot(*betas) * units.one, "the velocity vector"))
