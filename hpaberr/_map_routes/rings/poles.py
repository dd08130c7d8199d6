"""Stage 3: unmix the first rings, where a filter along θ stands in badly for Legendre functions.

In the equal-area plane around a pole, ring i is a circle of radius √(2/3) i / nside, so the problem
is the same at every nside. With κ = l / nside, an isotropic field of spin s and power P(κ) has

    S_m(i, j) = ⟨c_m(i) c_m(j)*⟩ = ∫ P(κ) J_{m+s}(√(2/3) κ i) J_{m+s}(√(2/3) κ j) κ dκ.

The pixels show d = A c, where A folds each order on to its alias in a ring of 4i pixels. The
Wiener estimate is

    c = S Aᵀ (A S Aᵀ)⁻¹ d,

which also gives the pole itself. Its matrix is found once for each spin.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._native import resample
from ..._types import Array
from .spectra import RingSpectra

#: Rings that the estimate reads. It needs some beyond those that it serves.
RINGS_READ = 32
#: The estimate is used alone up to this ring, and the filter alone from the next one named. To
#: move the first between 8 and 22 changes the error in the caps by up to 20%.
_RINGS_TRUSTED = 16
_RINGS_SERVED = 25
#: Orders that it gives. Ring 24 has power up to m = 3 √(2/3) × 24 = 59, and a tail.
_MMAX = 72
#: Orders that it allows for in the data. The prior ends at κ = 4, which is m = 105 in ring 32.
_MMAX_MODELLED = 120
#: The midpoint rule for the integral over κ. The integrand's shortest period is 0.12.
_KAPPA = (np.arange(96) + 0.5) / 24
#: Added to A S Aᵀ, as a share of its largest element, to keep it invertible in double precision.
#: From 1e-15 to 1e-10 it changes nothing.
_RIDGE = 1e-13

#: How the ring number changes away from each pole.
_OUTWARD = (1, -1)

#: The data d are the 4i orders −2i ≤ m < 2i of each ring i in turn.
_RINGS = np.arange(RINGS_READ + 1)
_DATUM_RING = np.repeat(_RINGS, 4 * _RINGS)
_DATUM_ORDER = np.concatenate([np.arange(-2 * ring, 2 * ring) for ring in _RINGS])


class _Block(NamedTuple):
    """The Wiener matrix for one value of m mod 4, which no ring mixes with another."""

    orders: Array  # the m that it gives
    data: Array  # the indices of the data that it reads
    matrix: Array  # [datum, order and ring]


def estimate(spectra: RingSpectra) -> list[Array]:
    """c[map, ring, m ≥ 0] around each pole, from spectra that are not yet unmixed."""
    polarised = len(spectra.data) == 2
    data = np.array([_data(spectra, outward) for outward in _OUTWARD])  # [pole, map, datum]
    # Seen from the south pole the basis turns the other way, so Q − iU does for Q + iU.
    unit = np.array([[1j * outward] for outward in _OUTWARD], np.complex64)
    field = data[:, 0] + unit * data[:, 1] if polarised else data[:, 0]

    series = np.zeros((2, 2 * _MMAX + 1, _RINGS_SERVED), np.complex64)  # from m = −_MMAX
    for block in _wiener_blocks(2 if polarised else 0):
        seen = field[:, block.data]
        parts = np.zeros((4, block.matrix.shape[1]), np.float32)
        resample.add_product(np.vstack([seen.real, seen.imag]).copy(), block.matrix, parts)
        series[:, block.orders + _MMAX] = (parts[:2] + 1j * parts[2:]).reshape(2, -1, _RINGS_SERVED)

    # A real map has c_m = c*_{−m}, which parts Q from U again.
    positive = series[:, _MMAX:].swapaxes(1, 2)
    mirrored = series[:, _MMAX::-1].swapaxes(1, 2).conj()
    maps = [(positive + mirrored) / 2]
    if polarised:
        maps.append((positive - mirrored) / (2 * unit[..., None]))
    return list(np.stack(maps, axis=1))


def _data(spectra: RingSpectra, outward: int) -> Array:
    """d[map, datum]. The spectra hold m ≥ 0, and c_{−m} is c*_m."""
    origin = spectra.origin[2 * spectra.nside * (1 - outward) + outward * _DATUM_RING]
    c = spectra.data[:, origin + np.abs(_DATUM_ORDER)]
    return np.where(_DATUM_ORDER < 0, c.conj(), c)


def blend(spectra: RingSpectra, caps: list[Array]) -> None:
    """Put the estimates into the unmixed spectra, fading from one to the other."""
    for cap, outward in zip(caps, _OUTWARD, strict=True):
        for ring in range(_RINGS_SERVED):
            share = min((_RINGS_SERVED - ring) / (_RINGS_SERVED - _RINGS_TRUSTED), 1)
            series = spectra.ring(2 * spectra.nside * (1 - outward) + outward * ring)
            series *= 1 - share
            series[:, : _MMAX + 1] += share * cap[:, ring, : series.shape[1]]


def _prior(kappa: Array) -> Array:
    """P(κ): steep for smooth skies, then flat so as not to amplify noise, and low past the band.

    Half the slope makes a very smooth sky 14 times less exact. Without the step at κ = 3, the caps
    of a CMB sky are up to 2.5 times less exact.
    """
    return np.exp(-6 * np.minimum(kappa, 2.2)) * np.where(kappa < 3, 1, 0.1)


def _covariance(orders: Array, spin: int) -> Array:
    """S[order, ring, ring]."""
    # Bessel functions of every order at once: exp(ix sin φ) = Σ J_m(x) exp(imφ).
    samples = 256
    sine = np.sin(np.arange(samples) * 2 * np.pi / samples)
    x = math.sqrt(2 / 3) * np.outer(_RINGS, _KAPPA)
    bessel = np.fft.fft(np.exp(1j * np.multiply.outer(x, sine))).real / samples  # [ring, κ, m]
    modes = bessel[..., orders + spin].transpose(2, 0, 1) * np.sqrt(_prior(_KAPPA) * _KAPPA)
    return modes @ modes.transpose(0, 2, 1)


@functools.cache
def _wiener_blocks(spin: int) -> list[_Block]:
    orders = np.arange(-_MMAX_MODELLED, _MMAX_MODELLED + 1)
    covariance = _covariance(orders, spin)
    blocks = []
    for residue in range(4):
        chosen = orders % 4 == residue
        data = np.flatnonzero(residue == _DATUM_ORDER % 4)
        blocks.append(_wiener_block(orders[chosen], covariance[chosen], data))
    return blocks


def _wiener_block(orders: Array, covariance: Array, data: Array) -> _Block:
    """S Aᵀ (A S Aᵀ)⁻¹, for some orders and the data that they fold on to."""
    datum_ring = _DATUM_RING[data]
    datum_order = _DATUM_ORDER[data]

    # A[order, datum]. A polar ring starts half a pixel from φ = 0, so each lap changes the sign.
    laps, remainder = np.divmod(orders[:, None] - datum_order, 4 * datum_ring)
    fold = np.where(remainder == 0, (-1.0) ** laps, 0)

    cross = covariance[:, :, datum_ring] * fold[:, None]  # S Aᵀ [order, ring, datum]
    gram = np.vstack([fold[:, datum_ring == ring].T @ cross[:, ring] for ring in _RINGS])
    gram += _RIDGE * gram.max() * np.eye(len(data))

    kept = np.abs(orders) <= _MMAX
    wanted = cross[kept, :_RINGS_SERVED].reshape(-1, len(data))
    matrix = np.linalg.solve(gram, wanted.T).T.reshape(-1, _RINGS_SERVED, len(data))

    # What the kept orders miss of a datum goes to its own order, so that every pixel is fitted.
    identity = np.eye(len(data))
    for datum in np.flatnonzero(datum_ring < _RINGS_SERVED):
        ring = datum_ring[datum]
        missed = identity[datum] - fold[kept, datum] @ matrix[:, ring]
        matrix[orders[kept] == datum_order[datum], ring] += missed
    return _Block(orders[kept], data, matrix.reshape(-1, len(data)).T.astype(np.float32, "C"))
