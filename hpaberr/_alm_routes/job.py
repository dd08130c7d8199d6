"""What every route for a_lm is asked to do, and what it offers."""

from typing import NamedTuple

from .. import _checks
from .._lorentz.chebyshev import peak
from .._lorentz.motion import Motion
from .._sphere.band import Band
from .._sphere.fields import Field
from .._threads import Workers
from .._types import Array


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


class AlmRoute:
    """One way to do one job."""

    name: str

    def __init__(self, job: AlmJob) -> None:
        self.job = job

    def seconds(self) -> float:
        """A cost that is fitted to timings on two cores. Only its ratio to the others matters."""
        raise NotImplementedError

    def _boost(self, alm: Array, workers: Workers) -> Array:
        raise NotImplementedError

    def _nbytes(self, itemsize: int) -> float:
        """About the most memory that it takes."""
        return float(self.job.rows * itemsize * self.job.band_out.size)

    def check(self, itemsize: int, fix: str) -> None:
        """Refuse a job that is past the limits, before anything large is allocated."""
        highest = max(self.job.peak(), self.job.band_out.lmax)
        _checks.working_lmax(highest, self.job.motion.beta, f"the {self.name} route", fix)
        _checks.memory(self._nbytes(itemsize), f"the {self.name} route up to l = {highest}", fix)

    def __call__(self, alm: Array, workers: Workers) -> Array:
        """Return the boosted a_lm."""
        job = self.job
        if job.motion.beta == 0:
            return job.band.resize(alm, job.band_out)
        out = self._boost(alm, workers)
        out[:, job.band_out.column(0)].imag = 0
        return out
