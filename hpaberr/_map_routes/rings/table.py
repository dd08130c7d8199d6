"""The Fourier series of each ring of a map."""

import math

import numpy as np

from ..._sphere import transforms
from ..._sphere.grids import BLOCK, healpix_rings
from ..._threads import Workers, spans
from ..._types import Array

_RINGS_PER_TASK = 16
#: Orders that are kept past 3 nside sin θ, where the Legendre functions are dying away.
_SPARE = 48


class Table:
    """c[ring, m], with (map − mean) / scale = Σ_m c exp(imφ) over both signs of m.

    Rings are numbered from 0 to 4 nside, the poles included. Each holds only the orders that a sky
    of band 3 nside has there, from data[:, origin[ring]] on. Until they are unmixed, the orders
    past half a ring's length are aliases of those before.
    """

    def __init__(self, maps: Array, workers: Workers) -> None:
        self.nside = math.isqrt(maps.shape[1] // 12)
        rings = healpix_rings(self.nside)
        self.theta = np.concatenate([[0], rings.theta, [np.pi]])
        self.mean, self.scale = _mean_and_scale(maps, workers)
        tasks = spans(len(rings.theta), _RINGS_PER_TASK)
        self.width = (3 * self.nside * np.sin(self.theta)).astype(np.int64) + _SPARE
        for first, stop in tasks:  # the rings of one transform make a rectangle
            self.width[first + 1 : stop + 1] = self.width[first + 1 : stop + 1].max()
        self.origin = np.append(0, np.cumsum(self.width))
        self.data = np.zeros((len(maps), self.origin[-1]), np.complex64)

        def transform(span: tuple[int, int]) -> None:
            first, stop = span
            values = maps[:, rings.start[first] : rings.start[stop]] - np.float64(self.mean)
            values = (values / self.scale).astype(np.float32)
            part = self.data[:, self.origin[first + 1] : self.origin[stop + 1]]
            part = part.reshape(len(maps), stop - first, -1)
            transforms.ring_sums(values, rings, slice(*span), part)
            part.view(np.float32)[...] *= (1 / rings.nphi[first:stop, None]).astype(np.float32)

        workers.run("ring spectra", transform, tasks)

    def ring(self, number: int) -> Array:
        """A view of one ring's orders, for each map."""
        return self.data[:, self.origin[number] : self.origin[number + 1]]


def _mean_and_scale(maps: Array, workers: Workers) -> tuple[float, float]:
    """What brings the maps into the range of single precision. Q and U keep their means."""

    def summary(span: tuple[int, int]) -> tuple[float, float, float]:
        part = maps[:, slice(*span)]
        return part.min(), part.max(), part.sum(dtype=np.float64)

    blocks = spans(maps.shape[1], 4 * BLOCK)
    low, high, total = np.array(list(workers.map("ring spectra", summary, blocks))).T
    mean = float(total.sum()) / maps.size if len(maps) == 1 else 0.0
    return mean, float(max(high.max() - mean, mean - low.min())) or 1.0
