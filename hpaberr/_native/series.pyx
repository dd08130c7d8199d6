"""The recursions for the series coefficients κ̃ of Chluba (2011), appendix A2, steps (i) to (v).

A coefficient is addressed by m, the row r = l' − m, the offset δ = l − l' ≥ 0 and the order k.
The recursions close on the triangle δ + 2k ≤ N for odd N. A "seed" is the row l' = m of that
triangle, as an array [k, δ] with N + 1 columns.

They run in long double: rounding grows with l', and the coefficients outgrow a double's range.
"""

from libc.stdlib cimport calloc, free

import numpy as np

ctypedef long double wide

cdef extern from "<math.h>" nogil:
    wide sqrtl(wide)
    wide powl(wide, wide)


cdef struct Planes:
    Py_ssize_t m
    Py_ssize_t rows  # at k = 0; each order needs one row more than the next
    Py_ssize_t width  # N + 1
    wide* planes  # κ̃[r, δ] for three successive k, each with a row of zeros at r = −1
    wide* alpha  # α̃, 1/α̃ and λ̃, indexed by l − m
    wide* inverse
    wide* lam


cdef Planes _planes(Py_ssize_t m, Py_ssize_t rows, Py_ssize_t width) except *:
    cdef Py_ssize_t size = 3 * (rows + 1) * width, n = rows + width + 2, i
    cdef wide l
    cdef Planes t
    t.m = m
    t.rows = rows
    t.width = width
    t.planes = <wide*> calloc(size + 3 * n, sizeof(wide))
    if t.planes == NULL:
        raise MemoryError
    t.alpha = t.planes + size
    t.inverse = t.alpha + n
    t.lam = t.inverse + n
    with nogil:
        for i in range(1, n):
            l = m + i
            t.alpha[i] = sqrtl((4 * l * l - 1) / ((l - m) * (l + m)))
            t.inverse[i] = 1 / t.alpha[i]
            t.lam[i] = t.alpha[i] * t.inverse[i - 1]  # zero where it would reach below l = m
    return t


cdef inline wide* _row(Planes* t, Py_ssize_t k, Py_ssize_t r) noexcept nogil:
    return t.planes + ((k + 3) % 3 * (t.rows + 1) + r + 1) * t.width


cdef void _order(Planes* t, Py_ssize_t k, const wide* seed) noexcept nogil:
    """Steps (ii) and (iv): fill order k for every l' > m from the two orders below it."""
    cdef Py_ssize_t w = t.width, r, d, i
    cdef wide* alpha = t.alpha
    cdef wide* inverse = t.inverse
    cdef wide* lam = t.lam
    # κ̃_2k, κ̃_{2k−2} and κ̃_{2k−4} of row l'. Index d − w is row l' − 1, and d + w is l' + 1.
    cdef wide* k0 = _row(t, k, 0)
    cdef wide* k2
    cdef wide* k4
    for d in range(w - 2 * k):
        k0[d] = seed[d]
    for r in range(1, t.rows - k):
        k0 = _row(t, k, r)
        k2 = _row(t, k - 1, r)
        k4 = _row(t, k - 2, r)
        # l = l'. At k = 0 the result is 1, and setting it spares the higher orders its rounding.
        k0[0] = 1 if k == 0 else (
            alpha[r] * (alpha[r] * k0[-w] - 2 * k0[1 - w])
            - lam[r] * (lam[r] * k0[-2 * w] - 2 * alpha[r] * k0[1 - 2 * w] + 2 * k2[2 - 2 * w])
        )
        # l = l' + 1
        k0[1] = (
            inverse[r + 2] * (
                (alpha[r + 1] * alpha[r + 2] - lam[r + 2]) * k0[0]
                + (alpha[r + 2] + lam[r + 2] * inverse[r + 1]) * k2[1]
                - k2[2]
            )
            - lam[r + 1] * inverse[r + 1] * (
                lam[r + 1] * k0[-w]
                - 2 * alpha[r + 1] * k0[1 - w]
                + lam[r + 2] * inverse[r + 2] * k2[1 - w]
                + inverse[r + 2] * (alpha[r + 2] * k2[2 - w] + k4[3 - w])
            )
            - inverse[r + 1] * inverse[r + 2] * (k2[1 + w] if k > 0 else 0)
        ) / 2
        # l ≥ l' + 2
        for d in range(2, w - 2 * k):
            i = r + d + 1
            if k == 0:
                k0[d] = inverse[i] * lam[i] * (k0[d - 1] + alpha[r] * k0[d - w])
                continue
            k0[d] = inverse[i] * (
                lam[i] * k0[d - 1] + k2[d + 1]
                + alpha[r] * (lam[i] * k0[d - w] - alpha[i] * k2[d + 1 - w] + k2[d + 2 - w])
                + lam[r] * (
                    lam[i] * k2[d + 1 - 2 * w] - alpha[i] * k2[d + 2 - 2 * w] + k4[d + 3 - 2 * w]
                )
            )


def first_seed(wide[:, ::1] seed):
    """Step (i): fill a zeroed seed with κ̃ for m = l' = 0."""
    cdef Py_ssize_t k, d
    cdef wide l
    with nogil:
        for k in range(seed.shape[0]):
            seed[k, 0] = 1 / <wide> (2 * k + 1)
            for d in range(1, seed.shape[1] - 2 * k):
                l = d
                seed[k, d] = l / sqrtl(4 * l * l - 1) * seed[k, d - 1]
                if k > 0:
                    seed[k, d] += (l + 1) / sqrtl(4 * l * (l + 2) + 3) * seed[k - 1, d + 1]


def next_seed(const wide[:, ::1] previous, Py_ssize_t m, wide[:, ::1] seed):
    """Step (iii): fill a zeroed seed for m from the one for m − 1."""
    cdef Py_ssize_t orders = seed.shape[0], k, d
    cdef wide l, a, b
    cdef wide* row
    cdef Planes t = _planes(m - 1, orders + 1, seed.shape[1])
    with nogil:
        for k in range(orders):
            _order(&t, k, &previous[k, 0])
            row = _row(&t, k, 1)  # l' = m, at azimuthal order m − 1
            seed[k, 0] = 1 if k == 0 else (
                seed[k - 1, 0] * (2 * k + m) * (2 * k + m - 1) / (2 * k * (2 * m + 2 * k + 1))
            )
            for d in range(1, seed.shape[1] - 2 * k):
                l = m + d
                a = sqrtl((l - m + 1) / (2 * m * (l + m)))
                b = sqrtl((2 * l + 1) / (2 * l - 1) * (l + m - 1) / (l - m + 1))
                seed[k, d] = a * (sqrtl(2 * m + 1) * b * previous[k, d] + b * row[d - 1] - row[d])
                if k > 0:
                    seed[k, d] += seed[k - 1, d] - sqrtl(2 * m + 1) * a * previous[k - 1, d + 1]
    free(t.planes)


def coefficients(
    const wide[:, ::1] seed, Py_ssize_t m,
    const Py_ssize_t[::1] row, const Py_ssize_t[::1] delta, Py_ssize_t rows, wide[:, ::1] out,
):
    """out[k, i] = κ̃_2k from l' = m + row[i] to l' + delta[i], where row[i] < rows."""
    cdef Py_ssize_t k, i
    cdef Planes t = _planes(m, rows + seed.shape[0], seed.shape[1])
    with nogil:
        for k in range(seed.shape[0]):
            _order(&t, k, &seed[k, 0])
            for i in range(row.shape[0]):
                out[k, i] = _row(&t, k, row[i])[delta[i]]
    free(t.planes)


def band(const wide[:, ::1] seed, Py_ssize_t m, double beta, Py_ssize_t lmax):
    """K[δ, l − m] = β^δ γ^−(m+1) Σ κ̃_2k β^2k over the seed's triangle (sky convention)."""
    cdef double[:, ::1] out = np.zeros((seed.shape[1], lmax + 1 - m))
    cdef Py_ssize_t k, r, d
    cdef wide power, factor = powl(1 - <wide> beta * beta, (m + 1) / <wide> 2)
    cdef wide* row
    cdef Planes t = _planes(m, out.shape[1] + seed.shape[0], seed.shape[1])
    with nogil:
        for k in range(seed.shape[0]):
            _order(&t, k, &seed[k, 0])
            for r in range(out.shape[1]):
                row = _row(&t, k, r)
                power = factor
                for d in range(seed.shape[1] - 2 * k):
                    out[d, r] += <double> (power * row[d])
                    power *= beta
            factor *= <wide> beta * beta
    free(t.planes)
    return out.base
