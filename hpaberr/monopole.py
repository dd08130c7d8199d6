"""What a boost does to the monopole, and what the monopole does to the other multipoles."""

from __future__ import annotations

import math
from typing import Any

from astropy import units
from numpy.typing import ArrayLike

from . import _checks
from ._inputs.alm import AlmInput
from ._inputs.arrays import with_unit
from ._inputs.units import T_CMB, in_kelvin, reduced_frequency, temperature
from ._lorentz import uniform
from ._lorentz.emission import monopole_excess
from ._lorentz.rays import map_of_doppler
from ._sphere import grids, transforms
from ._threads import Workers
from ._types import Array
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve


def apparent_monopole(
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    T0: float | units.Quantity = T_CMB,
    alm: ArrayLike | None = None,
    coord: Frame = "G",
    lmax: int | None = None,
    mmax: int | None = None,
) -> Any:
    """Return T0', the mean temperature of the sky that a moving observer sees.

    It is T0 atanh(β) / (γβ), plus what leaks in from the multipoles of the sky at rest.

    Parameters
    ----------
    velocity, beta, coord, lmax, mmax
        As for `boost_alm`.
    T0 : float or Quantity
        The monopole at rest; by default 2.7255 (kelvin).
    alm : array_like or Quantity, optional
        The anisotropies at rest, T or TEB, in the unit of `T0`. A Quantity is converted, with a
        bare `T0` taken as kelvin. Their a_00, if any, adds to `T0`.

    Returns
    -------
    float or Quantity
        T0' in the unit of `T0`.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415, Eq. 8.

    Examples
    --------
    >>> import hpaberr
    >>> print(f"{hpaberr.apparent_monopole(0.1, T0=1):.6f}")
    0.998324
    """
    motion = resolve(velocity, beta, coord)
    (value, unit) = temperature(T0)
    eta = motion.rapidity
    seen = value * (eta / math.sinh(eta) if eta else 1)
    if alm is not None:
        with Workers(progress=None) as workers:
            given = AlmInput(alm, lmax, mmax, workers)
            if len(given.rows) not in (1, 3):
                raise ValueError(f"alm must be T or TEB, not {len(given.rows)} rows")
            # The mean of the boosted sky is that of the sky at rest times D(−v).
            weights = uniform.multipoles(-motion.beta, given.band.lmax)[given.band.multipoles()]
            apex = grids.one_point(motion.theta, motion.phi)
            leak = transforms.synthesise(given.rows[:1] * weights, given.band, 0, apex, workers)
        scale = 1 if given.unit is None else in_kelvin(given.unit).to(in_kelvin(unit or units.K))
        seen += float(leak[0, 0]) * scale
    return with_unit(seen, unit)


def kinematic_map(
    nside: int,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    T0: float | units.Quantity = T_CMB,
    coord: Frame = "G",
    nest: bool = False,
    frequency: units.Quantity | None = None,
) -> Any:
    """Return T0 (D − 1): the dipole, quadrupole and all else that motion makes of the monopole.

    Parameters
    ----------
    nside : int
        The resolution.
    velocity, beta, coord, nest
        As for `boost_map`.
    T0 : float or Quantity
        The monopole at rest; by default 2.7255 (kelvin).
    frequency : Quantity, optional
        Give the map in linearised units (K_CMB) at this frequency, exactly. To second order that
        adds the y-type term T0 (β v·n')² ((x/2) coth(x/2) − 1), with x = hν/kT0. A bare `T0`
        must then be in kelvin.

    Returns
    -------
    ndarray or Quantity, shape (npix,)
        The map in the unit of `T0`. Its mean is T0' − T0.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415, Eq. 4b.
    """
    motion = resolve(velocity, beta, coord)
    (value, unit) = temperature(T0)
    x = None if frequency is None else reduced_frequency(frequency, T0)

    def excess(doppler: Array) -> Array:
        return value * monopole_excess(doppler - 1, x)

    with Workers(progress=None) as workers:
        return with_unit(map_of_doppler(excess, motion, nside, nest, workers), unit)


def kinematic_alm(
    lmax: int,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    T0: float | units.Quantity = T_CMB,
    coord: Frame = "G",
) -> Any:
    """Return the multipoles of `kinematic_map`, each to full relative accuracy.

    Parameters
    ----------
    lmax : int
        The last multipole.
    velocity, beta, T0, coord
        As for `kinematic_map`.

    Returns
    -------
    ndarray or Quantity, shape (nalm,)
        The a_lm in healpy's layout and the unit of `T0`. a_00 is √(4π) (T0' − T0).

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415, Eq. 9.
    """
    motion = resolve(velocity, beta, coord)
    (value, unit) = temperature(T0)
    lmax = _checks.integer("lmax", lmax, 0, _checks.MAX_LMAX)
    _checks.memory(16 * lmax**2, f"lmax={lmax}", "lower it")
    weights = uniform.multipoles(motion.beta, lmax)
    eta = motion.rapidity
    # η / sinh η − 1 cancels at small speeds, where its series does not.
    series = -(eta**2) / 6 * (1 - eta**2 * (7 / 60 - eta**2 * 31 / 2520))
    weights[0] = weights[0] - 1 if abs(eta) > 0.01 else series
    return with_unit(transforms.around(motion.theta, motion.phi, value * weights), unit)
