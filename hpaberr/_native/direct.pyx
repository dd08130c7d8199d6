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
from libc.string cimport memset

from .simd cimport cloned, doubles, floats

ctypedef fused target:
    floats
    doubles

cdef enum:
    LANES = 16  # rows are padded to whole vectors, so that no loop has a scalar tail
    MARGIN = 2 * LANES  # how far below zero l + m and l − m can fall in that padding


cdef cloned _neighbours(
    target re, target im, Py_ssize_t n, Py_ssize_t pitch, floating weight, const floating* a,
    const floating* left, const floating* here, const floating* right,
    const floating* lower, const floating* upper,
    const floating* p, const floating* q, const floating* pp, const floating* qq,
) noexcept nogil:
    """Add c_k a and the l ∓ 1 terms of (2G/R) b to one row.

    left, here and right are the rows m − 1, m and m + 1 of b. With x = l + m and y = l − m:
    p = √x, q = v_z √y, pp = w √(x(x+1)) and qq = w √(y(y+1)).
    """
    cdef Py_ssize_t i, j
    cdef floating z_lower, z_upper
    for i in range(n):
        j = i + pitch
        z_lower = p[i] * q[i]
        z_upper = p[i + 1] * q[i + 1]
        re[i] = (
            re[i] + weight * a[i]
            + lower[i] * (z_lower * here[i-1] - pp[i-1] * left[i-1] + qq[i-1] * right[i-1])
            + upper[i] * (z_upper * here[i+1] + qq[i+1] * left[i+1] - pp[i+1] * right[i+1])
        )
        im[i] = (
            im[i] + weight * a[j]
            + lower[i] * (z_lower * here[j-1] - pp[i-1] * left[j-1] + qq[i-1] * right[j-1])
            + upper[i] * (z_upper * here[j+1] + qq[i+1] * left[j+1] - pp[i+1] * right[j+1])
        )


cdef cloned _same_l(
    target re, target im, Py_ssize_t n, Py_ssize_t pitch, floating vz_m, floating w,
    const floating* left, const floating* here, const floating* right,
    const floating* diagonal, const floating* p, const floating* q,
) noexcept nogil:
    """Add the term of (2G/R) b that keeps l and mixes E with B. p = √(l+m), q = √(l−m)."""
    cdef Py_ssize_t i, j
    cdef floating from_left, from_right
    for i in range(n):
        j = i + pitch
        from_left = w * p[i] * q[i + 1]
        from_right = w * q[i] * p[i + 1]
        re[i] += diagonal[i] * (vz_m * here[i] + from_left * left[i] + from_right * right[i])
        im[i] += diagonal[i] * (vz_m * here[j] + from_left * left[j] + from_right * right[j])


cdef cloned _read(
    target re, target im, Py_ssize_t n, const floating* alm, floating c, floating s, floating sign
) noexcept nogil:
    """row += (c + is) a_lm, with a_lm conjugated if sign is −1 and made real if it is 0."""
    cdef Py_ssize_t i
    for i in range(n):
        re[i] += c * alm[2 * i] - s * sign * alm[2 * i + 1]
        im[i] += s * alm[2 * i] + c * sign * alm[2 * i + 1]


cdef cloned _write(
    target alm, Py_ssize_t n, const floating* re, const floating* im,
    floating c, floating s, floating sign,
) noexcept nogil:
    """a_lm += (c + is) row, or its real part alone if sign is 0."""
    cdef Py_ssize_t i
    for i in range(n):
        alm[2 * i] += c * re[i] - s * im[i]
        alm[2 * i + 1] += sign * (s * re[i] + c * im[i])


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
    cdef Py_ssize_t pitch = (width + LANES - 1) // LANES * LANES + LANES
    cdef Py_ssize_t slots = terms + 2, row = 2 * pitch, plane = slots * row
    cdef Py_ssize_t roots = (2 * (base + pitch) // LANES + 1) * LANES + MARGIN
    cdef Py_ssize_t i, f, k, m, front, first, last, slot, x, y
    cdef double complex factor
    cdef floating sign
    cdef bint mixing = False
    cdef floating *a
    cdef floating *new
    cdef floating *old
    cdef floating *left
    cdef floating *right

    cdef char* memory = <char*> calloc(3 * (plane + pitch + roots) + 3 * LANES, sizeof(floating))
    if memory == NULL:
        raise MemoryError
    # Three rings of rows (a, even b_k, odd b_k) on cache-line boundaries, then the tables.
    cdef floating* rings = <floating*> (memory + (64 - <size_t> memory % 64)) + LANES
    cdef floating* lower = rings + 3 * plane
    cdef floating* diagonal = lower + pitch
    cdef floating* upper = diagonal + pitch
    cdef floating* root = upper + pitch + MARGIN
    cdef floating* z_root = root + roots
    cdef floating* w_pair = z_root + roots

    with nogil:
        for i in range(width):
            lower[i], diagonal[i], upper[i] = generator[0, i], generator[1, i], generator[2, i]
            mixing |= diagonal[i] != 0
        for i in range(roots - MARGIN):
            root[i] = sqrt(<double> i)
            z_root[i] = vz * sqrt(<double> i)
            w_pair[i] = w * sqrt(i * (i + 1.0))

        for front in range(m_start - terms, m_stop + terms):
            # Start a row: b_K = c_K a and b_{K+1} = 0, with a_{l,−m} = (−1)^m a*_lm.
            a = rings + (front + slots) % slots * row
            new = a + (1 + terms % 2) * plane
            memset(a, 0, row * sizeof(floating))
            memset(a + (2 - terms % 2) * plane, 0, row * sizeof(floating))
            m = max(front, -front)
            first, last = max(base, m, lmin), min(base + width, lmax + 1)
            if m <= mmax and first < last:
                sign = (front > 0) - (front < 0)
                for f in range(fields):
                    factor = phase[m] if front >= 0 else (1 - m % 2 * 2) * phase[m].conjugate()
                    factor = factor * mix[f]
                    _read(
                        a + first - base, a + pitch + first - base, last - first,
                        &alm[f, _index(lmax, first, m)],
                        <floating> factor.real, <floating> factor.imag, sign,
                    )
            for i in range(row):
                new[i] = <floating> weights[terms] * a[i]

            for k in range(terms - 1, -1, -1):
                m = front - (terms - k)
                if m < m_start - k:
                    break
                first = (max(l_start - k, m, -m) - base) // LANES * LANES
                last = (l_stop + k - base + LANES - 1) // LANES * LANES
                if first >= last:
                    continue
                slot = (m + slots) % slots
                a = rings + slot * row + first
                new = a + (1 + k % 2) * plane
                old = a + (2 - k % 2) * plane
                left = old - row if slot > 0 else old - row + plane
                right = old + row if slot < slots - 1 else old + row - plane
                x, y = base + first + m, base + first - m
                _neighbours(
                    new, new + pitch, last - first, pitch, <floating> weights[k], a,
                    left, old, right, lower + first, upper + first,
                    root + x, z_root + y, w_pair + x, w_pair + y,
                )
                if mixing:
                    _same_l(
                        new, new + pitch, last - first, pitch, <floating> (vz * m), <floating> w,
                        left, old, right, diagonal + first, root + x, root + y,
                    )

            m = front - terms
            first = max(l_start, m)
            if m >= m_start and first < l_stop:
                new = rings + plane + m % slots * row + first - base
                for f in range(fields):
                    factor = (phase[m] * mix[f]).conjugate() / fields
                    _write(
                        &out[f, _index(lmax_out, first, m)], l_stop - first, new, new + pitch,
                        <floating> factor.real, <floating> factor.imag, <floating> (m > 0),
                    )
    free(memory)
