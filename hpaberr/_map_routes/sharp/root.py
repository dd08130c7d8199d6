"""Boost the square root of a bright map, if its pixels resolve that better.

The root of a Gaussian source is √2 times wider than the source, and its contrast is far lower. Its
light is the sum of the root's squares, which an interpolation keeps, by Parseval's theorem.
root.pyx defines the root and its offset c.
"""

import math

import numpy as np

from ..._native import root
from ..._sphere import grids
from ..._threads import Workers, spans
from ..._types import Array
from ..job import MapJob
from .search import Findings, Values
from .tiles import tiles_of

#: The offset is this many times the size of the lowest non-zero value. Much less would put a kink
#: in the root where the map is lowest.
_HEADROOM = 3
#: The root is taken if it leaves less than these shares of what the pixels do not resolve: of the
#: mean size, and of the rms. The rms foretells the error well. The mean keeps a sky of noise or
#: counts linear in spite of a few bright sources, since noise would lose light in the root.
_MEAN_GAIN = 0.95
_RMS_GAIN = 0.85
#: About this many tiles of each kind are measured. That is all of them up to nside 256.
_MOST_TILES = 48


def choose_offset(maps: Array, findings: Findings, workers: Workers) -> float:
    """The offset c if the root of these RING maps is to be boosted, and otherwise 0."""
    if len(maps) > 1 or not findings.stands_out:
        return 0.0
    nside = grids.nside_of(maps)
    offset = _HEADROOM * abs(findings.values.lowest_nonzero)
    scale = findings.values.scale
    # The tiles with a source are sampled apart from the rest, since they may be very few.
    weights = _sample(findings.tiles) + _sample(~findings.tiles)

    def measure(number: int) -> Array:
        tile = tiles_of(nside)[number : number + 1]
        sums = root.unresolved(nside, maps[0], findings.flags, offset, scale, tile)
        return weights[number] * sums

    sizes, squares = np.sum(list(workers.map(measure, np.flatnonzero(weights).tolist())), axis=0)
    is_smoother = sizes[1] < _MEAN_GAIN * sizes[0] and squares[1] < _RMS_GAIN**2 * squares[0]
    return offset if is_smoother else 0.0


def _sample(is_member: Array) -> Array:
    """Pick some member tiles from all over the sky, and say how many members each stands for."""
    members = np.flatnonzero(is_member)
    step = math.ceil(len(members) / _MOST_TILES) | 1  # an even step would keep to the faces' edges
    picked = members[::step]
    weights = np.zeros(len(is_member))
    weights[picked] = len(members) / max(len(picked), 1)
    return weights


def take(maps: Array, offset: float, workers: Workers) -> Array:
    """The root of one map, in place if that is writable."""
    out = maps if maps.flags.writeable else np.empty_like(maps)
    blocks = [slice(*span) for span in spans(maps.shape[1], 16 * grids.BLOCK)]
    workers.run(lambda block: root.take(maps[0, block], offset, out[0, block]), blocks)
    return out


def square(maps: Array, offset: float, workers: Workers) -> None:
    """The reverse of `take`, in place."""
    pieces = [maps[0, first:stop] for first, stop in spans(maps.shape[1], 4 * grids.BLOCK)]
    workers.run(lambda piece: root.undo(piece, offset, np.ones(len(piece))), pieces)


def range_of(values: Values, offset: float) -> Values:
    """What the search needs to know of the root's values."""
    return Values(scale=values.scale / (math.sqrt(values.scale + offset) + math.sqrt(offset)))


def undo(job: MapJob, offset: float, out: Array, workers: Workers) -> None:
    """Square a root that was boosted with d = 0, and give it the job's Doppler factor."""
    tracer = job.tracer

    def block(task: tuple[slice, slice]) -> None:
        rings, pixels = task
        root.undo(out[pixels], offset, job.modulation(tracer.doppler(job.rings_out, rings)))

    workers.run(block, job.rings_out.blocks(4 * grids.BLOCK))
