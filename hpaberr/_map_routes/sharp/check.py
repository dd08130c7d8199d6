"""Replace the pixels of a route's result that ring.

check.pyx has the rule for one pixel. Plain noise fails it in about one pixel of 200, so it is
applied only in the blocks that hold a sharp source, or in which a sample fails far more often.
"""

from itertools import chain

import numpy as np

from ..._native import check
from ..._native.original import Original
from ..._types import Array
from . import blocks
from .blocks import RUN, Runs, Traced
from .search import Findings

#: How far the sample moves along its run from one ring to the next. It then takes every place.
_SAMPLE_STEP = 7
#: A block rings if, beyond one, this share of its samples fail. That is 2 of the usual 16.
_FAILING_SHARE = 1 / 16
#: This near to a pole plain noise often fails, so a failure is no sign of a source.
_POLAR_RINGS = 6


def limit_ringing(runs: Runs, original: Original, findings: Findings, out: Array) -> None:
    """Apply the rule to boosted RING maps in place."""
    job = runs.job
    marked = findings.may_ring | _blocks_that_ring(runs, original, out)

    def correct(traced: Traced) -> None:
        values = traced.read(out)
        failed = check.check(original, traced.sources, values)
        failed &= marked[traced.block] | ~blocks.is_wide(job, traced.rays)  # all wide ones come
        traced.write(out, values, failed)

    runs.visit(marked, correct)


def _blocks_that_ring(runs: Runs, original: Original, out: Array) -> Array:
    """Check one pixel in each run and every wide pixel, and count the failures in each block."""
    job = runs.job

    def tried(traced: Traced) -> tuple[Array, Array]:
        failed = check.check(original, traced.sources, traced.read(out))
        ring = traced.sources[0]
        is_polar = np.minimum(ring, 4 * job.nside - ring) < _POLAR_RINGS
        return traced.block, failed & ~is_polar

    def narrow_sample(rings: slice) -> tuple[Array, Array]:
        place = _SAMPLE_STEP * np.arange(rings.start, rings.stop) % RUN
        traced = blocks.one_in_each_run(job, rings, place)
        block, failed = tried(traced)
        is_narrow = ~blocks.is_wide(job, traced.rays)
        return block[is_narrow], failed[is_narrow]

    none = blocks.no_blocks(job.nside)
    samples, failures = np.zeros((2, len(none)), np.int64)
    for block, failed in chain(
        job.workers.map(narrow_sample, runs.groups), runs.visit(none, tried)
    ):
        samples += np.bincount(block, minlength=len(samples))
        np.add.at(failures, block[failed], 1)
    return failures >= np.rint(1 + _FAILING_SHARE * samples)
