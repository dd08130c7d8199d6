# A tile of one face, copied with a halo into a square array whose rows are STRIDE apart.

from libc.stdint cimport int64_t, uint8_t

from .faces cimport Cell, ring_pixel, wrapped
from .simd cimport doubles

ctypedef fused pixel_type:
    uint8_t
    float
    double

ctypedef fused tile_type:
    uint8_t
    double

cdef enum:
    LARGEST_TILE = 128
    LARGEST_HALO = 8
    STRIDE = LARGEST_TILE + 2 * LARGEST_HALO
    AREA = STRIDE * STRIDE

cdef struct FaceTile:
    int64_t nside
    int face
    int64_t x, y  # of its first pixel, in the face
    int width, height


cdef inline FaceTile tile_in(int64_t nside, const int64_t* row) noexcept nogil:
    """The tile in a row (face, x, y, width, height) of a table of tiles."""
    return FaceTile(nside, row[0], row[1], row[2], row[3], row[4])


cdef inline int64_t pixel_of(int64_t nside, Cell cell) noexcept nogil:
    return ring_pixel(nside, wrapped(nside, cell))


cdef inline void filter_tile(
    const double* values, const double* taps, int count, int size, doubles across, double* out
) noexcept nogil:
    """Filter along x, and then along y. The tap count // 2 is on the pixel. The rim is left."""
    cdef Py_ssize_t at, k, reach = count // 2
    cdef double total
    for at in range(reach, size - reach):
        total = 0
        for k in range(count):
            total += taps[k] * values[at + k - reach]
        across[at] = total
    for at in range(reach * STRIDE, size - reach * STRIDE):
        total = 0
        for k in range(count):
            total += taps[k] * across[at + (k - reach) * STRIDE]
        out[at] = total


cdef inline void store_tile(
    FaceTile tile, int halo, const tile_type* values, pixel_type* ring_map
) noexcept nogil:
    """The reverse of load_tile, without the halo. Along a diagonal, RING pixels are neighbours."""
    cdef int total, x
    for total in range(tile.width + tile.height - 1):
        for x in range(max(total - tile.height + 1, 0), min(total + 1, tile.width)):
            ring_map[ring_pixel(tile.nside, Cell(tile.face, tile.x + x, tile.y + total - x))] = (
                <pixel_type> values[(total - x + halo) * STRIDE + x + halo]
            )


cdef inline void load_tile(
    FaceTile tile, int halo, const pixel_type* ring_map, tile_type* out
) noexcept nogil:
    """Copy a tile and its halo. Within the face, each diagonal is a run of RING pixels."""
    cdef int64_t n = tile.nside, x, total, low, high, inner_low, inner_high, first = 0
    cdef int64_t left = tile.x - halo, right = tile.x + tile.width + halo - 1
    cdef int64_t bottom = tile.y - halo, top = tile.y + tile.height + halo - 1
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
                pixel_of(n, Cell(tile.face, x, total - x))
            ]
        for x in range(inner_low, inner_high + 1):
            diagonal[(low - x) * (STRIDE - 1)] = <tile_type> ring_map[first + x - inner_low]
        for x in range(inner_high + 1, high + 1):
            diagonal[(low - x) * (STRIDE - 1)] = <tile_type> ring_map[
                pixel_of(n, Cell(tile.face, x, total - x))
            ]
