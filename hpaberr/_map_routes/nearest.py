"""Move labels, masks and gaps: each pixel takes the value of its nearest source pixel."""

import math

import numpy as np

from .._lorentz.motion import Motion
from .._lorentz.rays import Lens, Rays
from .._sphere.grids import healpix_rings
from .._threads import Workers
from .._types import Array


def nearest(maps: Array, motion: Motion, nside_out: int, workers: Workers) -> Array:
    """Return the moved RING maps, which may be of any type."""
    rings, lens = healpix_rings(nside_out), Lens.to_rest(motion)
    nside, out = math.isqrt(maps.shape[1] // 12), np.empty((len(maps), rings.npix), maps.dtype)

    def block(task: tuple[slice, slice]) -> None:
        out[:, task[1]] = maps[:, Rays(lens, rings, task[0], nside=nside).pixel]

    workers.run("moving pixels", block, rings.blocks())
    return out
