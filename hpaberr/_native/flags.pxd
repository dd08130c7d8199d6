# What is known of each pixel of a field, as bits.
cdef enum:
    GAP = 1  # missing in the first row; the next bit is for the second row
    GAPS = 3
    FLAT = 4  # equal to all its neighbours
    RIM = 8  # not flat, but within two pixels of a flat one
    SINGLE = 16  # a source of one pixel
    SHARP = RIM | SINGLE  # moved by area
    HIDDEN = FLAT | SHARP  # kept from the ring route

# What became of each pixel of the result.
cdef enum:
    KEPT = 0
    REPLACED = 1  # it failed the check, or lay under its floor
    FROM_HIDDEN = 2  # its source was hidden from the route
    BY_AREA = 3  # the same, and the source is sharp, so it is averaged over its area
