"""A floor that adds no light. See docs/sharp-pixels.md.

Let v be a pixel of the result, and m the least of the nine pixels at its source. A pixel under m/5
is lifted to m, and what it gains is a debt. A pixel over m has v − m to spare. The *surplus* of a
pixel is its spare light, or its debt with a minus sign.

The surpluses are summed in the pixels of the original, which are called cells here. Each debt is
then taken from the spare light of the nearest cells. So light moves by at most four cells, however
much the sky is magnified.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from .faces cimport Cell, cell_of, point_at, ring_pixel
from .flags cimport FROM_HIDDEN, GAP, REPLACED
from .original cimport Field, Original, diagonals_of, pixel_in, value_at
from .simd cimport cloned, doubles
from .tiles cimport AREA, LARGEST_HALO, STRIDE, FaceTile, load_tile, tile_in

import numpy as np

cdef enum:
    NEAR = 1  # cells on each side from which a debt is taken first
    FAR = 3  # and then
    HALO = LARGEST_HALO  # what a cell lends depends on the cells within 2 (NEAR + FAR)

#: A true sky may dip between its pixels, so only a value under this share of m is taken as wrong.
cdef double FLOOR = 0.2

cdef struct Work:  # one tile of cells and its halo
    Py_ssize_t size
    double[AREA] net, debt, spare, asked, given, total, across


cdef inline double _least_of_nine(const Field* field, Cell centre) noexcept nogil:
    """The least known value around a cell."""
    cdef Cell first = Cell(centre.face, centre.x - 1, centre.y - 1)
    cdef const int64_t* diagonals = diagonals_of(field, first, 3)
    cdef double least = INFINITY
    cdef int64_t pixel
    cdef int i, j
    for j in range(3):
        for i in range(3):
            pixel = pixel_in(field, first, diagonals, i, j)
            if not field.flags[pixel] & GAP:
                least = min(least, value_at(field, 0, pixel))
    return least


def lift(
    Original original, const double[:, ::1] sources, const double[::1] factor, double[::1] values,
    uint8_t[::1] verdicts,
):
    """Lift the values that are under their floors, and return each one's cell and surplus.

    sources are (ring number, φ). The surplus is without the Doppler factor, which may be negative.
    """
    result = np.empty(len(values), np.int64), np.zeros(len(values))
    cdef int64_t[::1] cells = result[0]
    cdef double[::1] surplus = result[1]
    cdef const Field* field = &original.field
    cdef Py_ssize_t i
    cdef Cell cell
    cdef double least, value
    with nogil:
        for i in range(values.shape[0]):
            cell = cell_of(field.nside, point_at(field.nside, sources[0, i], sources[1, i]))
            cells[i] = ring_pixel(field.nside, cell)
            if field.flags[cells[i]] & GAP or factor[i] == 0:
                continue
            least = _least_of_nine(field, cell)
            value = values[i] / factor[i]
            surplus[i] = max(value - least, 0)
            # A mean over a wide pixel may rightly be under the floor at its centre.
            if value < (FLOOR * least if verdicts[i] < FROM_HIDDEN else 0):
                surplus[i] = value - least
                values[i] = least * factor[i]
                verdicts[i] = max(verdicts[i], REPLACED)
    return result


def accumulate(
    const int64_t[::1] cells, const double[::1] surplus, float[::1] net, float[::1] spare
):
    """Add each surplus to its cell's net sum, and if it is positive, to its spare light."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(cells.shape[0]):
            net[cells[i]] += surplus[i]
            spare[cells[i]] += max(surplus[i], 0)


cdef inline void _sum_around(Work* work, doubles values, int reach) noexcept nogil:
    """total = the sum of the values over the square around each cell. Its rim is left as it is."""
    cdef doubles across = work.across
    cdef doubles total = work.total
    cdef Py_ssize_t at, k
    cdef double running
    for at in range(reach, work.size - reach):
        running = 0
        for k in range(-reach, reach + 1):
            running += values[at + k]
        across[at] = running
    for at in range(reach * STRIDE + reach, work.size - reach * STRIDE - reach):
        running = 0
        for k in range(-reach, reach + 1):
            running += across[at + k * STRIDE]
        total[at] = running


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


cdef void _write_shares(FaceTile tile, const Work* work, float* spare) noexcept nogil:
    """Go by diagonals, along which the RING pixels are neighbours."""
    cdef int total, x
    cdef int64_t cell
    cdef double left
    for total in range(tile.width + tile.height - 1):
        for x in range(max(total - tile.height + 1, 0), min(total + 1, tile.width)):
            left = work.spare[(total - x + HALO) * STRIDE + x + HALO]
            cell = ring_pixel(tile.nside, Cell(tile.face, tile.x + x, tile.y + total - x))
            if spare[cell] > 0:
                spare[cell] = max(1 - left / spare[cell], 0)


def share_out(int64_t nside, const int64_t[:, ::1] tiles, const float[::1] net, float[::1] spare):
    """In some tiles of cells, replace the spare light by the share of it that is to be given up."""
    cdef Work* work = <Work*> calloc(1, sizeof(Work))
    if not work:
        raise MemoryError
    cdef Py_ssize_t i
    cdef FaceTile tile
    with nogil:
        for i in range(tiles.shape[0]):
            tile = tile_in(nside, &tiles[i, 0])
            work.size = (tile.height + 2 * HALO) * STRIDE
            load_tile(tile, HALO, &net[0], work.net)
            _redistribute_flux(work)
            _write_shares(tile, work, &spare[0])
    free(work)


def repay(
    Original original, const double[:, ::1] sources, const double[::1] factor,
    const float[::1] shares, double[::1] values,
):
    """Take from each value its cell's share of what it has to spare."""
    cdef const Field* field = &original.field
    cdef Py_ssize_t i
    cdef Cell cell
    cdef double share, least
    with nogil:
        for i in range(values.shape[0]):
            cell = cell_of(field.nside, point_at(field.nside, sources[0, i], sources[1, i]))
            share = shares[ring_pixel(field.nside, cell)]
            if share > 0:
                least = _least_of_nine(field, cell) * factor[i]
                if fabs(values[i]) > fabs(least):
                    values[i] -= share * (values[i] - least)
