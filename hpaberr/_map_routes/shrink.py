"""Where the sky shrinks until the result's pixels do not resolve it, give them its mean.

A pixel of the result is s = D × nside / nside_out pixels of the input wide. With S for its sample
and M for its area mean, it holds

    S + w (M − S),        w = ramp(s) × ramp(loss).

Each ramp is a smooth step from 0 to 1. loss.pyx has the loss, which is near zero for a sky that the
samples resolve. docs/area-mean.md derives it.
"""

import math
from functools import partial
from typing import NamedTuple

import healpy
import numpy as np

from .._lorentz.motion import Motion
from .._lorentz.rays import rotated
from .._native import check, loss
from .._native.original import Original
from .._sphere import grids
from .._types import Array
from . import area
from .job import MapJob
from .tiles import middles, tasks, tiles_of

#: Past this error in D^d at a pixel's centre, the pixels do not resolve even a uniform sky.
_UNRESOLVED_FACTOR = 0.1


class Ramps(NamedTuple):
    """Where a pixel begins to hold its mean, and where it holds nothing else."""

    widths: tuple[float, float]
    losses: tuple[float, float]

    def by_width(self, width: Array) -> Array:
        """ramp(s)."""
        low, high = self.widths
        t = np.clip((width - low) / (high - low), 0, 1)
        return t * t * (3 - 2 * t)

    def reach(self, motion: Motion, nside: int, nside_out: int) -> bool:
        """Whether any pixel of a result is wide enough to hold a mean."""
        return math.exp(abs(motion.rapidity)) * nside / nside_out > self.widths[0]

    def reach_tiles(self, job: MapJob, tiles: Array) -> Array:
        """Whether each tile of the result may have such a pixel."""
        if not self.reach(job.motion, job.nside, job.nside_out):
            return np.zeros(len(tiles), bool)
        beta = abs(job.motion.beta)
        cosine = job.motion.apex @ healpy.pix2vec(job.nside_out, middles(job.nside_out, tiles))
        radius = (tiles[:, 3:].max(axis=1) + 1) * healpy.max_pixrad(job.nside_out)
        from_apex = np.maximum(np.arccos(np.clip(cosine, -1, 1)) - radius, 0)
        doppler = math.sqrt(1 - beta**2) / (1 - beta * np.cos(from_apex))
        return doppler * job.nside / job.nside_out > self.widths[0]


#: A sky that ends at l = 2 nside_out stays under these losses.
USUAL = Ramps(widths=(1.25, 1.6), losses=(0.18, 0.25))
#: The square of a root has finer detail than the map's pixels, so its samples fail sooner.
AFTER_ROOT = Ramps(widths=(1.12, 1.35), losses=(0.12, 0.17))


def blend(
    job: MapJob, ramps: Ramps, original: Original, boxes: Array, scale: float, out: Array
) -> int:
    """Blend means into RING samples that lack D^d, apply D^d, and count the pixels that are means.

    boxes are those that the ramps reach, and scale is the largest size of any value. A wide pixel
    that covers an AVERAGED one takes its mean whatever the loss.
    """
    means = grids.mostly_zeros(out.shape, out.dtype)
    covered = np.zeros(out.shape[1], np.uint8)
    factors = area.room_for_factors(job)
    area.average(job, original, boxes, means=means, replaced=out, covered=covered, factors=factors)

    if job.has_noise or area.factor_error(job) > _UNRESOLVED_FACTOR:
        shares = (covered != 0) * np.uint8(loss.WHOLE_SHARE)
    else:
        corners = _corners(job, original, covered, scale)
        shares = np.zeros_like(covered)

        arrays = out, means, corners, covered
        find = partial(loss.find_shares, job.nside_out, *arrays, scale, ramps.losses, shares)
        tiles = tiles_of(job.nside_out)
        job.workers.run(find, tasks(tiles[ramps.reach_tiles(job, tiles)], 4 * grids.TASK_SIZE))

    tracer = job.tracer._replace(polarised=False)

    def run_task(rings: slice, pixels: slice) -> int:
        doppler = tracer.doppler(job.rings_out, rings)
        factor = job.modulation(doppler)
        out[:, pixels] *= factor

        at = np.flatnonzero(shares[pixels])
        share = ramps.by_width(doppler[at] * (job.nside / job.nside_out))
        share *= shares[pixels][at] / loss.WHOLE_SHARE
        factor = factor[at] if factors is None else np.copysign(factors[pixels][at], factor[at])
        for samples, averaged in zip(out[:, pixels], means[:, pixels], strict=True):
            samples[at] = (1 - share) * samples[at] + share * factor * averaged[at]
        return int(np.count_nonzero(share > 0.5))

    return sum(job.workers.starmap(run_task, job.rings_out.tasks()))


def _corners(job: MapJob, original: Original, covered: Array, scale: float) -> Array:
    """The sky over the scale, at the eastern corner of each pixel that has a mean."""
    rings = job.rings_out
    eastern = rings._replace(phi0=rings.phi0 + np.pi / rings.nphi)
    tracer = job.tracer
    corners = grids.mostly_zeros((job.rows, rings.npix), np.float32)

    def run_task(ring_slice: slice, pixels: slice) -> None:
        if not (at := np.flatnonzero(covered[pixels])).size:
            return
        rays, sources = tracer.ring_coordinates(eastern, ring_slice)
        values = check.local_values(original, sources.take(at, axis=1))
        if job.spin:
            values = rotated(values, rays.rotation[at])
        corners[:, pixels.start + at] = values / scale

    job.workers.starmap(run_task, rings.tasks())
    return corners
