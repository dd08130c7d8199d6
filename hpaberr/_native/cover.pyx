"""Which cells of a map the pixels of its boost cover, and by how much. See docs/area-mean.md.

The pixels of the map are called cells here. Each pixel of the result is cut into equal parts that
are at most two cells wide. The corners of a part are followed to their sources, where they make a
quadrilateral in the coordinates of a face. Those coordinates keep areas, and the cells are their
unit squares, so Green's theorem gives the area that the part shares with each cell.
"""

from libc.math cimport M_PI, copysign, cosh, fabs, sqrt
from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from .faces cimport (
    Cell,
    Point,
    corner_ring,
    meridian,
    point_at,
    ring_cell,
    ring_pixel,
    unfolded,
    wrapped,
)
from .rays cimport RUN, Run, follow
from .simd cimport cloned

import numpy as np

cdef enum:
    BENT_DIVISIONS = 3  # of a part that is bent, since its sides are not straight
    POLAR_RINGS = 3  # within these of a pole of either map, every part is bent
    MOST_DIVISIONS = SHEET  # at one step
    FIXED = 4096  # the unit of a length that is held as an integer

SHEET_SIDE = SHEET

#: A part is at most this share of the distance over which D changes, which is √(2 / γD) radians.
cdef double LARGEST_ANGLE = 0.05
#: A smaller share of a part is rounding, and would carry light into a cell that has none.
cdef double LEAST_SHARE = 1e-10


cdef cloned _directions(
    Run* run, int64_t nside, int face, const double* x, const double* y, double azimuth
) noexcept nogil:
    """Fill a run with points of a face (Górski et al. 2005, section 4)."""
    cdef double per_nside = 1.0 / nside, corner = corner_ring(face) * nside, middle = meridian(face)
    cdef double ring, from_pole, near, far
    cdef int i
    for i in range(run.size):
        ring = (corner - x[i] - y[i]) * per_nside
        from_pole = min(ring, 4 - ring)
        # sin² of half the angle from the nearer pole
        near = (from_pole * from_pole if from_pole < 1 else 2 * from_pole - 1) * (1.0 / 6)
        far = sqrt(1 - near)
        near = sqrt(near)
        run.c[i] = far if ring < 2 else near
        run.s[i] = near if ring < 2 else far
        run.phi[i] = (
            M_PI / 4 * (middle + (x[i] - y[i]) * per_nside / min(max(from_pole, 1e-100), 1))
            - azimuth
        )


cdef cloned _places(
    Points* points, const Run* run, int64_t nside, int64_t nside_out
) noexcept nogil:
    """Find the sources of a run in their faces."""
    cdef double polar = POLAR_RINGS / (sqrt(6) * nside_out)  # sin(θ/2) there
    cdef double from_equator
    cdef Point point
    cdef int i
    for i in range(run.size):
        point = point_at(nside, points.ring[i], points.phi[i])
        points.x[i] = point.x
        points.y[i] = point.y
        points.face[i] = point.face
        from_equator = fabs(points.ring[i] - 2.0 * nside)
        points.zone[i] = 2 * point.face + (from_equator > nside)
        if (from_equator > 2.0 * nside - POLAR_RINGS) | (min(run.c[i], run.s[i]) < polar):
            points.zone[i] = -1 - i


cdef cloned _measure(Points* corners, Parts* parts, int stride, int size) noexcept nogil:
    """Give each part its corners, and its D, and find whether it is bent."""
    cdef Py_ssize_t[4] around = [0, 1, stride + 1, stride]
    cdef Py_ssize_t i, k
    for k in range(4):
        memcpy(parts.corner_x[k], corners.x + around[k], size * sizeof(double))
        memcpy(parts.corner_y[k], corners.y + around[k], size * sizeof(double))
    memcpy(parts.face, corners.face, size * sizeof(int))
    for i in range(size):
        parts.is_bent[i] = (
            (corners.zone[i] != corners.zone[i + 1]) | (corners.zone[i] != corners.zone[i + stride])
            | (corners.zone[i] != corners.zone[i + stride + 1])
        )
    for i in range(size):
        parts.doppler[i] = (
            corners.doppler[i] + corners.doppler[i + 1] + corners.doppler[i + stride]
            + corners.doppler[i + stride + 1]
        ) / 4


cdef inline double _least(double[4][RUN] corners, int i) noexcept nogil:
    return min(corners[0][i], corners[1][i], corners[2][i], corners[3][i])


cdef inline double _most(double[4][RUN] corners, int i) noexcept nogil:
    return max(corners[0][i], corners[1][i], corners[2][i], corners[3][i])


cdef cloned _excess_size(
    Parts* parts, Sheet sheet, double width_at_rest, double angle, double* out
) noexcept nogil:
    """The most by which any part is too large. The last two arguments are for D = 1."""
    cdef int stride = sheet.width + 1, j, at, most = 0
    cdef double width, excess
    for j in range(sheet.height):
        for at in range(j * stride, j * stride + stride):
            width = max(
                _most(parts.corner_x, at) - _least(parts.corner_x, at),
                _most(parts.corner_y, at) - _least(parts.corner_y, at),
            )
            # A bent part has its corners in different faces. A boost shrinks the sky by D.
            width = parts.doppler[at] * width_at_rest if parts.is_bent[at] else width
            # Corners alone would not show the apex, where D may peak between them.
            excess = max(width / (REACH - 1), angle * sqrt(parts.doppler[at]) / LARGEST_ANGLE)
            excess = min(excess, MOST_DIVISIONS) if at - j * stride < sheet.width else 0
            most = max(most, <int> (FIXED * excess))
    out[0] = <double> most / FIXED


cdef inline double _beyond(
    double level, double low, double high, double rise, double steepness
) noexcept nogil:
    """∫ max(x − level, 0) dy, along a line on which x runs between low and high."""
    cdef double top = max(high - level, 0)
    cdef double bottom = low - level
    return (rise * (top + bottom) if bottom > 0 else steepness * top * top) * 0.5


cdef inline void _add_in_row(
    Parts* parts, int i, int row, double x, double y, double next_y, double slope, double steepness
) noexcept nogil:
    """Add a side's ∫ max(x − column, 0) dy within one row of cells, for each column.

    Around a polygon, that is its area in the row and from that column on.
    """
    cdef double start = min(max(y, row), row + 1), stop = min(max(next_y, row), row + 1)
    cdef double first = x + (start - y) * slope, last = x + (stop - y) * slope
    cdef double low = min(first, last), high = max(first, last), rise = stop - start
    steepness = steepness if rise else 0
    parts.shares[REACH * row][i] += rise * (first + last) * 0.5
    parts.shares[REACH * row + 1][i] += _beyond(1, low, high, rise, steepness)
    parts.shares[REACH * row + 2][i] += _beyond(2, low, high, rise, steepness)


cdef cloned _share_out(Parts* parts, int size) noexcept nogil:
    """Share each part, whose corners run anticlockwise, among the cells of its square."""
    cdef double[RUN] total
    cdef double x, y, next_y, rise, slope, steepness, share
    cdef int i, k
    for i in range(size):
        parts.x[i] = <int> (_least(parts.corner_x, i) + REACH * SHEET) - REACH * SHEET
        parts.y[i] = <int> (_least(parts.corner_y, i) + REACH * SHEET) - REACH * SHEET
        for k in range(REACH * REACH):
            parts.shares[k][i] = 0
    for k in range(4):
        for i in range(size):
            x = parts.corner_x[k][i] - parts.x[i]
            y = parts.corner_y[k][i] - parts.y[i]
            next_y = parts.corner_y[(k + 1) % 4][i] - parts.y[i]
            rise = copysign(max(fabs(next_y - y), 1e-100), next_y - y)
            slope = (parts.corner_x[(k + 1) % 4][i] - parts.corner_x[k][i]) / rise
            steepness = copysign(1 / max(fabs(slope), 1e-100), rise)
            _add_in_row(parts, i, 0, x, y, next_y, slope, steepness)
            _add_in_row(parts, i, 1, x, y, next_y, slope, steepness)
            _add_in_row(parts, i, 2, x, y, next_y, slope, steepness)
    for i in range(size):
        total[i] = parts.shares[0][i] + parts.shares[REACH][i] + parts.shares[2 * REACH][i]
    for i in range(size):
        rise = 0
        for k in range(REACH * REACH):
            share = parts.shares[k][i] - (parts.shares[k + 1][i] if k % REACH < REACH - 1 else 0)
            share = share if share > LEAST_SHARE * fabs(total[i]) else 0
            # A part may be magnified so much that rounding leaves it no area.
            parts.shares[k][i] = share + (1e-200 if k == 0 and not total[i] > 0 else 0)
            rise += parts.shares[k][i]
        rise = 1 / rise
        for k in range(REACH * REACH):
            parts.shares[k][i] *= rise


cdef void _unfold(int64_t nside, Points* corners, Parts* parts, int stride, int at) noexcept nogil:
    """Put a bent part in a single face, which is continued over its edges.

    That is the face of its innermost corner, since the others may lie on the very edges.
    """
    cdef int[4] around = [at, at + 1, at + stride + 1, at + stride]
    cdef Point[4] points
    cdef Point point
    cdef double depth, deepest = -1
    cdef int k
    for k in range(4):
        point = Point(corners.face[around[k]], corners.x[around[k]], corners.y[around[k]])
        points[k] = point
        depth = min(point.x, point.y, nside - point.x, nside - point.y)
        if depth > deepest:
            deepest = depth
            parts.face[at] = point.face
    for k in range(4):
        point = unfolded(nside, points[k], parts.face[at])
        parts.corner_x[k][at] = point.x
        parts.corner_y[k][at] = point.y


cdef cloned _weigh(
    Parts* parts, int size, double area, const double* table, int steps, double first, double last
) noexcept nogil:
    """The weights, from a table of the factor at even steps of the eighth root of D."""
    cdef double place, per_step = steps / (last - first)
    cdef double[RUN] places
    cdef int i, step
    for i in range(size):
        places[i] = (sqrt(sqrt(sqrt(parts.doppler[i]))) - first) * per_step
    for i in range(size):
        step = min(max(<int> places[i], 0), steps - 1)
        place = places[i] - step
        parts.weight[i] = area * ((1 - place) * table[step] + place * table[step + 1])


cdef inline int _whole_vectors(int size) noexcept nogil:
    """A loop is quicker for a few needless turns than for a remainder."""
    return (size + 15) // 16 * 16


cdef class Cover:
    """Walks over the parts of some pixels. A subclass's `take` says what is done with them.

    mapping is a LorentzMap from the pixels to the cells. table is the factor that weights a part,
    at the roots, which are even steps of the eighth root of D. An instance serves one thread.
    """

    def __init__(self, nside, nside_out, mapping, rapidity, table, roots):
        self.nside = nside
        self.nside_out = nside_out
        self.mapping.matrix = np.ravel(mapping.matrix).tolist()
        self.mapping.azimuth_in = mapping.azimuth_in
        self.mapping.azimuth_out = mapping.azimuth_out
        self.gamma = cosh(rapidity)
        self.table = table
        self.first_root = roots[0]
        self.last_root = roots[len(roots) - 1]

    cdef void trace(
        self, int face, double x, double y, double step_x, double step_y, int width, int height,
        Points* points, double* rotation,
    ) noexcept nogil:
        """Follow a lattice of (width + 1) × (height + 1) points of the result to their sources."""
        cdef int i, j, size = (width + 1) * (height + 1)
        self.run.size = _whole_vectors(size)
        for j in range(height + 1):
            for i in range(width + 1):
                points.x[j * (width + 1) + i] = x + i * step_x
                points.y[j * (width + 1) + i] = y + j * step_y
        for i in range(size, self.run.size):
            points.x[i] = x
            points.y[i] = y
        _directions(&self.run, self.nside_out, face, points.x, points.y, self.mapping.azimuth_in)
        follow(
            &self.run, &self.mapping, self.nside, points.doppler, points.ring, points.phi, rotation
        )
        _places(points, &self.run, self.nside, self.nside_out)

    cdef void trace_corners(self, Sheet sheet) noexcept nogil:
        cdef double step = 1.0 / sheet.divisions
        self.trace(
            sheet.face, sheet.x * step, sheet.y * step, step, step, sheet.width, sheet.height,
            &self.corners, NULL,
        )

    cdef void walk(self, Sheet sheet, bint was_bent) noexcept nogil:
        """Hand every part of a sheet to `take`, cut as finely as it needs. Its corners are traced.

        A part that is bent is put off, and cut once more.
        """
        cdef int stride = sheet.width + 1, size = _whole_vectors(stride * sheet.height)
        cdef int finer, i, j, at, count = 0
        cdef int[SHEET * SHEET] put_off
        cdef double excess, side = 1.0 / (self.nside_out * sheet.divisions)  # nearly in radians
        cdef Sheet piece
        _measure(&self.corners, &self.parts, stride, size)
        _excess_size(&self.parts, sheet, side * self.nside, side * sqrt(self.gamma / 2), &excess)
        if excess > 1:
            finer = <int> min(1.01 * excess + 1, MOST_DIVISIONS)
            for j in range((finer * sheet.height + SHEET - 1) // SHEET):
                for i in range((finer * sheet.width + SHEET - 1) // SHEET):
                    piece = Sheet(
                        sheet.face, finer * sheet.divisions,
                        finer * sheet.x + SHEET * i, finer * sheet.y + SHEET * j,
                        min(SHEET, finer * sheet.width - SHEET * i),
                        min(SHEET, finer * sheet.height - SHEET * j),
                    )
                    self.trace_corners(piece)
                    self.walk(piece, was_bent)
            return

        _weigh(
            &self.parts, size, 1.0 / sheet.divisions / sheet.divisions, &self.table[0],
            self.table.shape[0] - 1, self.first_root, self.last_root,
        )
        for j in range(sheet.height):
            for at in range(j * stride, j * stride + sheet.width):
                if not self.parts.is_bent[at]:
                    continue
                if was_bent:
                    _unfold(self.nside, &self.corners, &self.parts, stride, at)
                else:
                    self.parts.weight[at] = 0
                    put_off[count] = at
                    count += 1
        _share_out(&self.parts, size)
        self.take(sheet)

        for i in range(count):
            piece = Sheet(
                sheet.face, BENT_DIVISIONS * sheet.divisions,
                BENT_DIVISIONS * (sheet.x + put_off[i] % stride),
                BENT_DIVISIONS * (sheet.y + put_off[i] // stride), BENT_DIVISIONS, BENT_DIVISIONS,
            )
            self.trace_corners(piece)
            self.walk(piece, True)

    cdef void take(self, Sheet sheet) noexcept nogil:
        pass


cdef struct Overlap:
    int64_t pixel, cell
    double weight


cdef class Overlaps(Cover):
    """Lists the cells that each pixel covers."""

    cdef Overlap* found
    cdef Py_ssize_t count, room
    cdef int64_t pixel
    cdef bint is_full

    def __dealloc__(self):
        free(self.found)

    def of(self, const int64_t[::1] pixels):
        """For some RING pixels: a pixel's place in that list, a RING cell, and a weight.

        The weight is the share of the pixel's area that lies in the cell, times the factor. A pair
        may be listed several times, and its weights then add up.
        """
        cdef Cell cell
        cdef Sheet sheet
        self.count = 0
        with nogil:
            for self.pixel in range(pixels.shape[0]):
                cell = ring_cell(self.nside_out, pixels[self.pixel])
                sheet = Sheet(cell.face, 1, cell.x, cell.y, 1, 1)
                self.trace_corners(sheet)
                self.walk(sheet, False)
        if self.is_full:
            raise MemoryError
        if not self.found:
            return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        found = np.asarray(<Overlap[:self.room]> self.found)[:self.count]
        return found["pixel"].copy(), found["cell"].copy(), found["weight"].copy()

    cdef void take(self, Sheet sheet) noexcept nogil:
        cdef void* larger
        if self.count + REACH * REACH * RUN > self.room:
            larger = realloc(self.found, 2 * (self.room + REACH * REACH * RUN) * sizeof(Overlap))
            if not larger:
                self.is_full = True
                return
            self.found = <Overlap*> larger
            self.room = 2 * (self.room + REACH * REACH * RUN)

        cdef int stride = sheet.width + 1, j, at, k
        cdef Cell first, cell
        cdef double weight
        for j in range(sheet.height):
            for at in range(j * stride, j * stride + sheet.width):
                first = first_cell_of(self, at)
                for k in range(REACH * REACH):
                    weight = self.parts.weight[at] * self.parts.shares[k][at]
                    if weight:
                        cell = Cell(first.face, first.x + k % REACH, first.y + k // REACH)
                        self.found[self.count] = Overlap(
                            self.pixel, ring_pixel(self.nside, wrapped(self.nside, cell)), weight
                        )
                        self.count += 1
