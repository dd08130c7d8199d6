"""Boost one field of a user's maps: ordering, gaps and sharp pixels, around a route."""

import numpy as np

from .._inputs.maps import MapInput
from .._sphere import grids
from .._threads import Workers
from .._types import Array
from . import sharp
from .job import MapJob, Route
from .nearest import mark_gaps
from .rings import ring_route


def boost_field(
    given: MapInput,
    rows: slice,
    missing: Array | None,
    job: MapJob,
    route: Route,
    out: Array,
    workers: Workers,
    *,
    find_sharp: bool,
) -> int:
    """Write the boost of some rows to out, and return the number of pixels that moved locally.

    missing and out are in the ordering of the input.
    """
    original = given.values[rows]

    def copy_in_ring_order() -> Array:
        copy = out if original.shape == out.shape else np.empty(original.shape, out.dtype)
        given.copy_field(rows, copy, workers)
        return copy

    usable = original.dtype == out.dtype and original.flags.c_contiguous and original.flags.aligned
    in_place = usable and not given.nest and missing is None
    maps = original if in_place else copy_in_ring_order()
    if missing is not None:
        missing = given.ring(missing, workers)

    sharpness = sharp.search(maps, missing, workers) if find_sharp else sharp.Sharpness()
    if sharpness.flags is None:
        route(maps, missing, out, workers)
    elif sharpness.flags.all():
        out[:] = 0
    else:
        maps = copy_in_ring_order() if in_place else maps
        sharp.hide(maps, missing, sharpness.flags, sharpness.stencils, workers)
        # What is left of a sharp map rings least by this route, even where another is quicker.
        ring_route(job)(maps, None, out, workers)
    del maps
    workers.release()

    moved_locally = 0
    if sharpness.flags is not None or sharpness.keep_positive:
        source = original if usable else np.array(original, out.dtype, order="C")
        moved_locally = sharp.move_locally(
            job, source, given.nest, missing, sharpness, out, workers
        )
    if missing is not None:
        mark_gaps(out, missing, lambda row, at: given.at(rows.start + row, at), job.motion, workers)
    if given.nest:
        for row in out:
            grids.to_nest_in_place(row, job.nside_out, workers)
    return moved_locally
