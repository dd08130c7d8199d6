"""Some rings of a table on a finer grid, from which a compact kernel gives the sky anywhere.

The grid is even in φ and in the ring number. The kernel is Kaiser-Bessel, and the grid is sharpened
beforehand by as much as the kernel will blur it.
"""

import functools
import math

import numpy as np
from scipy import special

from ..._native import resample
from ..._sphere import transforms
from ..._types import Array
from .table import Table

#: The kernel's width in cells (as in resample.pyx), its shape, and the oversampling that suits it.
_WIDTH, _SHAPE, _OVERSAMPLING = 8, 17.5, 1.7
#: Rings on each side that give a row of the grid, and the steepness of that filter's edge.
_REACH, _EDGE = 32, 32 / 7
#: Rings on each side of z = ±2/3 that feel the kink there.
_KINK = 16
#: Rings on each side of a strip that its kernel may touch, and cells on each side of a row.
_HALO, _PAD = 3, 8


class Strip:
    """The sky between two ring numbers."""

    def __init__(self, table: Table, first: int, stop: int) -> None:
        first, stop = first - _HALO, stop + _HALO
        orders = -(-int(table.width[max(first, 0) : stop].max()) // 32) * 32
        length = transforms.quick_length(math.ceil(2 * _OVERSAMPLING * orders))
        gain = np.repeat(1 / _response(2 * np.pi / length * np.arange(orders)), 2)
        grid = np.empty((len(table.data), 2 * (stop - first), length + 2 * _PAD), np.float32)
        for data, rows in zip(table.data.view(np.float32), grid, strict=True):
            resample.double_rings(
                table=data,
                origin=table.origin,
                first=first - _REACH + 1,
                taps=_taps(),
                gain=gain.astype(np.float32),
                out=rows[:, _PAD - 1 :],
            )
        grid[..., _PAD] = grid[..., _PAD - 1]  # m = 0 has no imaginary part
        grid[..., _PAD - 1 + 2 * orders :] = 0
        transforms.sum_packed_series(grid[..., _PAD:-_PAD])
        grid[..., :_PAD], grid[..., -_PAD:] = (
            grid[..., -2 * _PAD : -_PAD],
            grid[..., _PAD : 2 * _PAD],
        )
        self._table, self._grid, self._scale = table, grid, np.array([2, length / (2 * np.pi)])
        seams = (table.nside, 3 * table.nside)
        self._seams = [seam for seam in seams if first - _KINK < seam < stop + _KINK]
        self._shift = 1 - _WIDTH / 2 + np.array([-2 * first, _PAD])

    def at(self, place: Array) -> Array:
        """The maps at some (ring number, φ)."""
        for seam in self._seams:
            place = place.copy()
            place[0] += np.interp(place[0] - seam, *_kink()) / self._table.nside
        values = np.empty((len(self._grid), place.shape[1]))
        resample.gather(self._grid, place, self._scale, self._shift, _polynomials(), values)
        values *= self._table.scale
        values += self._table.mean
        return values


def _response(frequency: Array) -> Array:
    """The kernel's Fourier transform, at radians per cell."""
    root = np.sqrt(_SHAPE**2 - (_WIDTH / 2 * frequency) ** 2)
    return _WIDTH * np.sinh(root) / root / special.i0(_SHAPE)


@functools.cache
def _polynomials() -> Array:
    """The kernel in each of its cells, in the form that resample.gather takes."""
    offset = np.cos(np.linspace(0, np.pi, 32)) / 2
    x = (offset[:, None] + (_WIDTH - 1) / 2 - np.arange(_WIDTH)) / (_WIDTH / 2)
    kernel = special.i0(_SHAPE * np.sqrt(1 - x**2)) / special.i0(_SHAPE)
    return np.ascontiguousarray(np.polynomial.polynomial.polyfit(offset, kernel, 8), np.float32)


@functools.cache
def _taps() -> Array:
    """The weights of the rings around a row that is on a ring, and one that is halfway."""
    frequency = (np.arange(512) + 0.5) * np.pi / 512
    # This edge is odd about the rings' Nyquist frequency, so the rings themselves are kept.
    passed = special.erfc((2 * frequency - np.pi) * _EDGE)
    distance = 2 * np.arange(1 - _REACH, _REACH + 1)[:, None] - np.arange(2)
    waves = np.cos(distance[..., None] * frequency)
    return (waves * passed / _response(frequency)).mean(axis=-1).astype(np.float32)


@functools.cache
def _kink() -> tuple[Array, Array]:
    """Rings from z = ±2/3, and the shift in rings × nside that hides the seam there.

    The spacing of the rings has a kink: θ gains a term in x|x| / 4 nside, which the filter rounds.
    """
    x, ring = np.linspace(-_KINK, _KINK, 32 * _KINK + 1), np.arange(-4 * _REACH, 4 * _REACH + 1)
    distance = x[:, None] - ring
    weights = np.sinc(distance) * np.exp(-((distance / (2 * _EDGE)) ** 2))
    return x, (weights @ (ring * np.abs(ring)) - x * np.abs(x)) / 4
