"""Find the edges of a RING map's gaps, and spread the known values over them."""

from cython cimport floating
from libc.stdint cimport int64_t, uint8_t


def outline(const uint8_t[::1] missing, const int64_t[::1] start, int64_t[::1] out):
    """List missing pixels that are next to a known one in their ring or the next, and count them.

    start bounds the rings to be searched and one more. Every pixel on the edge of a gap is listed
    or is the neighbour of one that is. out needs two places for each pixel.
    """
    cdef Py_ssize_t ring, j, here, other, n, count = 0
    cdef int64_t ratio
    with nogil:
        for ring in range(start.shape[0] - 2):
            n = start[ring + 1] - start[ring]
            ratio = ((start[ring + 2] - start[ring + 1]) << 32) // n
            for j in range(n):
                here = start[ring] + j
                other = here + 1 if j + 1 < n else start[ring]
                if missing[here] != missing[other]:
                    out[count] = here if missing[here] else other
                    count += 1
                other = start[ring + 1] + (((2 * j + 1) * ratio) >> 33)
                if missing[here] != missing[other]:
                    out[count] = here if missing[here] else other
                    count += 1
    return count


def averages(
    const floating[::1] values, const uint8_t[::1] unknown, const int64_t[:, ::1] around,
    double[::1] out,
):
    """The mean of the known values around each pixel, or NaN. A neighbour may be −1."""
    cdef Py_ssize_t i, k
    cdef double total, count
    with nogil:
        for i in range(around.shape[0]):
            total = count = 0
            for k in range(around.shape[1]):
                if around[i, k] >= 0 and not unknown[around[i, k]]:
                    total += values[around[i, k]]
                    count += 1
            out[i] = total / count


def claim(const int64_t[::1] pixels, uint8_t[::1] free, int64_t[::1] out):
    """List the pixels that are still free, once each, take them, and count them."""
    cdef Py_ssize_t i, count = 0
    with nogil:
        for i in range(pixels.shape[0]):
            if pixels[i] >= 0 and free[pixels[i]]:
                free[pixels[i]] = 0
                out[count] = pixels[i]
                count += 1
    return count


def laplacian(const float[::1] x, const int[:, ::1] links, float[::1] out):
    """Four times each of the first values of x, less the four that it is linked to."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = (
                (x[i] - x[links[i, 0]]) + (x[i] - x[links[i, 1]])
                + (x[i] - x[links[i, 2]]) + (x[i] - x[links[i, 3]])
            )
