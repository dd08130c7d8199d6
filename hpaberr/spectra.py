"""The two-point statistics of a boosted sky that is isotropic at rest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._inputs.maps import mask_weights
from ._inputs.spectra import SpectrumInput
from ._lorentz.generator import generator
from ._lorentz.motion import Motion
from ._lorentz.spread import FIRST_ORDER_BETA, FIRST_ORDER_SHIFT, highest_multipole
from ._sphere import transforms
from ._sphere.band import Band
from ._sphere.smoothing import smoothed_if_rough
from ._threads import Workers
from ._types import Array
from .kernel import _mean_power
from .kernel._indices import ROUNDING, Indices, groups
from .kernel._recursion import Recursion, half_width, probe
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve


def covariance(
    cl: ArrayLike,
    l1: ArrayLike,
    l2: ArrayLike,
    m: ArrayLike,
    beta: ArrayLike,
    *,
    first_order: bool = False,
    doppler_weight: float = 1,
    convention: str = "sky",
) -> Any:
    """Return ``⟨a'*_{l1 m} a'_{l2 m}⟩``, the covariance of temperature after a boost along z.

    `l1`, `l2`, `m` and `beta` broadcast together.

    Parameters
    ----------
    cl : array_like or Quantity
        The spectrum at rest from l = 0; of several rows, the first. It counts as zero past its
        end, so let it run to `boosted_lmax` of the multipoles that you ask for.
    l1, l2, m : int or array of int
        The two multipoles, and their order.
    beta : float, array or Quantity
        v/c or a speed along +z, of either sign.
    first_order : bool
        Use the formula to first order in β instead of the full kernel. For d = 1 it is C_l on
        the diagonal, −β (l+1) √(((l+1)² − m²) / (4(l+1)² − 1)) (C_{l+1} − C_l) next to it, and
        zero elsewhere.
    doppler_weight, convention
        As for `kernel_element`.

    Returns
    -------
    float, ndarray or Quantity
        In the unit of `cl`.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415, Eq. 10.
    """
    given = SpectrumInput(cl)
    at = Indices({"l1": l1, "l2": l2}, m, beta, convention)
    weight = _checks.doppler_weight(doppler_weight, np.arctanh(np.abs(at.beta).max(initial=0)))
    highest = max(at.row.max(initial=0), at.column.max(initial=0))
    if highest > given.lmax:
        raise ValueError(f"cl ends at l = {given.lmax}: pass one that reaches past l = {highest}")

    out = np.zeros(len(at.m))
    places = at.exist()
    spectrum = given.rows[0]
    if _checks.flag("first_order", first_order):
        out[places] = _first_order(spectrum, at, places, weight)
    else:
        for speed, group in groups(at.beta, places):
            _full(spectrum, at, group, speed, weight, out)
    return given.with_unit(at.wrap(out))


def _first_order(cl: Array, at: Indices, places: Array, weight: float) -> Array:
    low, high = np.sort([at.row[places], at.column[places]], axis=0)
    up, _, _ = generator(high, 0, weight)
    _, _, down = generator(low, 0, weight)
    root = np.sqrt(high**2 - at.m[places] ** 2)
    beside = at.beta[places] * root * (up * cl[low] + down * cl[high])
    return np.select([high == low, high == low + 1], [cl[low], beside])


def _full(cl: Array, at: Indices, places: Array, beta: float, weight: float, out: Array) -> None:
    """Fill out[places] with K C Kᵀ. Kᵀ is the kernel for −β and the weight 2 − d."""
    lmax = int(max(at.row[places].max(), at.column[places].max()))
    top = min(highest_multipole(lmax, math.atanh(beta), weight, ROUNDING), len(cl) - 1)
    transposed = Recursion(-beta, lmax, top, 2 - weight, ROUNDING)
    boost = Recursion(beta, top, lmax, weight, ROUNDING)
    width = min(2 * half_width(top, beta, weight, ROUNDING), lmax)
    for m, group in groups(np.abs(at.m), places):

        def product(rows: Array, m: int = m) -> Array:
            return boost(transposed(rows, m) * cl[m : top + 1], m)

        out[group] = probe(product, at.row[group] - m, at.column[group] - m, width)


def boost_cl(
    cl: ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    mask: ArrayLike | None = None,
    coord: Frame = "G",
    nest: bool | None = None,
    doppler_weight: float | tuple[float, float] = 1,
    mean_cosine: float | None = None,
) -> Any:
    """Return the mean power spectrum, or cross-spectrum, that a moving observer measures.

    On the full sky the result is exact, and differs from `cl` only at order β². On a patch it is
    the first-order shift, C + β⟨cos θ⟩ ((d₁ + d₂ − 2) C − dC/dln l), with θ measured from the apex.
    That holds while β is under 0.05 and βl is under 20, and is refused past them. The slope of a
    measured, binned or rounded spectrum is taken from a smooth curve through it.

    Parameters
    ----------
    cl : array_like or Quantity, shape (n,), (4, n) or (6, n)
        C_l (not D_l) at rest from l = 0: TT, or TT, EE, BB, TE and perhaps EB, TB. It counts as
        zero past its end, so on the full sky its last few multipoles lose power.
    velocity, beta, coord, nest
        As for `boost_map`.
    mask : array_like, shape (npix,) or (2, npix), optional
        The patch, as the weights that multiply the observed map, or those of each of two maps.
        ⟨cos θ⟩ is weighted with their product. The result is the spectrum after the mask's own
        effect has been undone.
    doppler_weight : float or pair of float
        The d of the map, or of each of two. TE then has T from the first and E from the second.
    mean_cosine : float, optional
        ⟨cos θ⟩ itself, in place of `mask`. Only the size of the velocity then counts.

    Returns
    -------
    ndarray or Quantity
        The spectra in the shape and unit of `cl`.
    """
    given = SpectrumInput(cl)
    motion = resolve(velocity, beta, coord)
    pair = _both("doppler_weight", doppler_weight, 0)
    first, second = (_checks.doppler_weight(weight, 2 * motion.rapidity) for weight in pair)
    if mean_cosine is not None:
        if mask is not None:
            raise ValueError("mask and mean_cosine both describe the patch: drop one")
        if abs(cosine := _checks.real("mean_cosine", mean_cosine)) > 1:
            raise ValueError(f"mean_cosine must lie between −1 and 1, not {mean_cosine}")
        shift = abs(motion.beta) * cosine
    elif mask is not None:
        shift = motion.beta * _mean_cosine(_window(mask, nest), motion)
    else:
        return given.wrap(_full_sky(given.rows, motion.beta, (first, second)))

    _check_first_order(given.rows, abs(motion.beta))
    smooth = smoothed_if_rough(given.rows, _steepness, 0, 2, given.lmax)
    seen = given.rows.copy()
    for row, curve in zip(seen[:, 2:], smooth[:, 2:], strict=True):
        row += shift * ((first + second - 2) * row - _slope(curve))
    if (turned := np.flatnonzero(((seen[:3] < 0) & (given.rows[:3] > 0)).any(axis=0))).size:
        raise ValueError(
            f"cl changes too quickly at l = {turned[0]} for the first-order shift on a patch, "
            "which gives negative power there: cut cl before it, or simulate with boost_alm"
        )
    return given.wrap(seen)


def _steepness(cl: Array) -> float:
    """The sum over the modes of (dln C/dln l)², for the first row."""
    l = np.arange(2, cl.shape[1])
    is_kept = cl[0, 3:] * np.sign(cl[0, 2:-1]) > 0
    steps = np.log(cl[0, 3:][is_kept] / cl[0, 2:-1][is_kept])
    return float(l[1:][is_kept] ** 3.0 @ steps**2)


def _slope(cl: Array) -> Array:
    """dC/dln l of a spectrum from l = 2. A step to a stretch of zeros is a cut, and no slope."""
    slope = np.zeros_like(cl)
    is_cut = cl == 0
    is_cut &= np.append(is_cut[1:], True) | np.append(True, is_cut[:-1])  # TE may pass through 0
    kept = np.flatnonzero(~is_cut)
    for run in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1):
        if len(run) > 1:
            slope[run] = np.gradient(cl[run]) * (run + 2)
    return slope


def _check_first_order(cl: Array, beta: float) -> None:
    top = np.flatnonzero(cl.any(axis=0)).max(initial=0)
    if beta > FIRST_ORDER_BETA or beta * top > FIRST_ORDER_SHIFT:
        holds = "at no multipole"
        if beta <= FIRST_ORDER_BETA:
            holds = f"only up to about l = {FIRST_ORDER_SHIFT / beta:.0f}"
        raise ValueError(
            f"on a patch the shift is first order in beta, which at {beta:g} holds {holds}: give a "
            "shorter cl or a lower beta, or simulate the patch with boost_alm"
        )


def _both(name: str, value: Any, axes: int) -> Sequence[Any]:
    """An option that has so many axes for one map, for each of two maps."""
    is_list = isinstance(value, list | tuple) and len(value) > 0
    found = 1 + np.ndim(value[0]) if is_list else np.ndim(value)
    if found <= axes:
        return value, value
    if len(value) not in (1, 2):
        raise ValueError(f"{name} must be one, or one for each of two maps, not {len(value)}")
    return value[0], value[-1]


def _window(mask: Any, nest: bool | None) -> Array:
    first, second = (mask_weights(map_mask, nest, Workers()) for map_mask in _both("mask", mask, 1))
    if len(first) != len(second):
        raise ValueError("the two masks differ in nside: match them with healpy.ud_grade")
    if not (product := first * second).sum() > 0:
        raise ValueError("the two masks do not overlap, so there is no cross-spectrum: check them")
    return product


def _mean_cosine(weights: Array, motion: Motion) -> float:
    band = Band.full(1)
    cosine = transforms.around(motion.theta, motion.phi, np.array([0, 1 / 3]))
    alm = transforms.analyse(weights[None], band, 0, Workers())
    return band.dot(alm, cosine[None]) / (4 * np.pi * weights.mean())


def _full_sky(cl: Array, beta: float, weights: tuple[float, float]) -> Array:
    def boosted(row: Array, first: int, second: int) -> Array:
        return _mean_power.boosted(row, (first, second), beta, weights)

    if beta == 0:
        return cl
    if len(cl) == 1:
        return boosted(cl[0], 0, 0)[None]
    tt, ee, bb, te, *odd = cl
    total = boosted(ee + bb, 2, 2)
    difference = boosted(ee - bb, 2, -2)
    rows = [
        boosted(tt, 0, 0),
        (total + difference) / 2,
        (total - difference) / 2,
        boosted(te, 0, 2),
    ]
    if odd:
        eb, tb = odd
        rows += [boosted(eb, 2, -2), boosted(tb, 0, 2)]
    return np.array(rows)
