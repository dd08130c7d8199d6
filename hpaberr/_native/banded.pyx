"""The product of a banded kernel for one m with vectors in l."""

from .simd cimport cloned, doubles


cdef cloned _add(
    doubles out, Py_ssize_t n, double sign, const double* diagonal, const double* a
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += sign * diagonal[i] * a[i]


def multiply(
    const double[:, ::1] below, const double[:, ::1] above,
    const double[:, ::1] rows, double[:, ::1] out,
):
    """out += K rows, for K[l+δ, l] = below[δ, l] and K[l, l+δ] = (−1)^δ above[δ, l].

    For Doppler weight 1 the two halves are equal (Chluba 2011, appendix A1), and one array
    serves as both.
    """
    cdef Py_ssize_t n = rows.shape[1], r, delta
    with nogil:
        for r in range(rows.shape[0]):
            for delta in range(min(below.shape[0], n)):
                _add(&out[r, delta], n - delta, 1, &below[delta, 0], &rows[r, 0])
                if delta > 0:
                    _add(
                        &out[r, 0], n - delta, 1 - delta % 2 * 2, &above[delta, 0], &rows[r, delta]
                    )
