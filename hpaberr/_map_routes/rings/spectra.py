"""Stage 1: the Fourier series of each ring of a map.

c_m(ring) = (1/N) Σ_j f(θ, φ_j) exp(−imφ_j),   over the ring's N pixels.
"""

import numpy as np

from ..._native import resample
from ..._sphere import transforms
from ..._sphere.grids import healpix_rings, nside_of, ranges
from ..._threads import Workers, spans
from ..._types import Array

#: Rings that keep the same number of orders, so that one transform fills a rectangle.
_RINGS_PER_WIDTH = 32
#: Orders that are kept past m = 3 nside sin θ, where the Legendre functions are dying away.
_SPARE_ORDERS = 48
_SAMPLE = 10_000


class RingSpectra:
    """The series (map − mean) / scale = Σ_m c_m exp(imφ), over both signs of m, for each ring.

    Rings are numbered from 0 to 4 nside, the poles included. Each holds only the orders m ≥ 0
    that a sky of band 3 nside has there. Until they are unmixed, the orders past half a ring's
    length are aliases of those before.

    Attributes
    ----------
    theta, width : shape (4 nside + 1,)
        Each ring's colatitude, and its number of orders.
    data : complex64, shape (nmaps, Σ width)
        The rings one after another: c_m is at data[:, origin[ring] + m].
    """

    def __init__(self, maps: Array, workers: Workers) -> None:
        self.nside = nside_of(maps)
        rings = healpix_rings(self.nside)
        self.theta = np.concatenate([[0], rings.theta, [np.pi]])
        self.mean, self.scale = mean_and_scale(maps, workers)
        self.width = (3 * self.nside * np.sin(self.theta)).astype(np.int64) + _SPARE_ORDERS
        between_poles = self.width[1:-1]
        widest = np.maximum.reduceat(between_poles, range(0, len(between_poles), _RINGS_PER_WIDTH))
        between_poles[:] = np.repeat(widest, _RINGS_PER_WIDTH)[: len(between_poles)]
        self.origin = np.append(0, np.cumsum(self.width))
        self.data = np.zeros((len(maps), self.origin[-1]), np.complex64)

        def transform(first: int, stop: int) -> None:
            """The rings are indexed as HEALPix's are, without the north pole."""
            start = rings.start[first : stop + 1]
            values = np.empty((len(maps), start[-1] - start[0]), np.float32)
            resample.normalise(maps, start, self.mean, self.scale, values)
            rectangle = self.data[:, self.origin[first + 1] : self.origin[stop + 1]]
            rectangle = rectangle.reshape(len(maps), stop - first, -1)
            transforms.ring_sums(values, rings, slice(first, stop), rectangle)

        workers.starmap(transform, spans(len(rings.theta), _RINGS_PER_WIDTH))

    def ring(self, number: int) -> Array:
        """A view of one ring's orders, of shape (nmaps, width)."""
        return self.data[:, self.origin[number] : self.origin[number + 1]]


def mean_and_scale(maps: Array, workers: Workers) -> tuple[float, float]:
    """What brings the maps into the range of single precision. Q and U keep their means."""
    low, high = ranges(maps, None, workers)
    sample = maps[0, :: maps.shape[1] // _SAMPLE | 1]  # any level near the mean will do
    mean = float(sample.mean(dtype=np.float64)) if len(maps) == 1 else 0.0
    scale = float(max(high.max() - mean, mean - low.min()))
    return mean, max(scale, float(np.finfo(maps.dtype).tiny))
