"""A measured velocity."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from astropy import units
from astropy.coordinates import BaseCoordinateFrame

from .._inputs.frames import sky_coord
from .._types import Array
from ..velocity import KM_S, LIGHT_KM_S, SOLAR_DIPOLE, Direction, Velocity, axis_of


@dataclass(frozen=True, repr=False, eq=False)
class VelocityEstimate:
    """The result of `estimate_velocity`.

    Attributes
    ----------
    beta : ndarray, shape (3,)
        v/c along the x, y and z axes of the map.
    covariance : ndarray, shape (3, 3)
        The covariance of `beta`.
    frame : astropy frame
        The frame of the map.
    reliable : bool
        False if the speed is significant, and too large for a first-order estimator.
    aberration, modulation : VelocityEstimate or None
        With ``separate=True``, the velocity that each effect shows alone, from one joint fit.
    """

    beta: Array
    covariance: Array
    frame: BaseCoordinateFrame
    reliable: bool = True
    aberration: VelocityEstimate | None = None
    modulation: VelocityEstimate | None = None

    @property
    def velocity(self) -> Velocity:
        """The estimate as a `Velocity`, for `deboost_map`. Noise biases its speed upward."""
        return Velocity(sky_coord(self.beta, self.frame), math.hypot(*self.beta) * units.one)

    def along(self, direction: Direction = SOLAR_DIPOLE) -> tuple[units.Quantity, units.Quantity]:
        """Return the component toward a direction, and its error.

        Parameters
        ----------
        direction : SkyCoord, Velocity or three numbers
            By default the Solar apex. Numbers are a vector of any length in the map's frame.

        Returns
        -------
        speed, error : Quantity
            In km/s. The error is one standard deviation.
        """
        axis = axis_of(direction, self.frame)
        light = LIGHT_KM_S * KM_S
        return axis @ self.beta * light, math.sqrt(axis @ self.covariance @ axis) * light

    def __repr__(self) -> str:
        errors = np.sqrt(np.diag(self.covariance))
        parts = ", ".join(
            f"{value * LIGHT_KM_S:.0f} ± {error * LIGHT_KM_S:.0f}"
            for value, error in zip(self.beta, errors, strict=True)
        )
        apex = sky_coord(self.beta, self.frame).spherical
        return (
            f"<VelocityEstimate ({parts}) km/s: {math.hypot(*self.beta) * LIGHT_KM_S:.0f} km/s "
            f"toward ({apex.lon.deg:.1f}°, {apex.lat.deg:.1f}°) in {self.frame.name}"
            f"{'' if self.reliable else ', not reliable'}>"
        )
