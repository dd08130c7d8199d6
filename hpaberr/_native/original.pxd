# A field before the boost, one scalar or Q and U, read in squares of the lattice of a face.

from libc.math cimport M_PI, cos, remainder, sin
from libc.stdint cimport int64_t, uint8_t

from .faces cimport Cell, Point, azimuth, height_at, ring_cell, ring_number, ring_pixel, wrapped
from .flags cimport GAP, GAPS

cdef enum:
    SIDE = 6  # of the largest square
    POLAR_RINGS = 32  # within these, the basis of Q and U turns too fast to be ignored

cdef struct Field:
    int64_t nside
    int rows
    bint single, is_positive
    double offset  # of the square root (sharp/root.py) that the route boosted, or 0 for the map itself
    const char* data
    const uint8_t* flags
    const int64_t* diagonals  # [face, x + y]: the RING pixel less x; see diagonals_of

cdef struct Window:  # a square of pixels around a point, as [y, x]
    double t, u  # how far the point is past the middle pair's first pixel, in x and y
    double[2][SIDE][SIDE] values
    uint8_t[SIDE][SIDE] flags
    uint8_t any_flags


cdef class Original:
    cdef Field field
    cdef readonly object maps, flags
    cdef object diagonals


cdef inline double value_at(const Field* field, int row, int64_t pixel) noexcept nogil:
    pixel += row * 12 * field.nside * field.nside
    if field.single:
        return (<const float*> field.data)[pixel]
    return (<const double*> field.data)[pixel]


cdef inline bint needs_transport(const Field* field, double ring) noexcept nogil:
    return field.rows == 2 and min(ring, 4 * field.nside - ring) < min(POLAR_RINGS, field.nside)


cdef inline void transport(
    const Field* field, Point point, int64_t pixel, double* q, double* u
) noexcept nogil:
    """Carry Q + iU from a pixel's basis to a point's, by exp(−2i cos θ Δφ)."""
    cdef int64_t n = field.nside
    cdef Cell cell = ring_cell(n, pixel)
    cdef double ring = ring_number(n, point)
    cdef double angle = azimuth(n, Point(cell.face, cell.x + 0.5, cell.y + 0.5))
    if 0 < ring < 4 * n:  # a pole has no azimuth
        angle -= azimuth(n, point)
    angle = 2 * height_at(n, ring) * remainder(angle, 2 * M_PI)
    q[0], u[0] = cos(angle) * q[0] - sin(angle) * u[0], sin(angle) * q[0] + cos(angle) * u[0]


cdef inline Cell first_cell(Point point, int size) noexcept nogil:
    return Cell(
        point.face, <int64_t> (point.x + 0.5) - size // 2, <int64_t> (point.y + 0.5) - size // 2
    )


cdef inline const int64_t* diagonals_of(const Field* field, Cell first, int size) noexcept nogil:
    """d, where d[i + j] + x is the RING pixel at (i, j) in a square. NULL if there is no such d.

    A face's diagonal is a run of RING pixels, except that φ = 0 cuts face 4 in two.
    """
    cdef int64_t n = field.nside
    cdef int face = first.face
    if min(first.x, first.y) < 0 or max(first.x, first.y) + size > n:
        return NULL
    if face == 4 and first.x < first.y + size:
        if first.x + size > first.y:
            return NULL
        face = 12
    return field.diagonals + 2 * n * face + first.x + first.y


cdef inline int64_t pixel_in(
    const Field* field, Cell first, const int64_t* diagonals, int i, int j
) noexcept nogil:
    """The RING pixel at (i, j) in a square."""
    if diagonals:
        return diagonals[i + j] + first.x + i
    return ring_pixel(field.nside, wrapped(field.nside, Cell(first.face, first.x + i, first.y + j)))


cdef inline void load_window(
    const Field* field, Point point, int size, bint carry, Window* window
) noexcept nogil:
    """Read the square around a point. A gap reads 0, and `carry` takes Q and U to its basis."""
    cdef Cell first = first_cell(point, size)
    cdef const int64_t* diagonals = diagonals_of(field, first, size)
    cdef int64_t[SIDE][SIDE] pixels
    cdef int i, j, row
    cdef uint8_t any_flags = 0
    window.t = point.x + 0.5 - (first.x + size // 2)
    window.u = point.y + 0.5 - (first.y + size // 2)
    for j in range(size):
        for i in range(size):
            pixels[j][i] = pixel_in(field, first, diagonals, i, j)
            window.flags[j][i] = field.flags[pixels[j][i]]
            any_flags |= window.flags[j][i]
            for row in range(field.rows):
                window.values[row][j][i] = value_at(field, row, pixels[j][i])
    window.any_flags = any_flags
    if not (carry or any_flags & GAPS):
        return
    for j in range(size):
        for i in range(size):
            for row in range(field.rows):
                if window.flags[j][i] & GAP << row:
                    window.values[row][j][i] = 0
            if carry:
                transport(
                    field, point, pixels[j][i], &window.values[0][j][i], &window.values[1][j][i]
                )


cdef inline double bilinear(
    const Window* window, int row, int first, double t, double u
) noexcept nogil:
    """From the known ones of the four pixels that start at [first, first]. NaN if there is none."""
    cdef double total = 0, weights = 0, weight
    cdef int i, j
    for j in range(2):
        for i in range(2):
            if not window.flags[first + j][first + i] & GAP << row:
                weight = (t if i else 1 - t) * (u if j else 1 - u)
                total += weight * window.values[row][first + j][first + i]
                weights += weight
    return total / weights


cdef inline bint is_in_gap(const Field* field, const Window* window, int first) noexcept nogil:
    """Whether every row lacks the nearest of the four pixels that start at [first, first]."""
    cdef uint8_t flags = window.flags[first + (window.u >= 0.5)][first + (window.t >= 0.5)]
    return flags & GAPS == (GAPS if field.rows == 2 else GAP)
