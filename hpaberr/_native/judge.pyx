"""Check a boosted map against local interpolation of the original. See docs/sharp-pixels.md.

There is one rule. The route's value R stands if it is near enough to the local value L:

    |R − L| ≤ 1.9 ⟨|r|⟩ × 4t(1 − t).
"""

from cython cimport floating
from libc.math cimport INFINITY, M_PI, isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport llabs
from libc.string cimport memcpy

from .faces cimport Cell, Point, corner_ring, point_at, ring_start
from .flags cimport BY_AREA, FLAT, FROM_HIDDEN, GAP, GAPS, HIDDEN, KEPT, REPLACED, SHARP
from .original cimport (
    SIDE,
    Field,
    Original,
    Window,
    bilinear,
    diagonals_of,
    first_cell,
    load_window,
    needs_transport,
    transport,
    value_at,
)
from .simd cimport cloned

import types

Verdict = types.SimpleNamespace(FROM_HIDDEN=FROM_HIDDEN, BY_AREA=BY_AREA)

cdef enum:
    TAPS = 8  # in each ring, where the polynomial follows the rings

#: The ring route's value stands if it is within this many mean |r| of the polynomial's. At 1, the
#: check would take a tenth of the variance of white noise.
cdef double SLACK = 1.9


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


cdef inline double _polynomial(const Window* window, int row) noexcept nogil:
    cdef double[SIDE] along_x, along_y
    cdef double total = 0, line
    cdef int i, j
    _lagrange(window.t, SIDE, along_x)
    _lagrange(window.u, SIDE, along_y)
    for j in range(SIDE):
        line = 0
        for i in range(SIDE):
            line += along_x[i] * window.values[row][j][i]
        total += along_y[j] * line
    return total


cdef inline bint _lattice_bends(int64_t n, Point point) noexcept nogil:
    """Whether the square crosses z = ±2/3, or an edge that two polar faces share."""
    cdef Cell first = first_cell(point, SIDE)
    cdef int64_t middle = corner_ring(point.face) * n - first.x - first.y - SIDE
    if llabs(llabs(middle - 2 * n) - n) < SIDE - 1:
        return True
    if point.face < 4:
        return max(first.x, first.y) + SIDE > n
    return point.face >= 8 and min(first.x, first.y) < 0


cdef bint _along_rings(
    const Field* field, Point point, double ring_at, double phi, double* out
) noexcept nogil:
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
            q = value_at(field, 0, pixel)
            if field.rows == 2:
                u = value_at(field, 1, pixel)
                if needs_transport(field, ring_at):
                    transport(field, point, pixel, &q, &u)
            out[0] += down[j] * across[i] * q
            out[1] += down[j] * across[i] * u
    return True


cdef inline double _size(const double* rows, int count) noexcept nogil:
    """|value|, or |Q + iU| to 4%, with no square that might overflow."""
    if count == 1:
        return abs(rows[0])
    return 0.96 * max(abs(rows[0]), abs(rows[1])) + 0.4 * min(abs(rows[0]), abs(rows[1]))


cdef inline bint _is_within_slack(const Window* window, int rows, double miss) noexcept nogil:
    """Whether |R − L| obeys the rule, with the mean over the middle 4 × 4 pixels."""
    cdef double[2] r
    cdef double total = 0
    cdef int i, j, k, row
    for j in range(1, SIDE - 1):
        for i in range(1, SIDE - 1):
            for row in range(rows):
                r[row] = 9 * window.values[row][j][i]
                for k in range(i - 1, i + 2):
                    r[row] -= window.values[row][j - 1][k] + window.values[row][j][k]
                    r[row] -= window.values[row][j + 1][k]
            total += _size(r, rows) / 8
    return miss <= SLACK / 16 * total * _off_centre(window.t, window.u)


cdef inline double _off_centre(double t, double u) noexcept nogil:
    """How an interpolation's error grows from a pixel's centre to 1, halfway to the next."""
    return max(4 * t * (1 - t), 4 * u * (1 - u), 0.01)


cdef inline double _range_of_nine(const Window* window, int row) noexcept nogil:
    """The range of the known values around the nearest pixel."""
    cdef int x = 2 + (window.t >= 0.5), y = 2 + (window.u >= 0.5), i, j
    cdef double low = INFINITY, high = -INFINITY
    for j in range(y - 1, y + 2):
        for i in range(x - 1, x + 2):
            if not window.flags[j][i] & GAP << row:
                low = min(low, window.values[row][j][i])
                high = max(high, window.values[row][j][i])
    return high - low


cdef inline uint8_t _from_hidden(
    const Field* field, Point point, double ring, Window* four, double* value
) noexcept nogil:
    """Take the value from the four pixels around the source, of which one or more were hidden."""
    cdef int x = four.t >= 0.5, y = four.u >= 0.5, row
    cdef double local
    if four.flags[y][x] == FLAT:
        for row in range(field.rows):
            value[row] = four.values[row][y][x]
        return FROM_HIDDEN
    if needs_transport(field, ring):
        load_window(field, point, 2, True, four)
    for row in range(field.rows):
        local = bilinear(four, row, 0, four.t, four.u)
        value[row] = value[row] if isnan(local) else local
    return BY_AREA if four.any_flags & SHARP else FROM_HIDDEN


cdef inline uint8_t _checked(
    const Field* field, Point point, double ring, double phi, double* value
) noexcept nogil:
    """Apply the rule to the route's value, and replace that if it fails."""
    cdef Window window
    cdef double[2] local, miss = [0, 0]
    cdef double slack = 0
    cdef int row, rows = field.rows
    load_window(field, point, SIDE, needs_transport(field, ring), &window)

    # The first rings have too few pixels for a polynomial.
    cdef bint has_polynomial = not window.any_flags and 3 < ring < 4 * field.nside - 3
    if has_polynomial and _lattice_bends(field.nside, point):
        has_polynomial = _along_rings(field, point, ring, phi, local)
    elif has_polynomial:
        for row in range(rows):
            local[row] = _polynomial(&window, row)
    if not has_polynomial:  # the bilinear value is a poor judge, so it is given more room
        for row in range(rows):
            local[row] = bilinear(&window, row, 2, window.t, window.u)
            local[row] = value[row] if isnan(local[row]) else local[row]
            slack = max(slack, _range_of_nine(&window, row))

    for row in range(rows):
        miss[row] = value[row] - local[row]
    cdef double size = _size(miss, rows)
    if _is_within_slack(&window, rows, size) if has_polynomial else size <= slack:
        return KEPT
    for row in range(rows):
        value[row] = local[row]
    return REPLACED


cdef inline bint _is_surely_kept(
    const Field* field, Point point, double ring, const double* value
) noexcept nogil:
    """A short cut for a plain square. If it says yes, so would `_checked`.

    It has the same L, and only the middle four of the sixteen |r|.
    """
    cdef Cell first = first_cell(point, SIDE)
    cdef const int64_t* diagonals = diagonals_of(field, first, SIDE)
    if not diagonals or _lattice_bends(field.nside, point) or needs_transport(field, ring):
        return False
    if not SIDE < ring < 4 * field.nside - 2 * SIDE:
        return False
    cdef uint64_t flags = 0, eight
    cdef int i, j, k, row
    for k in range(2 * SIDE - 1):  # eight bytes hold a diagonal's flags, and a few more
        memcpy(&eight, field.flags + diagonals[k] + first.x + max(k - SIDE + 1, 0), 8)
        flags |= eight
    if flags:
        return False

    cdef double t = point.x - 2.5 - first.x, u = point.y - 2.5 - first.y, total = 0
    cdef double[SIDE] along_x, along_y, v, left, right
    cdef double[2] miss
    cdef double[4][2] r
    _lagrange(t, SIDE, along_x)
    _lagrange(u, SIDE, along_y)
    for row in range(field.rows):
        miss[row] = value[row]
        for j in range(SIDE):
            for i in range(SIDE):
                v[i] = value_at(field, row, diagonals[i + j] + first.x + i)
            miss[row] -= along_y[j] * (
                (along_x[0] * v[0] + along_x[1] * v[1] + along_x[2] * v[2])
                + (along_x[3] * v[3] + along_x[4] * v[4] + along_x[5] * v[5])
            )
            left[j] = v[2] + v[3] + v[1]
            right[j] = v[2] + v[3] + v[4]
        for j in range(2, 4):
            r[j - 2][row] = 9 * value_at(field, row, diagonals[2 + j] + first.x + 2)
            r[j - 2][row] -= left[j - 1] + left[j] + left[j + 1]
            r[j][row] = 9 * value_at(field, row, diagonals[3 + j] + first.x + 3)
            r[j][row] -= right[j - 1] + right[j] + right[j + 1]
    for k in range(4):
        total += _size(r[k], field.rows) / 8
    return _size(miss, field.rows) <= SLACK / 16 * total * _off_centre(t, u)


cdef inline uint8_t _judge(
    const Field* field, double ring, double phi, bint everywhere, double* value
) noexcept nogil:
    """The verdict on the route's value at one source, which is changed unless that is KEPT."""
    cdef Point point = point_at(field.nside, ring, phi)
    if everywhere and _is_surely_kept(field, point, ring, value):
        return KEPT
    cdef Window four
    load_window(field, point, 2, False, &four)
    if four.flags[four.u >= 0.5][four.t >= 0.5] & GAPS == (GAP << field.rows) - 1:
        return KEPT
    if four.any_flags & HIDDEN:
        return _from_hidden(field, point, ring, &four, value)
    return _checked(field, point, ring, phi, value) if everywhere else KEPT


cdef cloned _check_scalar(
    Field field, const double* ring, const double* phi, const double* factor, bint everywhere,
    floating* out, uint8_t* verdicts, Py_ssize_t size,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double[2] value
    field.rows = 1  # as constants, these two take the branches out of the inner loops
    field.single = floating is float
    for i in range(size):
        value[0] = out[i] / factor[i]
        verdicts[i] = _judge(&field, ring[i], phi[i], everywhere, value)
        if verdicts[i] != KEPT:
            out[i] = value[0] * factor[i]


cdef cloned _check_polarised(
    Field field, const double* ring, const double* phi, const double* factor,
    const double* rotation, bint everywhere, floating* q, floating* u, uint8_t* verdicts,
    Py_ssize_t size,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double[2] value
    cdef double c, s
    field.rows = 2
    field.single = floating is float
    for i in range(size):
        c = rotation[2 * i]
        s = rotation[2 * i + 1]
        value[0] = (c * q[i] + s * u[i]) / factor[i]
        value[1] = (c * u[i] - s * q[i]) / factor[i]
        verdicts[i] = _judge(&field, ring[i], phi[i], everywhere, value)
        if verdicts[i] != KEPT:
            q[i] = (c * value[0] - s * value[1]) * factor[i]
            u[i] = (s * value[0] + c * value[1]) * factor[i]


def check(
    Original original, const double[:, ::1] sources, const double[::1] factor,
    const double complex[::1] rotation, bint everywhere, floating[:, ::1] out, Py_ssize_t first,
    uint8_t[::1] verdicts,
):
    """Mend the pixels of out from first on, whose sources are given as (ring number, φ).

    Unless `everywhere` is set, only those whose sources were hidden are touched. out has the
    original's precision.
    """
    with nogil:
        if rotation is None:
            _check_scalar(
                original.field, &sources[0, 0], &sources[1, 0], &factor[0], everywhere,
                &out[0, first], &verdicts[0], factor.shape[0],
            )
        else:
            _check_polarised(
                original.field, &sources[0, 0], &sources[1, 0], &factor[0], <double*> &rotation[0],
                everywhere, &out[0, first], &out[1, first], &verdicts[0], factor.shape[0],
            )
