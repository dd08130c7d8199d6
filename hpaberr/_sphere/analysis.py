"""Split a HEALPix map into a_lm and the remainder that they cannot hold."""

import math

import numpy as np

from .._solver import conjugate_gradients
from .._threads import Workers
from .._types import Array
from . import grids, transforms
from .band import Band

#: A first remainder above this fraction of the map is power beyond the band, not quadrature error.
_BAND_LIMITED = 0.1
#: A pass must shrink the remainder to this fraction to earn the next.
_PAYS = 0.7
_MAX_PASSES = 30
#: Below 2 nside, the polar rings make the orders up to this one slow to converge.
_SLOW_ORDERS = 23
_SLOW_PASSES = 5
#: With gaps, a first remainder in this range is ringing from their edges that is worth removing.
_RINGING = (0.01, 0.25)
_MAX_PASSES_WITH_GAPS = 10


def _norm(maps: Array) -> float:
    """The norm, from a sample of the pixels and all the polar ones, where errors gather."""
    cap = min(maps.shape[1] // 2, 1 << 14)
    stride = 1 + 2 * (maps.shape[1] // 2**19)  # odd, so that it does not follow a meridian
    parts = [(maps[:, :cap], 1), (maps[:, -cap:], 1), (maps[:, cap:-cap:stride], stride)]
    return math.sqrt(sum(n * np.square(part, dtype=np.float64).sum() for part, n in parts))


def split(
    maps: Array, band: Band, spin: int, passes: int | None, tol: float, workers: Workers
) -> Array:
    """Return the a_lm of one field, and leave the remainder in maps.

    passes is healpy's iter. None iterates for as long as that pays.
    """
    rings = grids.healpix_rings(grids.nside_of(maps))
    whole = before = _norm(maps)

    def one_pass() -> Array:
        alm = transforms.analyse(maps, band, spin, workers)
        if passes is None and 4 * _SLOW_ORDERS < band.lmax <= rings.nphi.max() / 2:
            _polish(alm, Band(band.lmax, _SLOW_ORDERS), spin, rings, workers)
        maps[:] -= transforms.synthesise(alm, band, spin, rings, workers)
        return alm

    alm = one_pass()
    for done in range(_MAX_PASSES if passes is None else passes):
        if passes is None:
            left = _norm(maps)
            needed_shrinking = _BAND_LIMITED if done == 0 else _PAYS
            if left <= tol * whole or left > needed_shrinking * before:
                break
            before = left
        alm += one_pass()
    return alm


def _polish(alm: Array, low: Band, spin: int, rings: grids.Rings, workers: Workers) -> None:
    """Make more passes, in place, for the low orders alone. They need only a few pixels a ring."""
    thin = rings.thinned(2 * low.mmax + 4)
    weight = np.repeat(rings.nphi / thin.nphi, thin.nphi) * (thin.npix / rings.npix)
    part = alm[:, : low.size]
    first = part.copy()
    for _ in range(_SLOW_PASSES):
        maps = transforms.synthesise(part, low, spin, thin, workers)
        maps *= weight
        part += first - transforms.analyse(maps, low, spin, workers, thin)


def split_with_gaps(
    maps: Array, missing: Array, band: Band, spin: int, passes: int | None, workers: Workers
) -> Array:
    """`split` for maps whose gaps hold only a guess. The remainder there is zero.

    The passes are conjugate gradients on the known pixels alone. They favour the multipoles below
    2 nside, since a fit that runs up against its band limit rings far from each edge.
    """
    nside = grids.nside_of(maps)
    rings = grids.healpix_rings(nside)
    whole = _norm(np.where(missing, 0, maps))
    alm = transforms.analyse(maps, band, spin, workers)
    maps -= transforms.synthesise(alm, band, spin, rings, workers)
    maps[missing] = 0
    least, most = _RINGING
    if passes == 0 or (passes is None and not least * whole < _norm(maps) < most * whole):
        return alm

    def known_part(alm: Array) -> Array:
        out = transforms.synthesise(alm, band, spin, rings, workers)
        out[missing] = 0
        return out

    def norm_squared(values: Array) -> float:
        return np.einsum("ij,ij->", values, values, dtype=np.float64) * 4 * np.pi / rings.npix

    # This falls from 1 at l = 2 nside to 0.1 at 3 nside.
    fade = np.clip((np.arange(band.lmax + 1) - 2 * nside) / nside, 0, 1)
    prior = (1 - 0.9 * np.sin(np.pi / 2 * fade) ** 2).astype(maps.dtype)[band.multipoles()]
    if band.lmax > 2 * nside:
        maps += known_part(alm * (1 - prior))
        alm *= prior
    conjugate_gradients(
        alm,
        maps,
        apply=known_part,
        adjoint=lambda values: transforms.analyse(values, band, spin, workers),
        dot=band.dot,
        norm_squared=norm_squared,
        preconditioner=prior,
        steps=_MAX_PASSES_WITH_GAPS if passes is None else passes,
        is_done=lambda remainder: passes is None and _norm(remainder) < least * whole,
    )
    return alm
