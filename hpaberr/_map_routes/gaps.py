"""Inpaint the gaps of a map, so that their edges do not ring."""

import numpy as np

from .._native import gaps
from .._sphere import grids
from .._threads import Workers, slices
from .._types import Array

#: Pixels over which the inpainting fades from the edge of a gap to the map's mean.
_DEPTH = 8
#: The layers that `smooth` adjusts, its steps, and its tasks.
_SMOOTHED_LAYERS = 4
_STEPS = 12
_PIECES = 8
#: The eigenvalues of the squared Laplacian that those steps damp. The largest is 8².
_SPECTRUM = (1.0, 64.0)
_SAMPLE = 100_000


def inpaint(
    maps: Array,
    missing: Array | None,
    workers: Workers,
    *,
    smooth: bool = False,
    to_median: bool = False,
    lowest: float = -np.inf,
) -> Array:
    """Inpaint RING maps, in place if they are writable, and within the range of their values.

    smooth carries the slope of the sky over each edge as well as its level, but not under the
    lowest value. Deep inside a gap the value is the mean of the known pixels, which is linear in
    them, or with to_median their median.
    """
    if missing is None:
        return maps
    maps = grids.writable(maps, workers)
    for values, gaps_here in zip(maps, missing, strict=True):
        level = _fill(values, gaps_here, to_median, workers)
        layers = _spread(values, gaps_here, level, workers)
        if smooth and layers:
            pixels = np.sort(np.concatenate(layers[:_SMOOTHED_LAYERS]))
            _bend(values, pixels, workers)
            if lowest > -np.inf:
                values[pixels] = np.maximum(values[pixels], lowest)
    return maps


def _spread(values: Array, missing: Array, far: float, workers: Workers) -> list[Array]:
    """Give each layer of the gaps the mean of its known neighbours, and return the layers.

    The layers fade toward the value that the gaps have far from their edges.
    """
    nside = grids.nside_of(values)
    unknown = missing.astype(np.uint8)  # has no value yet
    unlisted = missing.astype(np.uint8)  # has not yet joined the front

    def listed(pixels: Array) -> Array:
        out = np.empty(pixels.size, np.int64)
        return out[: gaps.claim(pixels.ravel(), unlisted, out)]

    def average(pixels: Array) -> tuple[Array, Array]:
        around = grids.neighbours(nside, pixels)
        level = np.empty(len(pixels))
        gaps.averages(values, unknown, around, level)
        return around, level

    front = listed(_outline(missing, nside, workers))
    front = np.append(front, listed(grids.neighbours(nside, front)))
    layers = []
    for depth in range(_DEPTH):
        if not front.size:
            break
        pieces = [front[at] for at in slices(len(front), grids.TASK_SIZE // 4)]
        levels = []
        later = []  # the next front
        for pixels, (around, level) in zip(pieces, workers.map(average, pieces), strict=True):
            waiting = np.isnan(level)
            levels.append(level)
            later += [pixels[waiting], listed(around[~waiting] if waiting.any() else around)]
        level = np.concatenate(levels)
        reached = ~np.isnan(level)
        edge = front[reached]
        fade = 1 - (depth / _DEPTH) ** 2
        values[edge] = far + (level[reached] - far) * fade
        unknown[edge] = 0
        front = np.concatenate(later)
        layers.append(edge)
    return layers


def _bend(values: Array, pixels: Array, workers: Workers) -> None:
    """Move some pixels toward the least sum of squares of the Laplacian."""
    nside = grids.nside_of(values)

    def change(free: Array) -> Array:
        sides = grids.neighbours(nside, free)[:, ::2]
        first = free[0] - 20 * nside  # five rings hold the neighbours of the neighbours
        stop = free[-1] + 20 * nside
        # Each pixel's place in the list of those that take part, or −1.
        place = np.full(stop - first, -1, np.int32)
        place[free - first] = np.arange(len(free))
        rim = np.unique(sides[place[sides - first] < 0])
        place[rim - first] = len(free) + np.arange(len(rim))
        sides = np.vstack([sides, grids.neighbours(nside, rim)[:, ::2]])
        bend = 4.0 * values[np.append(free, rim)] - np.einsum("ij->i", values[sides])
        scale = float(np.abs(bend).max()) or 1.0
        links = place[sides - first]
        links[links < 0] = len(bend)  # a spare zero at the end of the list
        return scale * _flatten(bend / scale, links, len(free)).astype(np.float64)

    pieces = [piece for piece in np.array_split(pixels, _PIECES) if piece.size]
    for piece, step in zip(pieces, list(workers.map(change, pieces)), strict=True):
        values[piece] += step


def _flatten(bend: Array, links: Array, free: int) -> Array:
    """The x, zero after its first `free` entries, that brings |bend + Laplacian(x)| down.

    This is Chebyshev iteration (Saad 2003, algorithm 12.1). Its steps do not depend on the data,
    as those of conjugate gradients would, so x is linear in them.
    """
    low, high = _SPECTRUM
    centre = (high + low) / 2
    radius = (high - low) / 2
    x, residual = np.zeros((2, len(bend) + 1), np.float32)
    step, gradient = np.zeros((2, free), np.float32)
    bend = bend.astype(np.float32)
    rho = radius / centre
    inertia, gain = 0.0, 1 / centre
    for _ in range(_STEPS):
        gaps.laplacian(x, links, residual[:-1])
        residual[:-1] += bend
        gaps.laplacian(residual, links, gradient)
        step = inertia * step - gain * gradient
        x[:free] += step
        previous, rho = rho, 1 / (2 * centre / radius - rho)
        inertia, gain = rho * previous, 2 * rho / radius
    return x[:free]


def _fill(values: Array, missing: Array, to_median: bool, workers: Workers) -> float:
    """Give the gaps the mean of the known values, or the median of a sample, and return that."""
    tasks = slices(len(values), 4 * grids.TASK_SIZE)
    step = len(values) // _SAMPLE | 1
    if to_median and (sample := values[::step][~missing[::step]]).size:
        level = float(np.median(sample))
    else:
        total = sum(workers.map(lambda at: values[at][~missing[at]].sum(dtype=np.float64), tasks))
        level = total / max(len(values) - int(np.count_nonzero(missing)), 1)
    workers.run(lambda at: np.copyto(values[at], level, where=missing[at]), tasks)
    return level


def _outline(missing: Array, nside: int, workers: Workers) -> Array:
    """Missing pixels that, with their neighbours, cover the edges of the gaps."""
    rings = grids.healpix_rings(nside)
    last = np.arange(rings.npix - 4, rings.npix)  # no ring follows these, to compare them with

    def search(ring_slice: slice, pixels: slice) -> Array:
        out = np.empty(2 * (pixels.stop - pixels.start), np.int64)
        start = rings.start[ring_slice.start : ring_slice.stop + 2]
        return out[: gaps.outline(missing.view(np.uint8), start, out)].copy()

    return np.concatenate([*workers.starmap(search, rings.tasks(4 * grids.TASK_SIZE)), last])
