"""Rotation of a_lm."""

import healpy
import numpy as np

from .._threads import Workers
from .._types import Array
from .band import Band


def rotate(alm: Array, band: Band, angles: tuple[float, float, float], workers: Workers) -> Array:
    """Return the a_lm, with every m and in double precision, rotated by healpy.rotate_alm."""
    out = band.resize(alm, Band.full(band.lmax), np.complex128)
    # A new thread has its own OpenMP team. The caller's would be dead after a fork.
    workers.call(lambda: healpy.rotate_alm(list(out), *angles))
    return out
