"""The stable recursion: exp(ηG) for one m of a boost along z, where G is tridiagonal in l.

G is the generator of Dai & Chluba (2014, arXiv:1403.6117). The sum is Clenshaw's,

    b_k = c_k a + (2G/R) b_{k+1} + b_{k+2},    exp(ηG) a = b_0,

in which b_k overwrites b_{k+2}.
"""

from libc.string cimport memcpy, memset

from .simd cimport cloned, doubles

import numpy as np


cdef cloned _term(
    doubles new, Py_ssize_t n, double weight, const double* a, const double* old,
    const double* lower, const double* diagonal, const double* upper, bint mixing,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        new[i] += weight * a[i] + lower[i] * old[i - 1] + upper[i] * old[i + 1]
    if mixing:
        for i in range(n):
            new[i] += diagonal[i] * old[i]


def evolve(double[:, ::1] rows, const double[:, ::1] generator, const double[::1] weights):
    """Replace each row by Σ c_k u_k. generator holds the three diagonals of 2G/R."""
    cdef Py_ssize_t n = rows.shape[1], pitch = n + 2, r, k
    cdef bint mixing = False
    if n == 0:
        return
    cdef double[::1] room = np.empty(2 * pitch)
    cdef double* b = &room[0]
    with nogil:
        for k in range(n):
            mixing |= generator[1, k] != 0
        for r in range(rows.shape[0]):
            memset(b, 0, 2 * pitch * sizeof(double))
            for k in range(weights.shape[0] - 1, -1, -1):
                _term(
                    b + 1 + k % 2 * pitch, n, weights[k], &rows[r, 0], b + 1 + (k + 1) % 2 * pitch,
                    &generator[0, 0], &generator[1, 0], &generator[2, 0], mixing,
                )
            memcpy(&rows[r, 0], b + 1, n * sizeof(double))
