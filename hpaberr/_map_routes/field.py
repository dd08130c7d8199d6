"""Boost one field of a user's maps: its ordering, its gaps and its beam, around a route.

Each buffer has one owner, and no two of them overlap.

- The user's array is never written. We see it only through a view that is read-only.
- A copy of it is written only before the route reads it: to fill its gaps, to hide its sharp
  pixels, or to take its square root.
- The result belongs to the route until that has written it. Later steps correct it in place.
"""

import math
from typing import Any

from .._inputs.maps import MapInput
from .._sphere import grids
from .._types import Array
from . import beam, gaps
from .job import MapJob
from .nearest import mark_gaps
from .routes import ROUTES
from .sharp.boost import run_route


def boost_field(
    given: MapInput, rows: slice, missing: Array | None, job: MapJob, out: Array, levels: Any
) -> int:
    """Write the boost of some rows to out, and return how many pixels the default has averaged.

    missing and out are in the ordering of the input. levels is None, or has the monopole before and
    after the boost, as numbers or RING maps, if it needs a Doppler factor of its own.
    """
    missing = None if missing is None else given.ring(missing, job.workers)

    def read() -> Array:
        maps = given.contiguous(rows, job.workers)
        return maps if levels is None else (maps - levels[0]).astype(job.dtype, copy=False)

    if job.is_default:
        averaged = run_route(job, read, missing, out)
    else:
        averaged = 0
        maps = gaps.inpaint(read(), missing, job.workers, smooth=job.route == "rings")
        if job.beam is not None:
            is_positive = not job.spin and grids.ranges(maps, missing, job.workers)[0].min() >= 0
            maps = beam.with_term(job, maps, 0 if is_positive else -math.inf)
        write = ROUTES[job.route](job, maps, missing)
        del maps  # a copy is freed before the result takes up memory
        write(out)
        del write

    if levels is not None:
        out += levels[1]
    if missing is not None:
        mark_gaps(job, missing, lambda row, at: given.at(rows.start + row, at), out)
    if given.nest:
        for row in out:
            grids.to_nest_in_place(row, job.nside_out, job.workers)
    return averaged
