"""The beam's term at any speed, from the map's a_lm:

    t = K⁻¹ (B K B⁻¹ − K) a.

It is small, so one rough analysis in single precision gives the a_lm well enough.
"""

import math

import numpy as np

from ... import _alm_routes
from ..._alm_routes.beamed import boost_through_beam, check_gain
from ..._lorentz.motion import Motion
from ..._lorentz.spread import highest_multipole
from ..._messages import Option
from ..._sphere import transforms
from ..._sphere.band import Band
from ..._sphere.fields import Field
from ..._sphere.grids import TASK_SIZE
from ..._threads import slices
from ..._types import Array
from ..job import MapJob
from ..rings.spectra import mean_and_scale

_TOL = 1e-8
#: For one of the three boosts of a_lm that the term takes.
_MOST_SECONDS = 60


def exact_term(job: MapJob, maps: Array) -> Array:
    """The term of one field of RING maps, in their own precision."""
    # The quadrature error of a 2.7 K monopole would swamp μK anisotropies.
    mean, scale = mean_and_scale(maps, job.workers)
    scale = max(scale, abs(mean))  # the monopole is divided by it too
    alm = transforms.analyse(_rough(job, maps, mean, scale), job.band, job.spin, job.workers)
    term = _term(job, alm, job.band)
    if mean:  # single precision would not hold it beside the anisotropies
        monopole = np.full((1, 1), mean / scale * math.sqrt(4 * math.pi), np.complex128)
        term += _term(job, monopole, Band.full(0))
    out = transforms.synthesise(term, job.band, job.spin, job.rings_in, job.workers)
    return np.multiply(out, scale, dtype=maps.dtype)


def _rough(job: MapJob, maps: Array, mean: float, scale: float) -> Array:
    """(maps − mean) / scale in single precision, weighted for one pass of analysis."""
    rough = np.empty(maps.shape, np.float32)

    def normalise(pixels: slice) -> None:
        rough[:, pixels] = (maps[:, pixels] - mean) / scale

    job.workers.run(normalise, slices(maps.shape[1], 4 * TASK_SIZE))
    # Equal weights miss a twelfth of the first ring's area at each pole (Euler-Maclaurin). The
    # value there is 4/3 of the first ring's mean less 1/3 of the second's.
    for pole in (rough, rough[:, ::-1]) if job.nside > 1 else ():
        pole[:, :4] *= 1 + 1 / 9
        pole[:, 4:12] *= 1 - 1 / 72
    return rough


def _term(job: MapJob, alm: Array, band: Band) -> Array:
    """K⁻¹ (B K B⁻¹ − K) a, in the precision of a and the band of the map."""
    assert job.beam is not None
    weight = job.modulation.first_order_weight
    widened = highest_multipole(band.lmax, job.motion.rapidity, weight, 1e-3)
    seen = Band.full(min(widened, job.beam.shape[1] - 1))

    def route(source: Band, target: Band, motion: Motion) -> _alm_routes.AlmRoute:
        fields = [Field(slice(0, job.rows), job.spin)]
        tol = _alm_routes.reachable(_TOL, alm.dtype)
        alm_job = _alm_routes.AlmJob(fields, source, target, motion, weight, tol)
        chosen = _alm_routes.choose(alm_job, "direct")
        chosen.check(alm.itemsize, "lower beta, or drop beam")
        if chosen.seconds() > _MOST_SECONDS:
            raise ValueError(
                "at this speed and nside the correction for the beam would take many minutes: "
                f"lower beta, or drop {Option('beam')}"
            )
        return chosen

    check_gain(job.beam[:, : band.lmax + 1], abs(job.motion.rapidity))
    forward = route(band, seen, job.motion)
    change = boost_through_beam(forward, alm, job.beam, job.workers)
    change -= forward(alm, job.workers)
    return route(seen, job.band, -job.motion)(change, job.workers)
