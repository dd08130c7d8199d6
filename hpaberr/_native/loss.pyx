"""Tell where samples of a sky have lost some of it. See docs/area-mean.md.

If the samples S at the pixels' centres resolve the sky, they foretell two other things:

- the sky at each pixel's corner, by interpolation;
- each pixel's mean, as S + (δx² + δy²) S / 16. A Taylor series has 24, too much for short waves.

The first is the finer test, and the second finds a source that lies between all those points. The
*loss* is the local rms of the two misses, over the local rms of the step in S between neighbours.
"""

from cython cimport floating
from libc.math cimport NAN, fabs, isnan, sqrt
from libc.stdint cimport int64_t, uint8_t
from .faces cimport Cell, corner_ring, lattice_bends, ring_pixel, ring_start, wrapped
from .flags cimport SKY, SOME_AVERAGED
from .simd cimport cloned, doubles
from .tiles cimport AREA, STRIDE, FaceTile, filter_tile, load_tile, store_tile, tile_in

import numpy as np

cdef enum:
    TAPS = 10  # along each axis, to interpolate at a corner
    RING_TAPS = 32
    POLAR_RINGS = 4  # these are too short to foretell anything
    REACH = 3  # of the local rms
    HALO = TAPS // 2 + REACH
    WHOLE = 255

WHOLE_SHARE = WHOLE

#: A step under this share of the sky's value is rounding.
cdef double ROUNDING = 1e-6


def _halfway(int taps):
    """The weights that interpolate halfway between the middle pair of some even samples."""
    weights = np.sinc(np.arange(taps) - (taps - 1) / 2.0) * np.kaiser(taps + 2, 4.5)[1:taps + 1]
    return (weights / weights.sum()).tolist()


cdef double[TAPS] ON_LATTICE = _halfway(TAPS)
cdef double[RING_TAPS] ON_RING = _halfway(RING_TAPS)
cdef double[2 * REACH + 1] LOCAL = [1, 3, 6, 7, 6, 3, 1]

cdef struct Work:
    Py_ssize_t size
    double least, most  # the loss at which a pixel begins to hold its mean, and holds nothing else
    double[AREA] samples, means, corners, foretold, misses, steps, across
    uint8_t[AREA] covered


cdef cloned _foretell_on_lattice(Work* work) noexcept nogil:
    """A pixel's eastern corner is half a step on along x, and half a step back along y."""
    filter_tile(work.samples + 1, ON_LATTICE, TAPS, work.size, work.across, work.foretold)


cdef void _foretell_on_rings(FaceTile tile, const floating* samples, Work* work) noexcept nogil:
    """Where the lattice bends, use the pixel's ring, on which that corner lies too.

    A ring is smooth, but it resolves less.
    """
    cdef int64_t n = tile.nside, ring, start, length, place
    cdef int i, j, k, at
    cdef Cell cell
    for j in range(-REACH, tile.height + REACH):
        for i in range(-REACH, tile.width + REACH):
            at = (j + HALO) * STRIDE + i + HALO
            cell = Cell(tile.face, tile.x + i - TAPS // 2 + 1, tile.y + j - TAPS // 2)
            if not (work.covered[at] and lattice_bends(n, cell, TAPS)):
                continue
            cell = wrapped(n, Cell(tile.face, tile.x + i, tile.y + j))
            ring = corner_ring(cell.face) * n - cell.x - cell.y - 1
            if min(ring, 4 * n - ring) <= POLAR_RINGS:
                work.foretold[at] = NAN
                continue
            start = ring_start(n, ring)
            length = 4 * min(ring, 4 * n - ring, n)
            place = (ring_pixel(n, cell) - start + RING_TAPS * length - RING_TAPS // 2) % length
            work.foretold[at] = 0
            for k in range(RING_TAPS):
                place = place + 1 if place + 1 < length else 0
                work.foretold[at] += ON_RING[k] * samples[start + place]


cdef cloned _add_squares(Work* work, double per_scale) noexcept nogil:
    cdef doubles samples = work.samples
    cdef Py_ssize_t at
    cdef double left, right, below, above, change, of_mean, of_corner, rounding, votes
    for at in range(STRIDE, work.size - STRIDE):
        left = (samples[at - 1] - samples[at]) * per_scale
        right = (samples[at + 1] - samples[at]) * per_scale
        below = (samples[at - STRIDE] - samples[at]) * per_scale
        above = (samples[at + STRIDE] - samples[at]) * per_scale
        change = (work.means[at] - samples[at]) * per_scale
        # Where the basis of Q and U turns, the differences mislead.
        of_mean = min(fabs(change), fabs(change - (left + right + below + above) / 16))
        of_corner = work.corners[at] - work.foretold[at] * per_scale
        of_corner = 0 if isnan(of_corner) else of_corner
        rounding = ROUNDING * samples[at] * per_scale
        votes = work.covered[at] >= SKY  # the sample beside a gap is a guess
        work.misses[at] += votes * (of_corner * of_corner + of_mean * of_mean)
        work.steps[at] += votes * (
            (left * left + right * right + below * below + above * above) / 4 + rounding * rounding
        )


cdef cloned _spread(Work* work, double* values) noexcept nogil:
    filter_tile(values, LOCAL, 2 * REACH + 1, work.size, work.across, values)


cdef inline uint8_t _share(const Work* work, int at) noexcept nogil:
    """How much of a pixel is to be its mean, out of WHOLE."""
    if not work.covered[at]:
        return 0
    if work.covered[at] == SOME_AVERAGED or not work.misses[at] < work.most**2 * work.steps[at]:
        return WHOLE
    cdef double loss = sqrt(work.misses[at] / work.steps[at])
    cdef double t = max(loss - work.least, 0) / (work.most - work.least)
    return <uint8_t> (WHOLE * t * t * (3 - 2 * t) + 0.5)


def find_shares(
    int64_t nside, const floating[:, ::1] samples, const floating[:, ::1] means,
    const float[:, ::1] corners, const uint8_t[::1] covered, double scale, tuple losses,
    uint8_t[::1] shares, const int64_t[:, ::1] tiles,
):
    """In some tiles of RING maps, write the share of each pixel that is to be its mean.

    corners has the sky at each pixel's eastern corner, divided by the scale. losses are the two
    ends of the ramp.
    """
    cdef uint8_t[::1] room = np.zeros(sizeof(Work), np.uint8)
    cdef Work* work = <Work*> &room[0]
    work.least, work.most = losses
    cdef Py_ssize_t i, row, at
    cdef FaceTile tile
    with nogil:
        for i in range(tiles.shape[0]):
            tile = tile_in(nside, &tiles[i, 0])
            work.size = (tile.height + 2 * HALO) * STRIDE
            for at in range(work.size):
                work.misses[at] = work.steps[at] = 0
            load_tile(tile, HALO, &covered[0], work.covered)
            for row in range(samples.shape[0]):
                load_tile(tile, HALO, &samples[row, 0], work.samples)
                load_tile(tile, HALO, &means[row, 0], work.means)
                load_tile(tile, HALO, &corners[row, 0], work.corners)
                _foretell_on_lattice(work)
                _foretell_on_rings(tile, &samples[row, 0], work)
                _add_squares(work, 1 / scale)
            _spread(work, work.misses)
            _spread(work, work.steps)
            for at in range(work.size):
                work.covered[at] = _share(work, at)
            store_tile(tile, HALO, work.covered, &shares[0])
