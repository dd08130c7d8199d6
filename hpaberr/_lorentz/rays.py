"""For each pixel of a grid: where its light comes from, and how it changes on the way."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._native import rays
from .._sphere.grids import Rings, healpix_rings, reorder
from .._threads import Workers
from .._types import Array
from .motion import Motion


class Lens(NamedTuple):
    """A map of the sphere on to itself: a spinor matrix (see rays.pyx) between two azimuths."""

    matrix: Array
    azimuth_in: float
    azimuth_out: float

    @classmethod
    def to_rest(cls, motion: Motion) -> "Lens":
        """From the directions of a moving observer to those in the rest frame."""
        c, s = math.cos(motion.theta / 2), math.sin(motion.theta / 2)
        matrix = cls.from_axis(motion, motion.rapidity).matrix @ [[c, s], [-s, c]]
        return cls(matrix, motion.phi, motion.phi)

    @classmethod
    def from_axis(cls, motion: Motion, rapidity: float) -> "Lens":
        """From a grid with its pole at the apex to the map's axes in a frame that much slower."""
        c, s = math.cos(motion.theta / 2), math.sin(motion.theta / 2)
        stretch = math.exp(rapidity / 2)
        return cls(np.array([[c, -s], [s, c]]) * [1 / stretch, stretch], 0.0, motion.phi)


class Rays:
    """The source of each pixel in some rings. rays.trace describes the arrays."""

    def __init__(
        self,
        lens: Lens,
        rings: Rings,
        some: slice,
        *,
        location: Array | None = None,
        polarised: bool = False,
        nside: int = 0,
    ) -> None:
        count = int(rings.nphi[some].sum())
        self.doppler = np.empty(count)
        self.turn = np.empty(count if polarised else 0, np.complex128)
        self.pixel = np.empty(count if nside else 0, np.int64)
        self.slip = np.empty(count if nside and polarised else 0)
        turn, pixel, slip = (a if a.size else None for a in (self.turn, self.pixel, self.slip))
        rays.trace(
            theta=rings.theta[some],
            nphi=rings.nphi[some],
            phi0=rings.phi0[some] - lens.azimuth_in,
            matrix=lens.matrix,
            azimuth=lens.azimuth_out,
            doppler=self.doppler,
            location=location,
            turn=turn,
            nside=nside,
            pixel=pixel,
            slip=slip,
        )


def map_of_doppler(
    function: Callable[[Array], Array], motion: Motion, nside: int, nest: bool
) -> Array:
    """A HEALPix map of a function of the Doppler factor."""
    nside = _checks.nside(nside, _checks.flag("nest", nest))
    _checks.memory(96 * nside**2 * (1 + nest), f"a map of nside {nside}", "use a lower nside")
    rings, lens = healpix_rings(nside), Lens.to_rest(motion)
    out = np.empty(rings.npix)

    def block(task: tuple[slice, slice]) -> None:
        out[task[1]] = function(Rays(lens, rings, task[0]).doppler)

    with Workers(progress=None) as workers:
        workers.run("Doppler factor", block, rings.blocks())
        return reorder(out, nside, workers, to_nest=True) if nest else out


def turned(stokes: Array, factor: Array) -> Array:
    """Q and U of (Q + iU) × factor."""
    q, u = stokes
    return np.array([q * factor.real - u * factor.imag, q * factor.imag + u * factor.real])


def spin_phase(angle: Array) -> Array:
    """exp(2i angle), in single precision: it serves only what is itself approximate."""
    double = (2 * angle).astype(np.float32)
    return np.cos(double) + 1j * np.sin(double)
