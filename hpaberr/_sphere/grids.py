"""Grids of iso-latitude rings, and HEALPix's two orderings."""

import functools
import itertools
import math
import mmap
from typing import NamedTuple

import ducc0
import numpy as np
from numpy.typing import DTypeLike

from .._native import reorder as native_reorder
from .._threads import Workers, slices
from .._types import Array

#: Pixels in a task: the arrays of one task stay in cache.
TASK_SIZE = 1 << 15
#: Pixels in a task of reordering: whole squares of a face, as reorder.pyx needs.
_REORDERED = 1 << 18


class Arcs(NamedTuple):
    """Runs of pixels, each within one ring: its index, the first place in it, and the number."""

    ring: Array
    first: Array
    size: Array

    def tasks(self, size: int) -> list["Arcs"]:
        """The same arcs in groups of about so many pixels."""
        ends = np.cumsum(self.size)
        if len(ends) and ends[-1] <= size:
            return [self]
        cuts = np.searchsorted(ends, np.arange(0, self.size.sum(), size), side="right")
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

    def tasks(self, size: int = TASK_SIZE) -> list[tuple[slice, slice]]:
        """Runs of whole rings, each as a slice of the rings and a slice of the pixels."""
        cuts = np.searchsorted(self.start, np.arange(0, self.npix, size))
        edges = np.unique(np.append(cuts, len(self.theta))).tolist()
        return [(slice(a, b), slice(*self.start[[a, b]])) for a, b in itertools.pairwise(edges)]

    def centres(self, pixels: Array) -> tuple[Array, Array]:
        """The θ and φ of some pixels."""
        ring = np.searchsorted(self.start, pixels, side="right") - 1
        phi = self.phi0[ring] + 2 * np.pi * (pixels - self.start[ring]) / self.nphi[ring]
        return self.theta[ring], phi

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


def nside_for(npix: int) -> int:
    """The largest nside that has no more than so many pixels."""
    return math.isqrt(npix // 12)


def nside_of(maps: Array) -> int:
    """The nside of HEALPix maps, whose pixels are along the last axis."""
    return nside_for(maps.shape[-1])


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
    # ducc0.misc has the nodes, but no stable interface. Y_10 and Y_11 on the grid give them too.
    alm = np.array([[[0, 1, 0]], [[0, 0, -(0.5**0.5)]]], complex)
    grid = {"spin": 0, "lmax": 1, "geometry": "GL", "ntheta": ntheta, "nphi": 1}
    cos, sin = (ducc0.sht.synthesis_2d(alm=dipole, **grid).ravel() for dipole in alm)
    rings = _rings(np.arctan2(sin, cos), np.full(ntheta, nphi), np.zeros(ntheta))
    return rings, ducc0.sht.get_gridweights("GL", ntheta) / nphi


def points(theta: Array, phi: Array) -> Rings:
    """Any directions, as a grid with one pixel in each ring."""
    return Rings(theta, np.ones(len(theta), np.int64), phi, np.arange(len(theta) + 1))


def one_point(theta: float, phi: float) -> Rings:
    """A grid of one pixel."""
    return points(np.array([theta]), np.array([phi]))


def neighbours(nside: int, pixels: Array) -> Array:
    """The eight RING pixels around each pixel, with −1 where there are only seven."""
    if not pixels.size:  # older releases of ducc0 refuse an empty array
        return np.empty((0, 8), np.int64)
    return ducc0.healpix.Healpix_Base(nside, "RING").neighbors(pixels)


def copy_into(out: Array, maps: Array, workers: Workers) -> Array:
    """Copy one or more maps with all the threads, and return out."""
    tasks = slices(maps.shape[-1], 8 * TASK_SIZE)
    workers.run(lambda at: np.copyto(out[..., at], maps[..., at]), tasks)
    return out


def ranges(maps: Array, unknown: Array | None, workers: Workers) -> tuple[Array, Array]:
    """The least and the greatest known value of each row."""

    def extremes(at: slice) -> list[tuple[float, float]]:
        rows = maps[:, at] if unknown is None else map(np.compress, ~unknown[:, at], maps[:, at])
        return [(row.min(initial=np.inf), row.max(initial=-np.inf)) for row in rows]

    found = np.array(list(workers.map(extremes, slices(maps.shape[1], 8 * TASK_SIZE))), float)
    return found[..., 0].min(axis=0), found[..., 1].max(axis=0)


def mostly_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that take memory only where they are written. numpy's come in pages of 2 MB."""
    memory = mmap.mmap(-1, math.prod(shape) * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    return np.frombuffer(memory, dtype).reshape(shape)


def writable(maps: Array, workers: Workers) -> Array:
    """The maps themselves, or a copy if they are read-only."""
    return maps if maps.flags.writeable else copy_into(np.empty_like(maps), maps, workers)


def ring_to_nest(nside: int, pixels: Array) -> Array:
    """The NESTED numbers of RING pixels."""
    return ducc0.healpix.Healpix_Base(nside, "NEST").ring2nest(pixels) if pixels.size else pixels


def reorder(
    maps: Array, nside: int, workers: Workers, *, to_nest: bool, out: Array | None = None
) -> Array:
    """Return the maps in the other ordering. If out is given, it is contiguous and of any type."""
    result = np.empty(maps.shape, maps.dtype) if out is None else out
    for row, new in zip(np.atleast_2d(maps), np.atleast_2d(result), strict=True):
        if to_nest:
            _fill_nested(np.ascontiguousarray(row, new.dtype), nside, 0, new, workers)
        else:
            _fill_ring(row, nside, new, workers)
    return result


def to_nest_in_place(row: Array, nside: int, workers: Workers) -> None:
    """Reorder one contiguous RING map, with room for only two thirds of a copy.

    In NESTED order the northern faces fill the first third. In RING order the southern ones have
    no pixel there.
    """
    third = len(row) // 3
    polar, belt = np.empty((2, third), row.dtype)

    _fill_nested(row, nside, third, belt, workers)
    _fill_nested(row, nside, 0, polar, workers)
    copy_into(row[:third], polar, workers)
    _fill_nested(row, nside, 2 * third, polar, workers)
    copy_into(row[third : 2 * third], belt, workers)
    copy_into(row[2 * third :], polar, workers)


def _fill_nested(ring_map: Array, nside: int, first: int, out: Array, workers: Workers) -> None:
    """Write the NESTED pixels from first on to out, which takes whole faces."""

    def run_task(at: slice) -> None:
        _copy(nside, first + at.start, ring_map, out[at], to_nest=True)

    workers.run(run_task, slices(len(out), _REORDERED))


def _fill_ring(nested_map: Array, nside: int, out: Array, workers: Workers) -> None:
    def run_task(at: slice) -> None:
        _copy(nside, at.start, np.ascontiguousarray(nested_map[at], out.dtype), out, to_nest=False)

    workers.run(run_task, slices(len(out), _REORDERED))


def _copy(nside: int, first: int, source: Array, target: Array, *, to_nest: bool) -> None:
    """Copy between a RING map and the piece of a NESTED one that starts at pixel first."""
    if source.itemsize in (1, 2, 4, 8) and source.flags.aligned:
        word = f"u{source.itemsize}"
        native_reorder.copy(nside, first, source.view(word), target.view(word), to_nest)
        return
    nested = np.arange(first, first + len(target if to_nest else source))
    ring = ducc0.healpix.Healpix_Base(nside, "NEST").nest2ring(nested)
    if to_nest:
        target[:] = source[ring]
    else:
        target[ring] = source
