"""Find the pixels of the result whose sources lie in some blocks of the original.

A block is about 16 × 16 pixels, and the blocks are the RING pixels of a coarser HEALPix map. To
follow every pixel of the result to its source would take a third as long as the boost. So each ring
of the result is cut into runs of 16 pixels, and one pixel speaks for its run.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ..._lorentz.rays import Rays, rotated
from ..._native.sharp import BLOCK_SIDE
from ..._sphere import grids
from ..._sphere.grids import Arcs
from ..._threads import slices
from ..._types import Array
from ..job import MapJob

Result = TypeVar("Result")

RUN = 16
#: A pixel is *wide* if it spans more source pixels than this. The ends of a run of narrower ones
#: are within 11 source pixels of its middle, and so in the same block or the next.
_WIDE = 1.4


class Traced(NamedTuple):
    """Some RING pixels of the result, their rays, and their sources as (ring number, φ)."""

    pixels: Array
    rays: Rays
    sources: Array
    #: The block that holds each source.
    block: Array

    def read(self, out: Array) -> Array:
        """The result's values in the basis of the sources."""
        values = out.take(self.pixels, axis=1).astype(np.float64, copy=False)
        rotation = self.rays.rotation
        return values if rotation is None else rotated(values, rotation.conj())

    def write(self, out: Array, values: Array, chosen: Array) -> None:
        """The reverse of `read`, for the chosen pixels."""
        at = np.flatnonzero(chosen)
        seen = values[:, at]
        rotation = self.rays.rotation
        out[:, self.pixels[at]] = seen if rotation is None else rotated(seen, rotation[at])


def nside_of_blocks(nside: int) -> int:
    return max(nside // BLOCK_SIDE, 1)


def no_blocks(nside: int) -> Array:
    """A map of the blocks of a map of this nside, with none marked."""
    return np.zeros(12 * nside_of_blocks(nside) ** 2, bool)


def blocks_with_negative(job: MapJob, out: Array) -> Array:
    """Mark the blocks that the negative pixels of a boosted RING map look at."""
    marked = no_blocks(job.nside)
    to_blocks = job.tracer._replace(nside=nside_of_blocks(job.nside))

    def mark(at: slice) -> None:
        points = grids.points(*job.rings_out.centres(at.start + np.flatnonzero(out[at] < 0)))
        marked[to_blocks.nearest(points, slice(None))[1]] = True

    job.workers.run(mark, slices(len(out), 16 * grids.TASK_SIZE))
    return marked


def _follow(job: MapJob, grid: grids.Rings, arcs: Arcs) -> tuple[Rays, Array, Array]:
    """The rays, the sources and the blocks of some points."""
    to_blocks = job.tracer._replace(nside=nside_of_blocks(job.nside))
    rays, sources, block = to_blocks.trace(grid, arcs, "ring_coordinates", "pixel")
    sources[0] *= job.nside / to_blocks.nside
    return rays, sources, block


def with_neighbours(marked: Array) -> Array:
    """The marked blocks and those that touch them."""
    around = grids.neighbours(grids.nside_of(marked), np.flatnonzero(marked))
    wider = marked.copy()
    wider[around[around >= 0]] = True
    return wider


def is_wide(job: MapJob, rays: Rays) -> Array:
    return rays.doppler > _least_wide_doppler(job)


def _least_wide_doppler(job: MapJob) -> float:
    """A boost shrinks the sky by D. Along half a run, ln D may grow by γβ for each radian."""
    half_run = RUN / 2 * math.pi / (2 * job.nside_out)
    growth = math.sinh(abs(job.motion.rapidity)) * half_run
    return _WIDE * job.nside_out / job.nside * math.exp(-growth)


def one_in_each_run(job: MapJob, rings: slice, place: Array) -> Traced:
    """One pixel of each run of some rings. place, from 0 to 15, says which, for each ring."""
    grid = job.rings_out
    place = place % grid.nphi[rings]
    count = _runs_in(grid.nphi[rings] - place)
    earlier = np.cumsum(count) - count
    pixels = np.repeat(grid.start[rings] + place - RUN * earlier, count)
    pixels += np.arange(0, RUN * len(pixels), RUN)
    return Traced(pixels, *_follow(job, *_every_sixteenth(grid, rings, place, count)))


def _runs_in(length: Array) -> Array:
    return (length + RUN - 1) // RUN


def _every_sixteenth(
    grid: grids.Rings, rings: slice, first: Array, count: Array
) -> tuple[grids.Rings, Arcs]:
    """So many pixels of each ring, from its pixel number `first` on, as a grid of their own."""
    nphi = grid.nphi[rings]
    phi0 = grid.phi0[rings] + 2 * np.pi * first / nphi
    sparse = grids.Rings(grid.theta[rings], nphi / RUN, phi0, grid.start[rings])
    ring = np.arange(len(nphi))
    return sparse, Arcs(ring, np.zeros_like(ring), count)


class Runs:
    """The runs of a job's result. Each one's middle is traced once, when it is first needed."""

    def __init__(self, job: MapJob) -> None:
        self.job = job
        size = min(16 * grids.TASK_SIZE, max(job.rings_out.npix // 8, grids.TASK_SIZE))
        #: The rings of the result, in groups that are each worth a task.
        self.groups = [rings for rings, _ in job.rings_out.tasks(size)]
        self.has_wide = math.exp(abs(job.motion.rapidity)) > _least_wide_doppler(job)

    @functools.cached_property
    def _middles(self) -> list[tuple[Array, Array]]:
        """For each group of rings, the block that each run looks at, and whether it is wide."""
        job = self.job

        def trace(rings: slice) -> tuple[Array, Array]:
            count = _runs_in(job.rings_out.nphi[rings])
            middles = _every_sixteenth(job.rings_out, rings, np.full(len(count), RUN // 2), count)
            rays, _, block = _follow(job._replace(spin=0), *middles)
            return block.astype(np.int32), is_wide(job, rays)

        return list(self.job.workers.map(trace, self.groups))

    def visit_arcs(self, marked: Array, work: Callable[[Arcs], Result]) -> Iterator[Result]:
        """Do some work on every wide pixel, and on each run whose middle looks at a marked block.

        To reach every source in a block, and those within four pixels of it, mark its neighbours
        too. No pixel is visited twice, and the order of the results does not depend on the threads.
        """
        if not (self.has_wide or marked.any()):
            return
        if self.job.nside < BLOCK_SIDE:  # a run is longer than a face
            marked = np.full_like(marked, marked.any())

        def visit_rings(task: tuple[slice, tuple[Array, Array]]) -> list[Result]:
            rings, (block, wide) = task
            chosen = _joined(self.job.rings_out, rings, marked[block] | wide)
            return [work(arcs) for arcs in chosen.tasks(2 * grids.TASK_SIZE)]

        tasks = list(zip(self.groups, self._middles, strict=True))
        for results in self.job.workers.map(visit_rings, tasks):
            yield from results

    def visit(self, marked: Array, work: Callable[[Traced], Result]) -> list[Result]:
        """`visit_arcs`, with the pixels followed to their sources."""

        def follow(arcs: Arcs) -> Result:
            rays, sources, block = _follow(self.job, self.job.rings_out, arcs)
            return work(Traced(rays.targets(), rays, sources, block))

        return list(self.visit_arcs(marked, follow))


def _joined(grid: grids.Rings, rings: slice, is_chosen: Array) -> Arcs:
    """The chosen runs of some rings, with those that follow one another joined into one arc."""
    count = _runs_in(grid.nphi[rings])
    first_run = np.cumsum(count) - count
    continues = is_chosen & np.roll(is_chosen, 1)
    continues[first_run] = False
    starts = np.flatnonzero(is_chosen & ~continues)
    stops = np.flatnonzero(is_chosen & ~np.roll(continues, -1)) + 1
    owner = np.searchsorted(first_run, starts, side="right") - 1
    ring = rings.start + owner
    first = RUN * (starts - first_run[owner])
    return Arcs(ring, first, np.minimum(RUN * (stops - starts), grid.nphi[ring] - first))
