"""exp(ηG) a on one tile of the (l, m) plane, for a boost in any direction.

G is the generator in docs/routes.md. The sum is Clenshaw's,

    b_k = c_k a + (2G/R) b_{k+1} + b_{k+2},    exp(ηG) a = b_0,

in which b_k overwrites b_{k+2}. G reaches one step in l and m, so b_k is needed k steps around
the tile. A front sweeps along m with each k one row behind the last, which keeps the work in
cache: the a_lm are read once and written once.

Rows are multiplied by exp(imφ_v) on the way in. That makes w = (v_x + i v_y)/2 real, so the real
and imaginary parts, which lie one after the other in a row, obey the same equation.
"""

from cython cimport floating
from libc.math cimport sqrt
from libc.stdlib cimport calloc, free

from .simd cimport cloned, doubles, floats

ctypedef fused target:
    floats
    doubles

cdef enum:
    LANES = 16  # rows are padded to whole vectors, so that no loop has a scalar tail
    MARGIN = 2 * LANES  # how far below zero l + m and l − m can fall in that padding
    IM = 49 * LANES  # from a real part to its imaginary part; a constant spares registers
    ROW = 2 * IM

#: The most multipoles that a tile and its two halos may span.
MAX_WIDTH = IM - LANES


cdef cloned _neighbours(
    target new0, target new1, Py_ssize_t n,
    floating weight, const floating* a0, const floating* a1,
    const floating* left, const floating* b0, const floating* b1, const floating* right,
    const floating* g, const floating* p, const floating* q, const floating* pp, const floating* qq,
) noexcept nogil:
    """Add c_k a and the l ∓ 1 terms of (2G/R) b to the rows m and m + 1.

    left, b0, b1 and right are the rows m − 1 to m + 2 of b, and g holds the lower and upper
    factors. With x = l + m and y = l − m: p = √x, q = v_z √y, pp = w √(x(x+1)), qq = w √(y(y+1)).
    Loads limit this loop, and two rows share many. It is written out in full because a helper
    would not be inlined into the clones.
    """
    cdef Py_ssize_t i, j
    cdef floating re0, re1, im0, im1
    for i in range(n):
        j = i + IM
        re0 = (
            new0[i] + weight * a0[i]
            + g[i] * (p[i] * q[i] * b0[i-1] - pp[i-1] * left[i-1] + qq[i-1] * b1[i-1])
            + g[j] * (p[i+1] * q[i+1] * b0[i+1] + qq[i+1] * left[i+1] - pp[i+1] * b1[i+1])
        )
        im0 = (
            new0[j] + weight * a0[j]
            + g[i] * (p[i] * q[i] * b0[j-1] - pp[i-1] * left[j-1] + qq[i-1] * b1[j-1])
            + g[j] * (p[i+1] * q[i+1] * b0[j+1] + qq[i+1] * left[j+1] - pp[i+1] * b1[j+1])
        )
        re1 = (
            new1[i] + weight * a1[i]
            + g[i] * (p[i+1] * q[i-1] * b1[i-1] - pp[i] * b0[i-1] + qq[i-2] * right[i-1])
            + g[j] * (p[i+2] * q[i] * b1[i+1] + qq[i] * b0[i+1] - pp[i+2] * right[i+1])
        )
        im1 = (
            new1[j] + weight * a1[j]
            + g[i] * (p[i+1] * q[i-1] * b1[j-1] - pp[i] * b0[j-1] + qq[i-2] * right[j-1])
            + g[j] * (p[i+2] * q[i] * b1[j+1] + qq[i] * b0[j+1] - pp[i+2] * right[j+1])
        )
        new0[i], new0[j], new1[i], new1[j] = re0, im0, re1, im1


cdef cloned _same_l(
    target new, Py_ssize_t n, floating vz_m, floating w,
    const floating* left, const floating* here, const floating* right,
    const floating* diagonal, const floating* p, const floating* q,
) noexcept nogil:
    """Add the term of (2G/R) b that keeps l and mixes E with B. p = √(l+m), q = √(l−m)."""
    cdef Py_ssize_t i, j
    cdef floating from_left, from_right
    for i in range(n):
        j = i + IM
        from_left = w * p[i] * q[i + 1]
        from_right = w * q[i] * p[i + 1]
        new[i] += diagonal[i] * (vz_m * here[i] + from_left * left[i] + from_right * right[i])
        new[j] += diagonal[i] * (vz_m * here[j] + from_left * left[j] + from_right * right[j])


cdef cloned _read(
    target row, Py_ssize_t n, const floating* alm, floating c, floating s, floating sign
) noexcept nogil:
    """row += (c + is) a_lm, with a_lm conjugated if sign is −1 and made real if it is 0."""
    cdef Py_ssize_t i
    for i in range(n):
        row[i] += c * alm[2 * i] - s * sign * alm[2 * i + 1]
        row[i + IM] += s * alm[2 * i] + c * sign * alm[2 * i + 1]


cdef cloned _write(
    target alm, Py_ssize_t n, const floating* row, floating c, floating s, floating sign
) noexcept nogil:
    """a_lm += (c + is) row, or its real part alone if sign is 0."""
    cdef Py_ssize_t i
    for i in range(n):
        alm[2 * i] += c * row[i] - s * row[i + IM]
        alm[2 * i + 1] += sign * (s * row[i] + c * row[i + IM])


cdef cloned _clear(target row, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        row[i] = row[i + IM] = 0


cdef cloned _start(
    target last, target beyond, Py_ssize_t n, floating weight, const floating* a
) noexcept nogil:
    """b_K = c_K a and b_{K+1} = 0."""
    cdef Py_ssize_t i
    for i in range(n):
        last[i], last[i + IM] = weight * a[i], weight * a[i + IM]
        beyond[i] = beyond[i + IM] = 0


cdef inline Py_ssize_t _index(Py_ssize_t lmax, Py_ssize_t l, Py_ssize_t m) noexcept nogil:
    """Where the real part of a_lm lies in healpy's layout, counted in reals."""
    return m * (2 * lmax + 1 - m) + 2 * l


def boost_tile(
    const floating[:, ::1] alm, Py_ssize_t lmax, Py_ssize_t mmax,
    floating[:, ::1] out, Py_ssize_t lmax_out,
    Py_ssize_t l_start, Py_ssize_t l_stop, Py_ssize_t m_start, Py_ssize_t m_stop,
    const double complex[::1] mix, Py_ssize_t lmin,
    const floating[:, ::1] generator, const double[::1] weights,
    double vz, double w, const double complex[::1] phase,
):
    """Boost the field Σ_f mix[f] alm[f] and add each row's share of it to out, on one tile.

    alm and out are complex arrays viewed as reals, and the tile's ranges are half-open.
    generator holds the l-dependent factors of 2G/R (lower, diagonal, upper) from
    l = max(l_start − K, 0) to l_stop + K − 1, where K + 1 is the number of weights c_k.
    phase[m] = exp(imφ_v). Multipoles below lmin are not read.
    """
    cdef Py_ssize_t terms = weights.shape[0] - 1, fields = mix.shape[0]
    cdef Py_ssize_t base = max(l_start - terms, 0), width = generator.shape[1]
    cdef Py_ssize_t padded = (width + LANES - 1) // LANES * LANES
    cdef Py_ssize_t slots = terms + 3, plane = slots * ROW
    cdef Py_ssize_t roots = (2 * (base + padded) // LANES + 2) * LANES + MARGIN
    cdef Py_ssize_t i, f, k, m, n, front, first, last, x, y
    cdef Py_ssize_t[4] at
    cdef double complex factor
    cdef bint mixing = False
    cdef floating *a
    cdef floating *new
    cdef floating *old

    if width > MAX_WIDTH:
        raise ValueError("the tile is too wide")
    cdef char* memory = <char*> calloc(3 * (plane + IM + roots + LANES), sizeof(floating))
    if memory == NULL:
        raise MemoryError
    # Three rings of rows (a, even b_k, odd b_k) on cache-line boundaries, then the tables.
    cdef floating* rings = <floating*> (memory + (64 - <size_t> memory % 64)) + LANES
    cdef floating* g = rings + 3 * plane
    cdef floating* diagonal = g + ROW
    cdef floating* root = diagonal + IM + MARGIN
    cdef floating* z_root = root + roots
    cdef floating* w_pair = z_root + roots

    with nogil:
        for i in range(width):
            g[i], diagonal[i], g[i + IM] = generator[0, i], generator[1, i], generator[2, i]
            mixing |= diagonal[i] != 0
        for i in range(roots - MARGIN):
            root[i] = sqrt(<double> i)
            z_root[i] = vz * sqrt(<double> i)
            w_pair[i] = w * sqrt(i * (i + 1.0))

        for front in range(m_start - terms, m_stop + terms, 2):
            for n in range(front, front + 2):  # read two rows, with a_{l,−m} = (−1)^m a*_lm
                a, m = rings + (n + slots) % slots * ROW, max(n, -n)
                first, last = max(base, m, lmin), min(base + width, lmax + 1)
                _clear(a, padded)
                for f in range(fields if m <= mmax and first < last else 0):
                    factor = phase[m] if n >= 0 else (1 - m % 2 * 2) * phase[m].conjugate()
                    factor = factor * mix[f]
                    _read(
                        a + first - base, last - first, &alm[f, _index(lmax, first, m)],
                        <floating> factor.real, <floating> factor.imag,
                        <floating> ((n > 0) - (n < 0)),
                    )
                new, old = a + (1 + terms % 2) * plane, a + (2 - terms % 2) * plane
                _start(new, old, padded, <floating> weights[terms], a)

            for k in range(terms - 1, -1, -1):
                m = front - (terms - k)
                first = (max(l_start - k, m, -m - 1) - base) // LANES * LANES
                last = (l_stop + k - base + LANES - 1) // LANES * LANES
                if m + 1 < m_start - k or first >= last:
                    continue
                for i in range(4):
                    at[i] = (m - 1 + i + slots) % slots * ROW + first
                new, old = rings + (1 + k % 2) * plane, rings + (2 - k % 2) * plane
                x, y = base + first + m, base + first - m
                _neighbours(
                    new + at[1], new + at[2], last - first,
                    <floating> weights[k], rings + at[1], rings + at[2],
                    old + at[0], old + at[1], old + at[2], old + at[3],
                    g + first, root + x, z_root + y, w_pair + x, w_pair + y,
                )
                for i in range(2 if mixing else 0):
                    _same_l(
                        new + at[i + 1], last - first, <floating> (vz * (m + i)), <floating> w,
                        old + at[i], old + at[i + 1], old + at[i + 2],
                        diagonal + first, root + x + i, root + y - i,
                    )

            for m in range(max(front - terms, m_start), min(front - terms + 2, m_stop, l_stop)):
                first = max(l_start, m)
                for f in range(fields):
                    factor = (phase[m] * mix[f]).conjugate() / fields
                    _write(
                        &out[f, _index(lmax_out, first, m)], l_stop - first,
                        rings + plane + m % slots * ROW + first - base,
                        <floating> factor.real, <floating> factor.imag, <floating> (m > 0),
                    )
    free(memory)
