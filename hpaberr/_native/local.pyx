"""Interpolate a map from the few pixels around a point, so that nothing can ring far.

The bilinear form is HEALPix's own: linear in φ along the two nearest rings, and then in θ. Near the
poles the pixels' bases differ widely, so Q + iU is first carried to the point, which multiplies it
by exp(−2i cos θ Δφ).
"""

from libc.math cimport INFINITY, M_PI, NAN, acos, asin, cos, isnan, sin, sqrt
from libc.stdint cimport int64_t, uint8_t

from .faces cimport (
    Cell,
    Point,
    azimuth,
    cell_of,
    nested_pixel,
    point_at,
    ring_number,
    ring_pixel,
    wrapped,
)
from .flags cimport ABRUPT

cdef enum:
    TAPS = 6  # along each of a face's axes, for the polynomial

cdef struct Stencil:
    int size
    int64_t[TAPS * TAPS] pixel  # RING numbers
    int64_t[TAPS * TAPS] index  # where those pixels are in the map's own ordering
    double[TAPS * TAPS] weight
    double[TAPS * TAPS] offset  # the point's φ less the pixel's


cdef inline void _lagrange(double t, double* weights) noexcept nogil:
    """The weights of TAPS even samples at a point that is t past the last of their first half."""
    cdef int j, k
    cdef double above, below
    for j in range(TAPS):
        above = below = 1
        for k in range(TAPS):
            if k != j:
                above *= t + TAPS // 2 - 1 - k
                below *= j - k
        weights[j] = above / below


cdef class Interpolator:
    """One field, a scalar or Q and U, at any point."""

    cdef int64_t nside
    cdef int rows
    cdef object maps  # keeps the pointer below alive
    cdef const char* data
    cdef bint single, nest
    cdef const uint8_t[:, ::1] missing
    cdef const uint8_t[::1] flags
    cdef const double[::1] theta, phi0
    cdef const int64_t[::1] nphi, start

    def __init__(self, *, nside, rings, maps, nest=False, missing=None, flags=None):
        """maps are contiguous. missing and flags are in RING order, whatever the maps are in."""
        cdef const uint8_t[:, ::1] as_bytes = maps.view("u1")
        self.nside = nside
        self.theta, self.nphi, self.phi0, self.start = rings
        self.rows = len(maps)
        self.maps = maps
        self.data = <const char*> &as_bytes[0, 0]
        self.single = maps.itemsize == 4
        self.nest = nest
        self.missing = missing
        self.flags = flags

    def bilinear(self, const double[:, ::1] location, const double[::1] ring, double[:, ::1] out):
        """The field at some (θ, φ), whose ring numbers are given too.

        Missing pixels are left out. The result is NaN only if the point is in one itself.
        """
        cdef Py_ssize_t i
        with nogil:
            for i in range(ring.shape[0]):
                self._bilinear(location[i, 0], location[i, 1], ring[i], &out[0, i], out.shape[1])

    def polynomial(self, const double[:, ::1] location, const double[::1] ring, double[:, ::1] out):
        """The same from 6 × 6 pixels of a face, which keeps the peak of a source of 2 pixels FWHM.

        It is bilinear near an abrupt or a missing pixel, and where the faces' lattice bends.
        """
        cdef Py_ssize_t i, stride = out.shape[1]
        cdef double theta, phi
        with nogil:
            for i in range(ring.shape[0]):
                theta = location[i, 0]
                phi = location[i, 1]
                if not self._polynomial(theta, phi, ring[i], &out[0, i], stride):
                    self._bilinear(theta, phi, ring[i], &out[0, i], stride)

    cdef inline double _value(self, int row, int64_t index) noexcept nogil:
        index += row * 12 * self.nside * self.nside
        if self.single:
            return (<const float*> self.data)[index]
        return (<const double*> self.data)[index]

    cdef inline bint _is_missing(self, int row, int64_t pixel) noexcept nogil:
        return self.missing is not None and self.missing[row, pixel]

    cdef inline void _add(
        self, Stencil* stencil, Py_ssize_t ring, int64_t place, double weight, double offset
    ) noexcept nogil:
        """Add a pixel, given by the index of its ring and its place in that."""
        cdef int k = stencil.size
        cdef double phi
        stencil.pixel[k] = stencil.index[k] = self.start[ring] + place
        if self.nest:
            phi = self.phi0[ring] + 2 * M_PI * place / self.nphi[ring]
            stencil.index[k] = nested_pixel(
                self.nside, cell_of(self.nside, point_at(self.nside, ring + 1, phi))
            )
        stencil.weight[k] = weight
        stencil.offset[k] = offset
        stencil.size += 1

    cdef void _four_pixels(
        self, Stencil* stencil, double theta, double phi, double ring_at
    ) noexcept nogil:
        cdef Py_ssize_t above = <Py_ssize_t> ring_at - 1, last = self.theta.shape[0] - 1
        cdef Py_ssize_t ring, n, j
        cdef double down, share, x
        stencil.size = 0
        if 0 <= above < last:
            down = (theta - self.theta[above]) / (self.theta[above + 1] - self.theta[above])
            down = min(max(down, 0), 1)
            for ring in range(above, above + 2):
                share = down if ring > above else 1 - down
                n = self.nphi[ring]
                x = (phi - self.phi0[ring]) * (0.5 / M_PI) * n + 1
                j = <Py_ssize_t> x
                x -= j
                self._add(stencil, ring, j - 1 if j else n - 1, share * (1 - x), 2 * M_PI * x / n)
                self._add(stencil, ring, j if j < n else j - n, share * x, 2 * M_PI * (x - 1) / n)
            return
        # Inside the first ring, its mean stands for the pole.
        ring = 0 if above < 0 else last
        share = min(min(theta, M_PI - theta) / self.theta[0], 1)
        for j in range(4):
            x = (phi - self.phi0[ring]) * (2 / M_PI) - j
            x -= 4 * (<int> (x / 4 + 1.5) - 1)
            self._add(stencil, ring, j, (1 - share) / 4 + share * max(1 - abs(x), 0), x * M_PI / 2)

    cdef void _bilinear(
        self, double theta, double phi, double ring, double* out, Py_ssize_t stride
    ) noexcept nogil:
        cdef Stencil stencil
        cdef double[2][TAPS * TAPS] values
        cdef double[2] level
        cdef int row, k
        self._four_pixels(&stencil, theta, phi, ring)
        for row in range(self.rows):
            for k in range(4):
                values[row][k] = self._value(row, stencil.index[k])
            if self.missing is not None:
                level[row] = self._stand_in(&stencil, row, values[row], phi, ring)
        if self.rows == 2:
            _transport(&stencil, cos(theta), values[0], values[1])
        for row in range(self.rows):
            out[row * stride] = _weighted_sum(&stencil, values[row])
            if self.missing is not None and isnan(level[row]):
                out[row * stride] = NAN

    cdef double _stand_in(
        self, Stencil* stencil, int row, double* values, double phi, double ring
    ) noexcept nogil:
        """Give the missing ones of four values the weighted mean of the rest, and return that."""
        cdef double total = 0, weight = 0, level = NAN
        cdef Cell cell
        cdef int k
        for k in range(4):
            if not self.missing[row, stencil.pixel[k]]:
                total += stencil.weight[k] * values[k]
                weight += stencil.weight[k]
        if weight > 0:
            level = total / weight
        else:  # the pixel that holds the point need not be one of the four
            cell = cell_of(self.nside, point_at(self.nside, ring, phi))
            if not self.missing[row, ring_pixel(self.nside, cell)]:
                level = self._value(row, self._index(cell))
        for k in range(4):
            if self.missing[row, stencil.pixel[k]]:
                values[k] = 0 if isnan(level) else level
        return level

    cdef inline int64_t _index(self, Cell cell) noexcept nogil:
        return nested_pixel(self.nside, cell) if self.nest else ring_pixel(self.nside, cell)

    cdef bint _polynomial(
        self, double theta, double phi, double ring, double* out, Py_ssize_t stride
    ) noexcept nogil:
        """Write the field and return True, unless the polynomial does not suit this point."""
        cdef int64_t n = self.nside
        cdef Point point = point_at(n, ring, phi)
        if self.flags[ring_pixel(n, cell_of(n, point))] & ABRUPT:
            return False
        cdef int64_t x = <int64_t> (point.x + 0.5) - TAPS // 2  # the stencil's first pixel
        cdef int64_t y = <int64_t> (point.y + 0.5) - TAPS // 2
        if not _is_regular(n, point.face, x, y):
            return False

        cdef Stencil stencil
        cdef double[TAPS] along_x, along_y
        cdef double[2][TAPS * TAPS] values
        cdef int i, j, k, row
        cdef Cell cell
        _lagrange(point.x + 0.5 - x - TAPS // 2, along_x)
        _lagrange(point.y + 0.5 - y - TAPS // 2, along_y)
        stencil.size = TAPS * TAPS
        for k in range(TAPS * TAPS):
            i = k % TAPS
            j = k // TAPS
            cell = wrapped(n, Cell(point.face, x + i, y + j))
            stencil.pixel[k] = ring_pixel(n, cell)
            if self.flags[stencil.pixel[k]] & ABRUPT:
                return False
            stencil.index[k] = nested_pixel(n, cell) if self.nest else stencil.pixel[k]
            stencil.weight[k] = along_x[i] * along_y[j]
            for row in range(self.rows):
                if self._is_missing(row, stencil.pixel[k]):
                    return False
                values[row][k] = self._value(row, stencil.index[k])
            if self.rows == 2:
                stencil.offset[k] = phi - azimuth(n, Point(cell.face, cell.x + 0.5, cell.y + 0.5))
                stencil.offset[k] -= 2 * M_PI * (<int> (stencil.offset[k] / (2 * M_PI) + 2.5) - 2)
        if self.rows == 2:
            _transport(&stencil, cos(theta), values[0], values[1])
        for row in range(self.rows):
            out[row * stride] = _without_halo(_weighted_sum(&stencil, values[row]), values[row])
        return True


cdef inline bint _is_regular(int64_t n, int face, int64_t x, int64_t y) noexcept nogil:
    """Whether a stencil from (x, y) on is clear of the edges that two polar faces share."""
    cdef bint past_ne = x + TAPS > n, past_nw = y + TAPS > n, past_sw = x < 0, past_se = y < 0
    if face < 4:
        return not (past_ne or past_nw)
    if face >= 8:
        return not (past_sw or past_se)
    return not ((past_ne and past_nw) or (past_sw and past_se))


cdef inline void _transport(Stencil* stencil, double z, double* q, double* u) noexcept nogil:
    cdef double angle, c, s
    cdef int k
    for k in range(stencil.size):
        angle = -2 * z * stencil.offset[k]
        if abs(angle) < 0.05:
            c = 1 - angle * angle / 2
            s = angle * (1 - angle * angle * (1.0 / 6))
        else:
            c = cos(angle)
            s = sin(angle)
        q[k], u[k] = c * q[k] - s * u[k], s * q[k] + c * u[k]


cdef inline double _weighted_sum(Stencil* stencil, const double* values) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(stencil.size):
        total += stencil.weight[k] * values[k]
    return total


cdef inline double _without_halo(double value, const double* values) noexcept nogil:
    """Let a value pass the range of a stencil only on the side of its peak."""
    cdef double low = INFINITY, high = -INFINITY, mean = 0
    cdef int k
    for k in range(TAPS * TAPS):
        low = min(low, values[k])
        high = max(high, values[k])
        mean += values[k] * (1.0 / (TAPS * TAPS))
    return max(value, low) if high - mean >= mean - low else min(value, high)


def subpixels(
    int64_t nside, const double[::1] ring, const double[::1] phi, const int64_t[::1] divisions,
    const int64_t[::1] ends, int64_t first, int64_t[::1] owner, double[::1] theta_out,
    double[::1] phi_out,
):
    """The centres of the equal parts of some pixels, which are given by ring number and φ.

    Pixel i has divisions[i]² parts, and ends is the running total of those. The results are for
    the parts from number first on, and owner is the i of each.
    """
    cdef Py_ssize_t k, i = 0
    cdef int64_t part
    cdef double t, from_pole
    cdef Cell cell
    cdef Point point
    with nogil:
        for k in range(owner.shape[0]):
            if k == 0 or first + k == ends[i]:
                while first + k >= ends[i]:
                    i += 1
                cell = cell_of(nside, point_at(nside, ring[i], phi[i]))
            part = ends[i] - 1 - first - k
            point = Point(
                cell.face,
                cell.x + (part % divisions[i] + 0.5) / divisions[i],
                cell.y + (part // divisions[i] + 0.5) / divisions[i],
            )
            t = ring_number(nside, point) / nside
            if 1 <= t <= 3:
                theta_out[k] = acos((2 - t) * (2.0 / 3))
            else:
                from_pole = 2 * asin(min(t, 4 - t) / sqrt(6))
                theta_out[k] = from_pole if t < 2 else M_PI - from_pole
            phi_out[k] = azimuth(nside, point)
            owner[k] = i
