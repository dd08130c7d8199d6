"""Keep a map's beam with the observer, without deconvolving the map.

The map is boosted as if it had no beam. What that lacks is

    (B K B⁻¹ − K) a,

which is small, so one rough analysis in single precision gives a well enough. That is made of the
map with its gaps filled and its sharp pixels hidden, since those would ring.
"""

import math
from collections.abc import Callable

import numpy as np

from .. import _alm_routes
from .._lorentz.emission import first_order_weight
from .._lorentz.spread import highest_multipole
from .._sphere import transforms
from .._sphere.band import Band
from .._sphere.fields import Field
from .._sphere.grids import BLOCK
from .._threads import Workers
from .._types import Array
from .job import MapJob
from .rings.spectra import mean_and_scale

_TOL = 1e-8


#: Adds the term to a boosted field, but for the pixels that its second argument marks, if any.
AddBeam = Callable[[Array, Array | None], None]


def beam_term(job: MapJob, maps: Array, workers: Workers) -> AddBeam:
    """The term for one field of RING maps."""
    assert job.beam is not None
    # The quadrature error of a 2.7 K monopole would swamp μK anisotropies.
    mean, scale = mean_and_scale(maps, workers)
    scale = max(scale, abs(mean))  # the monopole is divided by it too
    alm = transforms.analyse(_rough(job, maps, mean, scale, workers), job.band, job.spin, workers)
    workers.release()
    term, band_out = _term(job, alm, job.band, workers)
    if mean:  # single precision would not hold it beside the anisotropies
        monopole = np.full((1, 1), mean / scale * math.sqrt(4 * math.pi), np.complex128)
        of_mean, band = _term(job, monopole, Band.full(0), workers)
        for m in range(band.mmax + 1):
            term[:, band_out.column(m)][:, : band.lmax + 1 - m] += of_mean[:, band.column(m)]

    def add(out: Array, skipped: Array | None) -> None:
        spared = slice(0) if skipped is None else skipped
        before = out[:, spared]
        transforms.synthesise(
            term, band_out, job.spin, job.rings_out, workers, add_to=out, scale=scale
        )
        workers.release()
        out[:, spared] = before

    return add


def _rough(job: MapJob, maps: Array, mean: float, scale: float, workers: Workers) -> Array:
    """(maps − mean) / scale in single precision, weighted for one pass of analysis."""
    rough = np.empty(maps.shape, np.float32)

    def normalise(task: tuple[slice, slice]) -> None:
        _, pixels = task
        rough[:, pixels] = (maps[:, pixels] - mean) / scale

    workers.run(normalise, job.rings_in.blocks(4 * BLOCK))
    # Equal weights miss a twelfth of the first ring's area at each pole (Euler-Maclaurin). The
    # value there is 4/3 of the first ring's mean less 1/3 of the second's.
    for pole in (rough, rough[:, ::-1]) if job.nside > 1 else ():
        pole[:, :4] *= 1 + 1 / 9
        pole[:, 4:12] *= 1 - 1 / 72
    return rough


def _term(job: MapJob, alm: Array, band: Band, workers: Workers) -> tuple[Array, Band]:
    """(B K B⁻¹ − K) a in the precision of a, and its band."""
    assert job.beam is not None
    law = job.modulation.emission_law
    weight = job.modulation.weight if law is None else first_order_weight(law)
    widened = highest_multipole(band.lmax, job.motion.rapidity, weight, 1e-3)
    band_out = Band.full(min(widened, job.beam.shape[1] - 1))
    fields = [Field(slice(0, job.rows), job.spin)]
    tol = _alm_routes.reachable(_TOL, alm.dtype)
    route = _alm_routes.choose(
        _alm_routes.AlmJob(fields, band, band_out, job.motion, weight, tol), "direct"
    )
    route.check(alm.itemsize, "lower beta, or drop beam")
    term = _alm_routes.boost_through_beam(route, alm, job.beam, workers)
    term -= route(alm, workers)
    return term, band_out
