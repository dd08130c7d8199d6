"""The two halves of a boost, each alone: where directions go, and how much they brighten."""

from __future__ import annotations

from typing import Any

import numpy as np
from astropy import units
from astropy.coordinates import SkyCoord
from numpy.typing import ArrayLike

from . import _checks
from ._inputs.doppler import modulation_of
from ._inputs.frames import frame_of, sky_coord, unit_vectors
from ._inputs.options import Options
from ._inputs.points import PointsInput
from ._lorentz.motion import Motion
from ._lorentz.rays import map_of_doppler
from ._threads import Workers
from ._types import Array, takes_arguments_of
from .frequency import Spectrum
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve

__all__ = ["aberrate", "deaberrate", "doppler_factor", "doppler_map"]


def aberrate(
    coords: SkyCoord | ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame | None = None,
    lonlat: bool = False,
) -> Any:
    """Return where a moving observer sees sources: nearer to the apex, as in `boost_map`.

    A source at the angle θ from the apex is seen at cos θ' = (cos θ + β) / (1 + β cos θ).

    Parameters
    ----------
    coords : SkyCoord, one angle, or array_like of shape (2, ...) or (3, ...)
        Directions in the rest frame. One angle is θ, the angle from the apex. Plain numbers are as
        `healpy.Rotator` takes them: the rows θ and φ in radians, or the rows x, y and z. So for
        many angles from the apex, write ``aberrate([angles, 0 * angles], beta)[0]``.
    velocity, beta
        As for `boost_map`.
    coord : str or astropy frame, optional
        The frame of all that is given as numbers: the velocity, or `coords`. The default is the
        frame of a SkyCoord, and otherwise Galactic.
    lonlat : bool
        Whether two rows are longitude and latitude in degrees.

    Returns
    -------
    SkyCoord, Quantity or ndarray
        Directions alone, in the form, shape and frame of `coords`. Vectors have unit length.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> import hpaberr
    >>> print(f"{hpaberr.aberrate(90 * u.deg, 0.9):.1f}")
    25.8 deg
    >>> print(f"{hpaberr.aberrate(SkyCoord(10, 0, unit='deg'), 0.5).dec.deg:.1f}")
    30.0
    >>> hpaberr.aberrate([10, 0], 0.5, lonlat=True).round(1)
    array([10., 30.])
    """
    points = PointsInput(coords, coord, lonlat)
    return points.wrap(_motion(points, velocity, beta, coord).seen(points.vectors))


@takes_arguments_of(aberrate)
def deaberrate(coords: Any, velocity: Any, beta: Any, coord: Any, lonlat: bool) -> Any:
    """Return the rest-frame directions of sources that a moving observer has seen.

    This is the inverse of `aberrate` and takes the same arguments.

    Returns
    -------
    SkyCoord or ndarray
        Directions alone, in the form, shape and frame of `coords`. Vectors have unit length.
    """
    points = PointsInput(coords, coord, lonlat)
    motion = -_motion(points, velocity, beta, coord)
    return points.wrap(motion.seen(points.vectors))


def doppler_factor(
    coords: SkyCoord | ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame | None = None,
    lonlat: bool = False,
) -> Array:
    """Return the Doppler factor of sources that are given at rest.

    It is D = γ (1 + β cos θ), at the rest-frame angle θ from the apex. At the angle θ' that is
    seen, it is 1 / (γ (1 − β cos θ')), so `deaberrate` such an angle first. Frequencies and
    temperatures grow by D, a flux density S ∝ ν^α by D^(1−α), and a bolometric flux by D².

    Parameters
    ----------
    coords, velocity, beta, coord, lonlat
        As for `aberrate`.

    Returns
    -------
    ndarray
        D for each direction.

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> import hpaberr
    >>> hpaberr.doppler_factor(SkyCoord([0, 0], [90, -90], unit="deg"), 0.6)
    array([2. , 0.5])
    """
    points = PointsInput(coords, coord, lonlat)
    motion = _motion(points, velocity, beta, coord)
    # D = exp(η) cos²(θ/2) + exp(−η) sin²(θ/2), in which nothing cancels near the speed of light.
    cos_squared = np.square(points.vectors.T + motion.axis).sum(axis=-1).T / 4
    sin_squared = np.square(points.vectors.T - motion.axis).sum(axis=-1).T / 4
    return cos_squared * np.exp(motion.rapidity) + sin_squared * np.exp(-motion.rapidity)


def _motion(
    points: PointsInput, velocity: VelocityLike, beta: Speed | None, coord: Frame | None
) -> Motion:
    """The velocity in the frame of the points."""
    motion = resolve(velocity, beta, points.frame if coord is None else coord)
    if points.is_from_apex:
        return Motion(motion.beta)
    axis = motion.axis
    if coord is not None:
        axis = unit_vectors(sky_coord(axis, frame_of(coord)), points.frame)
    return Motion.toward(axis, motion.beta)


def doppler_map(
    nside: int,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame = "G",
    nest: bool = False,
    doppler_weight: float = 1,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum = "cmb",
) -> Array:
    """Return the factor by which a boost brightens each pixel.

    It is D^d, with D = 1 / (γ (1 − β v·n')) in the direction n' that the moving observer sees.
    Multiply a map by it for modulation alone; ``boost_map(..., doppler_weight=0)`` is the other
    half, aberration alone.

    Parameters
    ----------
    nside : int
        The resolution.
    velocity, beta, coord, nest, doppler_weight, frequency, spectrum
        As for `boost_map`.

    Returns
    -------
    ndarray, shape (npix,)
        The factor, which has no unit.
    """
    motion = resolve(velocity, beta, coord)
    options = Options(doppler_weight=doppler_weight, frequency=frequency, spectrum=spectrum)
    factor = modulation_of(options, motion.rapidity)
    nside = _checks.new_map(nside, nest)
    with Workers(progress=None) as workers:
        return map_of_doppler(factor.__call__, motion, nside, nest, workers)
