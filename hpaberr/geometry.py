"""The two halves of a boost, each alone: where directions go, and how much they brighten."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy import units
from astropy.coordinates import SkyCoord
from numpy.typing import ArrayLike

from ._inputs.doppler import modulation_of
from ._inputs.frames import frame_of, sky_coord, unit_vectors
from ._inputs.options import Options
from ._inputs.points import PointsInput
from ._lorentz.rays import map_of_doppler
from ._threads import Workers, slices
from ._types import Array, takes_arguments_of
from .frequency import Spectrum
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, as_betas, resolve

_POINTS_IN_TASK = 1 << 14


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
        Directions in the rest frame. Angles with a unit, in any shape, are θ: the angle from the
        apex. Plain numbers are as `healpy.Rotator` takes them: the rows θ and φ in radians, or the
        rows x, y and z.
    velocity
        As for `boost_map`. For angles from the apex, only its speed counts.
    beta : float, array or Quantity, optional
        The speed, in place of that of `velocity`. An array broadcasts with the directions.
    coord : str or astropy frame, optional
        The frame of all that is given as numbers: the velocity, or `coords`. The default is the
        frame of a SkyCoord, and otherwise Galactic.
    lonlat : bool
        Whether two rows are longitude and latitude, in degrees or with their unit.

    Returns
    -------
    SkyCoord, Quantity or ndarray
        Directions alone, in the form and frame of `coords`. Vectors have unit length.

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
    return _moved(*_resolved(coords, velocity, beta, coord, lonlat))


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
    return _moved(points, axis, -rapidity)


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

    def doppler(vectors: Array, rapidity: Array) -> Array:
        return np.add(*_halves(vectors, axis, rapidity))

    return _in_tasks(doppler, points, rapidity, 1)[0]


def _halves(vectors: Array, axis: Array, rapidity: Array) -> tuple[Array, Array]:
    """exp(η) cos²(θ/2) and exp(−η) sin²(θ/2), in which nothing cancels near the speed of light.

    Their sum is γ (1 + β cos θ), and their difference is γ (cos θ + β).
    """
    ahead, behind = vectors + axis[:, None], vectors - axis[:, None]
    cos_squared = np.einsum("in,in->n", ahead, ahead) / 4
    sin_squared = np.einsum("in,in->n", behind, behind) / 4
    return cos_squared * np.exp(rapidity), sin_squared * np.exp(-rapidity)


def _moved(points: PointsInput, axis: Array, rapidity: Array) -> Any:
    """The part across the axis keeps its length, and the part along it becomes γ (cos θ + β)."""

    def seen(vectors: Array, rapidity: Array) -> Array:
        forward, backward = _halves(vectors, axis, rapidity)
        vectors -= np.outer(axis, np.einsum("i,in->n", axis, vectors))
        vectors += np.outer(axis, forward - backward)
        return points.rows_of(vectors)

    return points.wrap(_in_tasks(seen, points, rapidity, len(points.rows)))


def _in_tasks(
    work: Callable[[Array, Array], Array], points: PointsInput, rapidity: Array, rows: int
) -> Array:
    """Rows of results for every point and speed, from pieces that stay in the cache."""
    shape = np.broadcast_shapes(points.rows[0].shape, rapidity.shape)
    *given, each = (np.broadcast_to(row, shape).reshape(-1) for row in (*points.rows, rapidity))
    out = np.empty((rows, len(each)))

    def run_task(at: slice) -> None:
        vectors = points.vectors([row[at] for row in given])
        out[:, at] = work(vectors, each[at] if rapidity.ndim else rapidity)

    Workers().run(run_task, slices(len(each), _POINTS_IN_TASK))
    return out.reshape(rows, *shape)


def _resolved(
    coords: Any, velocity: Any, beta: Any, coord: Frame | None, lonlat: bool
) -> tuple[PointsInput, Array, Array]:
    """The points, the unit vector of the motion in their frame, and its rapidity or rapidities."""
    points = PointsInput(coords, coord, lonlat)
    first = velocity[0] if isinstance(velocity, list | tuple) and velocity else velocity
    if points.is_from_apex and beta is None and isinstance(first, numbers.Real | list | np.ndarray):
        if as_betas(velocity, "velocity").shape == (3,):
            raise ValueError(
                "an angle from the apex needs only a speed, and three numbers may be one velocity "
                "or three speeds: name them, as in beta=[0, 0.5, 0.8], or give the one speed"
            )
        velocity, beta = SOLAR_DIPOLE, velocity
    # Any speed will do to find the direction.
    motion = resolve(
        velocity, None if beta is None else 0.5, points.frame if coord is None else coord
    )
    betas = abs(motion.beta) if beta is None else as_betas(beta)
    axis = np.array([0.0, 0.0, 1.0]) if points.is_from_apex else motion.apex
    if coord is not None and not points.is_from_apex:
        axis = unit_vectors(sky_coord(axis, frame_of(coord)), points.frame)
    return points, axis, np.asarray(np.arctanh(betas))


def doppler_map(
    nside: int,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame = "G",
    nest: bool = False,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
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
    factor = modulation_of(Options.among(locals()), motion.rapidity)
    with Workers(progress=None) as workers:
        return map_of_doppler(factor.__call__, motion, nside, nest, workers)
