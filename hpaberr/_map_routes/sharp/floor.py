"""Keep a positive map positive, and add no light. floor.pyx has the rule."""

import numpy as np

from ..._native import floor
from ..._native.original import Original
from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array
from ..job import MapJob
from . import blocks
from .blocks import Runs, Traced
from .tiles import tasks, tiles_holding, tiles_of


def keep_positive(
    runs: Runs, original: Original, scale: float, out: Array, verdicts: Array
) -> None:
    """Lift a boosted RING map to its floor around its negative pixels, at its neighbours' cost.

    scale is the largest value of the original.
    """
    job, workers = runs.job, runs.workers
    marked = _blocks_near_negative_pixels(job, out, workers)
    if not marked.any():
        return
    is_visited = blocks.no_blocks(job.nside)

    def lift(traced: Traced) -> tuple[Array, Array]:
        pixels, rays, sources, factor = traced
        values = np.asarray(out[pixels], np.float64)
        verdict = verdicts[pixels]
        cells, surplus = floor.lift(original, sources, factor, values, verdict)
        out[pixels] = values
        verdicts[pixels] = verdict
        is_visited[blocks.blocks_at(job.nside, sources)] = True
        # The area that a pixel covers in the original is proportional to D².
        return cells, surplus / scale * rays.doppler**2

    def repay(traced: Traced) -> None:
        pixels, _, sources, factor = traced
        values = np.asarray(out[pixels], np.float64)
        floor.repay(original, sources, factor, spare, values)
        out[pixels] = values

    net, spare = np.zeros((2, job.rings_in.npix), np.float32)
    for cells, surplus in runs.visit(marked, lift):
        floor.accumulate(cells, surplus, net, spare)
    tiles = tiles_of(job.nside)[tiles_holding(job.nside, blocks.with_neighbours(is_visited))]
    workers.run(lambda group: floor.share_out(job.nside, group, net, spare), tasks(tiles))
    runs.apply(marked, repay)


def _blocks_near_negative_pixels(job: MapJob, out: Array, workers: Workers) -> Array:
    marked = blocks.no_blocks(job.nside)
    tracer = job.tracer

    def mark(task: tuple[slice, slice]) -> None:
        rings, pixels = task
        if out[pixels].min() < 0:
            _, sources = tracer.ring_coordinates(job.rings_out, rings)
            marked[blocks.blocks_at(job.nside, sources.compress(out[pixels] < 0, axis=1))] = True

    workers.run(mark, job.rings_out.blocks(2 * grids.BLOCK))
    return blocks.with_neighbours(marked)
