"""Grids of iso-latitude rings, and HEALPix's two orderings."""

import functools
import itertools
from typing import NamedTuple

import ducc0
import numpy as np

from .._threads import Workers, spans
from .._types import Array

#: Pixels in a task: the arrays of one block stay in cache.
BLOCK = 1 << 15


class Arcs(NamedTuple):
    """Runs of pixels, each within one ring: its index, the first place in it, and the number."""

    ring: Array
    first: Array
    size: Array

    def blocks(self) -> list["Arcs"]:
        """The same arcs in groups of about BLOCK pixels."""
        ends = np.cumsum(self.size)
        cuts = np.searchsorted(ends, np.arange(0, self.size.sum(), BLOCK), side="right")
        edges = np.unique(np.append(cuts, len(ends))).tolist()
        return [Arcs(*(part[a:b] for part in self)) for a, b in itertools.pairwise(edges)]


class Rings(NamedTuple):
    """A grid of iso-latitude rings. start has one more entry, the number of pixels."""

    theta: Array
    nphi: Array
    phi0: Array
    start: Array

    @property
    def npix(self) -> int:
        return int(self.start[-1])

    def blocks(self, size: int = BLOCK) -> list[tuple[slice, slice]]:
        """Runs of whole rings, each as a slice of the rings and a slice of the pixels."""
        cuts = np.searchsorted(self.start, np.arange(0, self.npix, size))
        edges = np.unique(np.append(cuts, len(self.theta))).tolist()
        return [
            (slice(a, b), slice(int(self.start[a]), int(self.start[b])))
            for a, b in itertools.pairwise(edges)
        ]

    def thinned(self, most: int) -> "Rings":
        """The same rings, with at most so many pixels in each."""
        return _rings(self.theta, np.minimum(self.nphi, most), self.phi0)

    def arcs(self, rings: slice) -> Arcs:
        """Some whole rings."""
        ring = np.arange(*rings.indices(len(self.theta)))
        return Arcs(ring, np.zeros_like(ring), self.nphi[rings])

    def layout(self, rings: slice) -> dict[str, Array]:
        """Some of the rings, as ducc0's arguments."""
        start = self.start[rings] - self.start[rings.start]
        return {
            "nphi": self.nphi[rings].astype(np.uintp),
            "phi0": self.phi0[rings],
            "ringstart": start.astype(np.uintp),
        }


def _rings(theta: Array, nphi: Array, phi0: Array) -> Rings:
    nphi = nphi.astype(np.int64)
    return Rings(theta, nphi, phi0, np.append(0, np.cumsum(nphi)))


@functools.lru_cache(maxsize=8)
def healpix_rings(nside: int) -> Rings:
    """The rings of a HEALPix map."""
    info = ducc0.healpix.Healpix_Base(nside, "RING").sht_info()
    return _rings(info["theta"], info["nphi"], info["phi0"])


def gauss_rings(ntheta: int, nphi: int) -> tuple[Rings, Array]:
    """A Gauss-Legendre grid, and the solid angle of a pixel in each ring."""
    rings = _rings(ducc0.misc.GL_thetas(ntheta), np.full(ntheta, nphi), np.zeros(ntheta))
    return rings, ducc0.misc.GL_weights(ntheta, nphi)


def one_point(theta: float, phi: float) -> Rings:
    """A grid of one pixel."""
    return _rings(np.array([theta]), np.array([1]), np.array([phi]))


def neighbours(nside: int, pixels: Array) -> Array:
    """The eight RING pixels around each pixel, with −1 where there are only seven."""
    if not pixels.size:  # older releases of ducc0 refuse an empty array
        return np.empty((0, 8), np.int64)
    return ducc0.healpix.Healpix_Base(nside, "RING").neighbors(pixels)


def ring_to_nest(nside: int, pixels: Array) -> Array:
    """The NESTED numbers of RING pixels."""
    return ducc0.healpix.Healpix_Base(nside, "NEST").ring2nest(pixels) if pixels.size else pixels


def reorder(
    maps: Array, nside: int, workers: Workers, *, to_nest: bool, out: Array | None = None
) -> Array:
    """Return the maps in the other ordering, in out if that is given."""
    base = ducc0.healpix.Healpix_Base(nside, "NEST")
    source = base.nest2ring if to_nest else base.ring2nest
    result = np.empty(maps.shape, maps.dtype) if out is None else out

    def block(span: tuple[int, int]) -> None:
        pixels = source(np.arange(*span))
        for row, new in zip(np.atleast_2d(maps), np.atleast_2d(result), strict=True):
            new[slice(*span)] = row[pixels]

    workers.run("reordering", block, spans(maps.shape[-1], 4 * BLOCK))
    return result
