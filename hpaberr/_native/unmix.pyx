"""Share each aliased pair of a ring's orders between m and N − m. rings/unmix.py has the method.

Rings are numbered from 0 to 4 nside, the poles included, and order m of a ring lies at
origin[ring] + m. The spectra are complex numbers, one row for each map. The zone holds the orders
low ≤ m < high only, with a map's real and imaginary parts as two planes.
"""

from libc.math cimport M_PI, sin, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from .simd cimport CACHE_LINE, aligned, cloned, floats

import numpy

cdef enum:
    RUN = 64  # orders that are filtered together, so that their rings stay in cache
    PLANES = 4  # a map's real and imaginary parts, in a ring and in its mirror image
    TAPS = 65  # rings that the filter reads
    GROUP = 5  # taps that are summed in registers
    TERMS = 6

# sin(2πx) / x as a polynomial in x², good to 1e-7 for |x| ≤ ½. libm's sine is not vectorised.
cdef float[TERMS] SINE = (
    numpy.polynomial.Chebyshev.interpolate(
        lambda square: 2 * M_PI * numpy.sinc(2 * square ** 0.5), TERMS - 1, [0, 0.25]
    ).convert(kind=numpy.polynomial.Polynomial).coef
)


cdef cloned _sinc_filter(
    floats total, floats tile, floats cutoff, floats distance, floats gain, Py_ssize_t size
) noexcept nogil:
    """total[plane, i] = Σ_t gain[t] sin(2π cutoff[i] distance[t]) tile[t, plane, i]."""
    cdef float rounder = 12582912  # adding 1.5 × 2²³ leaves a float no fraction
    cdef float[TERMS] sine
    cdef float[PLANES] sums
    cdef float turns, tap
    cdef Py_ssize_t _, i, t, k, plane
    for k in range(TERMS):
        sine[k] = SINE[k]
    memset(total, 0, PLANES * RUN * sizeof(float))
    for _ in range(TAPS // GROUP):
        for i in range(size):
            for plane in range(PLANES):
                sums[plane] = total[RUN * plane + i]
            for t in range(GROUP):
                turns = cutoff[i] * distance[t]
                turns -= (turns + rounder) - rounder
                tap = sine[TERMS - 1]
                for k in range(TERMS - 2, -1, -1):
                    tap = tap * (turns * turns) + sine[k]
                tap *= turns * gain[t]
                for plane in range(PLANES):
                    sums[plane] += tap * tile[RUN * (PLANES * t + plane) + i]
            for plane in range(PLANES):
                total[RUN * plane + i] = sums[plane]
        distance += GROUP
        gain += GROUP
        tile += GROUP * PLANES * RUN


cdef cloned _cutoffs(
    floats cutoff, double lmax, double sin_theta, int first, int size
) noexcept nogil:
    """√(l² − m²/sin²θ) / 2π, in turns for each radian of θ, for the orders from first on."""
    cdef double across = 1 / sin_theta, square
    cdef int i
    for i in range(size):
        square = lmax * lmax - ((first + i) * across) * ((first + i) * across)
        cutoff[i] = sqrt(<float> max(square, 0)) * (0.5 / M_PI)


cdef cloned _unexplained(
    floats real_left, floats imag_left, floats seen, floats real, floats imag, Py_ssize_t low,
    Py_ssize_t high, Py_ssize_t n, float sign,
) noexcept nogil:
    """left_m = seen_m − (given_m + σ given*_{N−m}), in one ring."""
    cdef Py_ssize_t m
    for m in range(low, high):
        real_left[m] = seen[2 * m] - real[m]
        imag_left[m] = seen[2 * m + 1] - imag[m]
    for m in range(max(low, n - high + 1), min(high, n - low + 1)):
        real_left[m] -= sign * real[n - m]
        imag_left[m] += sign * imag[n - m]


cdef cloned _fade(floats left, double edge, int low, int high) noexcept nogil:
    cdef float slope = 10 / edge, top = 11
    cdef int m
    for m in range(low, high):
        left[m] *= max(top - slope * m, 0)


cdef class Zone:
    """The orders that alias one another: what each has been given, and what is left to give."""

    cdef float complex[:, ::1] spectra
    cdef float[:, ::1] given, left
    cdef const int64_t[::1] spectra_origin, origin, low, high, length
    cdef const double[::1] theta, sign

    def __init__(self, spectra, given, left, origin, low, high, length, sign):
        """length is N, and sign is exp(i N φ0): the pixels cannot tell m from N − m by more.

        spectra are RingSpectra. given is zeros and left is work space, each of
        shape (2 nmaps, the zone's size).
        """
        self.spectra = spectra.data
        self.spectra_origin = spectra.origin
        self.given = given
        self.left = left
        self.origin = origin
        self.low = low
        self.high = high
        self.length = length
        self.theta = spectra.theta
        self.sign = sign

    cdef void _remainder(self, Py_ssize_t row, Py_ssize_t ring) noexcept nogil:
        """left = what the pixels show, less what they would show of the orders given so far."""
        cdef Py_ssize_t at = self.origin[ring]
        _unexplained(
            &self.left[2 * row, at], &self.left[2 * row + 1, at],
            <float*> &self.spectra[row, self.spectra_origin[ring]],
            &self.given[2 * row, at], &self.given[2 * row + 1, at],
            self.low[ring], self.high[ring], self.length[ring], self.sign[ring],
        )

    def subtract(self, double lmax, Py_ssize_t first, Py_ssize_t stop):
        """Find what is left in some rings, faded out from m = lmax sin θ to 1.1 times that."""
        cdef Py_ssize_t ring, row, plane
        cdef double edge
        with nogil:
            for ring in range(first, stop):
                for row in range(self.spectra.shape[0]):
                    self._remainder(row, ring)
                edge = lmax * sin(self.theta[ring])
                for plane in range(self.left.shape[0]):
                    _fade(
                        &self.left[plane, self.origin[ring]], edge,
                        max(<int64_t> edge + 1, self.low[ring]), self.high[ring],
                    )

    def low_pass(self, double lmax, const double[::1] window, Py_ssize_t first, Py_ssize_t stop):
        """Give away what is left within k_θ² + m² / sin²θ < lmax², by a windowed sinc along θ.

        It serves some northern rings and their mirror images, which share their taps. window has
        TAPS entries.
        """
        cdef Py_ssize_t count = stop - first, run, row, ring, low, high, size
        cdef float[::1] room = numpy.empty(
            (count + TAPS - 1) * PLANES * RUN + 2 * count * TAPS + CACHE_LINE, numpy.float32
        )
        cdef float* tile = <float*> aligned(&room[0])
        cdef float* distance = tile + (count + TAPS - 1) * PLANES * RUN
        cdef float* gain = distance + count * TAPS
        cdef float[RUN] cutoff
        cdef float[PLANES * RUN] total
        cdef Py_ssize_t lowest = self.high[stop - 1], at
        cdef Py_ssize_t highest = <Py_ssize_t> (lmax * sin(self.theta[stop - 1]))
        cdef double sin_theta
        with nogil:
            for ring in range(first, stop):
                at = TAPS * (ring - first)
                self._weigh(ring, window, distance + at, gain + at)
                lowest = min(lowest, self.low[ring])
            for run in range(lowest // RUN, highest // RUN + 1):
                for row in range(self.spectra.shape[0]):
                    self._fill_tile(tile, row, first - TAPS // 2, stop + TAPS // 2, RUN * run)
                    for ring in range(first, stop):
                        sin_theta = sin(self.theta[ring])
                        low = max(self.low[ring], RUN * run)
                        high = min(self.high[ring], RUN * (run + 1))
                        high = min(high, <int64_t> (lmax * sin_theta) + 1)
                        if low >= high:
                            continue
                        at = ring - first
                        size = (high - low + 15) // 16 * 16  # whole vectors; the rest is not used
                        _cutoffs(cutoff, lmax, sin_theta, low, size)
                        _sinc_filter(
                            total, tile + at * PLANES * RUN + low - RUN * run, cutoff,
                            distance + at * TAPS, gain + at * TAPS, size,
                        )
                        self._give(total, row, ring, low, high)

    cdef void _weigh(
        self, Py_ssize_t ring, const double[::1] window, float* distance, float* gain
    ) noexcept nogil:
        """For each tap, its distance Δ in θ and window × (the ring's width in θ) / (π Δ)."""
        cdef Py_ssize_t tap, other, last = self.theta.shape[0] - 1
        cdef double width
        for tap in range(TAPS):
            other = ring + tap - TAPS // 2
            distance[tap] = gain[tap] = 0
            if 0 < other < last:
                distance[tap] = max(abs(self.theta[other] - self.theta[ring]), 1e-12)
                width = (self.theta[other + 1] - self.theta[other - 1]) / 2
                gain[tap] = window[tap] * width / (M_PI * distance[tap])

    cdef void _fill_tile(
        self, float* tile, Py_ssize_t row, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t m
    ) noexcept nogil:
        """tile[ring, plane, :] = what is left of RUN orders from m on, or zero outside the zone."""
        cdef Py_ssize_t ring, side, part, low, high, origin, last = self.theta.shape[0] - 1
        memset(tile, 0, (stop - first) * PLANES * RUN * sizeof(float))
        for ring in range(max(first, 1), min(stop, last)):
            low = max(self.low[ring], m)
            high = min(self.high[ring], m + RUN)
            if low >= high:
                continue
            for side in range(2):
                origin = self.origin[last - ring if side else ring]
                for part in range(2):
                    memcpy(
                        tile + RUN * (PLANES * (ring - first) + 2 * side + part) + low - m,
                        &self.left[2 * row + part, origin + low],
                        (high - low) * sizeof(float),
                    )

    cdef void _give(
        self, const float* total, Py_ssize_t row, Py_ssize_t ring, Py_ssize_t low, Py_ssize_t high
    ) noexcept nogil:
        """Add the filter's output to what a ring and its mirror image have been given."""
        cdef Py_ssize_t side, part, i, origin, last = self.theta.shape[0] - 1
        cdef float* given
        for side in range(1 if 2 * ring == last else 2):
            origin = self.origin[last - ring if side else ring]
            for part in range(2):
                given = &self.given[2 * row + part, origin + low]
                for i in range(high - low):
                    given[i] += total[RUN * (2 * side + part) + i]

    def settle(self, Py_ssize_t first, Py_ssize_t stop):
        """Give all that is left to m ≤ N/2, and write the zone back to the spectra."""
        cdef Py_ssize_t ring, row, m, at, n
        cdef float own
        cdef float* out
        with nogil:
            for ring in range(first, stop):
                n = self.length[ring]
                at = self.origin[ring]
                for row in range(self.spectra.shape[0]):
                    self._remainder(row, ring)
                    out = <float*> &self.spectra[row, self.spectra_origin[ring]]
                    for m in range(self.low[ring], self.high[ring]):
                        own = 1 if 2 * m < n else 0.5 if 2 * m == n else 0
                        out[2 * m] = self.given[2 * row, at + m] + own * self.left[2 * row, at + m]
                        out[2 * m + 1] = (
                            self.given[2 * row + 1, at + m] + own * self.left[2 * row + 1, at + m]
                        )
                    for m in range(
                        2 * self.high[ring],
                        2 * (self.spectra_origin[ring + 1] - self.spectra_origin[ring]),
                    ):
                        out[m] = 0
