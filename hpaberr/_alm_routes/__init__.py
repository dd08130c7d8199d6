"""The ways to boost, on plain arrays, and the choice between them."""

from collections.abc import Callable

import numpy as np

from .. import _checks
from .._lorentz.reach import check_reach
from .._threads import Workers
from .._types import Array
from . import direct, remap, rotate
from .job import AlmJob

__all__ = ["EXACT", "SECONDS", "AlmJob", "boost", "cheapest", "check", "reachable"]

EXACT = ("auto", "rotate", "direct", "remap")

_BOOST: dict[str, Callable[[Array, AlmJob, Workers], Array]] = {
    "rotate": rotate.boost,
    "direct": direct.boost,
    "remap": remap.boost,
}
#: Costs fitted to timings on two cores. Only their ratios matter, and the benchmark checks those.
SECONDS: dict[str, Callable[[AlmJob], float]] = {
    "rotate": rotate.seconds,
    "direct": direct.seconds,
    "remap": remap.seconds,
}


def reachable(tol: float, dtype: "np.dtype[np.generic]") -> float:
    """The tolerance, but no finer than rounding in this precision makes worth while."""
    return max(tol, 1e-6 if dtype in (np.float32, np.complex64) else 1e-16)


def check(job: AlmJob, method: str, itemsize: int, fix: str) -> None:
    """Refuse a job that is past the limits, before anything large is allocated."""
    peak = job.peak()
    what = f"the {method} route"
    check_reach(max(peak, job.band_out.lmax), job.motion.beta, what, fix)
    size = float(job.rows * itemsize * job.band_out.size)
    if method == "direct" and not job.motion.along_z:
        size = max(size, job.rows * itemsize * peak**2 / 2)
    if method == "remap":
        size += remap.nbytes(job)
    _checks.memory(size, f"{what} up to l = {max(peak, job.band_out.lmax)}", fix)


def cheapest(job: AlmJob) -> str:
    """The route that should be fastest. It does not depend on the number of threads."""
    if direct.seconds(job) < 1.2e-3:  # the others take this long to start, and to cost
        return "direct"
    return min(SECONDS, key=lambda name: SECONDS[name](job))


def boost(alm: Array, job: AlmJob, method: str, workers: Workers) -> Array:
    """Return the boosted a_lm."""
    if job.motion.beta == 0:
        return job.band.resize(alm, job.band_out)
    out = _BOOST[method](alm, job, workers)
    out[:, job.band_out.column(0)].imag = 0
    return out
