"""The two halves of a boost, each alone: where directions go, and how much they brighten."""

import numpy as np
from astropy import units
from astropy.coordinates import BaseCoordinateFrame, SkyCoord

from ._inputs.frames import frame_of, sky_coord, unit_vectors
from ._lorentz.modulation import Modulation
from ._lorentz.motion import Motion
from ._lorentz.rays import map_of_doppler
from ._types import Array
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve

__all__ = ["aberrate", "deaberrate", "doppler_map"]


def aberrate(
    coords: SkyCoord,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    coord: "Frame | None" = None,
) -> SkyCoord:
    """Return where a moving observer sees sources: nearer to the apex, as in `boost_map`.

    Parameters
    ----------
    coords : SkyCoord
        Directions in the rest frame, of any shape and in any frame.
    velocity, beta
        As for `boost_map`.
    coord : str or astropy frame, optional
        The frame of a velocity that is given as numbers. The default is that of `coords`.

    Returns
    -------
    SkyCoord
        Directions alone, in the shape and frame of `coords`.

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> import hpaberr
    >>> print(f"{hpaberr.aberrate(SkyCoord(10, 0, unit='deg'), 0.5).dec.deg:.1f}")
    30.0
    """
    return _moved(coords, velocity, beta, coord, 1)


def deaberrate(
    coords: SkyCoord,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    coord: "Frame | None" = None,
) -> SkyCoord:
    """Return the rest-frame directions of sources that a moving observer has seen.

    This is the inverse of `aberrate` and takes the same arguments.

    Returns
    -------
    SkyCoord
        Directions alone, in the shape and frame of `coords`.
    """
    return _moved(coords, velocity, beta, coord, -1)


def _moved(
    coords: SkyCoord, velocity: VelocityLike, beta: "Speed | None", coord: "Frame | None", sign: int
) -> SkyCoord:
    if not isinstance(coords, SkyCoord | BaseCoordinateFrame) or not coords.has_data:
        raise TypeError(f"coords must be an astropy SkyCoord, not {type(coords).__name__}")
    frame = frame_of(coords)
    motion = resolve(velocity, beta, frame if coord is None else coord)
    axis = motion.axis
    if coord is not None:
        axis = unit_vectors(sky_coord(axis, frame_of(coord)), frame)
    return sky_coord(Motion.toward(axis, sign * motion.beta).seen(unit_vectors(coords)), frame)


def doppler_map(
    nside: int,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    coord: Frame = "G",
    nest: bool = False,
    doppler_weight: float = 1,
    frequency: units.Quantity | None = None,
) -> Array:
    """Return the factor by which a boost brightens each pixel.

    It is D^d, with D = 1 / (γ (1 − β v·n')) in the direction n' that the moving observer sees.
    Multiply a map by it for modulation alone; ``boost_map(..., doppler_weight=0)`` is the other
    half, aberration alone.

    Parameters
    ----------
    nside : int
        The resolution.
    velocity, beta, coord, nest, doppler_weight, frequency
        As for `boost_map`.

    Returns
    -------
    ndarray, shape (npix,)
        The factor, which has no unit.
    """
    motion = resolve(velocity, beta, coord)
    factor = Modulation.checked(doppler_weight, frequency, motion.rapidity, np.float64)
    return map_of_doppler(factor.__call__, motion, nside, nest)
