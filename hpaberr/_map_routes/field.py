"""Boost one field of a user's maps: its ordering, its gaps and its beam, around a route.

Each buffer has one owner, and no two of them overlap.

- The user's array is never written. We see it only through a view that is read-only.
- A copy of it is written only before the route reads it: to fill its gaps, to hide its sharp
  pixels, or to take its square root.
- The result belongs to the route until that has written it. Later steps correct it in place.
"""

from collections.abc import Callable

from .._inputs.maps import MapInput
from .._sphere import grids
from .._threads import Workers
from .._types import Array
from . import beam, gaps, sharp
from .job import MapJob, Route
from .nearest import mark_gaps
from .rings import RingRoute

#: Up to this speed the check for ringing does not feel the beam's term, so the maps that hold the
#: term can be used up by the route. Above it they are kept, and made read-only.
_SLOW = 0.01


def boost_field(
    given: MapInput,
    rows: slice,
    missing: Array | None,
    job: MapJob,
    route_for: Callable[[MapJob], Route],
    out: Array,
    workers: Workers,
    *,
    treat_sharp: bool,
) -> int:
    """Write the boost of some rows to out, and return how many pixels were interpolated locally.

    missing and out are in the ordering of the input.
    """
    missing = None if missing is None else given.ring(missing, workers)
    with_beam = search = None

    def read() -> Array:
        nonlocal with_beam
        maps = given.ring_view(rows, workers) if with_beam is None else with_beam
        if maps.flags.writeable:  # the reader may change it
            with_beam = None
        return maps

    if job.beam is not None:
        on_rings = isinstance(route_for(job), RingRoute)
        with_beam, search = beam.with_term(
            job, read, missing, workers, hide_sharp=treat_sharp, on_rings=on_rings
        )
        with_beam.flags.writeable = abs(job.motion.beta) <= _SLOW

    if treat_sharp:
        moved_locally = sharp.run_route(route_for, job, read, missing, out, workers, search)
    else:
        moved_locally = 0
        route = route_for(job)
        maps = gaps.filled(read(), missing, workers, smooth=route.fills_smoothly)
        write = route.read(maps, missing, workers)
        del maps  # a copy is freed before the result takes up memory
        write(out)
        del write
        workers.release()
    with_beam = None

    if missing is not None:
        mark_gaps(out, missing, lambda row, at: given.at(rows.start + row, at), job.motion, workers)
    if given.nest:
        for row in out:
            grids.to_nest_in_place(row, job.nside_out, workers)
    return moved_locally
