"""A field before the boost, as the loops that correct its result read it. See original.pxd."""

from libc.stdint cimport int64_t, uint8_t

from .faces cimport Cell, ring_pixel

import numpy as np


cdef class Original:
    """Contiguous RING maps, the bits of flags.pxd for each pixel, and the offset of their root."""

    def __init__(self, int64_t nside, maps, flags, bint is_positive=False, double offset=0):
        cdef const uint8_t[:, ::1] as_bytes = maps.view("u1")
        cdef const uint8_t[::1] bits = flags
        cdef int64_t[:, ::1] diagonals = np.empty((13, 2 * nside), np.int64)
        cdef int64_t total, x
        cdef int face
        for face in range(13):  # the last is the western half of face 4
            for total in range(2 * nside - 1):
                x = min(total, nside - 1) if face < 12 else max(total - nside + 1, 0)
                diagonals[face, total] = (
                    ring_pixel(nside, Cell(face if face < 12 else 4, x, total - x)) - x
                )
        self.maps = maps
        self.flags = flags
        self.diagonals = diagonals
        self.field = Field(
            nside, len(maps), maps.itemsize == 4, is_positive, offset,
            <const char*> &as_bytes[0, 0], &bits[0], &diagonals[0, 0],
        )
