"""HEALPix's own interpolation: linear in φ along the two nearest rings, and then in θ.

Near the poles the pixels' bases differ widely, so Q + iU is first carried to the point, which
multiplies it by exp(−2i cos θ Δφ).
"""

from cython cimport floating
from libc.math cimport M_PI, cos, isnan
from libc.stdint cimport int64_t

from .faces cimport turn

cdef struct Corner:
    int64_t pixel
    double weight
    double offset  # the point's φ less the pixel's


cdef inline void _in_ring(
    Corner* pair, int64_t start, int64_t n, double phi, double share
) noexcept nogil:
    """The two pixels on either side of φ, which is measured from the ring's first pixel."""
    cdef double x = phi * (0.5 / M_PI) * n + 1
    cdef int64_t j = <int64_t> x
    x -= j
    pair[0] = Corner(start + (j - 1 if j else n - 1), share * (1 - x), 2 * M_PI * x / n)
    pair[1] = Corner(start + (j if j < n else j - n), share * x, 2 * M_PI * (x - 1) / n)


cdef inline void _around_pole(Corner* four, int64_t start, double phi, double share) noexcept nogil:
    """The first ring, whose mean stands for the pole. share is 0 there and 1 on the ring."""
    cdef int j
    cdef double x
    for j in range(4):
        x = phi * (2 / M_PI) - j
        x -= 4 * (<int> (x / 4 + 1.5) - 1)
        four[j] = Corner(start + j, (1 - share) / 4 + share * max(1 - abs(x), 0), x * M_PI / 2)


def interpolate(
    const floating[:, ::1] maps, rings, const double[:, ::1] location, const double[::1] number,
    double[:, ::1] out,
):
    """One RING field, a scalar or Q and U, at some (θ, φ) whose ring numbers are given too.

    Pixels that are NaN are left out.
    """
    cdef const double[::1] thetas = rings.theta, phi0 = rings.phi0
    cdef const int64_t[::1] nphi = rings.nphi, start = rings.start
    cdef Py_ssize_t i, k, ring, last = thetas.shape[0] - 1
    cdef double theta, phi, share, q, u, z, first, second, weights
    cdef bint is_polarised = maps.shape[0] == 2
    cdef Corner[4] four
    with nogil:
        for i in range(number.shape[0]):
            theta = location[i, 0]
            phi = location[i, 1]
            ring = <Py_ssize_t> number[i] - 1  # the index of the one above
            if 0 <= ring < last:
                share = min(max((theta - thetas[ring]) / (thetas[ring + 1] - thetas[ring]), 0), 1)
                _in_ring(four, start[ring], nphi[ring], phi - phi0[ring], 1 - share)
                _in_ring(four + 2, start[ring + 1], nphi[ring + 1], phi - phi0[ring + 1], share)
            else:
                ring = 0 if ring < 0 else last
                share = min(min(theta, M_PI - theta) / thetas[0], 1)
                _around_pole(four, start[ring], phi - phi0[ring], share)

            q = u = weights = 0
            z = cos(theta) if is_polarised else 0
            for k in range(4):
                first = maps[0, four[k].pixel]
                second = maps[1, four[k].pixel] if is_polarised else 0
                if isnan(first + second):
                    continue
                turn(&first, &second, -2 * z * four[k].offset)
                q += four[k].weight * first
                u += four[k].weight * second
                weights += four[k].weight
            out[0, i] = q / weights
            if is_polarised:
                out[1, i] = u / weights
