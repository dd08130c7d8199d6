"""The loops of the means by area: the parts of a pixel, and the original under each part."""

from libc.math cimport M_PI, acos, asin, sqrt
from libc.stdint cimport int64_t, uint8_t

from .faces cimport Cell, Point, azimuth, point_at, ring_cell, ring_number
from .flags cimport GAPS, SHARP
from .original cimport Original, Window, bilinear, load_window


def average_over_squares(
    Original original, const double[:, ::1] sources, const double[::1] side, double[:, ::1] out,
    uint8_t[::1] is_sharp, uint8_t[::1] is_carried,
):
    """The mean of the pixels, each taken as uniform, under a small square at each source.

    side is in pixels, and at most 1, where this is the bilinear value. A square that covers
    only gaps gives NaN. is_sharp tells whether it covers a sharp pixel, and is_carried whether
    Q and U were carried to the source's basis, which takes both.
    """
    cdef Window window
    cdef Point point
    cdef Py_ssize_t i
    cdef int row, k
    cdef double t, u
    with nogil:
        for i in range(side.shape[0]):
            point = point_at(original.field.nside, sources[0, i], sources[1, i])
            load_window(&original.field, point, 2, False, &window)
            is_carried[i] = original.field.rows == 2 and not window.any_flags & GAPS
            if is_carried[i]:
                load_window(&original.field, point, 2, True, &window)
            t = min(max((window.t - 0.5) / side[i] + 0.5, 0), 1)
            u = min(max((window.u - 0.5) / side[i] + 0.5, 0), 1)
            for row in range(original.field.rows):
                out[row, i] = bilinear(&window, row, 0, t, u)
            is_sharp[i] = False
            for k in range(4):
                if (t if k % 2 else 1 - t) * (u if k // 2 else 1 - u) > 0:
                    is_sharp[i] |= window.flags[k // 2][k % 2] & SHARP != 0


def subpixels(
    int64_t nside, const int64_t[::1] pixels, const int64_t[::1] divisions,
    const int64_t[::1] ends, int64_t first, int64_t[::1] owner, double[::1] theta, double[::1] phi,
):
    """The centres of the equal parts of some RING pixels.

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
                cell = ring_cell(nside, pixels[i])
            part = ends[i] - 1 - first - k
            point = Point(
                cell.face,
                cell.x + (part % divisions[i] + 0.5) / divisions[i],
                cell.y + (part // divisions[i] + 0.5) / divisions[i],
            )
            t = ring_number(nside, point) / nside
            if 1 <= t <= 3:
                theta[k] = acos((2 - t) * (2.0 / 3))
            else:
                from_pole = 2 * asin(min(t, 4 - t) / sqrt(6))
                theta[k] = from_pole if t < 2 else M_PI - from_pole
            phi[k] = azimuth(nside, point)
            owner[k] = i
