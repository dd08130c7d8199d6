"""Share each aliased pair of a ring's orders between m and N − m. See rings/unmix.py.

Rings are numbered from 0 to 4 nside, the poles included, and order m of a ring lies at
origin[ring] + m. A table holds complex numbers, one row for each map. The zone holds the orders
low ≤ m < high only, with a map's real and imaginary parts as two planes.
"""

from libc.math cimport M_PI, sin, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from .simd cimport cloned, floats

import math

cdef enum:
    RUN = 256  # orders that are filtered together, so that their rings stay in cache
    MAX_PLANES = 4
    TERMS = 6

cdef float[TERMS] SINE = [
    (-1) ** k * M_PI ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(TERMS)
]


cdef cloned _taps(
    floats taps, floats cutoff, Py_ssize_t size, float distance, float gain
) noexcept nogil:
    """gain × sin(π cutoff distance), to 1e-7."""
    cdef float x, total, half = 0.5
    cdef Py_ssize_t i, k
    cdef int turns
    for i in range(size):
        turns = <int> (cutoff[i] * distance + half)
        x, total = cutoff[i] * distance - turns, 0
        for k in range(TERMS - 1, -1, -1):
            total = total * (x * x) + SINE[k]
        taps[i] = (-gain if turns & 1 else gain) * x * total


cdef cloned _accumulate(
    floats real, floats imag, floats taps, floats real_in, floats imag_in, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        real[i] += taps[i] * real_in[i]
        imag[i] += taps[i] * imag_in[i]


cdef class Zone:
    """The orders that alias one another: what each has been given, and what is left to give."""

    cdef float complex[:, ::1] table
    cdef float[:, ::1] given, left
    cdef const int64_t[::1] table_origin, origin, low, high, length
    cdef const double[::1] theta, sign

    def __init__(self, *, table, table_origin, given, left, origin, low, high, length, theta, sign):
        """length is N, and sign is exp(i N φ0): the pixels cannot tell m from N − m by more."""
        self.table, self.table_origin, self.given, self.left = table, table_origin, given, left
        self.origin, self.low, self.high = origin, low, high
        self.length, self.theta, self.sign = length, theta, sign

    cdef void _remainder(self, Py_ssize_t row, Py_ssize_t ring) noexcept nogil:
        """left = what the pixels show, less what they would show of the orders given so far."""
        cdef Py_ssize_t m, at = self.origin[ring], n = self.length[ring]
        cdef float sign = self.sign[ring]
        cdef float* seen = <float*> &self.table[row, self.table_origin[ring]]
        cdef float* real = &self.given[2 * row, at]
        cdef float* imag = &self.given[2 * row + 1, at]
        cdef float* real_left = &self.left[2 * row, at]
        cdef float* imag_left = &self.left[2 * row + 1, at]
        for m in range(self.low[ring], self.high[ring]):
            real_left[m], imag_left[m] = seen[2 * m] - real[m], seen[2 * m + 1] - imag[m]
        for m in range(
            max(self.low[ring], n - self.high[ring] + 1),
            min(self.high[ring], n - self.low[ring] + 1),
        ):
            real_left[m] -= sign * real[n - m]
            imag_left[m] += sign * imag[n - m]

    def subtract(self, Py_ssize_t first, Py_ssize_t stop, double degree):
        """Find what is left in some rings, faded out where the degree cannot reach: m > l sin θ."""
        cdef Py_ssize_t ring, row, plane, m
        cdef double edge
        with nogil:
            for ring in range(first, stop):
                for row in range(self.table.shape[0]):
                    self._remainder(row, ring)
                edge = degree * sin(self.theta[ring])
                for plane in range(self.left.shape[0]):
                    for m in range(max(<int64_t> edge + 1, self.low[ring]), self.high[ring]):
                        self.left[plane, self.origin[ring] + m] *= max(11 - 10 * m / edge, 0)

    def low_pass(
        self, Py_ssize_t first, Py_ssize_t stop, double degree, const double[::1] window
    ):
        """Give away what is left within k_θ² + m² / sin²θ < l², by a windowed sinc along θ.

        It serves some northern rings and their mirror images, which share their taps.
        """
        cdef Py_ssize_t run, ring, m, top
        with nogil:
            for run in range(self.high[stop - 1] // RUN + 1):
                m = RUN * run
                for ring in range(first, stop):
                    top = min(self.high[ring], <int64_t> (degree * sin(self.theta[ring])) + 1)
                    if max(m, self.low[ring]) < min(m + RUN, top):
                        self._filter(
                            ring, max(m, self.low[ring]), min(m + RUN, top), degree, window
                        )

    cdef void _filter(
        self, Py_ssize_t ring, Py_ssize_t low, Py_ssize_t high, double degree,
        const double[::1] window,
    ) noexcept nogil:
        cdef Py_ssize_t last = self.theta.shape[0] - 1, half = window.shape[0] // 2
        cdef Py_ssize_t other, side, plane, m, a, b, at, sides = 1 + (2 * ring < last)
        cdef double distance, gain, across = 1 / sin(self.theta[ring])
        cdef float[RUN] cutoff, taps
        cdef float[2][MAX_PLANES][RUN] total
        memset(total, 0, sizeof(total))
        for m in range(low, high):
            cutoff[m - low] = sqrt(max(degree * degree - (m * across) ** 2, 0)) / M_PI
        for other in range(max(ring - half, 1), min(ring + half + 1, last)):
            a, b = max(low, self.low[other]), min(high, self.high[other])
            if a >= b:
                continue
            distance = max(abs(self.theta[other] - self.theta[ring]), 1e-12)
            gain = window[other - ring + half] * (self.theta[other + 1] - self.theta[other - 1]) / 2
            _taps(taps, &cutoff[a - low], b - a, distance, gain / (M_PI * distance))
            for side in range(sides):
                at = self.origin[last - other if side else other] + a
                for plane in range(0, self.left.shape[0], 2):
                    _accumulate(
                        &total[side][plane][a - low], &total[side][plane + 1][a - low], taps,
                        &self.left[plane, at], &self.left[plane + 1, at], b - a,
                    )
        for side in range(sides):
            at = self.origin[last - ring if side else ring]
            for plane in range(self.left.shape[0]):
                for m in range(low, high):
                    self.given[plane, at + m] += total[side][plane][m - low]

    def settle(self, Py_ssize_t first, Py_ssize_t stop):
        """Give all that is left to m ≤ N/2, and write the zone back to the table."""
        cdef Py_ssize_t ring, row, m, at, n
        cdef float own
        cdef float* out
        with nogil:
            for ring in range(first, stop):
                n, at = self.length[ring], self.origin[ring]
                for row in range(self.table.shape[0]):
                    self._remainder(row, ring)
                    out = <float*> &self.table[row, self.table_origin[ring]]
                    for m in range(self.low[ring], self.high[ring]):
                        own = 1 if 2 * m < n else 0.5 if 2 * m == n else 0
                        out[2 * m] = self.given[2 * row, at + m] + own * self.left[2 * row, at + m]
                        out[2 * m + 1] = (
                            self.given[2 * row + 1, at + m] + own * self.left[2 * row + 1, at + m]
                        )
                    for m in range(
                        2 * self.high[ring],
                        2 * (self.table_origin[ring + 1] - self.table_origin[ring]),
                    ):
                        out[m] = 0
