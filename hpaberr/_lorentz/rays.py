"""For each pixel of a grid: where its light comes from, and how it changes on the way."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._native import rays, resample
from .._sphere.grids import Arcs, Rings, healpix_rings, reorder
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

    def arcs_from(self, rings: Rings, north: float, south: float) -> Arcs:
        """The pixels whose sources lie between two colatitudes. Adjacent bands share no pixel."""
        # Along a ring |p|² and |q|² are linear in cos φ, so the source moves steadily south on
        # both sides of φ = 0, or of φ = π.
        c, s, sides = np.cos(rings.theta / 2), np.sin(rings.theta / 2), np.array([[1], [-1]])
        (m00, m01), (m10, m11) = self.matrix
        pp, qq = (m00 * c + sides * m01 * s) ** 2, (m11 * s + sides * m10 * c) ** 2
        flip = qq[0] * pp[1] > qq[1] * pp[0]
        pp, qq = np.where(flip, pp[::-1], pp), np.where(flip, qq[::-1], qq)

        def half_width(theta: float) -> Array:
            if not 0 < theta < np.pi:
                return rings.nphi * (0.5 if theta > 0 else 0.0)
            inside = np.sqrt(np.maximum(sides * (math.tan(theta / 2) ** 2 * pp - qq), 0))
            return np.arctan2(*inside) / np.pi * rings.nphi

        near, far = half_width(north), half_width(south)
        (ring,) = np.nonzero(far > near)
        near, far, length = near[ring], far[ring], rings.nphi[ring]
        middle = (flip[ring] * np.pi + self.azimuth_in - rings.phi0[ring]) / (2 * np.pi) * length
        middle = np.round(middle * 2**32) / 2**32  # so that adding half a ring does not round
        first, stop = np.ceil(middle + np.array([[-far, near], [-near, far]])).astype(np.int64)
        size, first = stop - first, first % length
        before_wrap = np.minimum(size, length - first)
        size = np.concatenate([before_wrap, size - before_wrap]).T.ravel()
        first = np.concatenate([first, 0 * first]).T.ravel()
        return Arcs(np.repeat(ring, 4)[size > 0], first[size > 0], size[size > 0])


class Rays:
    """The source of each pixel in some rings or arcs. rays.trace describes the arrays.

    With nside, they are looked up in a map of that resolution: as place if `between` is set, and
    otherwise as pixel and slip.
    """

    def __init__(
        self,
        lens: Lens,
        rings: Rings,
        some: slice | Arcs,
        *,
        location: Array | None = None,
        polarised: bool = False,
        nside: int = 0,
        between: bool = False,
    ) -> None:
        arcs = rings.arcs(some) if isinstance(some, slice) else some
        count, step = int(arcs.size.sum()), 2 * np.pi / rings.nphi[arcs.ring]
        self._runs = rings.start[arcs.ring] + arcs.first, arcs.size
        self.doppler = np.empty(count)
        self.turn = np.empty(count if polarised else 0, np.complex128)
        self.place = np.empty((2, count if between else 0))
        self.pixel = np.empty(count if nside and not between else 0, np.int64)
        self.slip = np.empty(self.pixel.size if polarised else 0)
        rays.trace(
            theta=rings.theta[arcs.ring],
            phi0=rings.phi0[arcs.ring] - lens.azimuth_in + step * arcs.first,
            step=step,
            count=arcs.size,
            matrix=lens.matrix,
            azimuth=lens.azimuth_out,
            nside=nside,
            doppler=self.doppler,
            location=location,
            place=_unless_empty(self.place),
            turn=_unless_empty(self.turn),
            pixel=_unless_empty(self.pixel),
            slip=_unless_empty(self.slip),
        )

    def targets(self) -> Array:
        """The pixels that the rays reach."""
        start, size = self._runs
        return np.repeat(start + size - np.cumsum(size), size) + np.arange(len(self.doppler))

    def deposit(self, values: Array, factor: Array, out: Array) -> None:
        """Write the values at the sources to the maps, scaled, and turned if they are Q and U."""
        resample.deposit(
            np.ascontiguousarray(values), factor, _unless_empty(self.turn), *self._runs, out
        )


def _unless_empty(array: Array) -> Array | None:
    return array if array.size else None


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
