"""The two halves of a boost, each alone: where directions go, and how much they brighten."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from astropy import units
from astropy.coordinates import SkyCoord
from numpy.typing import ArrayLike

from . import _checks
from ._inputs.doppler import modulation_of
from ._inputs.frames import frame_of, sky_coord, unit_vectors
from ._inputs.options import Options
from ._inputs.points import PointsInput, is_angle_list
from ._lorentz.rays import map_of_doppler
from ._messages import warn
from ._threads import Workers
from ._types import Array, takes_arguments_of
from .frequency import Spectrum
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, as_betas, resolve

__all__ = ["aberrate", "deaberrate", "doppler_factor", "doppler_map"]


def aberrate(
    coords: SkyCoord | ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: ArrayLike | None = None,
    *,
    coord: Frame | None = None,
    lonlat: bool = False,
) -> Any:
    """Return where a moving observer sees sources: nearer to the apex, as in `boost_map`.

    A source at the angle θ from the apex is seen at cos θ' = (cos θ + β) / (1 + β cos θ).

    Parameters
    ----------
    coords : SkyCoord, Quantity, or array_like of shape (2, ...) or (3, ...)
        Directions in the rest frame. One angle, or a list of them with a unit, is θ: the angle
        from the apex. Plain numbers are as `healpy.Rotator` takes them: the rows θ and φ in
        radians, or the rows x, y and z. Exactly two angles with one speed are also θ and φ.
    velocity
        As for `boost_map`. For angles from the apex, only its speed counts.
    beta : float, array or Quantity, optional
        The speed, in place of that of `velocity`. An array broadcasts with the directions.
    coord : str or astropy frame, optional
        The frame of all that is given as numbers: the velocity, or `coords`. The default is the
        frame of a SkyCoord, and otherwise Galactic.
    lonlat : bool
        Whether two rows are longitude and latitude in degrees.

    Returns
    -------
    SkyCoord, Quantity or ndarray
        Directions alone, in the form and frame of `coords`. Vectors have unit length.

    Warns
    -----
    HpaberrWarning
        If two angles may be θ and φ or two angles from the apex, or if three numbers may be one
        velocity or three speeds.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> import hpaberr
    >>> print(f"{hpaberr.aberrate(90 * u.deg, 0.9):.1f}")
    25.8 deg
    >>> hpaberr.aberrate([30, 90, 150] * u.deg, 0.9).round(1)
    <Quantity [ 7. , 25.8, 81.1] deg>
    >>> hpaberr.aberrate(90 * u.deg, beta=[0, 0.5, 0.9]).round(1)
    <Quantity [90. , 60. , 25.8] deg>
    >>> print(f"{hpaberr.aberrate(SkyCoord(10, 0, unit='deg'), 0.5).dec.deg:.1f}")
    30.0
    >>> hpaberr.aberrate([10, 0], 0.5, lonlat=True).round(1)
    array([10., 30.])
    """
    points, axis, rapidity = _resolved(coords, velocity, beta, coord, lonlat)
    return points.wrap(_seen(points.vectors, axis, rapidity))


@takes_arguments_of(aberrate)
def deaberrate(coords: Any, velocity: Any, beta: Any, coord: Any, lonlat: bool) -> Any:
    """Return the rest-frame directions of sources that a moving observer has seen.

    This is the inverse of `aberrate` and takes the same arguments.

    Returns
    -------
    SkyCoord, Quantity or ndarray
        Directions alone, in the form and frame of `coords`. Vectors have unit length.
    """
    points, axis, rapidity = _resolved(coords, velocity, beta, coord, lonlat)
    return points.wrap(_seen(points.vectors, axis, -rapidity))


def doppler_factor(
    coords: SkyCoord | ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: ArrayLike | None = None,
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
        D for each direction and speed.

    Examples
    --------
    >>> from astropy.coordinates import SkyCoord
    >>> import hpaberr
    >>> hpaberr.doppler_factor(SkyCoord([0, 0], [90, -90], unit="deg"), 0.6)
    array([2. , 0.5])
    """
    points, axis, rapidity = _resolved(coords, velocity, beta, coord, lonlat)
    forward, backward = _halves(points.vectors, axis, rapidity)
    return forward + backward


def _halves(vectors: Array, axis: Array, rapidity: Array) -> tuple[Array, Array]:
    """exp(η) cos²(θ/2) and exp(−η) sin²(θ/2), in which nothing cancels near the speed of light.

    Their sum is γ (1 + β cos θ), and their difference is γ (cos θ + β).
    """
    cos_squared = np.square(vectors.T + axis).sum(axis=-1).T / 4
    sin_squared = np.square(vectors.T - axis).sum(axis=-1).T / 4
    return cos_squared * np.exp(rapidity), sin_squared * np.exp(-rapidity)


def _seen(vectors: Array, axis: Array, rapidity: Array) -> Array:
    """The part across the axis keeps its length, and the part along it becomes γ (cos θ + β)."""
    forward, backward = _halves(vectors, axis, rapidity)
    cosine = np.einsum("i,i...", axis, vectors)
    parts = zip(vectors, axis, strict=True)
    return np.array([part - cosine * unit + (forward - backward) * unit for part, unit in parts])


def _resolved(
    coords: Any, velocity: Any, beta: Any, coord: Frame | None, lonlat: bool
) -> tuple[PointsInput, Array, Array]:
    """The points, the unit vector of the motion in their frame, and its rapidity or rapidities."""
    is_speed_alone = _is_numbers(velocity) and _shape(velocity) != (3,)
    speeds = velocity if is_speed_alone and beta is None else beta
    has_many_speeds = _is_numbers(speeds) and len(_shape(speeds)) > 0
    points = PointsInput(coords, coord, lonlat, has_many_speeds=has_many_speeds)
    _warn_if_ambiguous(coords, points, velocity, beta)

    frame = points.frame if coord is None else coord
    if has_many_speeds and (beta is not None or points.is_from_apex):
        motion = resolve(0.5, None, frame) if beta is None else resolve(velocity, 0.5, frame)
        axis = np.sign(motion.beta) * motion.axis
        betas = as_betas(speeds)
    else:
        motion = resolve(velocity, beta, frame)
        betas = np.array(abs(motion.beta)) if speeds is None else as_betas(speeds)
        axis = motion.axis * (-1 if motion.beta * betas < 0 else 1)
    try:
        np.broadcast_shapes(points.vectors.shape[1:], betas.shape)
    except ValueError:
        raise ValueError(
            f"directions of shape {points.vectors.shape[1:]} and speeds of shape {betas.shape} do "
            "not broadcast: for every pair, give the speeds as a column, as in beta=[[0.5], [0.9]]"
        ) from None

    if points.is_from_apex:
        axis = np.array([0.0, 0.0, 1.0])
    elif coord is not None:
        axis = unit_vectors(sky_coord(axis, frame_of(coord)), points.frame)
    return points, axis, np.arctanh(betas)


def _is_numbers(value: Any) -> bool:
    """Whether it is a number, a Quantity or a list of those, and no object with a direction."""
    if isinstance(value, list | tuple):
        return all(map(_is_numbers, value))
    return isinstance(value, numbers.Real | np.ndarray)


def _shape(value: Any) -> tuple[int, ...]:
    """numpy's shape, which it cannot take of a list of Quantities."""
    if isinstance(value, list | tuple):
        return (len(value), *(_shape(value[0]) if value else ()))
    return np.shape(value)


def _warn_if_ambiguous(coords: Any, points: PointsInput, velocity: Any, beta: Any) -> None:
    """Two forms could be lists of angles or of speeds, but have another meaning."""
    is_bare_speed = _is_numbers(velocity) and _shape(velocity) == ()
    has_no_direction = is_bare_speed or (velocity is SOLAR_DIPOLE and beta is not None)
    if is_angle_list(coords) and not (points.is_from_apex or points.lonlat) and has_no_direction:
        warn(
            "two angles with one speed were taken as the θ and φ of one direction. For two angles "
            "from the apex, give the speed in a list, as in beta=[0.9]. For θ and φ, give plain "
            "numbers in radians"
        )
    if points.is_from_apex and beta is None and _is_numbers(velocity) and _shape(velocity) == (3,):
        warn(
            "three numbers were taken as the components of one velocity. For three speeds, name "
            "them, as in beta=[0, 0.5, 0.8]. For one velocity, give only its speed"
        )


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
