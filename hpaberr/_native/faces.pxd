# The twelve faces of HEALPix (Górski et al. 2005, ApJ 622, 759, section 4).
#
# Faces 0 to 3 meet at the north pole, 4 to 7 lie on the equator, and 8 to 11 meet at the south
# pole. Within a face, x runs to the north-east and y to the north-west, each from 0 to nside. So a
# ring is a diagonal x + y = constant, along which the RING number grows with x.

from libc.math cimport M_PI, cos, sin, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport llabs

cdef struct Cell:
    int face
    int64_t x, y

cdef struct Point:  # a pixel's centre is at half-integers
    int face
    double x, y


cdef inline int corner_ring(int face) noexcept nogil:
    """The ring number, over nside, of a face's southern corner."""
    return 2 + face // 4


cdef inline int meridian(int face) noexcept nogil:
    """The azimuth of a face's centre, in units of π/4."""
    return 2 * (face % 4) + (0 if face // 4 == 1 else 1)


cdef inline Cell wrapped(int64_t n, Cell cell) noexcept nogil:
    """The same pixel in its own face, if x or y has run over an edge.

    Where only three faces meet, the cells of the absent fourth repeat their neighbours.
    """
    cdef int column
    while not (0 <= cell.x < n and 0 <= cell.y < n):
        column = cell.face % 4
        if cell.face < 4:
            if cell.x >= n:
                cell = Cell((column + 1) % 4, cell.y, 2 * n - 1 - cell.x)
            elif cell.y >= n:
                cell = Cell((column + 3) % 4, 2 * n - 1 - cell.y, cell.x)
            elif cell.x < 0:
                cell = Cell(4 + column, cell.x + n, cell.y)
            else:
                cell = Cell(4 + (column + 1) % 4, cell.x, cell.y + n)
        elif cell.face < 8:
            if cell.x >= n:
                cell = Cell(column, cell.x - n, cell.y)
            elif cell.y >= n:
                cell = Cell((column + 3) % 4, cell.x, cell.y - n)
            elif cell.x < 0:
                cell = Cell(8 + (column + 3) % 4, cell.x + n, cell.y)
            else:
                cell = Cell(8 + column, cell.x, cell.y + n)
        elif cell.x < 0:
            cell = Cell(8 + (column + 3) % 4, cell.y, -1 - cell.x)
        elif cell.y < 0:
            cell = Cell(8 + (column + 1) % 4, -1 - cell.y, cell.x)
        elif cell.x >= n:
            cell = Cell(4 + (column + 1) % 4, cell.x - n, cell.y)
        else:
            cell = Cell(4 + column, cell.x, cell.y - n)
    return cell


cdef inline Point unfolded(int64_t n, Point point, int face) noexcept nogil:
    """A point in the coordinates of a face beside its own. `wrapped` goes the other way."""
    cdef int _
    if point.face // 4 == face // 4 != 1:  # polar faces are turned about their pole
        for _ in range((point.face - face + 4) % 4):
            if face < 4:
                point = Point(face, 2 * n - point.y, point.x)
            else:
                point = Point(face, point.y, -point.x)
        return point
    cdef int east = (meridian(point.face) - meridian(face) + 12) % 8 - 4
    cdef int north = corner_ring(face) - corner_ring(point.face)
    return Point(face, point.x + n * (north + east) / 2.0, point.y + n * (north - east) / 2.0)


cdef inline int64_t ring_start(int64_t n, int64_t ring) noexcept nogil:
    """The RING number of a ring's first pixel. Rings are numbered from 1."""
    if ring < n:
        return 2 * ring * (ring - 1)
    if ring > 3 * n:
        return 12 * n * n - 2 * (4 * n - ring) * (4 * n - ring + 1)
    return 2 * n * (n - 1) + 4 * n * (ring - n)


cdef inline int64_t ring_pixel(int64_t n, Cell cell) noexcept nogil:
    """The RING number of a cell that is inside its face."""
    cdef int64_t ring = corner_ring(cell.face) * n - cell.x - cell.y - 1
    cdef int64_t quarter = min(ring, 4 * n - ring, n)  # a quarter of the ring's length
    cdef int64_t place = (meridian(cell.face) * quarter + cell.x - cell.y) >> 1
    return ring_start(n, ring) + (place + 4 * quarter if place < 0 else place)


cdef inline double ring_number(int64_t n, Point point) noexcept nogil:
    return corner_ring(point.face) * n - point.x - point.y


cdef inline double height_at(int64_t n, double ring) noexcept nogil:
    """z = cos θ at a ring number."""
    cdef double t = ring / n
    return 1 - t * t / 3 if t < 1 else (4 - t) * (4 - t) / 3 - 1 if t > 3 else (2 - t) / 1.5


cdef inline double azimuth(int64_t n, Point point) noexcept nogil:
    cdef double ring = ring_number(n, point)
    cdef double quarter = min(ring, 4 * n - ring, n)
    return M_PI / 4 * (meridian(point.face) + (point.x - point.y) / quarter)


cdef inline void turn(double* q, double* u, double angle) noexcept nogil:
    """Multiply Q + iU by exp(i angle). Most angles are small, and then a series is quicker."""
    cdef double square = angle * angle, c, s
    if square < 1e-3:
        c = 1 - square * (0.5 - square * (1.0 / 24))
        s = angle * (1 - square * (1.0 / 6 - square * (1.0 / 120)))
    else:
        c, s = cos(angle), sin(angle)
    q[0], u[0] = c * q[0] - s * u[0], s * q[0] + c * u[0]


cdef inline void carry(double* q, double* u, double height, double angle) noexcept nogil:
    """Carry Q + iU from the azimuth φ + angle to φ, by exp(2i cos θ × angle)."""
    turn(q, u, 2 * height * (angle - 2 * M_PI * (<int> (angle * (0.5 / M_PI) + 2.5) - 2)))


cdef inline double centre_azimuth(int64_t n, Cell cell) noexcept nogil:
    return azimuth(n, Point(cell.face, cell.x + 0.5, cell.y + 0.5))


cdef inline Point point_at(int64_t n, double ring, double phi) noexcept nogil:
    """The point at a ring number from 0 to 4 nside, and 0 ≤ φ < 2π."""
    cdef double turns = phi * (2 / M_PI)  # in quarters of a circle
    cdef int column = min(<int> turns, 3)
    cdef double east = turns - column
    if ring < n:
        return Point(column, n - (1 - east) * ring, n - east * ring)
    if ring > 3 * n:
        return Point(8 + column, east * (4 * n - ring), (1 - east) * (4 * n - ring))
    # In the belt, count the faces' edges that have been crossed in each of their two directions.
    cdef double rising = max(turns + 0.5 - (2 * n - ring) / (2 * n), 0)
    cdef double falling = max(turns + 0.5 + (2 * n - ring) / (2 * n), 0)
    cdef int up = <int> rising, down = <int> falling
    cdef int face = 4 + up % 4 if up == down else up % 4 if up < down else 8 + down % 4
    return Point(face, n * (falling - down), n * (1 - rising + up))


cdef inline Cell cell_of(int64_t n, Point point) noexcept nogil:
    return Cell(point.face, min(<int64_t> point.x, n - 1), min(<int64_t> point.y, n - 1))


cdef inline int64_t block_of(int64_t n, int64_t nside_blocks, Cell cell) noexcept nogil:
    """The RING pixel of a coarser map that holds a cell."""
    return ring_pixel(
        nside_blocks, Cell(cell.face, cell.x * nside_blocks // n, cell.y * nside_blocks // n)
    )


cdef inline Cell ring_cell(int64_t n, int64_t pixel) noexcept nogil:
    """The cell of a RING pixel."""
    cdef int64_t in_cap = 2 * n * (n - 1), from_pole = min(pixel, 12 * n * n - 1 - pixel)
    cdef int64_t ring, quarter = n
    cdef double place  # along the ring, from φ = 0
    if from_pole < in_cap:
        quarter = (1 + <int64_t> sqrt(1 + 2 * from_pole)) >> 1
        ring = quarter
        place = from_pole - 2 * quarter * (quarter - 1) + 0.5
        if from_pole != pixel:
            ring = 4 * n - quarter
            place = 4 * quarter - place
    else:
        ring = n + (pixel - in_cap) // (4 * n)
        place = (pixel - in_cap) % (4 * n) + (0 if (ring - n) & 1 else 0.5)
    return cell_of(n, point_at(n, ring, place * M_PI / (2 * quarter)))


cdef inline bint lattice_bends(int64_t n, Cell first, int side) noexcept nogil:
    """Whether a square of pixels crosses z = ±2/3, or an edge that two polar faces share."""
    cdef int64_t middle = corner_ring(first.face) * n - first.x - first.y - side
    if llabs(llabs(middle - 2 * n) - n) < side - 1:
        return True
    if first.face < 4:
        return max(first.x, first.y) + side > n
    return first.face >= 8 and min(first.x, first.y) < 0
