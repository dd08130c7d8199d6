"""Find the pixels of a RING map that stand out or are flat. See docs/sharp-pixels.md.

The test rests on each pixel's excess r over the mean of its eight neighbours. It works on a tile of
one face at a time, copied with a halo into a square array, in which a missing pixel is NaN.
"""

from libc.math cimport INFINITY, NAN, ceil, fabs, isnan, sqrt
from libc.stdint cimport int64_t, uint8_t
from .faces cimport Cell, block_of, centre_azimuth, ring_cell, ring_pixel, turn, wrapped
from .flags cimport AVERAGED, GAP, GAPS, SINGLE, SINGLE_STEP
from .original cimport Field, Original
from .simd cimport cloned, doubles, floats
from .tiles cimport AREA, LARGEST_TILE, STRIDE, FaceTile, load_tile, pixel_of, tile_in

import types

import numpy as np

cdef enum:
    HALO = 4
    BLOCK = 16  # the least side of the blocks in which the usual |r| is measured
    WINDOW = 8  # pixels on each side of a peak in which the dips of noise are sought
    FEWEST_DIPS = 4  # in that window, for the peak to be taken for noise
    DIP_NEIGHBOURS = 5  # that lie above a dip; the flank of a source has only three
    FLAT_NEIGHBOURS = 3  # the fewest known ones that can make a pixel flat

TILE = LARGEST_TILE
BLOCK_SIDE = BLOCK
Flag = types.SimpleNamespace(GAPS=GAPS, AVERAGED=AVERAGED, SINGLE=SINGLE)

#: |r| over the block's median |r|, for a pixel to stand out. That is 8σ in a Gaussian sky.
cdef double STANDS_OUT = 12
#: (r − its neighbours' mean r) / r is 9/8 for one pixel, and about 1 for a beam of 1.5 pixels.
#: A pixel between these two is partly single, so that a little noise changes the result little.
cdef double BEAMED = 1.065
cdef double ONE_PIXEL = 1.09
#: A beam of 1.5 pixels leaves over 4% of a bright pixel's light in each pixel beside it.
cdef double ABRUPT = 0.025
#: A peak has at least this share of the largest |r| around it. A hot pixel's neighbours have 1/8.
cdef double PEAK = 0.5
#: A dip is this share of a peak's height deep. Noise that reaches 6σ has many dips of 1σ.
cdef double DIP = 1.0 / 6
#: A plain slope has an r where the lattice bends, but under this share of its neighbours' range.
cdef double SLOPE_AT_BEND = 0.25
#: Beside a gap r is one-sided, so it must be this many times the range of the 7 × 7 pixels around.
cdef double SLOPE_AT_GAP = 4
#: An r under this many units in the last place of its pixel is rounding.
cdef double ROUNDING = 16

cdef double[7] SIXTH = [difference / 20 for difference in (-1, 6, -15, 20, -15, 6, -1)]
cdef int[8] AROUND = [
    -STRIDE - 1, -STRIDE, -STRIDE + 1, -1, 1, STRIDE - 1, STRIDE, STRIDE + 1
]


cdef inline Cell _cell(FaceTile tile, int at) noexcept nogil:
    """The pixel at an index of the tile's arrays."""
    return Cell(tile.face, tile.x + at % STRIDE - HALO, tile.y + at // STRIDE - HALO)


cdef void _blank(FaceTile tile, const uint8_t* flags, uint8_t gap, double* values) noexcept nogil:
    cdef int row, at
    for row in range(tile.height + 2 * HALO):
        for at in range(row * STRIDE, row * STRIDE + tile.width + 2 * HALO):
            values[at] = NAN if flags[at] & gap else values[at]


cdef void _to_polar_basis(FaceTile tile, double* q, double* u) noexcept nogil:
    """Q + iU in a basis that does not turn around the pole."""
    cdef int row, at
    cdef double angle
    for row in range(tile.height + 2 * HALO):
        for at in range(row * STRIDE, row * STRIDE + tile.width + 2 * HALO):
            angle = 2 * centre_azimuth(tile.nside, wrapped(tile.nside, _cell(tile, at)))
            turn(q + at, u + at, -angle if tile.face >= 8 else angle)


cdef cloned _excesses(doubles values, doubles excess, int width, int height) noexcept nogil:
    """r for all but the last pixel of the halo. It is exactly zero on a flat region."""
    cdef Py_ssize_t row, at
    cdef double v, below, beside, above
    for row in range(1, height + 2 * HALO - 1):
        for at in range(row * STRIDE + 1, row * STRIDE + width + 2 * HALO - 1):
            v = 2 * values[at]
            below = v - (values[at - STRIDE - 1] + values[at - STRIDE + 1])
            beside = v - (values[at - 1] + values[at + 1])
            above = v - (values[at + STRIDE - 1] + values[at + STRIDE + 1])
            v -= values[at - STRIDE] + values[at + STRIDE]
            excess[at] = ((below + above) + (beside + v)) * 0.125


cdef void _excesses_beside_gaps(FaceTile tile, const double* values, double* excess) noexcept nogil:
    """Where a neighbour is missing, take r from the others."""
    cdef int row, at, k, known
    cdef double total
    for row in range(1, tile.height + 2 * HALO - 1):
        for at in range(row * STRIDE + 1, row * STRIDE + tile.width + 2 * HALO - 1):
            if isnan(excess[at]) and not isnan(values[at]):
                total = known = 0
                for k in range(8):
                    if not isnan(values[at + AROUND[k]]):
                        total += values[at] - values[at + AROUND[k]]
                        known += 1
                excess[at] = total / known


cdef struct Block:
    int first, width, height  # first is an index of the tile's arrays
    int size, varying  # how many pixels it has in all, and with r ≠ 0
    float[4 * BLOCK * BLOCK] sizes  # |r| / the map's scale; NaN where r is zero or unknown


cdef cloned _measure(Block* block, doubles excess, double per_scale) noexcept nogil:
    cdef Py_ssize_t row, i
    cdef int varying = 0
    cdef float size, nothing = NAN
    cdef floats sizes = block.sizes
    for row in range(block.height):
        for i in range(block.width):
            sizes[row * block.width + i] = fabs(excess[block.first + row * STRIDE + i]) * per_scale
    block.size = block.width * block.height
    for i in range(block.size):
        size = sizes[i]
        varying += size > 0
        sizes[i] = size if size > 0 else nothing
    block.varying = varying


cdef cloned _count_above(floats sizes, int size, float level, int* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int count = 0
    for i in range(size):
        count += sizes[i] > level
    out[0] = count


cdef inline int _above(Block* block, double level) noexcept nogil:
    cdef int count
    _count_above(block.sizes, block.size, level, &count)
    return count


cdef double _median(Block* block) noexcept nogil:
    """The median of the sizes to 0.3%, by bisection of its logarithm."""
    cdef double low = 1e-37, high = 1e37, middle
    cdef int _
    for _ in range(16):
        middle = sqrt(low * high)
        if 2 * _above(block, middle) > block.varying:
            low = middle
        else:
            high = middle
    return high


cdef bint _has_no_outlier(Block* block) noexcept nogil:
    """A quick proof that no |r| stands out. It settles nearly every block of a Gaussian sky."""
    cdef double level = 0
    cdef int i
    # Half the mean of a few sizes is most often below their median, and above a twelfth of all.
    for i in range(BLOCK):
        level += block.sizes[(block.size - 1) * i // (BLOCK - 1)]
    level *= 0.55 / BLOCK
    return 2 * _above(block, level) > block.varying and _above(block, STANDS_OUT * level) == 0


cdef cloned _count_repeats(doubles values, int width, int height, int* out) noexcept nogil:
    """How many pixels equal the next one in x or y. A tile with none has no flat pixel."""
    cdef Py_ssize_t row, at
    cdef int count = 0
    for row in range(height + 2 * HALO - 1):
        for at in range(row * STRIDE, row * STRIDE + width + 2 * HALO - 1):
            count += (values[at] == values[at + 1]) | (values[at] == values[at + STRIDE])
    out[0] = count


cdef cloned _find_flat(
    const double* values, int rows, int first, int size, uint8_t* flat
) noexcept nogil:
    """Whether each pixel of a run equals all its known neighbours, and has at least three."""
    cdef int64_t[STRIDE] equal, unequal
    cdef const double* line
    cdef Py_ssize_t i, x, y
    cdef int row
    for i in range(size):
        equal[i] = -rows  # it equals itself
        unequal[i] = 0
    for row in range(rows):
        line = values + row * AREA + first
        for i in range(size):
            for y in range(-1, 2):
                for x in range(-1, 2):
                    equal[i] += line[i + y * STRIDE + x] == line[i]
                    unequal[i] += fabs(line[i + y * STRIDE + x] - line[i]) > 0  # and not NaN
    for i in range(size):
        flat[first + i] = (equal[i] >= FLAT_NEIGHBOURS * rows) & (unequal[i] == 0)


cdef inline double _spread(
    const double* values, const double* excess, int peak, int reach, double most
) noexcept nogil:
    """The range of the pixels around a peak whose |r| is under most. Infinite if they are few."""
    cdef double low = INFINITY, high = -INFINITY
    cdef int i, j, at, known = 0
    for j in range(-reach, reach + 1):
        for i in range(-reach, reach + 1):
            at = peak + j * STRIDE + i
            if at != peak and fabs(excess[at]) < most:
                low = min(low, values[at])
                high = max(high, values[at])
                known += 1
    return high - low if known >= 8 else INFINITY


cdef cloned _count_dips(
    const double* line, int length, double sign, double depth, int* dips
) noexcept nogil:
    """Add the number of pixels in part of a row that lie a depth below most of their neighbours."""
    cdef Py_ssize_t i, j, k
    cdef int64_t higher, count = 0
    for i in range(length):
        higher = 0
        for j in range(-1, 2):
            for k in range(-1, 2):
                higher += sign * (line[i + j * STRIDE + k] - line[i]) > depth
        count += higher >= DIP_NEIGHBOURS
    dips[0] += count


cdef bint _is_noise(FaceTile tile, const double* values, int peak, double r) noexcept nogil:
    """Noise goes both ways, and sources one: are there dips around this peak?"""
    cdef int x = peak % STRIDE, y = peak // STRIDE, j, dips = 0
    cdef int left = max(x - WINDOW, 1), right = min(x + WINDOW + 1, tile.width + 2 * HALO - 1)
    cdef double sign = 1 if r > 0 else -1
    for j in range(max(y - WINDOW, 1), min(y + WINDOW + 1, tile.height + 2 * HALO - 1)):
        _count_dips(values + j * STRIDE + left, right - left, sign, DIP * fabs(r), &dips)
    return dips >= FEWEST_DIPS


cdef bint _ends_abruptly(const double* values, int peak, double r) noexcept nogil:
    """Whether the sky runs straight up to this pixel and then jumps, from two sides or more.

    A beam would light the pixel beside it. This finds the corners of a cluster of hot pixels.
    """
    cdef int[4] steps = [1, -1, STRIDE, -STRIDE]
    cdef int step, sides = 0
    cdef double jump, bend
    for step in steps:
        jump = values[peak] - 2 * values[peak + step] + values[peak + 2 * step]
        bend = values[peak + step] - 2 * values[peak + 2 * step] + values[peak + 3 * step]
        sides += jump / r > PEAK and fabs(bend) < ABRUPT * fabs(jump)
    return sides >= 2


cdef inline double _finest(const double* values, int at) noexcept nogil:
    """H f = δx⁶ δy⁶ f / 400. It is the height of a lone pixel, and zero for a smooth sky."""
    cdef double total = 0
    cdef int i, j
    for j in range(7):
        for i in range(7):
            total += SIXTH[j] * SIXTH[i] * values[at + (j - 3) * STRIDE + i - 3]
    return total


cdef double _sharpness(const double* values, const double* excess, int at) noexcept nogil:
    """How far a pixel with a large r is a source of one pixel, from 0 to 1.

    It is −1 if a smooth sky has given it that r, beside a gap or where the lattice bends.
    """
    cdef double r = excess[at], around = 0, largest = 0
    cdef int k
    for k in range(8):
        around += excess[at + AROUND[k]] / 8
        largest = max(largest, fabs(excess[at + AROUND[k]]))
    if isnan(around):  # beside a gap
        return 1 if fabs(r) > SLOPE_AT_GAP * _spread(values, excess, at, 3, PEAK * fabs(r)) else -1
    if not fabs(r) > SLOPE_AT_BEND * _spread(values, excess, at, 1, INFINITY):
        return -1
    if not fabs(r) > PEAK * largest:
        return 0
    if _ends_abruptly(values, at, r):
        return 1
    return min(max((1 - around / r - BEAMED) / (ONE_PIXEL - BEAMED), 0), 1)


cdef class Search:
    """The search of one field: a scalar map, or Q and U."""

    cdef int64_t nside, nside_blocks
    cdef Original original
    cdef bint has_gaps
    cdef uint8_t[::1] flags, may_ring, has_hidden
    cdef double scale, rounding

    def __init__(self, Original original, has_gaps, scale, may_ring, has_hidden):
        """scale is the field's largest size, and its flags come with the gaps' bits.

        The search sets the flags of the pixels to hide. It also sets may_ring and has_hidden,
        which are RING maps of blocks.
        """
        self.original = original
        self.nside = original.field.nside
        self.nside_blocks = max(self.nside // BLOCK, 1)
        self.flags = original.flags
        self.has_gaps = has_gaps
        self.scale = scale
        self.may_ring = may_ring.view("u1")
        self.has_hidden = has_hidden.view("u1")
        self.rounding = ROUNDING * np.finfo(original.maps.dtype).eps

    def search(self, const int64_t[:, ::1] tiles):
        """Flag some tiles (face, x, y, width, height), and say which of them hold anything."""
        result = np.empty(tiles.shape[0], bool)
        cdef uint8_t[::1] found = result.view("u1")
        cdef double[::1] work = np.empty(3 * AREA)
        cdef Py_ssize_t i
        cdef FaceTile tile
        with nogil:
            for i in range(tiles.shape[0]):
                tile = tile_in(self.nside, &tiles[i, 0])
                found[i] = self._search_tile(tile, &work[0], &work[2 * AREA])
        return result

    cdef bint _search_tile(self, FaceTile tile, double* values, double* excess) noexcept nogil:
        """values has room for two rows."""
        cdef int64_t n = self.nside, npix = 12 * n * n
        cdef const Field* field = &self.original.field
        cdef int row, i, j, repeats
        cdef uint8_t[AREA] flags
        if self.has_gaps:  # other threads write beside this tile, but never to the gaps' bits
            load_tile(tile, HALO, &self.flags[0], flags)
        for row in range(field.rows):
            if field.single:
                load_tile(tile, HALO, <const float*> field.data + row * npix, values + row * AREA)
            else:
                load_tile(tile, HALO, <const double*> field.data + row * npix, values + row * AREA)
            if self.has_gaps:
                _blank(tile, flags, GAP << row, values + row * AREA)
        _count_repeats(values, tile.width, tile.height, &repeats)
        cdef bint found = repeats > 1 and self._mark_flat(tile, values)
        if field.rows == 2 and (
            (tile.face < 4 and tile.x + tile.width == n == tile.y + tile.height)
            or (tile.face >= 8 and tile.x == 0 == tile.y)
        ):
            _to_polar_basis(tile, values, values + AREA)

        cdef int across = max(tile.width // BLOCK, 1), down = max(tile.height // BLOCK, 1)
        cdef Block block
        for row in range(field.rows):
            _excesses(values + row * AREA, excess, tile.width, tile.height)
            if self.has_gaps:
                _excesses_beside_gaps(tile, values + row * AREA, excess)
            for j in range(down):
                for i in range(across):
                    block.first = (
                        (HALO + j * tile.height // down) * STRIDE + HALO + i * tile.width // across
                    )
                    block.width = (i + 1) * tile.width // across - i * tile.width // across
                    block.height = (j + 1) * tile.height // down - j * tile.height // down
                    _measure(&block, excess, 1 / self.scale)
                    if block.varying and not _has_no_outlier(&block):
                        found |= self._mark_outliers(tile, &block, values + row * AREA, excess)
        return found

    cdef inline void _mark(self, FaceTile tile, int at, uint8_t bit) noexcept nogil:
        self.flags[ring_pixel(self.nside, _cell(tile, at))] |= bit
        self.has_hidden[block_of(self.nside, self.nside_blocks, _cell(tile, at))] = True

    cdef bint _mark_flat(self, FaceTile tile, const double* values) noexcept nogil:
        """Flag the flat pixels and their rims, and tell whether there are any."""
        cdef uint8_t[AREA] flat, in_line
        cdef int line, at, rows = self.original.field.rows
        cdef uint8_t found = False, near
        for line in range(HALO - 2, tile.height + HALO + 2):
            _find_flat(values, rows, line * STRIDE + HALO - 2, tile.width + 4, flat)
            for at in range(line * STRIDE + HALO, line * STRIDE + HALO + tile.width):
                in_line[at] = flat[at - 2] | flat[at - 1] | flat[at] | flat[at + 1] | flat[at + 2]
                found |= in_line[at]
        for line in range(HALO, HALO + tile.height if found else 0):
            for at in range(line * STRIDE + HALO, line * STRIDE + HALO + tile.width):
                near = (
                    in_line[at - 2 * STRIDE] | in_line[at - STRIDE] | in_line[at]
                    | in_line[at + STRIDE] | in_line[at + 2 * STRIDE]
                )
                if near:
                    self._mark(tile, at, AVERAGED)
        return found

    cdef bint _mark_outliers(
        self, FaceTile tile, Block* block, const double* values, const double* excess
    ) noexcept nogil:
        """Flag a block's sources of one pixel, and tell whether any pixel in it stands out."""
        cdef double threshold = STANDS_OUT * _median(block) * self.scale
        cdef double r, sharpness
        cdef int line, at
        cdef bint rings, is_news, found = False, may_ring = False
        for line in range(block.height):
            for at in range(block.first + line * STRIDE, block.first + line * STRIDE + block.width):
                r = excess[at]
                if not fabs(r) > max(threshold, self.rounding * fabs(values[at])):
                    continue
                sharpness = _sharpness(values, excess, at)
                if sharpness < 0:
                    continue
                # A smooth source does not ring. Beside a gap, H is NaN.
                rings = not may_ring and not fabs(_finest(values, at)) < threshold
                is_news = sharpness > 0 or rings or not found
                if not is_news or _is_noise(tile, values, at, r):
                    continue
                found = True
                if rings:
                    may_ring = True
                    self.may_ring[block_of(self.nside, self.nside_blocks, _cell(tile, at))] = True
                if sharpness > 0:
                    self._mark(tile, at, SINGLE_STEP * <int> ceil(sharpness * SINGLE / SINGLE_STEP))
        return found


def stencils(int64_t nside, const int64_t[::1] pixels):
    """The 7 × 7 RING pixels around each RING pixel, on the lattice of its face."""
    cdef int64_t[:, ::1] out = np.empty((len(pixels), 49), np.int64)
    cdef Py_ssize_t i
    cdef int k
    cdef Cell centre
    with nogil:
        for i in range(pixels.shape[0]):
            centre = ring_cell(nside, pixels[i])
            for k in range(49):
                out[i, k] = pixel_of(
                    nside, Cell(centre.face, centre.x + k % 7 - 3, centre.y + k // 7 - 3)
                )
    return out.base
