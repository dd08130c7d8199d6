"""Take the root of a map, undo it, and measure its use. See _map_routes/sharp/root.py."""

from cython cimport floating
from libc.math cimport NAN, fabs, sqrt
from libc.stdint cimport int64_t, uint8_t
from .faces cimport Cell, lattice_bends
from .flags cimport GAP, SINGLE
from .simd cimport cloned, doubles
from .tiles cimport AREA, STRIDE, FaceTile, filter_tile, load_tile, tile_in

import math

import numpy as np

cdef enum:
    HALO = 6
    TAPS = 2 * HALO + 1

cdef double[TAPS] TWELFTH_DIFFERENCE = [(-1) ** k * math.comb(TAPS - 1, k) for k in range(TAPS)]

#: The variance that δx¹² δy¹² makes of white noise.
cdef double NOISE_GAIN = math.comb(2 * (TAPS - 1), TAPS - 1) ** 2

cdef struct Work:
    double[AREA] values, root, along_x, of_values, of_root
    uint8_t[AREA] flags


def take(const floating[::1] values, double offset, floating[::1] out):
    """Write G to out, which may be the values themselves."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            out[i] = values[i] / (sqrt(max(values[i] + offset, 0)) + sqrt(offset))


def undo(floating[::1] values, double offset):
    """Replace G by F. Ringing may take √(F + c) below zero, where its square would rise again."""
    cdef Py_ssize_t i
    cdef double root
    with nogil:
        for i in range(values.shape[0]):
            root = max(values[i], -sqrt(offset))
            values[i] = root * (root + 2 * sqrt(offset))


cdef cloned _difference(Work* work, doubles values, Py_ssize_t size, doubles out) noexcept nogil:
    filter_tile(values, TWELFTH_DIFFERENCE, TAPS, size, work.along_x, out)


cdef void _add_tile(
    FaceTile tile, Work* work, double offset, double scale, double* sums
) noexcept nogil:
    cdef Py_ssize_t row, column, at, size = (tile.height + 2 * HALO) * STRIDE
    cdef double in_map, in_root
    cdef Cell first
    for at in range(size):
        work.values[at] = NAN if work.flags[at] & (GAP | SINGLE) else work.values[at]
        work.root[at] = sqrt(work.values[at] + offset)
    _difference(work, work.values, size, work.of_values)
    _difference(work, work.root, size, work.of_root)
    for row in range(HALO, HALO + tile.height):
        for column in range(HALO, HALO + tile.width):
            first = Cell(tile.face, tile.x + column - 2 * HALO, tile.y + row - 2 * HALO)
            if lattice_bends(tile.nside, first, TAPS):  # a smooth sky would seem rough there
                continue
            at = row * STRIDE + column
            in_map = fabs(work.of_values[at]) / scale
            in_root = 2 * work.root[at] * fabs(work.of_root[at]) / scale
            if in_root >= 0:  # it is NaN within reach of a gap or a single pixel
                sums[0] += in_map * in_map
                sums[1] += in_root * in_root
                sums[2] += work.of_root[at] * work.of_root[at] / scale / NOISE_GAIN
                sums[3] += fabs(work.values[at]) / scale


def unresolved(
    int64_t nside, const floating[::1] values, const uint8_t[::1] flags, double offset,
    double scale, const int64_t[:, ::1] tiles,
):
    """Four sums over some tiles, in units of the scale, where A = √(F + c) and R = δx¹² δy¹².

    They are Σ (RF)², Σ (2A RA)², the variance of white noise that would give RA, and Σ |F|.
    """
    cdef uint8_t[::1] room = np.zeros(sizeof(Work), np.uint8)
    cdef Work* work = <Work*> &room[0]
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i
    cdef FaceTile tile
    with nogil:
        for i in range(tiles.shape[0]):
            tile = tile_in(nside, &tiles[i, 0])
            load_tile(tile, HALO, &values[0], work.values)
            load_tile(tile, HALO, &flags[0], work.flags)
            _add_tile(tile, work, offset, scale, sums)
    return np.array(sums)
