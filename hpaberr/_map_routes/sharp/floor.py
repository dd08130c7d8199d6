"""Keep a positive map positive, and add no light. floor.pyx has the rule."""

import numpy as np

from ..._native import floor
from ..._native.original import Original
from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array
from ..job import MapJob
from .tiles import tasks, tiles_of


def lift(job: MapJob, original: Original, out: Array, verdicts: Array, workers: Workers) -> None:
    """Lift the pixels of a boosted RING map to their floors, at the cost of their neighbours."""
    balance = np.empty_like(out)
    tracer = job.tracer

    def lift_block(task: tuple[slice, slice]) -> None:
        some, pixels = task
        rays, sources = tracer.ring_coordinates(job.rings_out, some)
        factor = job.modulation(rays.doppler)
        floor.lift(original, sources, factor, out[pixels], verdicts[pixels], balance[pixels])

    def repay(tiles: Array) -> None:
        floor.repay(job.nside_out, tiles, balance, out)

    workers.run(lift_block, job.rings_out.blocks(2 * grids.BLOCK))
    workers.run(repay, tasks(tiles_of(job.nside_out)))
