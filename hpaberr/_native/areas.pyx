"""The loops that put hidden pixels back: flat regions as they are, and sharp pixels by area."""

from libc.math cimport M_PI, acos, asin, isnan, sqrt
from libc.stdint cimport int64_t, uint8_t

from .faces cimport Cell, Point, azimuth, point_at, ring_cell, ring_number
from .flags cimport BY_AREA, FLAT, FROM_HIDDEN, GAPS, HIDDEN, KEPT, REPLACED, SHARP
from .original cimport (
    Field,
    Original,
    Window,
    bilinear,
    diagonals_of,
    first_cell,
    is_in_gap,
    load_window,
    needs_transport,
    pixel_in,
)

import types

import numpy as np

Verdict = types.SimpleNamespace(REPLACED=REPLACED, BY_AREA=BY_AREA)


cdef inline bint _has_hidden(const Field* field, Point point) noexcept nogil:
    """Whether one of the four pixels around a point is hidden. This reads none of their values."""
    cdef Cell first = first_cell(point, 2)
    cdef const int64_t* diagonals = diagonals_of(field, first, 2)
    cdef uint8_t flags = 0
    cdef int k
    for k in range(4):
        flags |= field.flags[pixel_in(field, first, diagonals, k % 2, k // 2)]
    return flags & HIDDEN


def from_hidden(Original original, const double[:, ::1] sources, double[:, ::1] values):
    """Replace the values that have a hidden pixel among the four around their source.

    sources are (ring number, φ), and the values are as they were there. Return each one's verdict.
    """
    result = np.full(values.shape[1], KEPT, np.uint8)
    cdef uint8_t[::1] verdicts = result
    cdef const Field* field = &original.field
    cdef Window four
    cdef Point point
    cdef Py_ssize_t i
    cdef int row, x, y
    cdef double local
    with nogil:
        for i in range(values.shape[1]):
            point = point_at(field.nside, sources[0, i], sources[1, i])
            if not _has_hidden(field, point):
                continue
            load_window(field, point, 2, False, &four)
            if is_in_gap(field, &four, 0):
                continue
            x = four.t >= 0.5
            y = four.u >= 0.5
            verdicts[i] = FROM_HIDDEN
            if four.flags[y][x] == FLAT:
                for row in range(field.rows):
                    values[row, i] = four.values[row][y][x]
                continue
            if four.any_flags & SHARP:
                verdicts[i] = BY_AREA
            if needs_transport(field, sources[0, i]):
                load_window(field, point, 2, True, &four)
            for row in range(field.rows):
                local = bilinear(&four, row, 0, four.t, four.u)
                if not isnan(local):
                    values[row, i] = local
    return result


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
