"""Move the excess of single pixels by area, and add it to the boost of the rest of the sky.

    result = route(F − E) + area(E)

Each part keeps its own light, whatever the value that was predicted for the sky beneath E.
"""

import numpy as np

from ..._lorentz.rays import rotated
from ..._sphere import grids
from ..._threads import slices
from ..._types import Array
from .. import area
from ..job import MapJob

_PIXELS_PER_TASK = 2048


def add_excess(job: MapJob, pixels: Array, excess: Array, out: Array) -> Array:
    """Add the excess of some RING pixels to maps that lack D^d, and list the pixels that it lit.

    The few pixels are followed forward, so the boost is reversed, and its D is 1/D.
    """
    areas = (job.nside_out / job.nside) ** 2

    def brightening(reversed_doppler: Array) -> Array:
        return job.modulation(1 / reversed_doppler) * reversed_doppler**2 * areas

    overlaps = area.overlaps(-job.motion, job.nside_out, job.nside, brightening)

    def spread(at: slice) -> tuple[Array, Array]:
        owner, lit, weight = overlaps(pixels[at])
        owner += at.start
        centres = grids.points(*job.rings_out.centres(lit))
        factor = job.modulation(job.tracer.doppler(centres, slice(None)))
        light = excess[:, owner] * (weight / np.where(factor == 0, np.inf, factor))
        if job.spin:
            light = rotated(light, _rotations(job, pixels[owner], centres))
        return lit, light

    # Behind the observer, one pixel may light very many.
    size = int(np.clip(_PIXELS_PER_TASK / areas, 1, _PIXELS_PER_TASK))
    all_lit = [pixels[:0]]
    for lit, light in job.workers.map(spread, slices(len(pixels), size)):
        for row, part in zip(out, light, strict=True):
            np.add.at(row, lit, part.astype(row.dtype))
        all_lit.append(lit)
    return np.concatenate(all_lit)


def _rotations(job: MapJob, pixels: Array, targets: grids.Rings) -> Array:
    """What takes Q + iU from some pixels to where they are seen, and on to points near that."""
    backward = job._replace(motion=-job.motion).tracer
    rays, seen = backward.angles(grids.points(*job.rings_in.centres(pixels)), slice(None))
    theta, phi = seen.T
    across = (phi - targets.phi0 + np.pi) % (2 * np.pi) - np.pi
    return rays.rotation.conj() * np.exp(2j * np.cos(theta) * across)
