"""The pixel route: bilinear interpolation. It is approximate, but it cannot ring."""

import healpy
import numpy as np

from .._band import Array
from .._rays import spin_phase


def interpolate(maps: Array, nside: int, spin: int, location: Array) -> Array:
    """One field of RING maps at the points (θ, φ), in the basis there."""
    theta, phi = location.T
    pixels, weights = healpy.get_interp_weights(nside, theta, phi)
    np.maximum(weights, 0, out=weights)  # rounding must not make a positive map negative
    if spin == 0:
        return (maps[0, pixels] * weights).sum(axis=0)[None]
    # Near the poles the four bases differ widely, so each value is carried to the point first.
    offset = (phi - healpy.pix2ang(nside, pixels)[1] + np.pi) % (2 * np.pi) - np.pi
    carried = (maps[0, pixels] + 1j * maps[1, pixels]) * spin_phase(-np.cos(theta) * offset)
    total = (carried * weights).sum(axis=0)
    return np.array([total.real, total.imag])
