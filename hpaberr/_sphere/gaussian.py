"""Gaussian skies with a given spectrum."""

import numpy as np

from .._types import Array
from .band import Band


def draw(cl: Array, seed: np.random.SeedSequence) -> Array:
    """The a_lm of T from one row of spectra, or of T, E and B from TT, EE, BB and TE.

    Modes are drawn in order of l, and each field has its own stream. So a seed gives the same
    sky at every band limit, with or without polarisation.
    """
    band = Band.full(cl.shape[1] - 1)
    l = band.multipoles().astype(np.int64)
    m = np.repeat(np.arange(band.lmax + 1), np.arange(band.lmax + 1, 0, -1))
    alm = np.empty((min(len(cl), 3), band.size), np.complex128)
    for row, stream in zip(alm, seed.spawn(3), strict=False):
        modes = np.random.default_rng(stream).normal(0, 0.5**0.5, 2 * band.size)
        row[:] = modes.view(np.complex128)[l * (l + 1) // 2 + m]
        row[band.column(0)] = 2**0.5 * row[band.column(0)].real

    alm[0] *= np.sqrt(cl[0])[l]
    if len(cl) > 1:
        slope = cl[3] / np.where(cl[0] > 0, cl[0], np.inf)
        alm[1] = slope[l] * alm[0] + alm[1] * np.sqrt(np.maximum(cl[1] - slope * cl[3], 0))[l]
        alm[2] *= np.sqrt(cl[2])[l]
    return alm
