"""Boost the square root of a bright map, if its pixels resolve that better.

The root of a Gaussian source is √2 times wider than the source, and its contrast is far lower. Its
light is the sum of the root's squares, which an interpolation keeps, by Parseval's theorem.
The map F is first raised by an offset c:

    G = √(F + c) − √c,        F = G (G + 2√c).

Subtracting √c keeps all the digits of a value that is small beside c, and leaves zero at zero.
"""

import math

import numpy as np

from ..._native import root
from ..._sphere import grids
from ..._threads import Workers, slices
from ..._types import Array
from ..tiles import tiles_of
from .search import Findings
from .values import Values

#: The offset is this many times the size of the usual lowest value other than zero. Much less
#: would put a kink in the root where the map is lowest. The very lowest value gets half as much.
_HEADROOM = 3
#: The root is taken if it leaves less than this share of the rms that the pixels do not resolve.
_RMS_GAIN = 0.85
#: A positive sky whose sources ring takes it unless it is plainly worse, and so has no dark specks.
_RMS_GAIN_IF_POSITIVE = 1.1
#: Nor may it lose more than this share of the light, as it would on a sky of a few counts.
_MOST_LIGHT_LOST = 1e-3
#: The ring route loses this share of the variance of white noise. In a root, variance is light.
_VARIANCE_LOST = 0.033
#: About this many tiles of each kind are measured. That is all of them up to nside 256.
_MOST_TILES = 48
_TASK = 16 * grids.TASK_SIZE


def choose_offset(maps: Array, sky: Values, findings: Findings, workers: Workers) -> float:
    """The offset c if the root of these RING maps is to be boosted, and otherwise 0."""
    if len(maps) > 1 or not findings.tiles.any():
        return 0.0
    nside = grids.nside_of(maps)
    offset = _HEADROOM * max(abs(sky.usual_lowest_nonzero), -sky.low / 2, 1e-30 * sky.scale)
    # The tiles with a source are sampled apart from the rest, since they may be very few.
    weights = _sample(findings.tiles) + _sample(~findings.tiles)

    def measure(number: int) -> Array:
        tile = tiles_of(nside)[number : number + 1]
        sums = root.unresolved(nside, maps[0], findings.flags, offset, sky.scale, tile)
        return weights[number] * sums

    sums = np.sum(list(workers.map(measure, np.flatnonzero(weights).tolist())), axis=0)
    in_map, in_root, noise_in_root, light = sums
    has_source = np.count_nonzero(findings.may_ring) > 4  # one bad pixel may touch four blocks
    most = _RMS_GAIN_IF_POSITIVE if sky.is_positive and has_source else _RMS_GAIN
    is_smoother = in_root < most**2 * in_map
    keeps_light = _VARIANCE_LOST * noise_in_root < _MOST_LIGHT_LOST * light
    return offset if is_smoother and keeps_light else 0.0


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
    workers.run(lambda at: root.take(maps[0, at], offset, out[0, at]), slices(out.size, _TASK))
    return out


def square(maps: Array, offset: float, workers: Workers) -> None:
    """The reverse of `take`, in place."""
    workers.run(lambda at: root.undo(maps[0, at], offset), slices(maps.size, _TASK))
