"""What a column may be, and what a boost does with each."""

import math
from typing import NamedTuple


class Role(NamedTuple):
    """One row of the table below."""

    name: str
    #: A map is boosted. Other columns take the value of the nearest pixel.
    is_map: bool = False
    #: The power of the Doppler factor of the map that it is, or that it describes.
    power: int = 0
    #: Its own Doppler weight, if it does not take the one that the user gives for the sky.
    weight: float | None = None
    #: Whether its Q and U parts are rotated into one another.
    rotates: bool = False
    #: The value that marks a gap in the map that it describes.
    gap: float | None = None

    @property
    def is_noise(self) -> bool:
        return not self.is_map and self.power != 0


SKY = Role("sky", is_map=True, power=1, rotates=True)
#: That of an emitter.
TEMPERATURE = Role("temperature", is_map=True, power=1, weight=1)
#: A boost shrinks solid angles by D².
COUNTS = Role("counts", is_map=True, power=1, weight=2)
VARIANCE = Role("variance", power=2, rotates=True, gap=math.inf)
WEIGHT = Role("weight", power=-2, rotates=True, gap=0)
RMS = Role("rms", power=1, gap=math.inf)
INVERSE_RMS = Role("inverse rms", power=-1, gap=0)
LABEL = Role("label")
UNKNOWN = Role("unknown")
#: A pixel's own position, which stays with it.
PLACE = Role("place")

#: What a user may say that a column is.
BY_WORD = dict.fromkeys("IQU", SKY) | {
    role.name: role for role in (VARIANCE, WEIGHT, RMS, COUNTS, TEMPERATURE, LABEL)
}
