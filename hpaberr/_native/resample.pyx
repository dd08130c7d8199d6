"""Interpolate maps between their pixels, and put the results in place."""

from cython cimport floating
from libc.math cimport M_PI, cos, sin
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from .simd cimport cloned, doubles, floats

cdef enum:
    TILE = 64  # floats of a row that are filtered together
    GROUP = 8  # taps that are held in registers
    RUN = 128  # points that are interpolated together
    WIDTH = 8  # of the kernel, in cells
    TERMS = 9  # of its polynomial in each cell


cdef cloned _filter(floats even, floats odd, floats tile, floats taps, int size) noexcept nogil:
    cdef float on, between
    cdef Py_ssize_t _, t, i
    for i in range(TILE):
        even[i] = odd[i] = 0
    for _ in range(size // GROUP):
        for i in range(TILE):
            on, between = even[i], odd[i]
            for t in range(GROUP):
                on += taps[2 * t] * tile[TILE * t + i]
                between += taps[2 * t + 1] * tile[TILE * t + i]
            even[i], odd[i] = on, between
        taps += 2 * GROUP
        tile += TILE * GROUP


def double_rings(
    const float[::1] table, const int64_t[::1] origin, Py_ssize_t first, const float[:, ::1] taps,
    const float[::1] gain, float[:, :] out,
):
    """Rows 2j and 2j + 1 of out become gain × Σ_t taps[t, 0 or 1] × ring (first + j + t).

    The table's rings are pairs of floats, and go on over a pole with the factor (−1)^m. gain has
    one entry for each float to be written, a multiple of 64. The taps are a multiple of 8.
    """
    cdef Py_ssize_t last = origin.shape[0] - 2, rings = out.shape[0] // 2 + taps.shape[0] - 1
    cdef Py_ssize_t piece, column, j, ring, i, size
    cdef float* tile = <float*> malloc(rings * TILE * sizeof(float))
    if not tile:
        raise MemoryError
    with nogil:
        for piece in range(gain.shape[0] // TILE):
            column = TILE * piece
            for j in range(rings):
                ring = min(max(first + j, -first - j), 2 * last - first - j)
                size = max(min(2 * (origin[ring + 1] - origin[ring]) - column, TILE), 0)
                for i in range(size):
                    tile[TILE * j + i] = table[2 * origin[ring] + column + i] * gain[column + i]
                for i in range(size, TILE):
                    tile[TILE * j + i] = 0
                if ring != first + j:
                    for i in range(TILE):
                        tile[TILE * j + i] *= 1 - (i & 2)
            for j in range(out.shape[0] // 2):
                _filter(
                    &out[2 * j, column], &out[2 * j + 1, column], &tile[TILE * j],
                    <float*> &taps[0, 0], taps.shape[0],
                )
    free(tile)


cdef cloned _weights(
    floats weights, int* cells, doubles x, double scale, double shift, int last, floats kernel,
    Py_ssize_t size,
) noexcept nogil:
    """The first of the cells around each scale x + shift, and the kernel's value in each."""
    cdef float[RUN] offset
    cdef float value
    cdef Py_ssize_t i, cell, k
    for i in range(size):
        cells[i] = max(min(<int> (scale * x[i] + shift), last), 0)
        offset[i] = scale * x[i] + shift - cells[i] - 0.5
    for i in range(size):
        for cell in range(WIDTH):
            value = kernel[WIDTH * (TERMS - 1) + cell]
            for k in range(TERMS - 2, -1, -1):
                value = value * offset[i] + kernel[WIDTH * k + cell]
            weights[WIDTH * i + cell] = value


cdef cloned _sum_cells(
    doubles out, floats grid, Py_ssize_t stride, int* rows, int* columns, floats down,
    floats across, Py_ssize_t size,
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
                total += down[WIDTH * i + row] * corner[row * stride + k]
            eight[WIDTH * i + k] = total * across[WIDTH * i + k]
    # Compilers vectorise a sum by pairs far better than a sum of eight.
    for i in range(4 * size):
        four[i] = eight[2 * i] + eight[2 * i + 1]
    for i in range(2 * size):
        two[i] = four[2 * i] + four[2 * i + 1]
    for i in range(size):
        out[i] = two[2 * i] + two[2 * i + 1]


def gather(
    const float[:, :, ::1] grid, const double[:, ::1] points, const double[::1] scale,
    const double[::1] shift, const float[:, ::1] kernel, double[:, ::1] out,
):
    """Sum the 8 × 8 cells of each grid that start at scale × point + shift, rounded down.

    kernel[:, cell] is a polynomial, lowest power first, in the part rounded off less ½.
    """
    cdef float[WIDTH * RUN] down, across
    cdef int[RUN] rows, columns
    cdef Py_ssize_t run, first, layer
    cdef int size
    with nogil:
        for run in range((points.shape[1] + RUN - 1) // RUN):
            first = RUN * run
            size = min(RUN, points.shape[1] - first)
            _weights(
                down, rows, <double*> &points[0, first], scale[0], shift[0],
                grid.shape[1] - WIDTH, <float*> &kernel[0, 0], size,
            )
            _weights(
                across, columns, <double*> &points[1, first], scale[1], shift[1],
                grid.shape[2] - WIDTH, <float*> &kernel[0, 0], size,
            )
            for layer in range(grid.shape[0]):
                _sum_cells(
                    &out[layer, first], <float*> &grid[layer, 0, 0], grid.shape[2], rows, columns,
                    down, across, size,
                )


def bilinear(
    const floating[:, ::1] maps, const double[::1] theta, const int64_t[::1] nphi,
    const double[::1] phi0, const int64_t[::1] start, const double[:, ::1] location,
    const double[::1] ring, double[:, ::1] out,
):
    """One scalar, or Q and U, from the four RING pixels around each location, as HEALPix does it.

    ring is the location's ring number. Inside the first ring, its mean stands for the pole.
    """
    cdef Py_ssize_t i, k, side, above, row, n, j, pixel, last = theta.shape[0] - 1
    cdef double down, share, x, weight, angle, c, s, q, u, z = 0
    cdef bint polarised = maps.shape[0] == 2
    cdef int count
    cdef double[4] weights, offsets
    cdef Py_ssize_t[4] pixels
    with nogil:
        for i in range(ring.shape[0]):
            above, count = <Py_ssize_t> ring[i] - 1, 0
            if 0 <= above < last:
                down = (location[i, 0] - theta[above]) / (theta[above + 1] - theta[above])
                down = min(max(down, 0), 1)
                for side in range(2):
                    row, share = above + side, down if side else 1 - down
                    n = nphi[row]
                    x = (location[i, 1] - phi0[row]) * (0.5 / M_PI) * n + 1
                    j = <Py_ssize_t> x
                    x -= j
                    pixels[count] = start[row] + (j - 1 if j else n - 1)
                    pixels[count + 1] = start[row] + (j if j < n else j - n)
                    weights[count], weights[count + 1] = share * (1 - x), share * x
                    offsets[count], offsets[count + 1] = 2 * M_PI * x / n, 2 * M_PI * (x - 1) / n
                    count += 2
            else:
                row = 0 if above < 0 else last
                share = min(min(location[i, 0], M_PI - location[i, 0]) / theta[0], 1)
                for k in range(4):
                    x = (location[i, 1] - phi0[row]) * (2 / M_PI) - k
                    x -= 4 * (<int> (x / 4 + 1.5) - 1)
                    pixels[k], offsets[k] = start[row] + k, x * M_PI / 2
                    weights[k] = (1 - share) / 4 + share * max(1 - abs(x), 0)

            q = u = 0
            if polarised:
                z = cos(location[i, 0])
            for k in range(4):
                pixel, weight = pixels[k], weights[k]
                if not polarised:
                    q += weight * maps[0, pixel]
                    continue
                # Near the poles the four bases differ widely, so each is carried to the point.
                angle = -2 * z * offsets[k]
                if abs(angle) < 0.05:
                    c, s = 1 - angle * angle / 2, angle * (1 - angle * angle * (1.0 / 6))
                else:
                    c, s = cos(angle), sin(angle)
                q += weight * (c * maps[0, pixel] - s * maps[1, pixel])
                u += weight * (s * maps[0, pixel] + c * maps[1, pixel])
            out[0, i] = q
            if polarised:
                out[1, i] = u


def deposit(
    const double[:, ::1] values, const double[::1] factor, const double complex[::1] turn,
    const int64_t[::1] start, const int64_t[::1] count, floating[:, ::1] out,
):
    """Write factor × values to runs of pixels. Given turn, multiply Q + iU by that too."""
    cdef Py_ssize_t arc, pixel, i = 0
    cdef double q, u
    with nogil:
        for arc in range(start.shape[0]):
            if turn is None:
                for pixel in range(count[arc]):
                    out[0, start[arc] + pixel] = factor[i + pixel] * values[0, i + pixel]
                i += count[arc]
                continue
            for pixel in range(start[arc], start[arc] + count[arc]):
                q, u = factor[i] * values[0, i], factor[i] * values[1, i]
                out[0, pixel] = q * turn[i].real - u * turn[i].imag
                out[1, pixel] = q * turn[i].imag + u * turn[i].real
                i += 1
