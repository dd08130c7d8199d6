"""Split a HEALPix map into a_lm and the remainder that they cannot hold."""

import math

import numpy as np

from . import _sht
from ._band import Array, Band
from ._threads import Workers

#: A first remainder above this fraction of the map is power beyond the band, not quadrature error.
_BAND_LIMITED = 0.1
#: A pass must shrink the remainder to this fraction to earn the next.
_PAYS = 0.7
_MAX_PASSES = 30


def _norm(maps: Array) -> float:
    """The rms of a spread sample of the pixels, with the polar ones, where errors gather, in full."""
    cap = min(maps.shape[1] // 2, 1 << 14)
    stride = 1 + 2 * (maps.shape[1] >> 19)
    parts = [(maps[:, :cap], 1), (maps[:, -cap:], 1), (maps[:, cap:-cap:stride], stride)]
    return math.sqrt(sum(n * np.square(part, dtype=np.float64).sum() for part, n in parts))


def split(
    maps: Array, band: Band, spin: int, passes: int | None, tol: float, workers: Workers
) -> Array:
    """Return the a_lm of one field, and leave the remainder in maps.

    passes is healpy's iter. None iterates for as long as that pays.
    """
    rings = _sht.healpix_rings(math.isqrt(maps.shape[1] // 12))
    whole = before = _norm(maps)
    alm = _sht.analyse(maps, band, spin, workers)
    _sht.synthesise(alm, band, spin, rings, workers, less=maps)
    for done in range(_MAX_PASSES if passes is None else passes):
        if passes is None:
            left = _norm(maps)
            if left <= tol * whole or left > (_PAYS if done else _BAND_LIMITED) * before:
                break
            before = left
        correction = _sht.analyse(maps, band, spin, workers)
        _sht.synthesise(correction, band, spin, rings, workers, less=maps)
        alm += correction
    return alm
