"""How a boost acts on linearised temperature (K_CMB) at one observing frequency."""

import math
from typing import Any

from astropy import units

from ._inputs.units import T_CMB, reduced_frequency

__all__ = ["effective_doppler_weight"]


def effective_doppler_weight(frequency: units.Quantity, *, T0: Any = T_CMB) -> float:
    """Return the Doppler weight of CMB anisotropies in K_CMB, to first order in β.

    It is d = x coth(x/2) − 1 with x = hν/kT0. Use it with a_lm; maps take `frequency` itself,
    which is exact.

    Parameters
    ----------
    frequency : Quantity
        The observing frequency (or wavelength).
    T0 : float or Quantity
        The temperature of the black body. A number is in kelvin.

    Returns
    -------
    float

    Examples
    --------
    >>> import astropy.units as u, hpaberr
    >>> round(hpaberr.effective_doppler_weight(217 * u.GHz), 2)
    2.99
    """
    x = reduced_frequency(frequency, T0)
    return x / math.tanh(x / 2) - 1
