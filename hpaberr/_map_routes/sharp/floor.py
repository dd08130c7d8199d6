"""Keep a positive map positive, and add no light. floor.pyx has the rule."""

from collections import deque

import numpy as np

from ..._native import floor
from ..._native.original import Original
from ..._sphere.grids import Arcs, mostly_zeros
from ..._types import Array
from ..tiles import tasks, tiles_holding, tiles_of
from . import blocks


def keep_positive(runs: blocks.Runs, original: Original, scale: float, out: Array) -> None:
    """Lift a boosted RING map to its floor around its negative pixels, at its neighbours' cost.

    scale is the largest value of the original.
    """
    job, workers = runs.job, runs.job.workers
    marked = blocks.with_neighbours(blocks.blocks_with_negative(job, out))
    if not marked.any():
        return
    tracer = job.tracer

    def lift(arcs: Arcs) -> tuple[Array, Array]:
        rays, cells = tracer.nearest(job.rings_out, arcs)
        values = out.take(rays.targets()).astype(np.float64, copy=False)
        lifted = floor.lift(original, cells, rays.doppler, scale, values)
        rays.deposit(values[None], np.ones(len(values)), out[None])
        return cells, lifted

    def repay(arcs: Arcs) -> None:
        rays, cells = tracer.nearest(job.rings_out, arcs)
        kept = 1 - spare.take(cells).astype(np.float64)
        rays.deposit(out.take(rays.targets())[None], kept, out[None])

    zeros = mostly_zeros if marked.mean() < 0.5 else np.zeros  # which is quicker to fill
    net, spare = zeros((2, job.rings_in.npix), np.float32)
    for cells, (debt, lent) in runs.visit_arcs(marked, lift):
        np.add.at(net, cells, lent - debt)
        np.add.at(spare, cells, lent)
    # A run reaches into the next block, and wide pixels are visited wherever they are.
    reached = blocks.with_neighbours(blocks.with_neighbours(marked)) | runs.has_wide
    tiles = tiles_of(job.nside)[tiles_holding(job.nside, reached)]
    workers.run(lambda group: floor.share_out(job.nside, group, net, spare), tasks(tiles))
    deque(runs.visit_arcs(marked, repay), maxlen=0)
