"""What every route for a_lm is asked to do."""

from typing import NamedTuple

from .._lorentz.chebyshev import peak
from .._lorentz.motion import Motion
from .._sphere.band import Band
from .._sphere.fields import Field


class AlmJob(NamedTuple):
    """Boost the fields from one band and project them on another, to a relative error tol.

    band_out holds every m, unless the motion is along z and so keeps the input's.
    """

    fields: list[Field]
    band: Band
    band_out: Band
    motion: Motion
    weight: float
    tol: float

    @property
    def rows(self) -> int:
        return self.fields[-1].rows.stop

    def peak(self) -> int:
        """The highest multipole that matters on the way."""
        rapidity = self.motion.rapidity
        return peak(self.band.lmax, self.band_out.lmax, rapidity, self.weight, self.tol)
