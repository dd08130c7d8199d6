"""Boost one field of a user's maps: its ordering, its gaps and its beam, around a route.

Each buffer has one owner, and no two of them overlap.

- The user's array is never written. We see it only through a view that is read-only.
- A copy of it is written only here, to fill its gaps and to hide its sharp pixels.
- The result belongs to the route until that has written it. Later steps correct it in place.
"""

import numpy as np

from .._inputs.maps import MapInput
from .._sphere import grids
from .._threads import Workers
from .._types import Array
from . import gaps, sharp
from .beam import beam_term
from .job import MapJob, Route
from .nearest import mark_gaps


def boost_field(
    given: MapInput,
    rows: slice,
    missing: Array | None,
    job: MapJob,
    route: Route,
    out: Array,
    workers: Workers,
    *,
    check: bool,
) -> int:
    """Write the boost of some rows to out, and return the number of pixels that moved locally.

    missing and out are in the ordering of the input. With `check`, sharp pixels are dealt with.
    """
    missing = None if missing is None else given.ring(missing, workers)
    maps = given.ring_view(rows, workers)
    findings = sharp.search(maps, missing, workers) if check else sharp.NOTHING

    if findings.hides_any:
        maps = _writable(maps)
        findings = sharp.hide(maps, findings, workers)
    elif missing is not None:
        maps = _writable(maps)
        gaps.inpaint(maps, missing, workers, smooth=route.fills_smoothly)

    add_beam = None
    if findings.hides_all:
        out[:] = 0
    else:
        add_beam = None if job.beam is None else beam_term(job, maps, workers)
        write = route.read(maps, None if findings.hides_any else missing, workers)
        del maps  # a copy is freed before the result takes up memory
        write(out)
        del write
    workers.release()

    moved_locally = sharp.mend(
        job, findings, lambda: given.ring_view(rows, workers), out, add_beam, workers
    )
    if missing is not None:
        mark_gaps(out, missing, lambda row, at: given.at(rows.start + row, at), job.motion, workers)
    if given.nest:
        for row in out:
            grids.to_nest_in_place(row, job.nside_out, workers)
    return moved_locally


def _writable(maps: Array) -> Array:
    return np.require(maps, requirements="W")
