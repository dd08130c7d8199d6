"""A floor that adds no light. See docs/sharp-pixels.md.

Let m be the least of the nine pixels at the source of a pixel of the result. A pixel under m/5 is
lifted to m, and what it gains is a debt. Every pixel can spare four fifths of its light.

The debts and the spare light are summed in the pixels of the original, which are called cells
here. Each debt is then taken from the spare light of the nearest cells. So light moves by at most
four cells, however much the sky is magnified.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from .faces cimport Cell, ring_cell
from .flags cimport AVERAGED, GAP, SINGLE
from .original cimport Field, Original, diagonals_of, pixel_in, value_at
from .simd cimport cloned
from .tiles cimport AREA, STRIDE, FaceTile, filter_tile, load_tile, store_tile, tile_in

import numpy as np

cdef enum:
    NEAR = 1  # cells on each side from which a debt is taken first
    FAR = 3  # and then
    HALO = 2 * (NEAR + FAR)  # what a cell lends depends on the cells within this

#: A true sky may dip between its pixels, so only a value under this share of m is taken as wrong.
cdef double FLOOR = 0.2

cdef struct Work:  # one tile of cells and its halo
    Py_ssize_t size
    double[AREA] net, had, debt, spare, asked, given, total, across


cdef double _least_of_nine(const Field* field, int64_t centre) noexcept nogil:
    """The least known value around a cell. The route never saw a single pixel."""
    cdef Cell cell = ring_cell(field.nside, centre)
    cdef Cell first = Cell(cell.face, cell.x - 1, cell.y - 1)
    cdef const int64_t* diagonals = diagonals_of(field, first, 3)
    cdef double least = INFINITY
    cdef int64_t pixel
    cdef int k
    for k in range(9):
        pixel = pixel_in(field, first, diagonals, k % 3, k // 3)
        if not field.flags[pixel] & (GAP | SINGLE):
            least = min(least, value_at(field, 0, pixel))
    return least if least < INFINITY else 0


def lift(
    Original original, const int64_t[::1] cells, const double[::1] doppler, double scale,
    double[::1] values,
):
    """Lift the values that are under their floors, and return each one's debt and spare light.

    A value whose cell is missing, or will be averaged, neither owes nor lends.
    """
    result = np.zeros((2, len(values)), np.float32)
    cdef float[::1] debt = result[0], spare = result[1]
    cdef const Field* field = &original.field
    cdef Py_ssize_t i
    cdef double least, area
    cdef uint8_t flags
    with nogil:
        for i in range(values.shape[0]):
            flags = field.flags[cells[i]]
            if flags & (GAP | AVERAGED):
                values[i] = max(values[i], 0)
                continue
            area = doppler[i] * doppler[i] / scale  # that it covers in the original
            if flags or values[i] < FLOOR * value_at(field, 0, cells[i]):
                least = _least_of_nine(field, cells[i])
                if values[i] < FLOOR * least:
                    debt[i] = (least - values[i]) * area
                    values[i] = least
            spare[i] = (1 - FLOOR) * values[i] * area
    return result


cdef inline void _sum_around(Work* work, const double* values, int reach) noexcept nogil:
    """total = the sum of the values over the square around each cell."""
    cdef double[2 * FAR + 1] ones = [1, 1, 1, 1, 1, 1, 1]
    filter_tile(values, ones, 2 * reach + 1, work.size, work.across, work.total)


cdef inline void _borrow(Work* work, int reach) noexcept nogil:
    """Take each debt from the square around it, in proportion to the spare light there."""
    cdef Py_ssize_t at
    _sum_around(work, work.spare, reach)
    for at in range(work.size):  # the share of each neighbour's spare light that a cell asks for
        work.asked[at] = work.debt[at] / max(work.total[at], work.debt[at], DBL_MIN)
    _sum_around(work, work.asked, reach)
    for at in range(work.size):  # a cell that is asked for more than it has gives all that it has
        work.given[at] = work.spare[at] / max(work.total[at], 1)
        work.spare[at] *= max(1 - work.total[at], 0)
    _sum_around(work, work.given, reach)
    for at in range(work.size):
        work.debt[at] = max(work.debt[at] - work.asked[at] * work.total[at], 0)


cdef cloned _redistribute_flux(Work* work) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(work.size):
        work.debt[at] = max(-work.net[at], 0)
        work.spare[at] = max(work.net[at], 0)
    _borrow(work, NEAR)
    _borrow(work, FAR)
    for at in range(work.size):
        work.given[at] = (
            (1 - FLOOR) * max(work.had[at] - work.spare[at], 0) / max(work.had[at], DBL_MIN)
        )


def share_out(int64_t nside, const int64_t[:, ::1] tiles, const float[::1] net, float[::1] spare):
    """In some tiles of cells, replace the spare light by the share of the light to be given up."""
    cdef uint8_t[::1] room = np.zeros(sizeof(Work), np.uint8)
    cdef Work* work = <Work*> &room[0]
    cdef Py_ssize_t i
    cdef FaceTile tile
    with nogil:
        for i in range(tiles.shape[0]):
            tile = tile_in(nside, &tiles[i, 0])
            work.size = (tile.height + 2 * HALO) * STRIDE
            load_tile(tile, HALO, &net[0], work.net)
            load_tile(tile, HALO, &spare[0], work.had)
            _redistribute_flux(work)
            store_tile(tile, HALO, work.given, &spare[0])
