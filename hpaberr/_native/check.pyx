"""Check a boosted map against local interpolation of the original. See docs/sharp-pixels.md.

There is one rule. The route's value R stands if it is near enough to the local value L:

    |R − L| ≤ 1.9 ⟨|r|⟩ × 4t(1 − t).

If the route has boosted the square root of the map, then R, L and r are those of the root.
The points are taken in batches, so that the arithmetic runs on several of them at once.
"""

from libc.math cimport INFINITY, M_PI, NAN, isnan, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from .faces cimport (
    Cell, Point, carry, centre_azimuth, height_at, lattice_bends, point_at, ring_cell, ring_start
)
from .flags cimport GAP, GAPS, HIDDEN
from .original cimport Field, Original, diagonals_of, pixel_in, value_at
from .simd cimport cloned

import numpy as np

cdef enum:
    SIDE = 6  # of the square of pixels around a point
    TAPS = 8  # in each ring, where the polynomial follows the rings
    POLAR_RINGS = 32  # within these, the basis of Q and U turns too fast to be ignored
    BATCH = 24
    MIDDLE = SIDE // 2 - 1  # the first of the four pixels around a point, in its square

#: The ring route's value stands if it is within this many mean |r| of the polynomial's. At 1, the
#: check would take a tenth of the variance of white noise.
cdef double SLACK = 1.9
#: Beside a bright source the slack exceeds the sky itself, and would let a dark moat through. So
#: after the root, a positive map keeps this share of the harmonic mean of the nearest four pixels.
cdef double DARKEST = 0.7

cdef struct Batch:  # the last index is the point's
    double[2][SIDE][SIDE][BATCH] squares  # [row, y, x]
    double[BATCH] t, u  # how far the point is past the middle pair's first pixel, in x and y
    double[2][BATCH] local  # L; the square's polynomial takes the place of a NaN
    double[BATCH] slack  # the right side of the rule; likewise
    double[BATCH] darkest


cdef inline void _lagrange(double t, int size, double* weights) noexcept nogil:
    """The weights of some even samples at a point that is t past the last of their first half."""
    cdef int j, k
    cdef double above, below
    for j in range(size):
        above = below = 1
        for k in range(size):
            if k != j:
                above *= t + (size // 2 - 1 - k)
                below *= j - k
        weights[j] = above * (1 / below)


cdef inline double _as_boosted(const Field* field, double value) noexcept nogil:
    """A value of the original, as the route saw it."""
    return sqrt(max(value + field.offset, 0)) if field.offset else value


cdef inline bint _is_polar(const Field* field, double ring) noexcept nogil:
    return field.rows == 2 and min(ring, 4 * field.nside - ring) < min(POLAR_RINGS, field.nside)


cdef inline void _carry(
    int64_t n, int64_t pixel, double ring, double phi, double* q, double* u
) noexcept nogil:
    """Take Q + iU from a pixel's basis to a point's."""
    carry(q, u, height_at(n, ring), centre_azimuth(n, ring_cell(n, pixel)) - phi)


cdef bint _along_rings(const Field* field, double ring_at, double phi, double* out) noexcept nogil:
    """The polynomial through 8 pixels of each of 6 rings. False if one of them has a flag."""
    cdef int64_t n = field.nside, ring, quarter, start, place, pixel
    cdef double[SIDE] down
    cdef double[TAPS] across
    cdef double x, q, u = 0
    cdef int i, j
    out[0] = out[1] = 0
    _lagrange(ring_at - <int64_t> ring_at, SIDE, down)
    for j in range(SIDE):
        ring = <int64_t> ring_at + j - 2
        quarter = min(ring, 4 * n - ring, n)
        start = ring_start(n, ring)
        x = (phi * (2 / M_PI) + 4) * quarter - (0 if quarter == n and (ring - n) & 1 else 0.5)
        place = <int64_t> x
        _lagrange(x - place, TAPS, across)
        for i in range(TAPS):
            pixel = start + (place + i - TAPS // 2 + 1) % (4 * quarter)
            if field.flags[pixel]:
                return False
            q = _as_boosted(field, value_at(field, 0, pixel))
            if field.rows == 2:
                u = value_at(field, 1, pixel)
                if _is_polar(field, ring_at):
                    _carry(n, pixel, ring_at, phi, &q, &u)
            out[0] += down[j] * across[i] * q
            out[1] += down[j] * across[i] * u
    return True


cdef inline bint _load_plain(const Field* field, Cell first, Batch* batch, int k) noexcept nogil:
    """Copy a square, if it lies in one face and has no flag in or beside it. Say whether it did."""
    cdef const int64_t* diagonals = diagonals_of(field, first, SIDE)
    cdef int64_t[2 * SIDE - 1] starts
    cdef uint64_t eight_flags, any_flags = 0
    cdef int i, j, row
    if not diagonals:
        return False
    for j in range(2 * SIDE - 1):
        starts[j] = diagonals[j] + first.x
        if not 0 <= starts[j] <= 12 * field.nside * field.nside - 8:  # at a pole
            return False
        memcpy(&eight_flags, field.flags + starts[j], 8)
        any_flags |= eight_flags
    if any_flags:
        return False
    for row in range(field.rows):
        for j in range(SIDE):
            for i in range(SIDE):
                batch.squares[row][j][i][k] = value_at(field, row, starts[i + j] + i)
    return True


cdef inline void _load(
    const Field* field, double ring, double phi, Batch* batch, int k
) noexcept nogil:
    """Read the square around a point. Where its polynomial would not do, also set L."""
    cdef Point point = point_at(field.nside, ring, phi)
    cdef Cell first = Cell(
        point.face, <int64_t> (point.x + 0.5) - SIDE // 2, <int64_t> (point.y + 0.5) - SIDE // 2
    )
    cdef bint bends = lattice_bends(field.nside, first, SIDE)
    cdef bint is_polar = _is_polar(field, ring)
    batch.t[k] = point.x - 0.5 - (first.x + MIDDLE)
    batch.u[k] = point.y - 0.5 - (first.y + MIDDLE)
    batch.local[0][k] = batch.local[1][k] = batch.slack[k] = NAN
    if not (bends or is_polar) and _load_plain(field, first, batch, k):
        return

    cdef const int64_t* diagonals = diagonals_of(field, first, SIDE)
    cdef uint8_t[SIDE][SIDE] flags
    cdef uint8_t any_flags = 0
    cdef double[2] local
    cdef int64_t pixel
    cdef int i, j, row
    for j in range(SIDE):
        for i in range(SIDE):
            pixel = pixel_in(field, first, diagonals, i, j)
            flags[j][i] = field.flags[pixel]
            any_flags |= flags[j][i]
            for row in range(field.rows):
                batch.squares[row][j][i][k] = (
                    0 if flags[j][i] & GAP << row else value_at(field, row, pixel)
                )
            if is_polar:
                _carry(
                    field.nside, pixel, ring, phi, &batch.squares[0][j][i][k],
                    &batch.squares[1][j][i][k],
                )
    # The first rings have too few pixels for a polynomial.
    if not any_flags and 3 < ring < 4 * field.nside - 3:
        if not bends:
            return
        if _along_rings(field, ring, phi, local):
            batch.local[0][k], batch.local[1][k] = local[0], local[1]
            return
    _take_bilinear(field, flags, batch, k)


cdef inline void _take_bilinear(
    const Field* field, uint8_t[SIDE][SIDE] flags, Batch* batch, int k
) noexcept nogil:
    """L from the known ones of four pixels. It is a poor judge, so the slack is nine's range."""
    cdef int x = MIDDLE + (batch.t[k] >= 0.5), y = MIDDLE + (batch.u[k] >= 0.5), i, j, row
    cdef double value, weight, weights, total, low, high
    # Where pixels are hidden or missing, the route was given another sky.
    cdef bint is_other = flags[y][x] & GAPS == (GAPS if field.rows == 2 else GAP)
    batch.slack[k] = 0
    for row in range(field.rows):
        total, weights, low, high = 0, 0, INFINITY, -INFINITY
        for j in range(y - 1, y + 2):
            for i in range(x - 1, x + 2):
                weight = max(1 - abs(i - MIDDLE - batch.t[k]), 0)
                weight *= max(1 - abs(j - MIDDLE - batch.u[k]), 0)
                is_other |= weight > 0 and flags[j][i] & HIDDEN != 0
                if not flags[j][i] & GAP << row:
                    value = _as_boosted(field, batch.squares[row][j][i][k])
                    low, high = min(low, value), max(high, value)
                    total += weight * value
                    weights += weight
        batch.local[row][k] = total / weights
        batch.slack[k] = INFINITY if is_other or not weights else max(batch.slack[k], high - low)


cdef inline void _take_roots(Batch* batch, double offset) noexcept nogil:
    """Note the darkest value that each point may have, and then take the root of its square."""
    cdef double t, u, a, b, c, d, inverse
    cdef int i, j, k
    for k in range(BATCH):
        t = batch.t[k]
        u = batch.u[k]
        a = batch.squares[0][MIDDLE][MIDDLE][k]
        b = batch.squares[0][MIDDLE][MIDDLE + 1][k]
        c = batch.squares[0][MIDDLE + 1][MIDDLE][k]
        d = batch.squares[0][MIDDLE + 1][MIDDLE + 1][k]
        inverse = (1 - u) * ((1 - t) / a + t / b) + u * ((1 - t) / c + t / d)
        batch.darkest[k] = DARKEST / inverse if min(a, b, c, d) > 0 else -INFINITY
    for j in range(SIDE):
        for i in range(SIDE):
            for k in range(BATCH):
                batch.squares[0][j][i][k] = sqrt(batch.squares[0][j][i][k] + offset)


cdef inline void _lagrange_in_batch(const double* t, double[SIDE][BATCH] weights) noexcept nogil:
    cdef double[SIDE] of_point
    cdef int j, k
    for k in range(BATCH):
        _lagrange(t[k], SIDE, of_point)
        for j in range(SIDE):
            weights[j][k] = of_point[j]


cdef inline void _polynomials(Batch* batch, int rows) noexcept nogil:
    cdef double[SIDE][BATCH] along_x, along_y
    cdef double[BATCH] total
    cdef double line
    cdef int row, i, j, k
    _lagrange_in_batch(batch.t, along_x)
    _lagrange_in_batch(batch.u, along_y)
    for row in range(rows):
        for k in range(BATCH):
            total[k] = 0
        for j in range(SIDE):
            for k in range(BATCH):
                line = 0
                for i in range(SIDE):
                    line += along_x[i][k] * batch.squares[row][j][i][k]
                total[k] += along_y[j][k] * line
        for k in range(BATCH):
            if isnan(batch.local[row][k]):
                batch.local[row][k] = total[k]


cdef inline double _size(double q, double u, int rows) noexcept nogil:
    """|q|, or |Q + iU| to 4%, with no square that might overflow."""
    if rows == 1:
        return abs(q)
    return 0.96 * max(abs(q), abs(u)) + 0.4 * min(abs(q), abs(u))


cdef inline double _excess(const Batch* batch, int row, int j, int i, int k) noexcept nogil:
    """r: a pixel less the mean of its eight neighbours."""
    cdef double total = 9 * batch.squares[row][j][i][k]
    cdef int x
    for x in range(i - 1, i + 2):
        total -= (
            batch.squares[row][j - 1][x][k] + batch.squares[row][j][x][k]
            + batch.squares[row][j + 1][x][k]
        )
    return total / 8


cdef inline void _slacks(Batch* batch, int rows) noexcept nogil:
    """The right side of the rule, with the mean over the middle 4 × 4 pixels."""
    cdef double[BATCH] mean
    cdef double t, u, off_centre
    cdef int i, j, k
    for k in range(BATCH):
        mean[k] = 0
    for j in range(1, SIDE - 1):
        for k in range(BATCH):
            for i in range(1, SIDE - 1):
                mean[k] += _size(
                    _excess(batch, 0, j, i, k), _excess(batch, rows - 1, j, i, k), rows
                ) / 16
    for k in range(BATCH):
        t = batch.t[k]
        u = batch.u[k]
        # An interpolation's error grows from nothing at a pixel's centre to 1 halfway to the next.
        off_centre = max(4 * t * (1 - t), 4 * u * (1 - u), 0.01)
        if isnan(batch.slack[k]):
            batch.slack[k] = SLACK * mean[k] * off_centre


cdef inline void _take_local(
    const Field* field, const Batch* batch, int k, double* q, double* u
) noexcept nogil:
    q[0] = batch.local[0][k]
    u[0] = batch.local[1][k]
    if field.offset:
        q[0] = max(q[0], 0) ** 2 - field.offset


cdef inline bint _accept(
    const Field* field, const Batch* batch, int k, double* q, double* u
) noexcept nogil:
    """Whether the route's value stands. If not, it is replaced."""
    if batch.slack[k] == INFINITY:
        return True
    cdef double miss = _size(
        _as_boosted(field, q[0]) - batch.local[0][k], u[0] - batch.local[1][k], field.rows
    )
    cdef bint stands = not miss > batch.slack[k]
    if not stands:
        _take_local(field, batch, k, q, u)
    if field.offset and field.is_positive and q[0] < batch.darkest[k]:
        q[0] = batch.darkest[k]
        return False
    return stands


cdef inline void _check(
    const Field* field, const double* ring, const double* phi, double* q, double* u,
    uint8_t* failed, Py_ssize_t size,
) noexcept nogil:
    """Apply the rule, or if failed is NULL, take every local value."""
    cdef Batch batch
    cdef Py_ssize_t number, first, at
    cdef int k
    for number in range((size + BATCH - 1) // BATCH):
        first = number * BATCH
        for k in range(BATCH):
            at = min(first + k, size - 1)
            _load(field, ring[at], phi[at], &batch, k)
        if field.offset:
            _take_roots(&batch, field.offset)
        _polynomials(&batch, field.rows)
        if not failed:
            for k in range(min(BATCH, size - first)):
                _take_local(field, &batch, k, q + first + k, u + first + k)
            continue
        _slacks(&batch, field.rows)
        for k in range(min(BATCH, size - first)):
            failed[first + k] = not _accept(field, &batch, k, q + first + k, u + first + k)


cdef cloned _check_rows(
    Field field, const double* ring, const double* phi, double* q, double* u, uint8_t* failed,
    Py_ssize_t size,
) noexcept nogil:
    # As constants, the precision and the number of rows take the branches out of the inner loops.
    if field.rows == 2:
        _check(&field, ring, phi, q, u, failed, size)
    elif field.single:
        field.rows, field.single = 1, True
        _check(&field, ring, phi, q, u, failed, size)
    else:
        field.rows, field.single = 1, False
        _check(&field, ring, phi, q, u, failed, size)


cdef void _run(Original original, const double[:, ::1] at, double[:, ::1] values, uint8_t* failed):
    cdef Py_ssize_t size = values.shape[1]
    cdef double[::1] u = values[1] if original.field.rows == 2 else np.zeros(size)
    with nogil:
        _check_rows(original.field, &at[0, 0], &at[1, 0], &values[0, 0], &u[0], failed, size)


def local_values(Original original, const double[:, ::1] sources):
    """L at some sources (ring number, φ), in their basis. It is NaN inside a gap."""
    result = np.empty((original.field.rows, sources.shape[1]))
    _run(original, sources, result, NULL)
    return result


def check(Original original, const double[:, ::1] sources, double[:, ::1] values):
    """Apply the rule to the route's values at some sources (ring number, φ), and say which fail.

    The values are as they were at the sources: with no Doppler factor, and in the sources' basis.
    Those that fail are replaced in place.
    """
    result = np.empty(values.shape[1], bool)
    cdef uint8_t[::1] failed = result.view("u1")
    _run(original, sources, values, &failed[0])
    return result
