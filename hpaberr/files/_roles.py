"""What a column may be, and what a boost does with each."""

import math
from typing import Literal, NamedTuple


class Role(NamedTuple):
    """One row of the table below."""

    name: str
    #: A map is boosted, and an amount in each pixel is also summed into larger pixels. Other
    #: columns take the value of the nearest pixel, but a pixel's own place stays with it.
    resampled: Literal["boosted", "summed", "nearest", "stays"]
    #: The power of the Doppler factor of the map that it is, or that it describes.
    power: int = 0
    #: Its own Doppler weight, if it does not take the one that the user gives for the sky.
    weight: float | None = None
    #: Whether its Q and U parts are rotated into one another.
    rotates: bool = False
    #: The value that marks a gap in the map that it describes.
    gap: float | None = None

    @property
    def is_map(self) -> bool:
        return self.resampled in ("boosted", "summed")

    @property
    def is_noise(self) -> bool:
        return self.resampled == "nearest" and self.power != 0


SKY = Role("sky", "boosted", 1, rotates=True)
#: That of an emitter.
TEMPERATURE = Role("temperature", "boosted", 1, weight=1)
#: A boost shrinks solid angles by D².
COUNTS = Role("counts", "summed", 1, weight=2)
VARIANCE = Role("variance", "nearest", 2, rotates=True, gap=math.inf)
WEIGHT = Role("weight", "nearest", -2, rotates=True, gap=0)
RMS = Role("rms", "nearest", 1, gap=math.inf)
INVERSE_RMS = Role("inverse rms", "nearest", -1, gap=0)
LABEL = Role("label", "nearest")
UNKNOWN = Role("unknown", "nearest")
PLACE = Role("place", "stays")

#: What a user may say that a column is.
BY_WORD = dict.fromkeys("IQU", SKY) | {
    role.name: role for role in (VARIANCE, WEIGHT, RMS, COUNTS, TEMPERATURE, LABEL)
}
