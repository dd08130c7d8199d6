"""Run a route on a sky that may have bright sources, hot pixels or flat regions, or may shrink."""

import math
from collections.abc import Callable

import numpy as np

from ..._lorentz.emission import NO_MODULATION
from ..._native.areas import COVERS_AVERAGED
from ..._native.original import Original
from ..._native.sharp import Flag
from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array
from .. import area, beam, gaps, shrink
from ..job import MapJob, Route
from . import blocks, check, floor, root, singles
from .hide import hide
from .search import Findings, search_again, search_map
from .values import Values, ranges, values_of

#: Up to this speed the check for ringing does not feel the beam's term, and no copy is kept for it.
_SLOW = 0.01


def run_route(
    route_for: Callable[[MapJob], Route],
    job: MapJob,
    read: Callable[[], Array],
    missing: Array | None,
    out: Array,
    workers: Workers,
) -> int:
    """Write the boost of a field to out, and return how many of its pixels hold an area mean.

    read gives the contiguous RING maps. They are written to only if they are writable, and then
    they must be a new copy at each call.
    """
    maps = read()
    values = values_of(maps, missing, workers)
    findings = search_map(maps, missing, values, workers)
    if findings.hides_all:
        area.Area(job).read(maps, missing, workers)(out)
        return out.shape[1]
    sky = _without_hidden(maps, values, findings, workers)

    offset = root.choose_offset(maps, sky, findings, workers)
    if offset:
        maps = root.take(maps, offset, workers)
        # A root rings so little that the check's own sample finds where it does.
        findings.may_ring[:] = False
    single = np.empty(0, np.int64)
    if findings.hides_any:
        maps = grids.writable(maps, workers)
        lowest = root.of_value(sky.low, offset) if sky.is_positive else -math.inf
        single = hide(maps, missing, findings.flags, lowest, workers)
        if not offset:
            findings = search_again(maps, missing, values.scale, findings, workers)
    beneath = maps.take(single, axis=1)
    if offset:
        root.square(beneath, offset, workers)

    ramps = shrink.AFTER_ROOT if offset and not job.has_noise else shrink.USUAL
    shrinks = ramps.reach(job.motion, job.nside, job.nside_out)
    is_plain = not (
        offset or findings.stands_out or findings.hides_any or sky.may_turn_negative or shrinks
    )
    route = route_for(job if is_plain else job._replace(modulation=NO_MODULATION))
    unfilled = None if findings.hides_any else missing
    maps = gaps.filled(maps, unfilled, workers, smooth=route.fills_smoothly)
    with_term = None
    if job.beam is not None:
        maps = _with_beam_term(job, route, maps, offset, sky, workers)
        if shrinks or abs(job.motion.beta) > _SLOW:  # hidden pixels get no term
            with_term = np.where(findings.flags, read(), maps)
        if offset:
            maps = root.take(maps, offset, workers)
    write = route.read(maps, unfilled, workers)
    del maps  # a copy is freed before the result takes up memory
    write(out)
    del write
    workers.release()
    if is_plain:
        return 0

    # From here on the result lacks D^d, which comes last.
    if offset:
        root.square(out, offset, workers)
    maps = read() if with_term is None else with_term
    original = Original(job.nside, maps, findings.flags, sky.is_positive, offset)
    _limit(job, original, sky, findings, offset, out, workers)
    excess = maps[:, single] - beneath
    if missing is not None:  # Q or U
        excess[missing[:, single]] = 0
    lit = singles.add_excess(job, single, excess, out, workers)
    if values.is_positive:  # beside a dead pixel
        out[:, lit] = np.maximum(out[:, lit], 0)
    return _average(job, original, findings, ramps, values.scale, out, workers)


def _without_hidden(maps: Array, values: Values, findings: Findings, workers: Workers) -> Values:
    """The values of the sky itself, so that one bad pixel has no say in how the rest is boosted."""
    if values.is_scalar and findings.hides_any and values.low < 0:
        return values_of(maps, findings.flags[None] != 0, workers)
    return values


def _with_beam_term(
    job: MapJob, route: Route, maps: Array, offset: float, sky: Values, workers: Workers
) -> Array:
    """The term is that of the map itself, so a root is squared first."""
    lowest = -math.inf
    if offset:
        root.square(maps, offset, workers)
        lowest = -offset  # there is no root below this
    return beam.with_term(job, route, maps, 0 if sky.is_positive else lowest, workers)


def _limit(
    job: MapJob,
    original: Original,
    sky: Values,
    findings: Findings,
    offset: float,
    out: Array,
    workers: Workers,
) -> None:
    """Limit the ringing of a route's result, and keep it positive."""
    runs = blocks.Runs(job, workers)
    is_buried = sky.has_faint_parts and ranges(out, None, workers)[0].min() < 0
    if offset or findings.stands_out or is_buried:
        check.limit_ringing(runs, original, findings, out)
    if sky.may_turn_negative:
        floor.keep_positive(runs, original, sky.scale, out[0])


def _average(
    job: MapJob,
    original: Original,
    findings: Findings,
    ramps: shrink.Ramps,
    scale: float,
    out: Array,
    workers: Workers,
) -> int:
    """Put area means on flat regions and where the sky shrinks, apply D^d, and count the means."""
    boxes = area.boxes_of(job.nside_out)
    is_wide = ramps.reach_tiles(job, boxes)
    covered = np.zeros(out.shape[1], np.uint8)
    count = 0
    if findings.hides_any and (findings.flags & Flag.AVERAGED).any():
        near = blocks.with_neighbours(findings.has_hidden)
        area.average(
            job, original, boxes[~is_wide], workers, blocks=near, replaced=out, covered=covered
        )
        count = int(np.count_nonzero(covered == COVERS_AVERAGED))
    if not is_wide.any():
        area.modulate(job, out, workers)
        return count
    return count + shrink.blend(job, ramps, original, boxes[is_wide], scale, out, workers)
