"""A velocity as the layers below the edge see it: plain numbers in the map's frame."""

import math
from typing import NamedTuple

import numpy as np

from .._types import Array


class Motion(NamedTuple):
    """The speed β along the unit vector at colatitude theta and azimuth phi. β has either sign."""

    beta: float
    theta: float = 0.0
    phi: float = 0.0

    @classmethod
    def toward(cls, vector: Array, beta: float) -> "Motion":
        x, y, z = vector
        across = math.hypot(x, y)
        # A pole that went through degrees and back is a rounding error away from the axis.
        if across <= 4e-16 * abs(z):
            return cls(beta if z >= 0 else -beta)
        return cls(beta, math.atan2(across, z), math.atan2(y, x))

    @property
    def rapidity(self) -> float:
        return math.atanh(self.beta)

    @property
    def along_z(self) -> bool:
        return self.theta == 0

    @property
    def axis(self) -> Array:
        across = math.sin(self.theta)
        return np.array(
            [across * math.cos(self.phi), across * math.sin(self.phi), math.cos(self.theta)]
        )

    @property
    def apex(self) -> Array:
        """The unit vector toward which the observer moves."""
        return math.copysign(1, self.beta) * self.axis

    def seen(self, directions: Array) -> Array:
        """Where rest-frame unit vectors (3, ...) appear. Each length is the Doppler factor."""
        # The part across the axis keeps its length, and the part along it becomes γ (μ + β).
        mu = np.einsum("i,i...", self.axis, directions)
        gain = 2 * math.sinh(self.rapidity / 2) ** 2 * mu + math.sinh(self.rapidity)
        return directions + np.multiply.outer(self.axis, gain)

    def doppler(self, directions: Array) -> Array:
        """D in some directions (3, ...) that are seen."""
        return 1 / np.linalg.norm((-self).seen(directions), axis=0)

    def __neg__(self) -> "Motion":
        return self._replace(beta=-self.beta)
