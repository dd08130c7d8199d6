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
from libc.math cimport sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from .simd cimport cloned, doubles, floats, held, prefetch

ctypedef fused target:
    floats
    doubles

cdef enum:
    LINE = 64  # bytes in a cache line, and in the widest vector
    IM = 784  # from a real part to its imaginary part; a constant spares registers
    ROW = 2 * IM
    TABLE = 28 * IM  # the length of a table of roots: a vector for each m and each step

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


cdef inline void _fetch(const floating* first, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t line
    for line in range(n * <Py_ssize_t> sizeof(floating) // LINE + 1):
        prefetch(<const char*> first + line * LINE)


cdef inline Py_ssize_t _index(Py_ssize_t lmax, Py_ssize_t l, Py_ssize_t m) noexcept nogil:
    """Where the real part of a_lm lies in healpy's layout, counted in reals."""
    return m * (2 * lmax + 1 - m) + 2 * l


def boost_tile(
    const floating[:, ::1] alm, Py_ssize_t lmax, Py_ssize_t mmax,
    floating[:, ::1] out, Py_ssize_t lmax_out,
    Py_ssize_t l_start, Py_ssize_t l_stop, Py_ssize_t m_start, Py_ssize_t m_stop,
    const double complex[::1] mix, bint add, Py_ssize_t lmin,
    const floating[:, ::1] generator, const double[::1] weights,
    double vz, double w, const double complex[::1] phase,
):
    """Boost the field Σ_f mix[f] alm[f] on one tile, and put or add each row's share in out.

    alm and out are complex arrays viewed as reals, and the tile's ranges are half-open.
    generator holds the l-dependent factors of 2G/R (lower, diagonal, upper) from
    l = max(l_start − K, 0) to l_stop + K − 1, where K + 1 is the number of weights c_k.
    phase[m] = exp(imφ_v). Multipoles below lmin are not read.
    """
    cdef Py_ssize_t V = LINE // <Py_ssize_t> sizeof(floating)
    cdef Py_ssize_t terms = weights.shape[0] - 1, fields = mix.shape[0]
    cdef Py_ssize_t base = max(l_start - terms, 0), width = generator.shape[1]
    cdef Py_ssize_t run = (width + V - 1) // V, size = run * V, share = width // terms + 1
    cdef Py_ssize_t pieces = run // 24 + 1, piece = (run + pieces - 1) // pieces * V
    cdef Py_ssize_t slots = terms + 3, plane = slots * ROW
    cdef Py_ssize_t m_low = m_start - terms - 3, m_high = m_stop + terms + 3
    cdef Py_ssize_t i, f, k, m, n, front, first, last, x, y
    cdef Py_ssize_t[4] at
    cdef double complex factor
    cdef bint mixing = False
    cdef floating *a
    cdef floating *b
    cdef floating *to
    cdef floating *new
    cdef floating *old

    if width > MAX_WIDTH or (m_high - m_low + run) * V > TABLE:
        raise ValueError("the tile is too large")
    cdef char* memory = <char*> calloc(3 * plane + 6 * IM + 6 * TABLE, sizeof(floating))
    if memory == NULL:
        raise MemoryError
    # Three rings of rows (a, even b_k, odd b_k) on cache-line boundaries, then the tables.
    cdef floating* rings = <floating*> (memory + 2 * LINE - <size_t> memory % LINE)
    cdef floating* plain = rings + 3 * plane
    cdef floating* g = plain + ROW
    cdef floating* diagonal = g + ROW
    cdef floating* p = diagonal + IM
    cdef floating* q = p + 3 * TABLE

    with nogil:
        for i in range(width):
            n = i % run * V + i // run
            g[n], diagonal[n], g[n + IM] = generator[0, i], generator[1, i], generator[2, i]
            mixing |= diagonal[n] != 0
        _roots(p, base + m_low, m_high - m_low + run, run, 1, w)
        _roots(q, base - m_high, m_high - m_low + run, run, vz, w)

        for front in range(m_start - terms, m_stop + terms, 2):
            for n in range(front, front + 2):  # read two rows, with a_{l,−m} = (−1)^m a*_lm
                m = max(n, -n)
                first, last = max(base, m, lmin), min(base + width, lmax + 1)
                memset(plain, 0, size * sizeof(floating))
                memset(plain + IM, 0, size * sizeof(floating))
                for f in range(fields if m <= mmax and first < last else 0):
                    factor = phase[m] if n >= 0 else (1 - m % 2 * 2) * phase[m].conjugate()
                    factor = factor * mix[f]
                    _read(
                        plain + first - base, last - first, &alm[f, _index(lmax, first, m)],
                        <floating> factor.real, <floating> factor.imag,
                        <floating> ((n > 0) - (n < 0)),
                    )
                a = rings + (n + slots) % slots * ROW
                new, old = a + (1 + terms % 2) * plane, a + (2 - terms % 2) * plane
                _deal(a, run, plain)
                _start(new, old, size, <floating> weights[terms], a)
                _join(new, size)

            for k in range(terms - 1, -1, -1):
                m = front - (terms - k)
                if m + 1 < m_start - k:
                    break
                for i in range(2):  # a share of the rows that are next to be read and written
                    n = _index(lmax, base + k * share, front + 2 + i)
                    _fetch(&alm[0, 0] + n, 2 * share)
                    n = _index(lmax_out, l_start + k * share, front - terms + i)
                    _fetch(&out[0, 0] + n, 2 * share)
                for i in range(4):
                    at[i] = (m - 1 + i + slots) % slots * ROW
                new, old = rings + (1 + k % 2) * plane, rings + (2 - k % 2) * plane
                x, y = (m - m_low) * V, (m_high - m) * V
                for i in range(pieces):  # back and forth, so that the first is still in cache
                    n = (i if k % 2 else pieces - 1 - i) * piece
                    a, to, b = rings + n, new + n, old + n
                    _neighbours(
                        to + at[1], to + at[2], min(piece, size - n),
                        <floating> weights[k], a + at[1], a + at[2],
                        b + at[0], b + at[1], b + at[2], b + at[3], g + n, p + x + n, q + y + n,
                    )
                for i in range(2):
                    if mixing:
                        _same_l(
                            new + at[i + 1], size, <floating> (vz * (m + i)), <floating> w,
                            old + at[i], old + at[i + 1], old + at[i + 2],
                            diagonal, p + x + i * V, q + 2 * TABLE + y - i * V,
                        )
                    _join(new + at[i + 1], size)

            for m in range(max(front - terms, m_start), min(front - terms + 2, m_stop, l_stop)):
                first = max(l_start, m)
                _gather(plain, run, rings + plane + m % slots * ROW)
                for f in range(fields):
                    factor = (phase[m] * mix[f]).conjugate() / fields
                    _write(
                        &out[f, _index(lmax_out, first, m)], l_stop - first, plain + first - base,
                        <floating> factor.real, <floating> factor.imag, add,
                    )
    free(memory)
