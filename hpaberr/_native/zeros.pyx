"""Count how much of a RING map's light lies among zeros. See docs/sharp-pixels.md."""

from cython cimport floating
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t
from .flags cimport GAP
from .simd cimport cloned, doubles
from .tiles cimport AREA, STRIDE, FaceTile, load_tile, tile_in

import numpy as np

cdef struct Work:
    double[AREA] light, is_zero
    uint8_t[AREA] flags


cdef cloned _count(Work* work, int width, int height, double zero, double* sums) noexcept nogil:
    cdef doubles light = work.light
    cdef Py_ssize_t row, at, i
    cdef double around
    cdef double[4][STRIDE] columns  # so that the sums can be vectorised
    for row in range(height + 2):
        for at in range(row * STRIDE, row * STRIDE + width + 2):
            work.is_zero[at] = light[at] == zero and not work.flags[at] & GAP
            light[at] = 0 if work.flags[at] & GAP else fabs(light[at] - zero)
    for i in range(width):
        columns[0][i] = columns[1][i] = columns[2][i] = columns[3][i] = 0
    for row in range(1, height + 1):
        for i in range(width):
            at = row * STRIDE + i + 1
            around = work.is_zero[at] * (
                light[at - STRIDE - 1] + light[at - STRIDE] + light[at - STRIDE + 1] + light[at - 1]
                + light[at + 1] + light[at + STRIDE - 1] + light[at + STRIDE]
                + light[at + STRIDE + 1]
            )
            columns[0][i] += around > 0
            columns[1][i] += light[at] > 0
            columns[2][i] += around / 8
            columns[3][i] += light[at]
    for row in range(4):
        for i in range(width):
            sums[row] += columns[row][i]


def count(
    int64_t nside, const floating[::1] values, const uint8_t[::1] flags, double zero,
    const int64_t[:, ::1] tiles,
):
    """Four sums for each tile, where light is the distance of a value from `zero`.

    They are the number of zeros that touch light, the number of pixels with light, the mean light
    around those zeros, and all the light. flags may be None.
    """
    result = np.zeros((tiles.shape[0], 4))
    cdef double[:, ::1] sums = result
    cdef uint8_t[::1] room = np.zeros(sizeof(Work), np.uint8)
    cdef Work* work = <Work*> &room[0]
    cdef Py_ssize_t i
    cdef FaceTile tile
    with nogil:
        for i in range(tiles.shape[0]):
            tile = tile_in(nside, &tiles[i, 0])
            load_tile(tile, 1, &values[0], work.light)
            if flags is not None:
                load_tile(tile, 1, &flags[0], work.flags)
            _count(work, tile.width, tile.height, zero, &sums[i, 0])
    return result
