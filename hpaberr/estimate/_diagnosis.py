"""Signs that an estimate should not be believed."""

import math

import numpy as np

from .._lorentz.spread import FIRST_ORDER_BETA, FIRST_ORDER_SHIFT
from .._messages import Option, warn
from .._types import Array
from ..velocity import LIGHT_KM_S
from ._calibration import Calibration
from ._quadratic import Quadratic

#: A sky at rest has a larger χ², of its three components, once in a thousand times.
_SIGNIFICANT = 16.3


class UnitMismatch(ValueError):
    """The sky and the spectrum cannot be in the same units."""


def check_units(power_ratio: Array, quadratic: Quadratic, fraction: float) -> None:
    """Compare the first field with the model at large scales, where the beam matters least."""
    large_scales = power_ratio[quadratic.used[:, 0], 0][:100]
    if not len(large_scales):
        return
    ratio = float(np.median(large_scales)) / fraction
    if not 1 / 30 < ratio < 30:
        raise UnitMismatch(
            f"the sky has {ratio:.2g} times the power of cl: give cl as C_l, not D_l, and in the "
            "square of the sky's unit (cmb_spectrum() is in μK²); check the beam and noise too"
        )


def check_power(
    power_ratio: Array, calibration: Calibration, quadratic: Quadratic, fraction: float
) -> None:
    """Compare the power of every field with the model's, allowing 10% and 5σ of cosmic variance.

    power_ratio is the sky's, [l, field].
    """
    found = quadratic.mean_power_ratio(power_ratio)
    usual = calibration.power_ratio
    modes = np.arange(len(quadratic.shares)) + 0.5
    scatter = math.sqrt(np.sum(quadratic.shares.sum(axis=1) ** 2 / modes) / fraction)
    if np.abs(found - usual).sum() < (0.1 + 5 * scatter) * usual.sum():
        return
    worst = int(np.argmax(np.abs(found - usual)))
    name = "TEB"[quadratic.fields[worst]]
    fix = "" if name == "T" else f", or use temperature alone, with {Option('pol', False)}"
    raise ValueError(
        f"{name} has {found[worst] / usual[worst]:.3g} times the power of the model where the "
        f"estimate comes from: check {Option('cl')}, {Option('beam')} (with the pixel window), "
        f"{Option('noise')} and {Option('lmax')}{fix}"
    )


def is_first_order(beta: Array, covariance: Array, quadratic: Quadratic) -> bool:
    """Whether the response may be linear at this speed. If it plainly is not, warn."""
    gathered = np.cumsum(quadratic.information)
    highest_l = np.searchsorted(gathered, 0.9 * gathered[-1]) + 1  # for 90% of the information
    limit = min(FIRST_ORDER_BETA, FIRST_ORDER_SHIFT / highest_l)
    if math.hypot(*beta) <= limit or beta @ np.linalg.solve(covariance, beta) < _SIGNIFICANT:
        return True
    warn(
        f"{math.hypot(*beta) * LIGHT_KM_S:.0f} km/s is the first-order estimate, and first order "
        f"holds to about {limit * LIGHT_KM_S:.0f} km/s here. In a real sky that is no motion, but "
        "foregrounds or the sky's own asymmetry. In a simulation, deboost the sky by it, with its "
        "beam, and estimate what is left"
    )
    return False
