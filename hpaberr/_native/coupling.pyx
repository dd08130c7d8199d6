"""The sum from which the quadratic estimator is built. docs/routes.md has the generator G."""

from libc.math cimport sqrt


def adjacent(const double complex[::1] x, const double complex[::1] y, Py_ssize_t lmax):
    """Σ_lm x*_lm [the bracket of G that holds y_{l−1}] of real fields, for v along x, y and z."""
    cdef Py_ssize_t l, m, here, right
    cdef double along = 0
    cdef double complex across = 0  # the factor of w; the negative m give its conjugate for w*
    with nogil:
        for m in range(lmax):
            here = m * (2 * lmax + 1 - m) // 2
            right = here + lmax - m
            for l in range(m + 1, lmax + 1):
                along += (2 if m else 1) * sqrt(<double> (l - m) * (l + m)) * (
                    x[here + l].conjugate() * y[here + l - 1]
                ).real
                # At l = m + 1 the first y lies outside its column, and its factor is zero.
                across += (
                    sqrt((l - m - 1.0) * (l - m)) * x[here + l].conjugate() * y[right + l - 1]
                    - sqrt((l + m + 1.0) * (l + m)) * x[right + l] * y[here + l - 1].conjugate()
                )
    return across.real, -across.imag, along
