"""Keep a map's beam with the observer, without deconvolving the map.

A telescope smooths the sky after the boost K, so its map a becomes B K B⁻¹ a. That is the plain
boost of a slightly different map,

    B K B⁻¹ a = K (a + t),

and this package adds the small *term* t. The route then needs to know nothing of the beam.
"""

import math

import numpy as np

from ..._sphere import grids
from ..._threads import slices
from ..._types import Array
from ..job import MapJob
from . import exact, local


def with_term(job: MapJob, maps: Array, lowest: float) -> Array:
    """New RING maps a + t.

    Gaps would ring in the term, so they must be filled. The term takes no value below `lowest`,
    which is 0 to keep a positive map positive, and may be −∞.
    """
    job = job._replace(beam=_not_too_steep(job))
    # Every other route makes Legendre transforms of its own, so it would gain little time.
    is_local = job.route == "rings" and local.suits(job)
    result = (local.local_term if is_local else exact.exact_term)(job, maps)

    def add(task: slice) -> None:
        values, total = maps[:, task], result[:, task]
        total += values
        if lowest > -math.inf:  # the filling of a gap may be lower already
            np.maximum(total, np.minimum(values, lowest), out=total)

    job.workers.run(add, slices(maps.shape[1], 4 * grids.TASK_SIZE))
    return result


def _not_too_steep(job: MapJob) -> Array:
    """The beam, made to fall no faster than a Gaussian would from l = 2 nside on.

    What a map seems to hold up there is partly aliased from below. A beam that plunges to zero, as
    a cosine taper does, would magnify that until the term did more harm than good.
    """
    assert job.beam is not None
    edge = 2 * job.nside
    logs = np.log(job.beam)
    span = max(edge // 16, 1)
    middle = edge - span / 2
    fall = np.abs(logs[:, [edge - span]] - logs[:, [edge]]) / span
    steepest = fall * (np.arange(edge, logs.shape[1] - 1) + 0.5) / middle
    steps = np.maximum(np.diff(logs[:, edge:]), -steepest)
    logs[:, edge + 1 :] = logs[:, [edge]] + np.cumsum(steps, axis=1)
    return np.exp(np.maximum(logs, np.log(job.beam.min())))
