"""The ring route's loops from pixels to a fine grid and back. See rings/strip.py."""

from cython cimport floating
from libc.stdint cimport int64_t
from .simd cimport CACHE_LINE, aligned, cloned, doubles, floats

import numpy as np

cdef enum:
    TILE = 64  # floats of a row that are filtered together
    RUN = 128  # points that are interpolated together
    WIDTH = 8  # of the kernel, in cells: one AVX2 vector of floats
    TERMS = 9  # of its polynomial in each cell

KERNEL_WIDTH = WIDTH
KERNEL_TERMS = TERMS
ORDERS_IN_TILE = TILE // 2


def normalise(
    const floating[:, ::1] maps, const int64_t[::1] start, double mean, double scale,
    float[:, ::1] out,
):
    """(map − mean) / (scale × the length of the ring), for the rings that start bounds."""
    cdef Py_ssize_t row, ring, i, length
    cdef const floating* values
    cdef float* normalised
    cdef double gain
    with nogil:
        for row in range(maps.shape[0]):
            for ring in range(start.shape[0] - 1):
                length = start[ring + 1] - start[ring]
                values = &maps[row, start[ring]]
                normalised = &out[row, start[ring] - start[0]]
                gain = 1 / scale / length
                for i in range(length):
                    normalised[i] = (values[i] - mean) * gain


cdef cloned _filter(floats even, floats odd, floats tile, floats taps, int size) noexcept nogil:
    cdef float[TILE] on, between  # few enough to stay in registers
    cdef Py_ssize_t t, i
    for i in range(TILE):
        on[i] = between[i] = 0
    for t in range(size):
        for i in range(TILE):
            on[i] += taps[2 * t] * tile[TILE * t + i]
            between[i] += taps[2 * t + 1] * tile[TILE * t + i]
    for i in range(TILE):
        even[i] = on[i]
        odd[i] = between[i]


cdef cloned _fill_row(floats row, floats series, floats gain, Py_ssize_t size) noexcept nogil:
    """TILE floats of one ring's series, of which it has `size`."""
    cdef Py_ssize_t i
    if size >= TILE:
        for i in range(TILE):
            row[i] = series[i] * gain[i]
    else:
        for i in range(TILE):
            row[i] = series[i] * gain[i] if i < size else 0


def double_rings(
    const float[::1] spectra, const int64_t[::1] origin, Py_ssize_t first, const float[:, ::1] taps,
    const float[::1] gain, float[:, :] out,
):
    """Rows 2j and 2j + 1 of out become gain × Σ_t taps[t, 0 or 1] × ring (first + j + t).

    The rings are pairs of floats, and go on over a pole with the factor (−1)^m. gain has
    one entry for each float to be written, a multiple of TILE.
    """
    cdef Py_ssize_t last = origin.shape[0] - 2, rings = out.shape[0] // 2 + taps.shape[0] - 1
    cdef Py_ssize_t piece, column, j, ring, i
    cdef float[::1] room = np.empty(rings * TILE + CACHE_LINE, np.float32)
    cdef float* tile = <float*> aligned(&room[0])
    with nogil:
        for piece in range(gain.shape[0] // TILE):
            column = TILE * piece
            for j in range(rings):
                ring = min(max(first + j, -first - j), 2 * last - first - j)
                _fill_row(
                    &tile[TILE * j], <float*> &spectra[2 * origin[ring] + column],
                    <float*> &gain[column], 2 * (origin[ring + 1] - origin[ring]) - column,
                )
                if ring != first + j:
                    for i in range(TILE):
                        tile[TILE * j + i] *= 1 - (i & 2)
            for j in range(out.shape[0] // 2):
                _filter(
                    &out[2 * j, column], &out[2 * j + 1, column], &tile[TILE * j],
                    <float*> &taps[0, 0], taps.shape[0],
                )


cdef cloned _first_cells(
    int* cells, floats offset, doubles x, double scale, double shift, int last, Py_ssize_t size
) noexcept nogil:
    """The first of the cells around each scale x + shift, and the part rounded off less ½."""
    cdef Py_ssize_t i
    for i in range(size):
        cells[i] = max(min(<int> (scale * x[i] + shift), last), 0)
        offset[i] = scale * x[i] + shift - cells[i] - 0.5


cdef cloned _weights(
    floats weights, floats down, floats across, floats kernel, Py_ssize_t size
) noexcept nogil:
    """The kernel in the WIDTH rows around each point, and then in its WIDTH columns.

    The two axes go side by side, to fill one AVX-512 vector.
    """
    cdef float[TERMS][2 * WIDTH] terms
    cdef float[2 * WIDTH] is_down, is_across
    cdef float value, offset
    cdef Py_ssize_t i, lane, k
    for lane in range(2 * WIDTH):
        is_down[lane] = lane < WIDTH
        is_across[lane] = lane >= WIDTH
        for k in range(TERMS):
            terms[k][lane] = kernel[WIDTH * k + lane % WIDTH]
    for i in range(size):
        for lane in range(2 * WIDTH):
            offset = is_down[lane] * down[i] + is_across[lane] * across[i]
            value = terms[TERMS - 1][lane]
            for k in range(TERMS - 2, -1, -1):
                value = value * offset + terms[k][lane]
            weights[2 * WIDTH * i + lane] = value


cdef cloned _sum_cells(
    doubles out, floats grid, Py_ssize_t stride, int* rows, int* columns, floats weights,
    double gain, double mean, Py_ssize_t size,
) noexcept nogil:
    cdef float[WIDTH * RUN] eight
    cdef float[4 * RUN] four, two
    cdef float* corner
    cdef float total
    cdef Py_ssize_t i, row, k
    for i in range(size):
        corner = grid + rows[i] * stride + columns[i]
        for k in range(WIDTH):
            total = 0
            for row in range(WIDTH):
                total += weights[2 * WIDTH * i + row] * corner[row * stride + k]
            eight[WIDTH * i + k] = total * weights[2 * WIDTH * i + WIDTH + k]
    # Compilers vectorise a sum by pairs far better than a sum of eight.
    for i in range(4 * size):
        four[i] = eight[2 * i] + eight[2 * i + 1]
    for i in range(2 * size):
        two[i] = four[2 * i] + four[2 * i + 1]
    for i in range(size):
        out[i] = (two[2 * i] + two[2 * i + 1]) * gain + mean


def gather(
    const float[:, :, ::1] grid, const double[:, ::1] points, const double[::1] scale,
    const double[::1] shift, const float[:, ::1] kernel, double gain, double mean,
    double[:, ::1] out,
):
    """Sum the 8 × 8 cells of each grid that start at scale × point + shift, rounded down.

    kernel[:, cell] is a polynomial, lowest power first, in the part rounded off less ½.
    out becomes gain × that sum + mean.
    """
    cdef float[2 * WIDTH * RUN] weights
    cdef float[RUN] down, across
    cdef int[RUN] rows, columns
    cdef Py_ssize_t run, first, layer
    cdef int size
    with nogil:
        for run in range((points.shape[1] + RUN - 1) // RUN):
            first = RUN * run
            size = min(RUN, points.shape[1] - first)
            _first_cells(
                rows, down, <double*> &points[0, first], scale[0], shift[0],
                grid.shape[1] - WIDTH, size,
            )
            _first_cells(
                columns, across, <double*> &points[1, first], scale[1], shift[1],
                grid.shape[2] - WIDTH, size,
            )
            _weights(weights, down, across, <float*> &kernel[0, 0], size)
            for layer in range(grid.shape[0]):
                _sum_cells(
                    &out[layer, first], <float*> &grid[layer, 0, 0], grid.shape[2], rows, columns,
                    weights, gain, mean, size,
                )


def deposit(
    const double[:, ::1] values, const double[::1] factor, const double complex[::1] rotation,
    const int64_t[::1] start, const int64_t[::1] count, floating[:, ::1] out,
):
    """Write factor × values to runs of pixels. Given rotation, multiply Q + iU by that too."""
    cdef Py_ssize_t arc, pixel, i = 0
    cdef double q, u
    with nogil:
        for arc in range(start.shape[0]):
            if rotation is None:
                for pixel in range(count[arc]):
                    out[0, start[arc] + pixel] = factor[i + pixel] * values[0, i + pixel]
                i += count[arc]
                continue
            for pixel in range(start[arc], start[arc] + count[arc]):
                q = factor[i] * values[0, i]
                u = factor[i] * values[1, i]
                out[0, pixel] = q * rotation[i].real - u * rotation[i].imag
                out[1, pixel] = q * rotation[i].imag + u * rotation[i].real
                i += 1


cdef cloned _add_rows(
    floats matrix, floats data, floats out, Py_ssize_t rows, Py_ssize_t width, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t row, vector, i
    for row in range(rows):
        for vector in range(count):
            for i in range(width):
                out[vector * width + i] += data[vector * rows + row] * matrix[row * width + i]


def add_product(const float[:, ::1] data, const float[:, ::1] matrix, float[:, ::1] out):
    """out += data @ matrix, for a few rows of data. BLAS would leave its own threads spinning."""
    with nogil:
        _add_rows(
            <float*> &matrix[0, 0], <float*> &data[0, 0], &out[0, 0], matrix.shape[0],
            matrix.shape[1], data.shape[0],
        )
