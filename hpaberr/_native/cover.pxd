from libc.stdint cimport int64_t

from .faces cimport Cell
from .rays cimport RUN, Mapping, Run

cdef enum:
    SHEET = 15  # parts along each side of a sheet, whose corners then fill one Run
    REACH = 3  # cells along each side of the square that holds a part

cdef struct Sheet:  # a rectangle of equal parts of the pixels in one face
    int face
    int64_t divisions  # parts along each side of a pixel
    int64_t x, y  # of its first part, in parts
    int width, height

cdef struct Points:  # where the light of some points comes from. The rows are width + 1 apart.
    double[RUN + 2 * SHEET] doppler, ring, phi, x, y
    int[RUN + 2 * SHEET] face
    int[RUN + 2 * SHEET] zone  # points in one zone have the same smooth coordinates

cdef struct Parts:  # each has the index of its first corner
    double[4][RUN] corner_x, corner_y
    double[RUN] doppler
    double[REACH * REACH][RUN] shares  # of its area in each cell of its square, as [y, x]
    int[RUN] face, x, y  # the first cell of that square
    int[RUN] is_bent  # it crosses an edge of a face, or of a polar cap
    double[RUN] weight  # its share of its pixel's area, times the factor; 0 if it is put off


cdef class Cover:
    cdef int64_t nside, nside_out
    cdef Mapping mapping
    cdef double gamma
    cdef const double[::1] table
    cdef double first_root, last_root
    cdef Run run
    cdef Points corners
    cdef Parts parts

    cdef void trace(
        self, int face, double x, double y, double step_x, double step_y, int width, int height,
        Points* points, double* rotation,
    ) noexcept nogil
    cdef void trace_corners(self, Sheet sheet) noexcept nogil
    cdef void walk(self, Sheet sheet, bint was_bent) noexcept nogil
    cdef void take(self, Sheet sheet) noexcept nogil


cdef inline Cell first_cell_of(Cover cover, int at) noexcept nogil:
    """The first cell of a part's square. It may be over an edge of its face."""
    return Cell(cover.parts.face[at], cover.parts.x[at], cover.parts.y[at])
