"""Signs that an estimate should not be believed."""

import math

import numpy as np

from .._band import Array
from ..velocity import LIGHT_KM_S
from ._quadratic import Quadratic

#: A shift of this many multipoles is 0.4 rad of the acoustic peaks, and biases β by 1 or 2%.
_MAX_SHIFT = 20
_MAX_BETA = 0.05


class UnitMismatch(ValueError):
    """The sky and the spectrum cannot be in the same units."""

    def __init__(self, ratio: float) -> None:
        super().__init__(ratio)
        self.ratio = ratio

    def __str__(self) -> str:
        return (
            f"the sky has {self.ratio:.2g} times the power of cl: give cl as C_l, not D_l, and in "
            "the square of the sky's unit (cmb_spectrum() is in μK²)"
        )


def power_doubt(alm: Array, quadratic: Quadratic, fraction: float) -> str | None:
    """Compare the power of the first field with the model. The estimate scales with their ratio."""
    band, l = quadratic.band, np.arange(quadratic.band.lmax + 1)
    squares = 2 * np.abs(alm[0]) ** 2
    squares[band.column(0)] /= 2
    model = quadratic.power[:, 0] * (2 * l + 1) * fraction
    used = (l >= quadratic.lmin) & (model > 1e-280)
    ratio = np.bincount(band.degrees(), squares)[used] / model[used]
    weights = np.append(quadratic.information, 0)[used]
    if not weights.any():
        return None

    # At large scales a beam or noise that was left out matters least.
    large = float(np.median(ratio[:100]))
    if not 1 / 30 < large < 30:
        raise UnitMismatch(large)
    mean = np.average(ratio, weights=weights)
    scatter = math.sqrt(np.sum(weights**2 / (l[used] + 0.5)) / fraction) / weights.sum()
    if abs(mean - 1) < 0.1 + 5 * scatter:
        return None
    return (
        f"the sky has {mean:.2f} times the power of the model where the estimate comes from, "
        "which biases it: check cl, the beam (with the pixel window), the noise and lmax"
    )


def speed_doubt(beta: Array, quadratic: Quadratic) -> str | None:
    """Compare the speed with the range in which the response is linear."""
    gathered = np.cumsum(quadratic.information)
    limit = min(_MAX_BETA, _MAX_SHIFT / (np.searchsorted(gathered, 0.9 * gathered[-1]) + 1))
    if math.hypot(*beta) <= limit:
        return None
    return (
        f"{math.hypot(*beta) * LIGHT_KM_S:.0f} km/s is too large for a first-order estimator, "
        f"which holds to about {limit * LIGHT_KM_S:.0f} km/s here: if it is well above its error, "
        "deboost the sky by it and estimate what is left"
    )
