"""Find the pixels of a RING map that it does not resolve. docs/sharp-pixels.md has the reasons.

The test rests on each pixel's excess r over the mean of its eight neighbours. It works on a tile of
one face at a time, copied with a halo into a square array, in which a missing pixel is NaN.
"""

from libc.math cimport INFINITY, NAN, cos, fabs, isnan, sin, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc

from .faces cimport Cell, Point, azimuth, ring_cell, ring_pixel, wrapped
from .flags cimport ABRUPT, CORE, HIDDEN, LOCAL, LONE
from .simd cimport cloned, doubles, floats

import types

ctypedef fused pixel_type:
    uint8_t
    float
    double

ctypedef fused tile_type:
    uint8_t
    double

cdef enum:
    LARGEST_TILE = 128
    HALO = 2
    STRIDE = LARGEST_TILE + 2 * HALO + 4
    AREA = STRIDE * STRIDE
    BLOCK = 16  # the least side of the blocks in which the usual |r| is measured
    FEWEST_IN_BLOCK = 64  # known pixels whose median can be trusted
    WINDOW = 8  # pixels on each side of a doubtful one that are consulted
    FEWEST_DIPS = 4  # in the window, for a peak to be taken for noise

TILE = LARGEST_TILE
Flag = types.SimpleNamespace(CORE=CORE, LONE=LONE, HIDDEN=HIDDEN, LOCAL=LOCAL)

#: |r| over the block's median |r|, for a pixel to stand out. That is 8σ in a Gaussian sky.
cdef double STANDS_OUT = 12
#: Noise that is ten times the block's usual reaches 6.7σ at this ratio, so beyond it is no noise.
cdef double BEYOND_NOISE = 100
#: (r − its neighbours' mean r) / r. It is 9/8 for one pixel, 0.88 for a source of 2 pixels FWHM,
#: and 0.6 for one of 3.
cdef double NARROW = 0.75
cdef double ONE_PIXEL_WIDE = 1
#: |r| over the range of the neighbours. On the edge of a face a plain slope gives up to 1/8.
cdef double NO_SLOPE = 0.25
#: A neighbour is ordinary sky if its r, less the share of a hot pixel, is within this many medians.
cdef double ORDINARY = 5

cdef int[8] AROUND = [
    -STRIDE - 1, -STRIDE, -STRIDE + 1, -1, 1, STRIDE - 1, STRIDE, STRIDE + 1
]

cdef struct FaceTile:
    int64_t nside
    int face
    int64_t x, y  # of its first pixel, in the face
    int width, height


cdef inline Cell _cell(FaceTile tile, int at) noexcept nogil:
    """The pixel at an index of the tile's arrays."""
    return Cell(tile.face, tile.x + at % STRIDE - HALO, tile.y + at // STRIDE - HALO)


cdef inline int64_t _pixel(int64_t nside, Cell cell) noexcept nogil:
    return ring_pixel(nside, wrapped(nside, cell))


cdef void _load(FaceTile tile, const pixel_type* ring_map, tile_type* out) noexcept nogil:
    """Copy a tile and its halo. Within the face, each diagonal is a run of RING pixels."""
    cdef int64_t n = tile.nside, x, total, low, high, inner_low, inner_high, first = 0
    cdef int64_t left = tile.x - HALO, right = tile.x + tile.width + HALO - 1
    cdef int64_t bottom = tile.y - HALO, top = tile.y + tile.height + HALO - 1
    cdef tile_type* diagonal
    for total in range(left + bottom, right + top + 1):  # x + y
        low = max(left, total - top)
        high = min(right, total - bottom)
        diagonal = out + (total - low - bottom) * STRIDE + low - left
        inner_low = max(low, 0, total - n + 1)
        inner_high = min(high, n - 1, total)
        if inner_low <= inner_high:
            first = ring_pixel(n, Cell(tile.face, inner_low, total - inner_low))
        if inner_low > inner_high or (
            ring_pixel(n, Cell(tile.face, inner_high, total - inner_high)) < first  # past φ = 0
        ):
            inner_low = high + 1
            inner_high = high
        for x in range(low, inner_low):
            diagonal[(low - x) * (STRIDE - 1)] = <tile_type> ring_map[
                _pixel(n, Cell(tile.face, x, total - x))
            ]
        for x in range(inner_low, inner_high + 1):
            diagonal[(low - x) * (STRIDE - 1)] = <tile_type> ring_map[first + x - inner_low]
        for x in range(inner_high + 1, high + 1):
            diagonal[(low - x) * (STRIDE - 1)] = <tile_type> ring_map[
                _pixel(n, Cell(tile.face, x, total - x))
            ]


cdef void _mark_missing(FaceTile tile, const uint8_t* missing, double* values) noexcept nogil:
    cdef int row, at
    for row in range(tile.height + 2 * HALO):
        for at in range(row * STRIDE, row * STRIDE + tile.width + 2 * HALO):
            values[at] = NAN if missing[at] else values[at]


cdef void _to_polar_basis(FaceTile tile, double* q, double* u) noexcept nogil:
    """Q + iU in a basis that does not turn around the pole."""
    cdef int row, at
    cdef Cell cell
    cdef double angle
    for row in range(tile.height + 2 * HALO):
        for at in range(row * STRIDE, row * STRIDE + tile.width + 2 * HALO):
            cell = wrapped(tile.nside, _cell(tile, at))
            angle = 2 * azimuth(tile.nside, Point(cell.face, cell.x + 0.5, cell.y + 0.5))
            if tile.face >= 8:
                angle = -angle
            q[at], u[at] = (
                cos(angle) * q[at] - sin(angle) * u[at], sin(angle) * q[at] + cos(angle) * u[at]
            )


cdef cloned _excesses(doubles values, doubles excess, int width, int height) noexcept nogil:
    """r for the tile and the first pixel of its halo. It is exactly zero on a flat region."""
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
    int size, varying, flat  # how many pixels it has in all, with r ≠ 0, and with r = 0
    float[4 * BLOCK * BLOCK] sizes  # |r| / the map's scale; NaN where r is zero or unknown


cdef cloned _measure(Block* block, doubles excess, double per_scale) noexcept nogil:
    cdef Py_ssize_t row, i
    cdef int varying = 0, flat = 0
    cdef float size, nothing = NAN
    cdef floats sizes = block.sizes
    for row in range(block.height):
        for i in range(block.width):
            sizes[row * block.width + i] = fabs(excess[block.first + row * STRIDE + i]) * per_scale
    block.size = block.width * block.height
    for i in range(block.size):
        size = sizes[i]
        varying += size > 0
        flat += size == 0
        sizes[i] = size if size > 0 else nothing
    block.varying = varying
    block.flat = flat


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


cdef bint _has_no_outlier(Block* block, double glare) noexcept nogil:
    """A quick proof that no |r| stands out. It settles nearly every block of a Gaussian sky."""
    cdef double level = 0
    cdef int i
    # Half the mean of a few sizes is most often below their median, and above a twelfth of all.
    for i in range(BLOCK):
        level += block.sizes[(block.size - 1) * i // (BLOCK - 1)]
    level *= 0.55 / BLOCK
    return (
        2 * _above(block, level) > block.varying
        and _above(block, min(STANDS_OUT * level, glare)) == 0
    )


cdef inline uint8_t _spread(const uint8_t* flags, Py_ssize_t at, int step) noexcept nogil:
    """CORE from within two steps, and LONE from within one."""
    cdef uint8_t within_one = flags[at - step] | flags[at] | flags[at + step]
    return within_one & (CORE | LONE) | (flags[at - 2 * step] | flags[at + 2 * step]) & CORE


cdef class Search:
    """The search of one field: a scalar map, or Q and U. It writes its findings to flags."""

    cdef int64_t nside
    cdef int rows
    cdef object maps  # keeps the pointer below alive
    cdef const char* data
    cdef bint single, non_negative
    cdef const uint8_t[:, ::1] missing
    cdef uint8_t[::1] flags
    cdef double scale, glare, rounding

    def __init__(self, *, nside, maps, missing, flags, scale, non_negative, glare):
        """maps are contiguous, and scale is their largest size. missing may be None.

        An |r| above glare stands out, whatever is usual in its block.
        """
        cdef const uint8_t[:, ::1] as_bytes = maps.view("u1")
        self.nside = nside
        self.rows = len(maps)
        self.maps = maps
        self.data = <const char*> &as_bytes[0, 0]
        self.single = maps.itemsize == 4
        self.missing = missing
        self.flags = flags
        self.scale = scale
        self.glare = glare
        self.non_negative = non_negative
        self.rounding = 16 * (2.0 ** -23 if self.single else 2.0 ** -52)

    def mark_cores(self, const int64_t[:, ::1] tiles):
        """Flag the sharp pixels in some tiles (face, x, y, width, height), and count them."""
        cdef double* work = <double*> malloc(3 * AREA * sizeof(double))
        if not work:
            raise MemoryError
        cdef Py_ssize_t i, count = 0
        with nogil:
            for i in range(tiles.shape[0]):
                count += self._search_tile(self._tile(tiles, i), work, work + 2 * AREA)
        free(work)
        return count

    def add_margins(self, const int64_t[:, ::1] tiles):
        """Flag the pixels of some tiles that are near a core or a lone pixel."""
        cdef Py_ssize_t i
        with nogil:
            for i in range(tiles.shape[0]):
                self._add_margin(self._tile(tiles, i))

    cdef inline FaceTile _tile(self, const int64_t[:, ::1] tiles, Py_ssize_t i) noexcept nogil:
        return FaceTile(self.nside, tiles[i, 0], tiles[i, 1], tiles[i, 2], tiles[i, 3], tiles[i, 4])

    cdef void _add_margin(self, FaceTile tile) noexcept nogil:
        # Other threads write beside this tile, but never to the bits that are read here.
        cdef uint8_t[AREA] flags, in_row
        cdef uint8_t[LARGEST_TILE] near
        cdef uint8_t any_near
        cdef Py_ssize_t row, at, first, i
        _load(tile, &self.flags[0], flags)
        for row in range(tile.height + 2 * HALO):
            for at in range(row * STRIDE + HALO, row * STRIDE + HALO + tile.width):
                in_row[at] = _spread(flags, at, 1)
        for row in range(HALO, HALO + tile.height):
            first = row * STRIDE + HALO
            any_near = 0
            for i in range(tile.width):
                near[i] = _spread(in_row, first + i, STRIDE)
                any_near |= near[i]
            for i in range(tile.width if any_near else 0):
                if near[i]:
                    self._mark(tile, first + i, HIDDEN | LOCAL if near[i] & CORE else LOCAL)

    cdef int _search_tile(self, FaceTile tile, double* values, double* excess) noexcept nogil:
        """values has room for two rows."""
        cdef int64_t n = self.nside, npix = 12 * n * n
        cdef int row, i, j, count = 0
        cdef uint8_t[AREA] missing
        for row in range(self.rows):
            if self.single:
                _load(tile, <const float*> self.data + row * npix, values + row * AREA)
            else:
                _load(tile, <const double*> self.data + row * npix, values + row * AREA)
            if self.missing is not None:
                _load(tile, &self.missing[row, 0], missing)
                _mark_missing(tile, missing, values + row * AREA)
        if self.rows == 2 and (
            (tile.face < 4 and tile.x + tile.width == n == tile.y + tile.height)
            or (tile.face >= 8 and tile.x == 0 == tile.y)
        ):
            # A region of one value is flat only in the basis that it came in.
            count += self._mark_flat(tile, values, HALO * (STRIDE + 1), tile.width, tile.height)
            _to_polar_basis(tile, values, values + AREA)

        cdef int across = max(tile.width // BLOCK, 1), down = max(tile.height // BLOCK, 1)
        cdef Block block
        for row in range(self.rows):
            _excesses(values + row * AREA, excess, tile.width, tile.height)
            if self.missing is not None:
                _excesses_beside_gaps(tile, values + row * AREA, excess)
            for j in range(down):
                for i in range(across):
                    block.first = (
                        (HALO + j * tile.height // down) * STRIDE + HALO + i * tile.width // across
                    )
                    block.width = (i + 1) * tile.width // across - i * tile.width // across
                    block.height = (j + 1) * tile.height // down - j * tile.height // down
                    _measure(&block, excess, 1 / self.scale)
                    if block.flat and row == 0:
                        count += self._mark_flat(
                            tile, values, block.first, block.width, block.height
                        )
                    if self.non_negative:
                        count += self._mark_near_zero(tile, &block, values, excess)
                    if block.varying and not _has_no_outlier(&block, self.glare / self.scale):
                        count += self._mark_outliers(tile, &block, row, values + row * AREA, excess)
        return count

    cdef inline int _mark(self, FaceTile tile, int at, uint8_t bits) noexcept nogil:
        self.flags[ring_pixel(self.nside, _cell(tile, at))] |= bits
        return 1

    cdef int _mark_flat(
        self, FaceTile tile, const double* values, int first, int width, int height
    ) noexcept nogil:
        """Flag the pixels that equal all their known neighbours, if they have three."""
        cdef int line, at, row, k, equal, different, count = 0
        cdef double here, there
        for line in range(height):
            for at in range(first + line * STRIDE, first + line * STRIDE + width):
                equal = different = 0
                for row in range(self.rows):
                    here = values[row * AREA + at]
                    for k in range(8):
                        there = values[row * AREA + at + AROUND[k]]
                        equal += here == there
                        different += here < there or here > there
                if equal >= 3 * self.rows and not different:
                    count += self._mark(tile, at, CORE | ABRUPT)
        return count

    cdef int _mark_near_zero(
        self, FaceTile tile, Block* block, const double* values, const double* excess
    ) noexcept nogil:
        """Flag the local minima that are under a quarter of their neighbours' mean."""
        cdef int line, at, k, lower, count = 0
        for line in range(block.height):
            for at in range(block.first + line * STRIDE, block.first + line * STRIDE + block.width):
                if 4 * values[at] < values[at] - excess[at]:
                    lower = 0
                    for k in range(8):
                        lower += values[at + AROUND[k]] < values[at]
                    if not lower:
                        count += self._mark(tile, at, CORE | ABRUPT)
        return count

    cdef int _mark_outliers(
        self, FaceTile tile, Block* block, int row, const double* values, const double* excess
    ) noexcept nogil:
        """Flag the pixels that stand out, are narrow, and are neither a slope nor noise."""
        cdef double usual = _median(block) * self.scale
        cdef double threshold = min(STANDS_OUT * usual, self.glare)
        cdef double r, low, high, mean_excess, largest_excess, narrowness
        cdef int line, at, k, known, ordinary, count = 0
        cdef bint may_be_noise
        for line in range(block.height):
            for at in range(block.first + line * STRIDE, block.first + line * STRIDE + block.width):
                r = excess[at]
                if not fabs(r) > max(threshold, self.rounding * fabs(values[at])):
                    continue
                low = INFINITY
                high = -INFINITY
                mean_excess = largest_excess = known = ordinary = 0
                for k in range(8):
                    if not isnan(excess[at + AROUND[k]]):
                        low = min(low, values[at + AROUND[k]])
                        high = max(high, values[at + AROUND[k]])
                        mean_excess += excess[at + AROUND[k]]
                        largest_excess = max(largest_excess, fabs(excess[at + AROUND[k]]))
                        ordinary += fabs(excess[at + AROUND[k]] + r / 8) < ORDINARY * usual
                        known += 1
                narrowness = 1 - mean_excess / known / r
                if not (narrowness > NARROW and fabs(r) > NO_SLOPE * (high - low)):
                    continue
                may_be_noise = fabs(r) < min(BEYOND_NOISE * usual, self.glare)
                if known < 8 or block.varying < FEWEST_IN_BLOCK:
                    if may_be_noise or not self._stands_alone(row, _cell(tile, at), r):
                        continue
                elif may_be_noise and self._is_noise(row, _cell(tile, at), r):
                    continue
                # Another hot pixel two away disturbs three of the neighbours.
                if ordinary >= 5 and fabs(r) > STANDS_OUT * usual:
                    count += self._mark(tile, at, LONE | ABRUPT)
                elif narrowness > ONE_PIXEL_WIDE and fabs(r) > 0.5 * largest_excess:
                    count += self._mark(tile, at, CORE | ABRUPT)
                else:
                    count += self._mark(tile, at, CORE)
        return count

    cdef void _window(self, int row, Cell centre, double* out) noexcept nogil:
        """The 17 × 17 pixels around one, as rows of the usual stride."""
        cdef int64_t n = self.nside, npix = 12 * n * n, pixel
        cdef int i, j
        for j in range(2 * WINDOW + 1):
            for i in range(2 * WINDOW + 1):
                pixel = _pixel(n, Cell(centre.face, centre.x + i - WINDOW, centre.y + j - WINDOW))
                if self.missing is not None and self.missing[row, pixel]:
                    out[j * STRIDE + i] = NAN
                elif self.single:
                    out[j * STRIDE + i] = (<const float*> self.data)[row * npix + pixel]
                else:
                    out[j * STRIDE + i] = (<const double*> self.data)[row * npix + pixel]

    cdef bint _is_noise(self, int row, Cell centre, double r) noexcept nogil:
        """Noise goes both ways, and sources one: are there dips a sixth as deep as this peak?

        A dip lies that far below five of its neighbours, which the flank of a source does not.
        """
        cdef double[(2 * WINDOW + 1) * STRIDE] values
        cdef int line, at, k, higher, dips = 0
        cdef double sign = 1 if r > 0 else -1, depth = fabs(r) / 6
        self._window(row, centre, values)
        for line in range(1, 2 * WINDOW):
            for at in range(line * STRIDE + 1, line * STRIDE + 2 * WINDOW):
                higher = 0
                for k in range(8):
                    higher += sign * (values[at + AROUND[k]] - values[at]) > depth
                dips += higher >= 5
        return dips >= FEWEST_DIPS

    cdef bint _stands_alone(self, int row, Cell centre, double r) noexcept nogil:
        """Is nine tenths of the window within |r|/6 of this pixel's neighbours?

        Beside a gap a slope alone gives an r, so a peak must stand out from the sky itself.
        """
        cdef double[(2 * WINDOW + 1) * STRIDE] values
        cdef int line, at, known = 0, far = 0
        self._window(row, centre, values)
        cdef double level = values[WINDOW * (STRIDE + 1)] - r
        for line in range(2 * WINDOW + 1):
            for at in range(line * STRIDE, line * STRIDE + 2 * WINDOW + 1):
                known += not isnan(values[at])
                far += fabs(values[at] - level) > fabs(r) / 6
        return known >= 4 * WINDOW and 10 * far < known


def stencils(int64_t nside, const int64_t[::1] pixels, int64_t[:, ::1] out):
    """The 7 × 7 RING pixels around each RING pixel, on the lattice of its face."""
    cdef Py_ssize_t i
    cdef int k
    cdef Cell centre
    with nogil:
        for i in range(pixels.shape[0]):
            centre = ring_cell(nside, pixels[i])
            for k in range(49):
                out[i, k] = _pixel(
                    nside, Cell(centre.face, centre.x + k % 7 - 3, centre.y + k // 7 - 3)
                )
