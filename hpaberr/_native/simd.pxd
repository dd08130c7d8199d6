cdef extern from "simd.h":
    # The return type of a loop that gets AVX2 and AVX-512 versions.
    ctypedef void cloned "HPABERR_CLONED"
    # Pointers that alias no other argument.
    ctypedef float* floats "hpaberr_floats"
    ctypedef double* doubles "hpaberr_doubles"
    # The value, kept in a register. As a macro, it leaves a float a float.
    double held "HPABERR_HELD" (double value) nogil

cdef enum:
    CACHE_LINE = 64  # bytes


cdef inline void* aligned(void* room) noexcept nogil:
    """The first cache line in some memory. A vector that straddles two is loaded at half speed."""
    return <void*> ((<size_t> room + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE)
