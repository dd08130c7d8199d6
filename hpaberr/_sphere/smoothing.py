"""Smooth a spectrum that is too rough to have a slope.

The signal of a boost is in the differences C_{l+1} − C_l. So the scatter of a measured spectrum,
the steps of a binned one and the rounding of a printed one would all be taken for signal.
"""

from collections.abc import Callable

import numpy as np

from .._types import Array

#: A spectrum is rough if it claims this many times the information of a lightly smoothed copy.
_ROUGH = 1.05
#: That copy loses only what changes from one l to the next: its response is 1 − sin⁴(k/2).
_LIGHT_FILTER = np.array([-1, 4, 10, 4, -1]) / 16
#: Rounding passes that test, and so does scatter that someone has smoothed a little. They claim
#: this many times the information of the copy or of the spline, and depart from the spline by under
#: this share of cosmic variance. True features that the spline misses depart by more.
_ROUNDED = 1.0005
_WAVY = 1.3
_FAINT_SCATTER = 0.4
#: The spline's knots are l/3 apart, within these limits. The acoustic peaks are 300 apart.
_CLOSEST_KNOTS = 3
_WIDEST_KNOTS = 30
_DEGREE = 3


def smoothed_if_rough(
    cl: Array, information: Callable[[Array], float], row: int, lmin: int, lmax: int
) -> Array:
    """The rows TT, or TT, EE, BB, TE and any more, with smooth curves in place of rough ones.

    information measures the slopes of some spectra, and one row speaks for their scatter. A theory
    spectrum is returned as it is.
    """
    claimed = information(cl)
    filtered = information(_smoothed(cl, _lightly_filtered))
    smooth = _smoothed(cl, _spline_through)
    if claimed > _ROUGH * filtered:
        return smooth
    if claimed <= _ROUNDED * filtered and claimed <= _WAVY * information(smooth):
        return cl
    l = lmin + np.flatnonzero(smooth[row, lmin : lmax + 1])
    scatter = cl[row, l] / smooth[row, l] - 1
    return smooth if l.size and np.mean((l + 0.5) * scatter**2) < _FAINT_SCATTER else cl


def _smoothed(cl: Array, fit: Callable[[Array, Array], Array]) -> Array:
    """Fit the logarithms of TT, EE and BB, and TE's share of √(TT EE), so they stay possible."""
    out = cl.copy()
    for power, smooth in zip(cl[:3], out, strict=False):
        for l in _stretches(power > 0):
            smooth[l] = np.exp(fit(l, np.log(power[l])))
    if len(cl) > 3:
        most = np.sqrt(out[0]) * np.sqrt(out[1])
        for l in _stretches(most > 0):
            out[3, l] = most[l] * np.clip(fit(l, cl[3, l] / most[l]), -1, 1)
    return out


def _lightly_filtered(l: Array, values: Array) -> Array:
    """The two multipoles at each end are left as they are."""
    return np.concatenate([values[:2], np.convolve(values, _LIGHT_FILTER, "valid"), values[-2:]])


def _stretches(has_power: Array) -> list[Array]:
    """The runs of multipoles from l = 2 that have power, and are long enough for a fit."""
    l = 2 + np.flatnonzero(has_power[2:])
    runs = np.split(l, np.flatnonzero(np.diff(l) > 1) + 1)
    return [run for run in runs if len(run) > 2 * (_DEGREE + 1)]


def _spline_through(l: Array, values: Array) -> Array:
    """A least-squares cubic spline in ln l, in which a power law is a straight line."""
    from scipy.interpolate import make_lsq_spline  # slow to load

    knots = [float(l[0])]
    while (step := np.clip(knots[-1] / 3, _CLOSEST_KNOTS, _WIDEST_KNOTS)) < (l[-1] - knots[-1]) / 2:
        knots.append(knots[-1] + step)
    padded = np.pad(np.log([*knots, l[-1]]), _DEGREE, "edge")
    return make_lsq_spline(np.log(l), values, padded, _DEGREE)(np.log(l))
