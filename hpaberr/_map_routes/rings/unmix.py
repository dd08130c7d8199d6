"""Stage 2: separate the orders m and N − m, which a ring of N pixels cannot tell apart by itself.

The pixels show c_m + σ c*_{N−m}, where σ = exp(iNφ₀) = ±1 for a ring that starts at φ₀. A mode
Y_lm is locally a wave along θ with

    k_θ² = l² − m² / sin²θ,

so the true c_m of a sky of band l has no faster wave than that. In the belt σ changes sign from
ring to ring, and in the caps N changes, so the alias varies quickly. A low-pass filter along θ
therefore parts them. Each pass is

    left = seen − (given_m + σ given*_{N−m}),      given += share × low_pass(left).
"""

import functools

import numpy as np

from ..._native.unmix import Zone
from ..._sphere.grids import healpix_rings
from ..._threads import Workers, spans
from ..._types import Array
from .spectra import RingSpectra

#: Each pass gives a share of what is left to the multipoles below some l / nside. No two modes
#: below 2.45 nside alias one another, and a sky has more power there, so they choose first. Above
#: that a pair may both claim what is left, so the last pass gives each a half.
#: Without any pass the error on a CMB sky is 3 to 11 times as large.
_PASSES = ((1.0, 2.45), (1.0, 3.0), (0.5, 3.0))
#: The filter's edge is soft, so it is set higher by this much in l / nside. It matters by 10%.
_SOFTNESS = 0.03
#: The sinc's window, over the 65 rings of unmix.pyx. It lets 3e-5 of an alias through.
_WINDOW = np.kaiser(67, 9)[1:-1]
#: Orders beyond a ring's own aliased ones that the filters of its neighbours read.
_MARGIN = 48


def unmix(spectra: RingSpectra, work_space: Array, workers: Workers) -> None:
    """Share out each aliased pair, in place. The spectra still fit the pixels exactly.

    work_space is a contiguous array that may be overwritten, to spare memory.
    """
    nside = spectra.nside
    zone = _aliased_zone(spectra, work_space, workers)
    everywhere = spans(4 * nside, 256, 1)
    north = spans(2 * nside + 1, 64, 1)

    for share, l_over_nside in _PASSES:
        cutoff = (l_over_nside + _SOFTNESS) * nside
        workers.starmap(functools.partial(zone.subtract, l_over_nside * nside), everywhere)
        workers.starmap(functools.partial(zone.low_pass, cutoff, share * _WINDOW), north)
    workers.starmap(zone.settle, everywhere)


def _aliased_zone(spectra: RingSpectra, work_space: Array, workers: Workers) -> Zone:
    """Each ring's orders from N − m_edge to m_edge = 3 nside sin θ, with a margin."""
    nside = spectra.nside
    rings = healpix_rings(nside)
    length = np.pad(rings.nphi, 1)
    # A ring and its mirror image must have the same zone, whatever the rounding.
    northern_theta = np.minimum(spectra.theta, spectra.theta[::-1])
    edge = (3 * nside * np.sin(northern_theta)).astype(np.int64)
    high = np.min([edge + _MARGIN, length, spectra.width, spectra.width[::-1]], axis=0)
    low = np.clip(length - edge - _MARGIN - int(_SOFTNESS * nside), 0, high)
    ends = np.cumsum(high - low)
    given, left = _two_arrays((2 * len(spectra.data), int(ends[-1])), work_space)
    workers.run(lambda plane: plane.fill(0), list(given))
    sign = np.pad(np.cos(rings.nphi * rings.phi0).round(), 1)
    return Zone(spectra, given, left, ends - high, low, high, length, sign)


def _two_arrays(shape: tuple[int, int], work_space: Array) -> list[Array]:
    """Uninitialised float32 arrays, each in the work space if that has room for it."""
    size = shape[0] * shape[1]
    room = work_space.ravel().view(np.float32)
    pieces = (room[:size], room[size : 2 * size])
    return [
        piece.reshape(shape) if piece.size == size else np.empty(shape, np.float32)
        for piece in pieces
    ]
