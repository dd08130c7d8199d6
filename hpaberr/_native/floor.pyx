"""A floor that adds no light. See docs/sharp-pixels.md.

Let v be a pixel of the result, and m the least of the nine pixels at its source. A pixel under m/5
is lifted to m, and what it gains is its debt. A pixel over m has v − m to spare. Each debt is then
taken from the spare light around it, from the nearest pixels first.

A pixel's *balance* is its spare light, or its debt with a minus sign. All the balances are written
before any is read, so the result does not depend on the order of the tasks.
"""

from cython cimport floating
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, copysign, fabs
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from .faces cimport Cell, cell_of, point_at, ring_pixel
from .flags cimport FROM_HIDDEN, GAP, REPLACED
from .original cimport Field, Original, diagonals_of, pixel_in, value_at
from .simd cimport cloned, doubles
from .tiles cimport AREA, LARGEST_HALO, LARGEST_TILE, STRIDE, FaceTile, load_tile

cdef enum:
    HALO = LARGEST_HALO  # what a pixel still owes depends on the balances this far away
    BLOCK = 16

#: A true sky may dip between its pixels, so only a value under this share of m is taken as wrong.
cdef double FLOOR = 0.2

cdef struct Ledger:  # of one tile and its halo
    int width, height
    double[AREA] balance, debt, spare, share, given, total, work


cdef inline double _least_of_nine(const Field* field, double ring, double phi) noexcept nogil:
    """The least known value around a source, or −1 if that is in a gap."""
    cdef Cell first = cell_of(field.nside, point_at(field.nside, ring, phi))
    first.x -= 1
    first.y -= 1
    cdef const int64_t* diagonals = diagonals_of(field, first, 3)
    cdef double least = INFINITY
    cdef int64_t pixel
    cdef int i, j
    if field.flags[pixel_in(field, first, diagonals, 1, 1)] & GAP:
        return -1
    for j in range(3):
        for i in range(3):
            pixel = pixel_in(field, first, diagonals, i, j)
            if not field.flags[pixel] & GAP:
                least = min(least, value_at(field, 0, pixel))
    return least


cdef cloned _lift(
    Field field, const double* ring, const double* phi, const double* factor, floating* out,
    uint8_t* verdicts, floating* balance, Py_ssize_t size,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double least, value
    field.single = floating is float
    for i in range(size):
        least = _least_of_nine(&field, ring[i], phi[i])
        if least < 0:
            balance[i] = 0
            continue
        # The factor of an emission law may be negative, and the floor is then a ceiling.
        least *= fabs(factor[i])
        value = out[i] * copysign(1, factor[i])
        balance[i] = max(value - least, 0)
        # A mean over a wide pixel may rightly be under the floor at its centre.
        if value < (FLOOR * least if verdicts[i] < FROM_HIDDEN else 0):
            balance[i] = value - least
            out[i] = copysign(least, factor[i])
            verdicts[i] = max(verdicts[i], REPLACED)


def lift(
    Original original, const double[:, ::1] sources, const double[::1] factor, floating[::1] out,
    uint8_t[::1] verdicts, floating[::1] balance,
):
    """Lift some pixels, whose sources are given as (ring number, φ), and write their balances."""
    with nogil:
        _lift(
            original.field, &sources[0, 0], &sources[1, 0], &factor[0], &out[0], &verdicts[0],
            &balance[0], out.shape[0],
        )


cdef inline void _sum_around(Ledger* ledger, doubles values, int reach) noexcept nogil:
    """total = the sum of the values over the square around each pixel. Its rim is left as it is."""
    cdef doubles across = ledger.work
    cdef doubles total = ledger.total
    cdef Py_ssize_t at, k, stop = ledger.height * STRIDE
    cdef double one
    for at in range(reach, stop - reach):
        one = 0
        for k in range(-reach, reach + 1):
            one += values[at + k]
        across[at] = one
    for at in range(reach * STRIDE + reach, stop - reach * STRIDE - reach):
        one = 0
        for k in range(-reach, reach + 1):
            one += across[at + k * STRIDE]
        total[at] = one


cdef inline void _borrow(Ledger* ledger, int reach) noexcept nogil:
    """Take each debt from the square around it, in proportion to the spare light there."""
    cdef Py_ssize_t at, stop = ledger.height * STRIDE
    cdef double asked
    _sum_around(ledger, ledger.spare, reach)
    for at in range(stop):  # the share of each neighbour's spare light that a pixel asks for
        ledger.share[at] = ledger.debt[at] / max(ledger.total[at], ledger.debt[at], DBL_MIN)
    _sum_around(ledger, ledger.share, reach)
    for at in range(stop):  # a pixel that is asked for more than it has gives all that it has
        asked = ledger.total[at]
        ledger.given[at] = ledger.spare[at] / max(asked, 1)
        ledger.spare[at] *= max(1 - asked, 0)
    _sum_around(ledger, ledger.given, reach)
    for at in range(stop):
        ledger.debt[at] = max(ledger.debt[at] - ledger.share[at] * ledger.total[at], 0)


cdef inline void _pool(Ledger* ledger, int side) noexcept nogil:
    """Take what is still owed in each block of the tile from all the spare light in that block."""
    cdef int column, line, x, y, i, j, right, top
    cdef double debt, spare, paid
    for line in range((ledger.height - 2 * HALO + side - 1) // side):
        for column in range((ledger.width - 2 * HALO + side - 1) // side):
            x = HALO + side * column
            y = HALO + side * line
            right = min(x + side, ledger.width - HALO)
            top = min(y + side, ledger.height - HALO)
            debt = spare = 0
            for j in range(y, top):
                for i in range(j * STRIDE + x, j * STRIDE + right):
                    debt += ledger.debt[i]
                    spare += ledger.spare[i]
            paid = min(debt, spare)
            for j in range(y, top if paid > 0 else y):
                for i in range(j * STRIDE + x, j * STRIDE + right):
                    ledger.debt[i] *= 1 - paid / debt
                    ledger.spare[i] *= 1 - paid / spare


cdef cloned _settle(Ledger* ledger, bint* has_debt) noexcept nogil:
    cdef Py_ssize_t at
    cdef int owing = 0
    for at in range(ledger.height * STRIDE):
        ledger.debt[at] = max(-ledger.balance[at], 0)
        ledger.spare[at] = max(ledger.balance[at], 0)
        owing |= ledger.balance[at] < 0
    has_debt[0] = owing
    if owing:
        _borrow(ledger, 1)
        _borrow(ledger, 2)
        _pool(ledger, BLOCK)
        _pool(ledger, LARGEST_TILE)


cdef void _pay(FaceTile tile, const Ledger* ledger, floating* out) noexcept nogil:
    """Take from each pixel what it has lent. Along a diagonal, the RING pixels are neighbours."""
    cdef int total, x, at
    cdef int64_t pixel
    cdef double lent
    for total in range(tile.width + tile.height - 1):
        for x in range(max(total - tile.height + 1, 0), min(total + 1, tile.width)):
            at = (total - x + HALO) * STRIDE + x + HALO
            lent = max(ledger.balance[at], 0) - ledger.spare[at]
            pixel = ring_pixel(tile.nside, Cell(tile.face, tile.x + x, tile.y + total - x))
            out[pixel] -= copysign(lent, out[pixel])


def repay(
    int64_t nside, const int64_t[:, ::1] tiles, const floating[::1] balance, floating[::1] out
):
    """Settle the debts in some tiles (face, x, y, width, height) of a RING map."""
    cdef Ledger* ledger = <Ledger*> calloc(1, sizeof(Ledger))
    if not ledger:
        raise MemoryError
    cdef Py_ssize_t i
    cdef bint has_debt
    cdef FaceTile tile
    with nogil:
        for i in range(tiles.shape[0]):
            tile = FaceTile(nside, tiles[i, 0], tiles[i, 1], tiles[i, 2], tiles[i, 3], tiles[i, 4])
            ledger.width = tile.width + 2 * HALO
            ledger.height = tile.height + 2 * HALO
            load_tile(tile, HALO, &balance[0], ledger.balance)
            _settle(ledger, &has_debt)
            if has_debt:
                _pay(tile, ledger, &out[0])
    free(ledger)
