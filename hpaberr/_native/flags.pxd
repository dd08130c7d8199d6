# What is known of each pixel of a field, as bits.
cdef enum:
    GAP = 1  # missing in the first row; the next bit is for the second row
    GAPS = 3
    AVERAGED = 4  # in or beside a flat region, or among zeros: all of it moves by area
    # A source of one pixel. The bits count the share of its excess that moves by area, in steps.
    SINGLE = 248
    SINGLE_STEP = 8
    HIDDEN = AVERAGED | SINGLE  # kept from the route

# What each pixel of the result was found to cover, when its area mean was taken.
cdef enum:
    NOTHING = 0  # it has no mean
    SOME_GAPS = 1
    SKY = 2
    SOME_AVERAGED = 3
