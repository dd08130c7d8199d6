# The bits that the search for sharp pixels sets.
cdef enum:
    CORE = 1  # found by the search
    LONE = 2  # found by the search, and with smooth sky all around: a hot pixel
    ABRUPT = 4  # the sky jumps within a pixel here, so that even a polynomial would ring
    HIDDEN = 8  # within two pixels of a core: it is inpainted for the route
    LOCAL = 16  # hidden, or within one pixel of a lone one: it is moved locally
