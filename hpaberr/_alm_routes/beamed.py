"""The boost of a sky that is seen through a beam, which stays with the observer.

A telescope smooths the sky after the boost K, so what it sees of a is B K a. From the same
telescope's view at rest, B a, that is B K B⁻¹.
"""

import math

import numpy as np

from .._messages import Option
from .._threads import Workers
from .._types import Array
from .job import AlmRoute

#: More than this is too much magnification of the noise and of the errors in B_l.
_MOST_GAIN = 10


def boost_through_beam(route: AlmRoute, alm: Array, beam: Array, workers: Workers) -> Array:
    """B K B⁻¹ a. beam has a positive row for each of alm's, which covers both bands."""
    job = route.job
    factor = beam.astype(alm.real.dtype)
    unbeamed = alm / factor.take(job.band.multipoles(), axis=1)
    excess = np.abs(unbeamed).max() / max(np.abs(alm).max(), np.finfo(alm.dtype).tiny)
    if excess > _MOST_GAIN:  # they hold noise, which never passed through the beam
        check_gain(beam[:, : job.band.lmax + 1], abs(job.motion.rapidity))
    # The other routes' errors stay near the l at which they arise. This one's spread over all.
    if route.name == "remap" and job.tol * excess > 1e-6:
        raise ValueError(
            "the a_lm are large where the beam is small, and the remap route would spread their "
            f"rounding errors over every l: drop {Option('method')}"
        )
    return route(unbeamed, workers) * factor.take(job.band_out.multipoles(), axis=1)


def check_gain(beam: Array, rapidity: float) -> None:
    """Refuse a correction that would make noise worse.

    A boost moves l by up to a factor exp(η), and the result is rescaled by that ratio of B_l.

    Where that is less than one multipole, a share ηl/2 of each mode still reaches the next.
    """
    l = np.arange(beam.shape[1])
    share = np.minimum(rapidity * l[1:] / 2, 1)
    gain = 0.0
    for logs in np.log(beam):
        moved = np.abs(np.interp(l * math.exp(-rapidity), l, logs) - logs)
        leaked = np.log1p(share * np.expm1(np.abs(np.diff(logs))))
        gain = max(gain, moved.max(), leaked.max(initial=0))
    if gain > math.log(_MOST_GAIN):
        raise ValueError(
            "at this speed the correction for the beam would magnify noise and errors up to "
            f"{math.exp(min(gain, 700)):.2g} times, where B_l is steepest: lower beta, or drop "
            f"{Option('beam')}"
        )
