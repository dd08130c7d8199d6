# A field before the boost, one scalar or Q and U, read in squares of the lattice of a face.

from libc.stdint cimport int64_t, uint8_t

from .faces cimport Cell, ring_pixel, wrapped

cdef struct Field:
    int64_t nside
    int rows
    bint single, is_positive
    double offset  # of the square root (sharp/root.py) that the route boosted, or 0 for the map itself
    const char* data
    const uint8_t* flags
    const int64_t* diagonals  # [face, x + y]: the RING pixel less x; see diagonals_of

cdef class Original:
    cdef Field field
    cdef readonly object maps, flags
    cdef object diagonals


cdef inline double value_at(const Field* field, int row, int64_t pixel) noexcept nogil:
    pixel += row * 12 * field.nside * field.nside
    if field.single:
        return (<const float*> field.data)[pixel]
    return (<const double*> field.data)[pixel]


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
