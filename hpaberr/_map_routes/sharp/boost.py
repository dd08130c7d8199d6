"""Run a route on a sky that may have bright sources, hot pixels or flat regions, or may shrink."""

import math
from collections.abc import Callable

import numpy as np

from ..._lorentz.emission import NO_MODULATION
from ..._native.areas import COVERS_AVERAGED
from ..._native.original import Original
from ..._native.sharp import Flag
from ..._sphere import grids
from ..._types import Array
from .. import area, beam, gaps, shrink
from ..job import MapJob
from ..routes import ROUTES
from . import blocks, check, floor, root, singles
from .hide import hide
from .search import Findings
from .values import Values

#: Up to this speed the check for ringing does not feel the beam's term, and no copy is kept for it.
_SLOW = 0.01
#: The ring route spreads its errors evenly, so they may bury what is this much fainter than the
#: peak. They always bury what is fainter than the square of this, even in a root.
_FAINT = 1e-4


def run_route(job: MapJob, read: Callable[[], Array], missing: Array | None, out: Array) -> int:
    """Write the boost of a field to out, and return how many of its pixels hold an area mean.

    read gives the contiguous RING maps. They are written to only if they are writable, and then
    they must be a new copy at each call.
    """
    maps = read()
    values = Values(maps, missing, job.workers)
    findings = Findings(job.nside, missing)
    if findings.search(maps, values, job.workers):
        area.route(job, maps, missing)(out)
        return out.shape[1]
    hides_any = findings.has_hidden.any()
    sky = values
    if values.is_scalar and hides_any and values.low < 0:
        # One bad pixel has no say in how the rest is boosted.
        sky = Values(maps, findings.flags[None] != 0, job.workers)
    offset = root.choose_offset(maps, sky, findings, job.workers)
    if offset:
        maps = root.take(maps, offset, job.workers)
        # A root rings so little that the check's own sample finds where it does.
        findings.may_ring[:] = False
    single = np.empty(0, np.int64)
    if hides_any:
        maps = grids.writable(maps, job.workers)
        low = sky.low if sky.is_positive else -math.inf
        if offset and sky.is_positive:
            low = root.take(np.array([[low]]), offset, job.workers).item()
        single = hide(maps, missing, findings.flags, low, job.workers)
        if not offset:
            findings.search_again(maps, values.scale, job.workers)
    beneath = maps.take(single, axis=1)
    if offset:
        root.square(beneath, offset, job.workers)

    ramps = shrink.AFTER_ROOT if offset and not job.has_noise else shrink.USUAL
    shrinks = ramps.reach(job.motion, job.nside, job.nside_out)
    may_ring = offset or findings.tiles.any()
    is_plain = not (may_ring or hides_any or sky.may_turn_negative or shrinks)
    unfilled = None if hides_any else missing
    maps = gaps.inpaint(maps, unfilled, job.workers, smooth=job.route == "rings")
    with_term = None
    if job.beam is not None:
        lowest = -math.inf
        if offset:  # the term is that of the map itself
            root.square(maps, offset, job.workers)
            lowest = -offset  # there is no root below this
        maps = beam.with_term(job, maps, 0 if sky.is_positive else lowest)
        if shrinks or abs(job.motion.beta) > _SLOW:  # hidden pixels get no term
            with_term = np.where(findings.flags, read(), maps)
        if offset:
            maps = root.take(maps, offset, job.workers)
    of_route = job if is_plain else job._replace(modulation=NO_MODULATION)
    write = ROUTES[job.route](of_route, maps, unfilled)
    del maps  # a copy is freed before the result takes up memory
    write(out)
    del write
    if is_plain:
        return 0

    # From here on the result lacks D^d, which comes last.
    if offset:
        root.square(out, offset, job.workers)
    maps = read() if with_term is None else with_term
    original = Original(job.nside, maps, findings.flags, sky.is_positive, offset)
    runs = blocks.Runs(job)
    is_buried = sky.is_fainter_than(_FAINT**2)
    findings.may_ring |= is_buried
    if may_ring or is_buried or (sky.is_fainter_than(_FAINT) and out.min() < 0):
        check.limit_ringing(runs, original, findings, out)
    if sky.may_turn_negative:
        floor.keep_positive(runs, original, sky.scale, out[0])
    excess = maps[:, single] - beneath
    if missing is not None:  # Q or U
        excess[missing[:, single]] = 0
    lit = singles.add_excess(job, single, excess, out)
    if values.is_positive:  # beside a dead pixel
        out[:, lit] = np.maximum(out[:, lit], values.low)
    return _average(job, original, findings, ramps, values.scale, out)


def _average(
    job: MapJob,
    original: Original,
    findings: Findings,
    ramps: shrink.Ramps,
    scale: float,
    out: Array,
) -> int:
    """Put area means on flat regions and where the sky shrinks, apply D^d, and count the means."""
    boxes = area.boxes_of(job.nside_out)
    is_wide = ramps.reach_tiles(job, boxes)
    covered = np.zeros(out.shape[1], np.uint8)
    count = 0
    if findings.has_hidden.any() and (findings.flags & Flag.AVERAGED).any():
        near = blocks.with_neighbours(findings.has_hidden)
        area.average(job, original, boxes[~is_wide], blocks=near, replaced=out, covered=covered)
        count = int(np.count_nonzero(covered == COVERS_AVERAGED))
    if not is_wide.any():
        area.modulate(job, out)
        return count
    return count + shrink.blend(job, ramps, original, boxes[is_wide], scale, out)
