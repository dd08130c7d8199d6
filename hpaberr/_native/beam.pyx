"""The filter across the rings that gives the beam's term. See _map_routes/beam/local.py."""

from libc.stdint cimport int64_t

from .simd cimport cloned, floats

import numpy as np

cdef enum:
    REACH = 4

RINGS_READ = REACH


cdef cloned _filter_ring(
    const float* series, Py_ssize_t stride, const float* taps, const float* areas, floats out,
    Py_ssize_t size,
) noexcept nogil:
    """The real and imaginary parts alternate, and each has its own taps [j, part]."""
    cdef Py_ssize_t i, j
    cdef float total
    for i in range(size):
        total = taps[i] * series[i]
        for j in range(1, REACH + 1):
            total += taps[j * size + i] * (
                areas[REACH + j] * (series[i + j * stride] - series[i])
                + areas[REACH - j] * (series[i - j * stride] - series[i])
            )
        out[i] = total


def filter_rings(
    spectra, theta, int spin, const int64_t[::1] orders, const float[::1] slope,
    const float[:, :, ::1] taps, double l_step,
):
    """S c_m + Σ_j t_j (c_m(ring ± j) − c_m), for the orders m that each ring holds.

    spectra[ring, m] and theta have REACH more rings at each end than the rest. S is slope[l] and
    t_j is taps[ring, l / l_step, j − 1], both at l = |m + spin cos θ| / sin θ.
    """
    result = np.zeros_like(spectra[2 * REACH:])
    cdef float[:, ::1] series = spectra.view(np.float32), out = result.view(np.float32)
    cdef double[::1] sin_theta = np.sin(theta), shift = spin * np.cos(theta[REACH:])
    cdef float[::1] own_taps = np.empty((REACH + 1) * out.shape[1], np.float32)
    cdef float[2 * REACH + 1] areas
    cdef Py_ssize_t ring, m, j, size, below, column
    cdef double l, per_order
    with nogil:
        for ring in range(out.shape[0]):
            size = 2 * orders[ring]
            per_order = 1 / sin_theta[ring + REACH]
            for m in range(orders[ring]):
                l = min(abs(m + shift[ring]) * per_order, slope.shape[0] - 2)
                below = <Py_ssize_t> l
                column = min(<Py_ssize_t> (l * (1 / l_step) + 0.5), taps.shape[1] - 1)
                own_taps[2 * m] = slope[below] + (l - below) * (slope[below + 1] - slope[below])
                own_taps[2 * m + 1] = own_taps[2 * m]
                for j in range(REACH):
                    own_taps[(j + 1) * size + 2 * m] = taps[ring, column, j]
                    own_taps[(j + 1) * size + 2 * m + 1] = taps[ring, column, j]
            # sin θ halfway to each ring gives the Laplacian its cot θ ∂/∂θ.
            for j in range(2 * REACH + 1):
                areas[j] = (1 + sin_theta[ring + j] * per_order) / 2
            _filter_ring(
                &series[ring + REACH, 0], series.shape[1], &own_taps[0], areas, &out[ring, 0], size
            )
    return result
