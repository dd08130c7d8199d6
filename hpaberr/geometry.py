"""The two halves of a boost, each alone: where directions go, and how much they brighten."""

import numpy as np
from astropy import units
from astropy.coordinates import BaseCoordinateFrame, SkyCoord

from ._inputs.frames import frame_of, sky_coord, unit_vectors
from ._lorentz.modulation import Modulation
from ._lorentz.motion import Motion
from ._lorentz.rays import map_of_doppler
from ._types import Array
from .frequency import Spectrum
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve

__all__ = ["aberrate", "deaberrate", "doppler_factor", "doppler_map"]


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
    motion = _motion(coords, velocity, beta, coord)
    return sky_coord(motion.seen(unit_vectors(coords)), frame_of(coords))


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
    motion = -_motion(coords, velocity, beta, coord)
    return sky_coord(motion.seen(unit_vectors(coords)), frame_of(coords))


def doppler_factor(
    coords: SkyCoord,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    coord: "Frame | None" = None,
) -> Array:
    """Return the Doppler factor of sources that are given at rest.

    It is D = γ (1 + β cos θ), at the rest-frame angle θ from the apex. Frequencies and temperatures
    grow by D, a flux density S ∝ ν^α by D^(1−α), and a bolometric flux by D².

    Parameters
    ----------
    coords, velocity, beta, coord
        As for `aberrate`.

    Returns
    -------
    ndarray
        D, in the shape of `coords`.

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> import hpaberr
    >>> hpaberr.doppler_factor(SkyCoord([0, 0], [90, -90], unit="deg"), 0.6)
    array([2. , 0.5])
    """
    motion, directions = _motion(coords, velocity, beta, coord), unit_vectors(coords).T
    # These are 4 cos²(θ/2) and 4 sin²(θ/2), in which nothing cancels near the speed of light.
    ahead, behind = (np.square(directions + sign * motion.axis).sum(axis=-1).T for sign in (1, -1))
    return (ahead * np.exp(motion.rapidity) + behind * np.exp(-motion.rapidity)) / 4


def _motion(
    coords: SkyCoord, velocity: VelocityLike, beta: "Speed | None", coord: "Frame | None"
) -> Motion:
    """The velocity in the frame of the catalogue."""
    if not isinstance(coords, SkyCoord | BaseCoordinateFrame) or not coords.has_data:
        raise TypeError(f"coords must be an astropy SkyCoord, not {type(coords).__name__}")
    frame = frame_of(coords)
    motion = resolve(velocity, beta, frame if coord is None else coord)
    axis = motion.axis
    if coord is not None:
        axis = unit_vectors(sky_coord(axis, frame_of(coord)), frame)
    return Motion.toward(axis, motion.beta)


def doppler_map(
    nside: int,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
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
    factor = Modulation.checked(
        weight=doppler_weight, frequency=frequency, spectrum=spectrum, rapidity=motion.rapidity
    )
    return map_of_doppler(factor.__call__, motion, nside, nest)
