"""Stage 4: some rings on a finer grid, from which a small kernel gives the sky anywhere.

This is a non-uniform FFT with a Kaiser-Bessel kernel K. In the ring number t and the azimuth φ,

    f(t, φ) = Σ_ij g_ij K(2t − i) K(φ/Δφ − j),      ĝ = f̂ / K̂,

so the grid g is sharpened beforehand by as much as the kernel will blur it. Along φ that is a
factor for each m before an FFT. Along t it is part of the filter that doubles the rings.
"""

import functools
import math

import numpy as np
from scipy import special

from ..._native import resample
from ..._sphere import transforms
from ..._types import Array
from .spectra import RingSpectra

_WIDTH = resample.KERNEL_WIDTH
#: Cells for each Nyquist sample along φ. Only power at the very top of the band needs this many.
_OVERSAMPLING = 1.7
#: The Kaiser-Bessel shape. The kernel's transform dies away from about 2 × shape / width radians
#: a cell, which must be just short of the first alias, at 2π (1 − ½ / oversampling).
#: At 15 the error on a very smooth sky grows by 70%.
_SHAPE = 17.5
#: Rings on each side that give a row of the grid.
_FILTER_RINGS = 32
#: The width in rings of that filter's Gaussian envelope exp(−(x/2w)²), which is 5e-6 at its end.
#: One that is 40% wider is cut off too high, and makes a very smooth sky 30 times less exact.
_ENVELOPE = _FILTER_RINGS / 7
#: Rings on each side of z = ±2/3 that feel the kink there.
_KINK_RINGS = 16
#: Rings on each side of a strip that its kernel may touch.
_HALO = 3
#: Cells on each side of a row that repeat its other end.
_PAD = _WIDTH


class Strip:
    """The sky between two ring numbers."""

    def __init__(self, spectra: RingSpectra, first: int, stop: int) -> None:
        first -= _HALO
        stop += _HALO
        widest = int(spectra.width[max(first, 0) : stop].max())
        orders = resample.ORDERS_IN_TILE * math.ceil(widest / resample.ORDERS_IN_TILE)
        length = transforms.quick_length(math.ceil(2 * _OVERSAMPLING * orders))
        self._spectra = spectra
        self._grid = _fine_grid(spectra, first, stop, orders, length)
        # The first cell under the kernel is scale × (t, φ) + shift, rounded down.
        self._scale = np.array([2, length / (2 * np.pi)])
        self._shift = 1 - _WIDTH / 2 + np.array([-2 * first, _PAD])
        self._seams = [
            seam
            for seam in (spectra.nside, 3 * spectra.nside)
            if first - _KINK_RINGS < seam < stop + _KINK_RINGS
        ]

    def at(self, ring_coordinates: Array) -> Array:
        """The maps at some (ring number, φ), of shape (2, n). The result is (nmaps, n)."""
        points = ring_coordinates
        for seam in self._seams:
            points = points.copy()
            points[0] += np.interp(points[0] - seam, *_kink()) / self._spectra.nside
        values = np.empty((len(self._grid), points.shape[1]))
        gain, mean = self._spectra.scale, self._spectra.mean
        kernel = _kernel_polynomials()
        resample.gather(self._grid, points, self._scale, self._shift, kernel, gain, mean, values)
        return values


def _fine_grid(spectra: RingSpectra, first: int, stop: int, orders: int, length: int) -> Array:
    """g[map, row, cell], with two rows for each ring, and `length` cells between the pads."""
    grid = np.empty((len(spectra.data), 2 * (stop - first), length + 2 * _PAD), np.float32)
    taps, gain = _doubling_taps(), _sharpening(orders, length)
    first_read = first - _FILTER_RINGS + 1
    for series, rows in zip(spectra.data.view(np.float32), grid, strict=True):
        resample.double_rings(series, spectra.origin, first_read, taps, gain, rows[:, _PAD - 1 :])
    # The FFT wants (c_0, Re c_1, Im c_1, ...): m = 0 has no imaginary part.
    grid[..., _PAD] = grid[..., _PAD - 1]
    grid[..., _PAD - 1 + 2 * orders :] = 0
    transforms.sum_packed_series(grid[..., _PAD:-_PAD])
    grid[..., :_PAD] = grid[..., -2 * _PAD : -_PAD]
    grid[..., -_PAD:] = grid[..., _PAD : 2 * _PAD]
    return grid


def _kernel_transform(frequency: Array) -> Array:
    """K̂ at radians per cell, for K(x) = I₀(shape √(1 − (2x/width)²)) / I₀(shape)."""
    root = np.sqrt(_SHAPE**2 - (_WIDTH / 2 * frequency) ** 2)
    return _WIDTH * np.sinh(root) / root / special.i0(_SHAPE)


@functools.lru_cache(maxsize=128)
def _sharpening(orders: int, length: int) -> Array:
    """1 / K̂ for the real and the imaginary part of each order."""
    frequency = 2 * np.pi / length * np.arange(orders)
    return np.repeat(1 / _kernel_transform(frequency), 2).astype(np.float32)


@functools.cache
def _kernel_polynomials() -> Array:
    """coefficient[power, cell]: K in each of its cells, against the point's offset in a cell."""
    offset = np.cos(np.linspace(0, np.pi, 32)) / 2
    distance = offset[:, None] + (_WIDTH - 1) / 2 - np.arange(_WIDTH)
    kernel = special.i0(_SHAPE * np.sqrt(1 - (distance / (_WIDTH / 2)) ** 2)) / special.i0(_SHAPE)
    fit = np.polynomial.polynomial.polyfit(offset, kernel, resample.KERNEL_TERMS - 1)
    return np.ascontiguousarray(fit, np.float32)


@functools.cache
def _doubling_taps() -> Array:
    """weight[ring, 0 or 1], for a row that is on a ring and one that is halfway to the next."""
    frequency = (np.arange(512) + 0.5) * np.pi / 512  # radians per row
    # This edge is odd about the rings' Nyquist frequency, so the rings themselves are kept.
    passed = special.erfc((2 * frequency - np.pi) * _ENVELOPE)
    rows_away = 2 * np.arange(1 - _FILTER_RINGS, _FILTER_RINGS + 1)[:, None] - np.arange(2)
    waves = np.cos(rows_away[..., None] * frequency)
    return (waves * passed / _kernel_transform(frequency)).mean(axis=-1).astype(np.float32)


@functools.cache
def _kink() -> tuple[Array, Array]:
    """Rings from z = ±2/3, and the shift in rings × nside that hides the seam there.

    The spacing of the rings has a kink: θ gains a term in x|x| / 4 nside, which the filter rounds.
    The shift is that term after the filter, less the term itself.
    """
    x = np.linspace(-_KINK_RINGS, _KINK_RINGS, 32 * _KINK_RINGS + 1)
    ring = np.arange(-4 * _FILTER_RINGS, 4 * _FILTER_RINGS + 1)
    distance = x[:, None] - ring
    weights = np.sinc(distance) * np.exp(-((distance / (2 * _ENVELOPE)) ** 2))
    return x, (weights @ (ring * np.abs(ring)) - x * np.abs(x)) / 4
