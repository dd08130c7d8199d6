"""Run a route on a sky that may have bright sources, hot pixels or flat regions."""

import math
from collections.abc import Callable

import numpy as np

from ..._lorentz.emission import NO_MODULATION
from ..._native.original import Original
from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array
from .. import beam, gaps
from ..job import MapJob, Route
from . import areas, check, floor, root
from .blocks import Runs
from .hide import hide
from .search import Findings, Values, ranges, search, search_root
from .variance import warn_if_smoothed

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
    """Write the boost of a field to out, and return how many pixels did not keep the route's value.

    read gives the contiguous RING maps. They are written to only if they are writable, and then
    they must be a new copy at each call.
    """
    maps = read()
    findings = search(maps, missing, workers)
    values = findings.values
    offset = root.choose_offset(maps, findings, workers)
    if offset:
        maps = root.take(maps, offset, workers)
        findings = search_root(maps, missing, root.range_of(values, offset), findings, workers)
    if findings.hides_any:
        maps = grids.writable(maps, workers)
        findings = hide(maps, missing, findings, workers)
    findings = findings._replace(values=values, stands_out=findings.stands_out or offset > 0)

    with_term = None
    if findings.hides_all:
        out[:] = 0
    else:
        route = route_for(job._replace(modulation=NO_MODULATION) if offset else job)
        unfilled = None if findings.hides_any else missing
        maps = gaps.filled(maps, unfilled, workers, smooth=route.fills_smoothly)
        if job.beam is not None:
            maps = _with_beam_term(job, route, maps, offset, values, workers)
            if abs(job.motion.beta) > _SLOW:  # hidden pixels get no term
                with_term = np.where(findings.flags, read(), maps)
            if offset:
                maps = root.take(maps, offset, workers)
        write = route.read(maps, unfilled, workers)
        del maps  # a copy is freed before the result takes up memory
        write(out)
        del write
        workers.release()
        if offset:
            root.undo(job, offset, out[0], workers)
    read_original = read if with_term is None else lambda: with_term
    return _correct(job, findings, read_original, offset, out, workers)


def _with_beam_term(
    job: MapJob, route: Route, maps: Array, offset: float, values: Values, workers: Workers
) -> Array:
    """The term is that of the map itself, so a root is squared first."""
    lowest = -math.inf
    if offset:
        root.square(maps, offset, workers)
        lowest = -offset  # there is no root below this
    return beam.with_term(job, route, maps, 0 if values.is_positive else lowest, workers)


def _correct(
    job: MapJob,
    findings: Findings,
    read: Callable[[], Array],
    offset: float,
    out: Array,
    workers: Workers,
) -> int:
    """Limit the ringing of a route's result, put the hidden pixels back, and keep it positive."""
    values = findings.values
    is_negative = values.is_positive and ranges(out, None, workers)[0].min() < 0
    is_suspect = findings.stands_out or (values.has_faint_parts and is_negative)
    if not (is_suspect or is_negative or findings.hides_any):
        return 0

    original = Original(job.nside, read(), findings.flags, values.is_positive, offset)
    runs = Runs(job, workers)
    verdicts = np.zeros(out.shape[1], np.uint8)
    if is_suspect:
        check.limit_ringing(runs, original, findings, out, verdicts)
    if findings.hides_any:
        areas.restore_hidden(runs, original, findings, out, verdicts)
    if values.is_positive:
        floor.keep_positive(runs, original, values.scale, out[0], verdicts)
    changed = int(np.count_nonzero(verdicts))
    if values.is_positive:
        warn_if_smoothed(job, original, out[0], changed)
    return changed
