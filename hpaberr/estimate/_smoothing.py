"""Smooth a spectrum that is too rough for the estimator.

The estimator's weights are the differences C_{l+1} − C_l. So the scatter of a measured spectrum,
the steps of a binned one and the rounding of a printed one are all taken for signal. They shrink
both the velocity and its error.
"""

from collections.abc import Callable

import numpy as np

from .._types import Array
from ._experiment import Experiment
from ._quadratic import Quadratic

#: A spectrum is rough if it claims this many times the information of a lightly smoothed copy.
_ROUGH = 1.05
#: That copy loses only what changes from one l to the next: its response is 1 − sin⁴(k/2).
_LIGHT_FILTER = np.array([-1, 4, 10, 4, -1]) / 16
#: Scatter that someone has smoothed a little passes that test. It is known by claiming this many
#: times the information of the spline, though it departs from the spline by under this share of
#: cosmic variance. True features that the spline misses depart by more.
_WAVY = 1.3
_FAINT_SCATTER = 0.4
#: The spline's knots are l/3 apart, within these limits. The acoustic peaks are 300 apart.
_CLOSEST_KNOTS = 3
_WIDEST_KNOTS = 30
_DEGREE = 3

ROUGH_SPECTRUM = (
    "cl is too rough from one l to the next, as a measured, binned or rounded spectrum is, so it "
    "was smoothed. The result holds only if cl has no beam or noise in it: give a theory "
    "spectrum with five digits or more, such as cmb_spectrum()"
)


def smoothed_if_rough(
    experiment: Experiment, fields: list[int], lmin: int, lmax: int
) -> Experiment | None:
    """The experiment with smooth spectra, or None if its own are smooth enough."""

    def information(cl: Array) -> float:
        return Quadratic(experiment._replace(cl=cl), fields, lmin, lmax).fisher

    cl = experiment.cl
    claimed = information(cl)
    smooth = _smoothed(cl, _spline_through)
    is_rough = claimed > _ROUGH * information(_smoothed(cl, _lightly_filtered))
    if not is_rough and claimed > _WAVY * information(smooth):
        l = lmin + np.flatnonzero(smooth[fields[0], lmin : lmax + 1])
        scatter = cl[fields[0], l] / smooth[fields[0], l] - 1
        is_rough = bool(l.size and np.mean((l + 0.5) * scatter**2) < _FAINT_SCATTER)
    return experiment._replace(cl=smooth) if is_rough else None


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
