"""Single elements of the kernel, and the coefficients of its power series."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._lorentz import uniform
from .._types import Array
from . import _series
from ._indices import ROUNDING, Indices, groups
from ._recursion import Recursion, half_width, probe


def kernel_element(
    l_out: ArrayLike,
    l_in: ArrayLike,
    m: ArrayLike,
    beta: ArrayLike,
    *,
    spin: int = 0,
    doppler_weight: float = 1,
    order: int | None = None,
    convention: str = "sky",
) -> Any:
    """Return the kernel K of a boost along z, for which a'_{l_out,m} = Σ K a_{l_in,m}.

    The first four arguments broadcast together. The factor T0/T0' of Chluba (2011) is left out.

    Parameters
    ----------
    l_out, l_in, m : int or array of int
        The multipoles in the moving and the rest frame, and the order, of either sign. The
        element is zero where a multipole is below ``abs(m)`` or ``abs(spin)``.
    beta : float, array or Quantity
        v/c or a speed along +z, of either sign.
    spin : int
        0 for temperature; +2 for E + iB and −2 for E − iB.
    doppler_weight : float
        The power d of the Doppler factor.
    order : int, optional
        Cut the paper's series after the term β^(Δl + 2 order); for spin 0 and d = 1 only. By
        default the element is exact, to about 1e-14 of the largest in its column. Elements from
        or to l = 0 keep their relative accuracy as well.
    convention : {"sky", "photon"}
        Whether a direction is the one in which the observer looks, as in a map, or the one in
        which the photon travels, as in the paper. They differ by the sign of β.

    Returns
    -------
    float or ndarray

    Raises
    ------
    ValueError
        If rounding would spoil the series at this `order` by more than 1e-6.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415, Eq. 5 and Table 1.

    Examples
    --------
    A row of the paper's Table 1:

    >>> from hpaberr import kernel_element
    >>> for order in (0, 6):
    ...     print(f"{kernel_element(2001, 2000, 0, 1e-3, order=order, convention='photon'):.5f}")
    -1.00050
    -0.57666
    """
    at = Indices({"l_out": l_out, "l_in": l_in}, m, beta, convention)
    spin = _checks.integer("spin", spin, -_checks.MAX_LMAX, _checks.MAX_LMAX)
    weight = _checks.doppler_weight(doppler_weight, np.arctanh(np.abs(at.beta).max(initial=0)))
    out = np.zeros(len(at.m))
    places = at.exist(spin)
    if order is None:
        for speed, group in groups(at.beta, places):
            _exact(at, group, speed, spin, weight, out)
        return at.wrap(out)

    order = _checks.integer("order", order, 0, _series.MAX_ORDER)
    if spin != 0 or weight != 1:
        raise ValueError("the paper's series is for spin 0 and doppler_weight 1: use order=None")
    out[places] = _series.total(
        at.row[places], at.column[places], at.m[places], at.beta[places], order
    )
    return at.wrap(out)


def _exact(at: Indices, places: Array, beta: float, spin: int, weight: float, out: Array) -> None:
    """Fill out[places], which share one speed."""
    from_monopole = places[at.column[places] == 0]
    out[from_monopole] = _monopole_column(at.row[from_monopole], beta, weight)
    places = places[at.column[places] > 0]
    # The transpose of the kernel is the one for −β and the weight 2 − d.
    to_monopole = places[at.row[places] == 0]
    out[to_monopole] = _monopole_column(at.column[to_monopole], -beta, 2 - weight)
    places = places[at.row[places] > 0]
    if not len(places):
        return

    lmax = int(at.column[places].max())
    lmax_out = int(at.row[places].max())
    boost = Recursion(beta, lmax, lmax_out, weight, ROUNDING)
    width = half_width(max(lmax, lmax_out), beta, weight, ROUNDING)
    for m, group in groups(at.m if spin else np.abs(at.m), places):
        kernel = functools.partial(boost, m=m, spin=spin)
        out[group] = probe(kernel, at.row[group] - abs(m), at.column[group] - abs(m), width)


def _monopole_column(l: Array, beta: float, weight: float) -> Array:
    """The elements from l' = 0, each to full relative accuracy."""
    if not len(l):
        return np.empty(0)
    return np.sqrt(2 * l + 1) * uniform.multipoles(beta, l.max(), weight)[l]


def series_coefficients(l_out: ArrayLike, l_in: ArrayLike, m: ArrayLike, order: int) -> Array:
    """Return the coefficients κ̃ of the kernel's power series (Chluba 2011), which hold for any β.

    With Δl = l_out − l_in ≥ 0, the kernel in the sky convention is
    β^Δl γ^−(m+1) Σ κ̃_2k β^2k. The κ̃ are symmetric in the two multipoles and even in m.

    Parameters
    ----------
    l_out, l_in, m : int or array of int
        As for `kernel_element`.
    order : int
        The last k.

    Returns
    -------
    ndarray, shape (..., order + 1)
        κ̃_0, κ̃_2, … along the last axis.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415, Eq. 7 and the appendix.

    Examples
    --------
    >>> from hpaberr import series_coefficients
    >>> 1 / series_coefficients(0, 0, 0, 3)
    array([1., 3., 5., 7.])
    """
    at = Indices({"l_out": l_out, "l_in": l_in}, m, 0)
    order = _checks.integer("order", order, 0, _series.MAX_ORDER)
    kappa = _series.coefficients(at.row, at.column, at.m, order)
    if not (np.abs(kappa) <= np.finfo(np.float64).max).all():
        raise ValueError(
            f"the coefficients overflow by order {order} at these multipoles: lower the order, or "
            "use kernel_element with order=None"
        )
    return kappa.T.astype(np.float64, order="C").reshape(*at.shape, order + 1)
