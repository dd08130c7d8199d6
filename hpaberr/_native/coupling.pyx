"""The sums over m from which the quadratic estimator x† G_i y is built (docs/routes.md has G)."""

from libc.math cimport sqrt


cdef inline double complex _at(
    const double complex* alm, Py_ssize_t lmax, Py_ssize_t l, Py_ssize_t m
) noexcept nogil:
    return alm[m * (2 * lmax + 1 - m) // 2 + l] if m <= l else 0


def adjacent(
    const double complex[::1] x, const double complex[::1] y, Py_ssize_t lmax, double[:, ::1] out
):
    """out[l, i] += Σ_m x*_lm [the bracket of G_i that holds y_{l−1}], for real fields x and y."""
    cdef Py_ssize_t l, m
    cdef double complex side
    with nogil:
        for m in range(lmax + 1):
            for l in range(max(m, 1), lmax + 1):
                out[l, 2] += (2 if m else 1) * sqrt(<double> (l - m) * (l + m)) * (
                    _at(&x[0], lmax, l, m).conjugate() * _at(&y[0], lmax, l - 1, m)
                ).real
                # The factor of w. That of w* is its conjugate, from the negative m.
                side = sqrt((l - m - 1.0) * (l - m)) * (
                    _at(&x[0], lmax, l, m).conjugate() * _at(&y[0], lmax, l - 1, m + 1)
                ) - sqrt((l + m + 1.0) * (l + m)) * (
                    _at(&x[0], lmax, l, m + 1) * _at(&y[0], lmax, l - 1, m).conjugate()
                )
                out[l, 0] += side.real
                out[l, 1] -= side.imag


def same(
    const double complex[::1] x, const double complex[::1] y, Py_ssize_t lmax, double[:, ::1] out
):
    """out[l, i] += −i Σ_m x*_lm [the bracket of G_i that holds y_l], for real fields x and y."""
    cdef Py_ssize_t l, m
    cdef double complex side
    with nogil:
        for m in range(lmax + 1):
            for l in range(m, lmax + 1):
                out[l, 2] += 2 * m * (
                    _at(&x[0], lmax, l, m).conjugate() * _at(&y[0], lmax, l, m)
                ).imag
                side = sqrt((l - m) * (l + m + 1.0)) * (
                    _at(&x[0], lmax, l, m).conjugate() * _at(&y[0], lmax, l, m + 1)
                    - _at(&x[0], lmax, l, m + 1) * _at(&y[0], lmax, l, m).conjugate()
                )
                out[l, 0] += side.imag
                out[l, 1] += side.real
