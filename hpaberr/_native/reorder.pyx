"""Copy between the RING and NESTED orderings, a square of a face at a time.

A square is one run of NESTED pixels, and each of its diagonals is one run of RING pixels. So both
sides stay in cache, and few pixel numbers need working out.
"""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from .faces cimport Cell, ring_pixel

ctypedef fused word:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    SIDE = 128


cdef inline int64_t _even_bits(int64_t number) noexcept nogil:
    cdef int64_t bit, out = 0
    for bit in range(31):
        out |= (number >> 2 * bit & 1) << bit
    return out


def copy(int64_t nside, int64_t first, const word[::1] source, word[::1] target, bint to_nest):
    """Copy between a whole RING map and the run of a NESTED one that starts at pixel first.

    The run holds whole faces, or whole squares of 128² pixels.
    """
    cdef int64_t side = min(nside, SIDE), count = target.shape[0] if to_nest else source.shape[0]
    cdef int64_t[SIDE] spread
    cdef int64_t square, start, diagonal, low, high, x, ring, nested, x0, y0
    cdef int face
    cdef bint unbroken
    with nogil:
        spread[0] = 0
        for x in range(1, side):  # bit k of x moves to place 2k
            spread[x] = spread[x >> 1] << 2 | x & 1
        for square in range(count // (side * side)):
            start = square * side * side
            face = (first + start) // (nside * nside)
            x0 = _even_bits((first + start) % (nside * nside))
            y0 = _even_bits((first + start) % (nside * nside) >> 1)
            for diagonal in range(2 * side - 1):
                low = max(diagonal - side + 1, 0)
                high = min(diagonal, side - 1)
                ring = ring_pixel(nside, Cell(face, x0 + low, y0 + diagonal - low))
                # Only a diagonal that crosses φ = 0 is broken.
                unbroken = ring < ring_pixel(nside, Cell(face, x0 + high, y0 + diagonal - high))
                for x in range(low, high + 1):
                    if not unbroken:
                        ring = ring_pixel(nside, Cell(face, x0 + x, y0 + diagonal - x))
                    nested = start + spread[x] + 2 * spread[diagonal - x]
                    if to_nest:
                        target[nested] = source[ring]
                    else:
                        target[ring] = source[nested]
                    ring += 1
