"""How a boost acts on a map at one observing frequency."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from astropy import units

from ._inputs.arrays import is_several
from ._inputs.doppler import each_frequency, is_cmb, law_of
from ._inputs.units import T_CMB, reduced_frequency
from ._lorentz import emission

Spectrum: TypeAlias = "str | Callable[[units.Quantity], Any]"


def effective_doppler_weight(
    frequency: units.Quantity, *, spectrum: Spectrum = "cmb", T0: Any = T_CMB
) -> Any:
    """Return the Doppler weight of a sky at one frequency, to first order in β.

    It is d = 3 − dln I/dln ν. For CMB anisotropies that is x coth(x/2) − 1, with x = hν/kT0. It
    suits the estimator and `boost_cl`. Maps and a_lm take `frequency` itself, which is exact.

    Parameters
    ----------
    frequency : Quantity
        The observing frequency (or wavelength), or an array of them.
    spectrum : str or callable
        As for `boost_map`.
    T0 : float or Quantity
        The temperature of the CMB, for the named spectra. A number is in kelvin.

    Returns
    -------
    float or ndarray
        The weight, in the shape of `frequency`.

    Examples
    --------
    >>> import astropy.units as u, hpaberr
    >>> round(hpaberr.effective_doppler_weight(217 * u.GHz), 2)
    2.99
    """
    if is_several(frequency):
        bands = each_frequency(frequency)
        return np.array([effective_doppler_weight(nu, spectrum=spectrum, T0=T0) for nu in bands])
    if not is_cmb(spectrum):
        return emission.first_order_weight(law_of(spectrum, frequency, T0))
    x = reduced_frequency(frequency, T0)
    return x / math.tanh(x / 2) - 1
