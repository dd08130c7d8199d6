"""Boost HEALPix maps and masks."""

from __future__ import annotations

from typing import Any

from astropy import units
from numpy.typing import ArrayLike

from ._inputs.maps import MapInput
from ._inputs.options import Options
from ._lorentz.motion import Motion
from ._map_boost import boost_maps, checked_nside_out, moved_by_nearest
from ._threads import Workers
from ._types import Array, takes_arguments_of
from .frequency import Spectrum
from .velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve


def boost_map(
    map: ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame = "G",
    nest: bool | None = None,
    pol: bool | None = None,
    lmax: int | None = None,
    iter: int | None = None,
    nside_out: int | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    beam: ArrayLike | None = None,
    method: str = "auto",
    tol: float = 1e-12,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return a rest-frame HEALPix map as a moving observer sees it.

    Each pixel n' becomes D^d F(n), where n is the rest-frame direction of its light and
    D = 1 / (γ (1 − β v·n')). The sky becomes hotter and finer toward the direction of motion v.
    The result is as exact as the pixels allow: about 1e-5 for a sky that is smooth on their
    scale, and a few percent for one with power up to l = 3 nside. `boost_alm` has no such limit.

    By default, the result keeps the sky's light. Where its pixels do not resolve the sky they hold
    its mean, and sparse counts, single pixels and flat regions move by area. Nothing rings, and a
    scalar map with no negative pixel gets none. So the default is not quite linear in the map,
    whereas ``method="rings"`` and ``method="area"`` are.

    Parameters
    ----------
    map : array_like or Quantity, shape (npix,), (nrows, npix) or (nfreq, nrows, npix)
        The maps, in any unit, with Q and U in the HEALPix (COSMO) convention. They are not
        changed. Pixels that are UNSEEN, NaN or masked move with the sky and keep their mark.
    velocity : Velocity, SkyCoord, (SkyCoord, beta), three numbers or one number
        The observer's motion; the Sun's by default. Three numbers (or a speed vector) are v/c in
        the map's frame, and one number (or speed) is v/c along its z axis.
    beta : float or Quantity, optional
        v/c or a speed, to go with a SkyCoord or to replace that of a Velocity or a vector.
    coord : str or astropy frame
        The map's frame: "G", "C" or "E" as in healpy, or an astropy frame or its name.
    nest : bool, optional
        Whether the map, and so the result, is in NESTED order. By default it is RING, and a map
        that is plainly NESTED is refused.
    pol : bool, optional
        If true, one, two and three rows are I, QU and IQU. If false, every row is a scalar. The
        default is true, but it refuses a Q and a U that are positive everywhere.
    lmax : int, optional
        The band limit of the harmonic routes, by default 3 nside − 1. Give a band-limited map's
        own limit, if it is 2 nside or less, to have the result exact.
    iter : int, optional
        Extra passes of the harmonic analysis, as in healpy. By default, as many as pay.
    nside_out : int, optional
        The resolution of the result. A larger pixel holds the mean of the sky, and not its sum.
    doppler_weight : float, optional
        The power d of the Doppler factor: 1 (the default) for thermodynamic temperature, 0 for
        aberration alone, 4 for bolometric intensity. The counts or the density of a complete sample
        take 2. Those of a flux-limited one, with N(>S) ∝ S^−x and S ∝ ν^−α, take 2 + x(1 + α) [2]_.
        Boost an overdensity δ as 1 + δ, and set masked pixels to NaN, since a zero is taken as
        data. A map whose unit is an intensity or a Rayleigh-Jeans temperature needs this, or
        `frequency` and `spectrum`.
    frequency : Quantity, optional
        The observing frequency ν. It replaces D^d by the exact factor D³ f(ν/D) / f(ν), whatever
        the map's linear unit. If a map of the CMB holds the monopole, that gives its true dipole.
        For a stack, give one for each map along the first axis; if that has two axes only, pass
        ``pol=False`` too.
    spectrum : {"cmb", "tsz", "dust", "synchrotron", "free-free"} or callable, optional
        The f that goes with `frequency`: CMB anisotropies (the default, from 10 GHz up), thermal
        SZ, ν^1.53 B_ν(19.6 K), ν^−1.1 or ν^−0.14. Or a function from a frequency Quantity to a
        specific intensity I_ν in any scale, such as astropy's BlackBody.
    beam : Quantity or array_like, optional
        The beam through which the map was seen. It stays with the observer, so the result has the
        same one; without this, it is squeezed with the sky. Give the FWHM of a Gaussian (a number
        is in radians); B_l from l = 0, in one row or one each for T, E and B; or a table of l and
        B_l, as `numpy.loadtxt` reads it. For a stack, a list may give a beam for each map. Include
        the pixel window if the map has one. The noise is corrected as if it were beamed too.
    method : {"auto", "rings", "rotate", "direct", "remap", "pixel", "area"}
        How to compute the boost. "rings" interpolates along the rings, "pixel" interpolates
        bilinearly, and "area" takes the mean over each pixel. These are linear in the map. The
        other three work through the a_lm, and only they use `lmax`, `iter` and `tol`. They are
        linear if `iter` is given and no pixel is missing. "rotate" is the way of [1]_. "auto" takes
        "rings", except below nside 32 or with `lmax` or `iter`. There it takes "direct" under
        β = 0.05, and otherwise "remap". Only "auto", without `lmax` or `iter`, prevents ringing and
        averages where it must.
    tol : float
        The relative rms error allowed in the band-limited part. It cannot beat rounding: about
        1e-6 in single precision, and a few times 1e-13 on the remap route.
    nthreads : int, optional
        By default, the processors that this process may use, or OMP_NUM_THREADS if that is fewer.
    progress : bool, optional
        Show a progress bar. By default one appears for long work on a terminal or in a notebook.

    Returns
    -------
    ndarray, masked array, Quantity or Column
        The maps in the input's frame, ordering, unit and precision. Integers become float64.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415.
    .. [2] G. F. R. Ellis and J. E. Baldwin (1984), MNRAS 206, 377.

    Examples
    --------
    A uniform sky gains the 3.36 mK Solar dipole:

    >>> import numpy as np, hpaberr
    >>> seen = hpaberr.boost_map(np.full(12 * 64**2, 2.7255))
    >>> print(f"{np.ptp(seen) / 2 * 1e3:.2f} mK")
    3.36 mK
    """
    options = Options.among(locals())
    return boost_maps(map, resolve(velocity, beta, coord, map), options, inverse=False).maps


@takes_arguments_of(boost_map)
def deboost_map(map: ArrayLike, velocity: Any, beta: Any, coord: Frame, **options: Any) -> Any:
    """Return the rest-frame map of a sky that a moving observer has seen.

    This is the inverse of `boost_map` and takes the same arguments. It is the boost by the
    opposite velocity, except with `frequency`, where it divides by the factor of the boost. For
    a map from a telescope, give its `beam`.

    It cannot restore what the pixels have lost. A boost shrinks the sky ahead by
    √((1 + β) / (1 − β)), which is 4.4 at β = 0.9. For a round trip, boost to an `nside_out` that
    is that many times the map's.

    Returns
    -------
    ndarray, masked array or Quantity
        The maps in the input's frame, ordering, unit and precision.
    """
    motion = resolve(velocity, beta, coord, map)
    return boost_maps(map, motion, Options(**options), inverse=True).maps


def boost_mask(
    mask: ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame = "G",
    nest: bool | None = None,
    nside_out: int | None = None,
    nthreads: int | None = None,
    progress: bool | None = None,
) -> Array:
    """Return a mask, or any map of labels, moved with the sky.

    Each pixel takes the value of its nearest source pixel, as the gaps in `boost_map` do. There
    is no Doppler factor. `deboost_mask` moves it the other way.

    Parameters
    ----------
    mask : array_like, shape (npix,) or (nrows, npix)
        Booleans, integers or weights.
    velocity, beta, coord, nest, nside_out, nthreads, progress
        As for `boost_map`.

    Returns
    -------
    ndarray
        The mask, in the input's dtype.
    """
    return _moved_mask(mask, resolve(velocity, beta, coord, mask), Options.among(locals()))


@takes_arguments_of(boost_mask)
def deboost_mask(mask: ArrayLike, velocity: Any, beta: Any, coord: Frame, **options: Any) -> Array:
    """Return a mask, or any map of labels, moved as `deboost_map` moves the sky.

    This takes the same arguments as `boost_mask`, and applies the opposite velocity.

    Returns
    -------
    ndarray
        The mask, in the input's dtype.
    """
    return _moved_mask(mask, -resolve(velocity, beta, coord, mask), Options(**options))


def _moved_mask(mask: ArrayLike, motion: Motion, options: Options) -> Array:
    given = MapInput(mask, options.nest, "mask")
    nside_out = checked_nside_out(given, options.nside_out, given.values.itemsize)
    with Workers(options.nthreads, options.progress, "moving the mask") as workers:
        values = moved_by_nearest(given, given.values, motion, nside_out, workers)
        if given.mask is None:
            return given.wrap(values, None)
        return given.wrap(values, moved_by_nearest(given, given.mask, motion, nside_out, workers))
