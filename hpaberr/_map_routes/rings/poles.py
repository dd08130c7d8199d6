"""Unmix the first rings, where a filter along θ is a poor stand-in for the Legendre functions.

In the equal-area plane around a pole, ring i is a circle of radius i whatever the nside, and an
isotropic field has ⟨c_m(i) c_m(j)*⟩ = ∫ P(k) J_{m+s}(ki) J_{m+s}(kj) k dk for the spin s. The
estimate is the mean of such a Gaussian field, given the pixels. It also gives the pole itself.
"""

import functools
import math

import numpy as np

from ..._types import Array
from .table import Table

#: Rings that are read. The estimate is used alone up to _TRUSTED, and fades out by _USED.
RINGS = 32
_TRUSTED, _USED = 16, 25
_MMAX = 72
_ORDERS = np.arange(-_MMAX, _MMAX + 1)


def fit(table: Table) -> list[Array]:
    """c[map, ring, m ≥ 0] around each pole, from a table that is not yet unmixed."""
    polarised, caps = len(table.data) == 2, []
    for pole, way in ((0, 1), (4 * table.nside, -1)):
        # Seen from the south pole the basis turns the other way, so Q − iU does for Q + iU.
        parts = np.array([1, 1j * way])[: len(table.data), None]
        halves = [table.ring(pole + way * i)[:, : 2 * i + 1] for i in range(1, RINGS + 1)]
        seen = (
            parts * np.hstack([np.hstack([c[:, :0:-1].conj(), c[:, :-1]]) for c in halves])
        ).sum(0)
        whole = np.zeros((len(_ORDERS), _USED), complex)
        for orders, data, matrix in _solution(2 * polarised):
            real, imag = np.einsum("mid,pd->pmi", matrix, [seen[data].real, seen[data].imag])
            whole[orders] = real + 1j * imag
        ahead, behind = whole[_MMAX:].T, whole[_MMAX::-1].T.conj()
        caps.append(np.array([ahead + behind, ahead - behind])[: len(parts)] / (2 * parts[:, None]))
    return caps


def blend(table: Table, caps: list[Array]) -> None:
    """Put the estimates into the unmixed table."""
    for cap, pole, way in zip(caps, (0, 4 * table.nside), (1, -1), strict=True):
        for i in range(_USED):
            share, ring = min((_USED - i) / (_USED - _TRUSTED), 1), table.ring(pole + way * i)
            ring *= 1 - share
            ring[:, : _MMAX + 1] += share * cap[:, i, : ring.shape[1]]


def _prior(degree: Array) -> Array:
    """Power against l / nside: steep for smooth skies, then flat so as not to amplify noise."""
    return np.exp(-6 * np.minimum(degree, 2.2)) * np.where(degree < 3, 1, 0.1)


@functools.cache
def _solution(spin: int) -> list[tuple[Array, Array, Array]]:
    """For each m mod 4, which no ring mixes: its orders, its data, and matrix[m, ring, datum]."""
    degree = (np.arange(96) + 0.5) / 24
    radius, reach = np.arange(RINGS + 1), np.arange(-120, 121)
    # Bessel functions of every order at once: exp(ix sin φ) = Σ J_m(x) exp(imφ).
    phase = np.multiply.outer(np.outer(radius, degree), np.sin(np.arange(256) * np.pi / 128))
    bessel = np.fft.fft(np.exp(1j * math.sqrt(2 / 3) * phase)).real / 256
    modes = bessel[..., reach + spin].transpose(2, 0, 1) * np.sqrt(_prior(degree) * degree)
    covariance = modes @ modes.transpose(0, 2, 1)
    ring = np.repeat(radius, 4 * radius)
    order = np.concatenate([np.arange(-2 * i, 2 * i) for i in radius])
    blocks = []
    for residue in range(4):
        (data,), (ms,) = np.nonzero(order % 4 == residue), np.nonzero(reach % 4 == residue)
        # A polar ring starts half a pixel from φ = 0, so each alias has the opposite sign.
        laps, off = np.divmod(reach[ms, None] - order[data], 4 * ring[data])
        fold = (off == 0) * (-1.0) ** laps
        cross = covariance[ms][:, :, ring[data]] * fold[:, None]
        gram = np.vstack([fold[:, ring[data] == i].T @ cross[:, i] for i in radius])
        gram += 1e-13 * gram.max() * np.eye(len(data))
        kept = np.abs(reach[ms]) <= _MMAX
        matrix = np.linalg.solve(gram, cross[kept, :_USED].reshape(-1, len(data)).T).T
        matrix = matrix.reshape(-1, _USED, len(data))
        # What the kept orders miss of a pixel goes to the ring's own, as it does elsewhere.
        for at in np.flatnonzero(ring[data] < _USED):
            i, own = ring[data[at]], reach[ms[kept]] == order[data[at]]
            matrix[own, i] += (np.arange(len(data)) == at) - fold[kept, at] @ matrix[:, i]
        blocks.append((reach[ms[kept]] + _MMAX, data, matrix))
    return blocks
