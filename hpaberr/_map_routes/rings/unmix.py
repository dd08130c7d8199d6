"""Separate the orders m and N − m, which a ring of N pixels cannot tell apart by itself.

The true one varies slowly from ring to ring and its alias quickly, so a filter along θ parts them.
"""

import numpy as np

from ..._native.unmix import Zone
from ..._sphere.grids import healpix_rings
from ..._threads import Workers, spans
from .table import Table

#: Each pass gives this share of what is left to the degrees below this many nside. No two modes
#: below 2.45 nside alias one another, and a sky has more power there, so they choose first.
_PASSES = ((1.0, 2.45), (1.0, 3.0), (0.5, 3.0))
#: The filter's edge is soft, so it is set this much higher.
_SOFTNESS = 0.03
_WINDOW = np.kaiser(67, 9)[1:-1]
#: Orders beyond a ring's own aliased ones that the filters of its neighbours read.
_MARGIN = 48


def unmix(table: Table, workers: Workers) -> None:
    """Share out each aliased pair, in place. The table still fits the pixels exactly."""
    nside, rings = table.nside, healpix_rings(table.nside)
    length = np.pad(rings.nphi, 1)
    edge = (3 * nside * np.sin(np.minimum(table.theta, table.theta[::-1]))).astype(np.int64)
    high = np.minimum(
        np.minimum(edge + _MARGIN, length), np.minimum(table.width, table.width[::-1])
    )
    low = np.clip(length - edge - _MARGIN - int(_SOFTNESS * nside), 0, high)
    ends = np.cumsum(high - low)
    given, left = np.zeros((2, 2 * len(table.data), ends[-1]), np.float32)
    zone = Zone(
        table=table.data,
        table_origin=table.origin,
        given=given,
        left=left,
        origin=ends - high,
        low=low,
        high=high,
        length=length,
        theta=table.theta,
        sign=np.pad(np.cos(rings.nphi * rings.phi0).round(), 1),
    )
    everywhere, north = spans(4 * nside, 64, 1), spans(2 * nside + 1, 32, 1)

    def give(share: float, degree: float) -> None:
        cutoff, window = (degree + _SOFTNESS) * nside, share * _WINDOW
        workers.run("unmixing", lambda span: zone.subtract(*span, degree * nside), everywhere)
        workers.run("unmixing", lambda span: zone.low_pass(*span, cutoff, window), north)

    for share, degree in _PASSES:
        give(share, degree)
    workers.run("unmixing", lambda span: zone.settle(*span), everywhere)
