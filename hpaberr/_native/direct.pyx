"""exp(ηG) a on one tile of the (l, m) plane, for a boost in any direction.

G is the generator in docs/routes.md. The sum is Clenshaw's,

    b_k = c_k a + (2G/R) b_{k+1} + b_{k+2},    exp(ηG) a = b_0,

in which b_k overwrites b_{k+2}. G reaches one step in l and m, so b_k is needed k steps around
the tile. A front sweeps along m with each k one row behind the last, which keeps the work in
cache: the a_lm are read once and written once.

Rows are multiplied by exp(imφ_v) on the way in. That makes w = (v_x + i v_y)/2 real, so the real
and imaginary parts, which lie one after the other in a row, obey the same equation.

Loads limit the sum, and those that straddle cache lines cost double. So a row is dealt out to the
V lanes of a vector in runs of equal length: l = base + lane × run + step lies at step × V + lane.
The neighbours l ± 1 are then whole vectors away, and every load is aligned.
"""

from cython cimport floating
from libc.math cimport cos, sin, sqrt
from libc.string cimport memcpy, memset

from .simd cimport aligned, cloned, doubles, floats, held

import numpy as np

ctypedef fused target:
    floats
    doubles

cdef enum:
    LINE = 64  # bytes in a cache line, and in the widest vector
    IM = 784  # from a real part to its imaginary part; a constant spares registers
    ROW = 2 * IM
    TABLE = 28 * IM  # the length of a table of roots: a vector for each m and each step

cdef enum:  # where each part of a tile's work space begins, always on a cache line
    P = 0  # three tables of roots of l + m
    Q = 3 * TABLE  # and of l − m
    FACTORS = 6 * TABLE  # the lower and upper factors of 2G/R
    DIAGONAL = FACTORS + ROW
    PLAIN = DIAGONAL + IM  # a row in the order of l
    RINGS = PLAIN + ROW + IM  # the rows of a and b; each needs a spare vector before it

cdef struct Tile:
    Py_ssize_t lmin, lmax, mmax, pitch  # the input, and the reals between its fields
    Py_ssize_t lmax_out, pitch_out, l_start, l_stop
    Py_ssize_t fields, terms
    Py_ssize_t base, width  # the multipoles with their halo
    Py_ssize_t run, size  # a row's steps, and its reals
    Py_ssize_t slots  # the rows in a ring
    Py_ssize_t m_low, m_high  # the range of the tables
    double vz, w
    bint add, mixing
    const double* weights
    const double complex* mix
    const double complex* phase

#: The most multipoles that a tile and its two halos may span: a row less two spare vectors.
MAX_WIDTH = IM - 32


cdef cloned _neighbours(
    target new0, target new1, Py_ssize_t n,
    floating weight, const floating* a0, const floating* a1,
    const floating* left, const floating* b0, const floating* b1, const floating* right,
    const floating* g, const floating* p, const floating* q,
) noexcept nogil:
    """Add c_k a and the l ∓ 1 terms of (2G/R) b to the rows m and m + 1, which share many loads.

    left, b0, b1 and right are the rows m − 1 to m + 2 of b, and g holds the lower and upper
    factors. With x = l + m and y = l − m, p holds √x and w √(x(x+1)), and q holds v_z √y and
    w √(y(y+1)). It is one function because a helper would not be inlined into the clones.
    """
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), i, j, part
    cdef const floating* pp = p + TABLE
    cdef const floating* qq = q + TABLE
    cdef floating[6] c, d  # what rows m and m + 1 take from their six neighbours
    cdef floating down0, down1, up0, up1  # the neighbours that they share
    cdef floating[2] sum0, sum1
    for i in range(n):
        c[0], c[1], c[2] = p[i] * q[i], held(pp[i-V]), held(qq[i-V])
        c[3], c[4], c[5] = p[i+V] * q[i+V], held(qq[i+V]), held(pp[i+V])
        d[0], d[1], d[2] = p[i+V] * q[i-V], held(pp[i]), held(qq[i-2*V])
        d[3], d[4], d[5] = p[i+2*V] * q[i], held(qq[i]), held(pp[i+2*V])
        for part in range(2):
            j = i + part * IM
            down0, down1, up0, up1 = held(b0[j-V]), held(b1[j-V]), held(b0[j+V]), held(b1[j+V])
            sum0[part] = (
                new0[j] + weight * a0[j]
                + g[i] * (c[0] * down0 - c[1] * left[j-V] + c[2] * down1)
                + g[i+IM] * (c[3] * up0 + c[4] * left[j+V] - c[5] * up1)
            )
            sum1[part] = (
                new1[j] + weight * a1[j]
                + g[i] * (d[0] * down1 - d[1] * down0 + d[2] * right[j-V])
                + g[i+IM] * (d[3] * up1 + d[4] * up0 - d[5] * right[j+V])
            )
        new0[i], new0[i+IM], new1[i], new1[i+IM] = sum0[0], sum0[1], sum1[0], sum1[1]


cdef cloned _same_l(
    target new, Py_ssize_t n, floating vz_m, floating w,
    const floating* left, const floating* here, const floating* right,
    const floating* diagonal, const floating* p, const floating* q,
) noexcept nogil:
    """Add the term of (2G/R) b that keeps l and mixes E with B. p = √(l+m), q = √(l−m)."""
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), i, j
    cdef floating from_left, from_right
    for i in range(n):
        j = i + IM
        from_left = w * p[i] * q[i + V]
        from_right = w * q[i] * p[i + V]
        new[i] += diagonal[i] * (vz_m * here[i] + from_left * left[i] + from_right * right[i])
        new[j] += diagonal[i] * (vz_m * here[j] + from_left * left[j] + from_right * right[j])


cdef inline void _join(floating* row, Py_ssize_t n) noexcept nogil:
    """Give each run its neighbours' end values, in the spare vectors before and after the row."""
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), part
    for part in range(2):
        memcpy(row + part * IM + 1 - V, row + part * IM + n - V, (V - 1) * sizeof(floating))
        memcpy(row + part * IM + n, row + part * IM + 1, (V - 1) * sizeof(floating))


cdef cloned _read(
    target row, Py_ssize_t n, const floating* alm, floating c, floating s, floating sign
) noexcept nogil:
    """row += (c + is) a_lm, with a_lm conjugated if sign is −1 and made real if it is 0."""
    cdef Py_ssize_t i
    for i in range(n):
        row[i] += c * alm[2 * i] - s * sign * alm[2 * i + 1]
        row[i + IM] += s * alm[2 * i] + c * sign * alm[2 * i + 1]


cdef cloned _write(
    target alm, Py_ssize_t n, const floating* row, floating c, floating s, bint add
) noexcept nogil:
    """a_lm = (c + is) row, or a_lm += that. Reading a fresh page first would fault it twice."""
    cdef Py_ssize_t i
    for i in range(n):
        alm[2 * i] = c * row[i] - s * row[i + IM] + (alm[2 * i] if add else 0)
        alm[2 * i + 1] = s * row[i] + c * row[i + IM] + (alm[2 * i + 1] if add else 0)


cdef cloned _deal(target row, Py_ssize_t run, const floating* plain) noexcept nogil:
    """From the order of l to that of the lanes."""
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), step, lane
    for step in range(run):
        for lane in range(V):
            row[step * V + lane] = plain[lane * run + step]
            row[step * V + lane + IM] = plain[lane * run + step + IM]


cdef cloned _gather(target plain, Py_ssize_t run, const floating* row) noexcept nogil:
    """The inverse of _deal."""
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), step, lane
    for lane in range(V):
        for step in range(run):
            plain[lane * run + step] = row[step * V + lane]
            plain[lane * run + step + IM] = row[step * V + lane + IM]


cdef cloned _start(
    target last, target beyond, Py_ssize_t n, floating weight, const floating* a
) noexcept nogil:
    """b_K = c_K a and b_{K+1} = 0."""
    cdef Py_ssize_t i
    for i in range(n):
        last[i], last[i + IM] = weight * a[i], weight * a[i + IM]
        beyond[i] = beyond[i + IM] = 0


cdef void _roots(
    floating* table, Py_ssize_t first, Py_ssize_t steps, Py_ssize_t run, double z, double w
) noexcept nogil:
    """z √x, w √(x(x+1)) and √x for x = first + lane × run + step, and zero for negative x."""
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), i
    cdef double x
    for i in range(steps * V):
        x = max(first + i % V * run + i // V, 0)
        table[i], table[i + 2 * TABLE] = z * sqrt(x), sqrt(x)
        table[i + TABLE] = w * sqrt(x * (x + 1))


cdef inline Py_ssize_t _index(Py_ssize_t lmax, Py_ssize_t l, Py_ssize_t m) noexcept nogil:
    """Where the real part of a_lm lies in healpy's layout, counted in reals."""
    return m * (2 * lmax + 1 - m) + 2 * l


cdef inline floating* _row(
    const Tile* t, floating* work, Py_ssize_t ring, Py_ssize_t m
) noexcept nogil:
    """Row m of one of the three rings of rows: 0 for a, 1 for even b_k and 2 for odd b_k."""
    return work + RINGS + (ring * t.slots + (m + t.slots) % t.slots) * ROW


cdef void _prepare(Tile* t, floating* work, const floating[:, ::1] generator) noexcept nogil:
    """Deal the factors of 2G/R out to the lanes, and fill the tables of roots."""
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), i, n
    cdef Py_ssize_t steps = t.m_high - t.m_low + t.run
    for i in range(t.width):
        n = i % t.run * V + i // t.run
        work[FACTORS + n], work[FACTORS + n + IM] = generator[0, i], generator[2, i]
        work[DIAGONAL + n] = generator[1, i]
        t.mixing |= generator[1, i] != 0
    _roots(work + P, t.base + t.m_low, steps, t.run, 1, t.w)
    _roots(work + Q, t.base - t.m_high, steps, t.run, t.vz, t.w)


cdef void _read_row(
    const Tile* t, floating* work, const floating* alm, Py_ssize_t signed_m
) noexcept nogil:
    """Bring in a row of a, with a_{l,−m} = (−1)^m a*_lm, and begin its sum."""
    cdef Py_ssize_t m = max(signed_m, -signed_m), f
    cdef Py_ssize_t first = max(t.base, m, t.lmin), last = min(t.base + t.width, t.lmax + 1)
    cdef floating* a = _row(t, work, 0, signed_m)
    cdef floating* new = _row(t, work, 1 + t.terms % 2, signed_m)
    cdef floating* beyond = _row(t, work, 2 - t.terms % 2, signed_m)
    cdef double complex factor
    memset(work + PLAIN, 0, t.size * sizeof(floating))
    memset(work + PLAIN + IM, 0, t.size * sizeof(floating))
    for f in range(t.fields if m <= t.mmax and first < last else 0):
        factor = t.phase[m] if signed_m >= 0 else (1 - m % 2 * 2) * t.phase[m].conjugate()
        factor = factor * t.mix[f]
        _read(
            work + PLAIN + first - t.base, last - first,
            alm + f * t.pitch + _index(t.lmax, first, m),
            <floating> factor.real, <floating> factor.imag,
            <floating> ((signed_m > 0) - (signed_m < 0)),
        )
    _deal(a, t.run, work + PLAIN)
    _start(new, beyond, t.size, <floating> t.weights[t.terms], a)
    _join(new, t.size)


cdef void _sweep(const Tile* t, floating* work, Py_ssize_t k, Py_ssize_t m) noexcept nogil:
    """Find the rows m and m + 1 of b_k."""
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), i, n
    cdef Py_ssize_t pieces = t.run // 24 + 1, piece = (t.run + pieces - 1) // pieces * V
    cdef Py_ssize_t[4] at
    cdef floating* a = work + RINGS
    cdef floating* new = a + (1 + k % 2) * t.slots * ROW
    cdef floating* old = a + (2 - k % 2) * t.slots * ROW
    cdef floating* p = work + P + (m - t.m_low) * V
    cdef floating* q = work + Q + (t.m_high - m) * V
    for i in range(4):
        at[i] = (m - 1 + i + t.slots) % t.slots * ROW
    for i in range(pieces):  # back and forth, so that the first is still in cache
        n = (i if k % 2 else pieces - 1 - i) * piece
        _neighbours(
            new + n + at[1], new + n + at[2], min(piece, t.size - n),
            <floating> t.weights[k], a + n + at[1], a + n + at[2],
            old + n + at[0], old + n + at[1], old + n + at[2], old + n + at[3],
            work + FACTORS + n, p + n, q + n,
        )
    for i in range(2):
        if t.mixing:
            _same_l(
                new + at[i + 1], t.size, <floating> (t.vz * (m + i)), <floating> t.w,
                old + at[i], old + at[i + 1], old + at[i + 2],
                work + DIAGONAL, p + i * V, q + 2 * TABLE - i * V,
            )
        _join(new + at[i + 1], t.size)


cdef void _write_row(const Tile* t, floating* work, floating* out, Py_ssize_t m) noexcept nogil:
    """Put or add each field's share of row m of b_0 in the result."""
    cdef Py_ssize_t first = max(t.l_start, m), f
    cdef double complex factor
    _gather(work + PLAIN, t.run, _row(t, work, 1, m))
    for f in range(t.fields):
        factor = (t.phase[m] * t.mix[f]).conjugate() / t.fields
        _write(
            out + f * t.pitch_out + _index(t.lmax_out, first, m), t.l_stop - first,
            work + PLAIN + first - t.base, <floating> factor.real, <floating> factor.imag, t.add,
        )


def boost_tile(
    const floating[:, ::1] alm, floating[:, ::1] out, job, tile, const double complex[::1] mix,
    const floating[:, ::1] generator, const double[::1] weights, const double complex[::1] phase,
):
    """Boost the field Σ_f mix[f] alm[f] on one tile, and put or add each row's share in out.

    alm and out are complex arrays viewed as reals. job is an AlmJob. The tile has half-open ranges
    ls and ms, and a spin, which adds to out if it is negative. generator holds the l-dependent
    factors of 2G/R (lower, diagonal, upper) from l = max(ls[0] − K, 0) to ls[1] + K − 1, where
    K + 1 is the number of weights c_k. phase[m] = exp(imφ_v).
    """
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating), m_start, m_stop, front, k, m
    cdef Tile t
    (t.l_start, t.l_stop), (m_start, m_stop), spin = tile
    t.lmax, t.mmax = job.band
    t.lmin = abs(spin)
    t.lmax_out = job.band_out.lmax
    t.pitch = alm.shape[1]
    t.pitch_out = out.shape[1]
    t.mix = &mix[0]
    t.fields = mix.shape[0]
    t.add = spin < 0
    t.phase = &phase[0]
    t.weights = &weights[0]
    t.terms = weights.shape[0] - 1
    t.vz = cos(job.motion.theta)
    t.w = sin(job.motion.theta) / 2
    t.mixing = False
    t.base = max(t.l_start - t.terms, 0)
    t.width = generator.shape[1]
    t.run = (t.width + V - 1) // V
    t.size = t.run * V
    t.slots = t.terms + 3
    t.m_low = m_start - t.terms - 3
    t.m_high = m_stop + t.terms + 3
    if t.width > MAX_WIDTH or (t.m_high - t.m_low + t.run) * V > TABLE:
        raise ValueError("the tile is too large")

    cdef floating[::1] room = np.zeros(RINGS + 3 * t.slots * ROW + 2 * IM, f"f{sizeof(floating)}")
    cdef floating* work = <floating*> aligned(&room[0])
    with nogil:
        _prepare(&t, work, generator)
        for front in range(m_start - t.terms, m_stop + t.terms, 2):
            for m in range(front, front + 2):
                _read_row(&t, work, &alm[0, 0], m)
            for k in range(t.terms - 1, -1, -1):
                m = front - (t.terms - k)
                if m + 1 < m_start - k:
                    break
                _sweep(&t, work, k, m)
            m = front - t.terms
            for m in range(max(m, m_start), min(m + 2, m_stop, t.l_stop)):
                _write_row(&t, work, &out[0, 0], m)
