"""For each pixel of a grid: where its light comes from, and how it changes on the way."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._native import rays, resample
from .._sphere.grids import Arcs, Rings, healpix_rings, reorder
from .._threads import Workers
from .._types import Array
from .motion import Motion


class LorentzMap(NamedTuple):
    """A Möbius map of the sphere: a real spinor matrix (see rays.pyx) between two azimuths."""

    matrix: Array
    azimuth_in: float
    azimuth_out: float

    @classmethod
    def to_rest(cls, motion: Motion) -> "LorentzMap":
        """From the directions of a moving observer to those in the rest frame."""
        to_axis = _tilt(motion.theta).T
        matrix = cls.from_axis(motion, motion.rapidity).matrix @ to_axis
        return cls(matrix, motion.phi, motion.phi)

    @classmethod
    def from_axis(cls, motion: Motion, rapidity: float) -> "LorentzMap":
        """From a grid with its pole at the apex to the map's axes in a frame that much slower."""
        stretch = math.exp(rapidity / 2)
        return cls(_tilt(motion.theta) * [1 / stretch, stretch], 0.0, motion.phi)


def _tilt(theta: float) -> Array:
    """The spinor matrix of a rotation about the y axis."""
    c = math.cos(theta / 2)
    s = math.sin(theta / 2)
    return np.array([[c, -s], [s, c]])


class SourceBands:
    """Sorts the pixels of a grid by the colatitude of their sources.

    A source has tan²(θ/2) = |q|²/|p|² (rays.pyx), and along a ring both are linear in cos φ. So
    the source is furthest north at φ = 0 or π, the ring's "middle", and moves steadily south on
    both sides of that. A band of sources is then two arcs of each ring.
    """

    def __init__(self, lorentz_map: LorentzMap, rings: Rings) -> None:
        c = np.cos(rings.theta / 2)
        s = np.sin(rings.theta / 2)
        (m00, m01), (m10, m11) = lorentz_map.matrix
        cos_phi = np.array([[1], [-1]])
        pp = (m00 * c + cos_phi * m01 * s) ** 2
        qq = (m11 * s + cos_phi * m10 * c) ** 2
        middle_at_pi = qq[0] * pp[1] > qq[1] * pp[0]
        self._pp = np.where(middle_at_pi, pp[::-1], pp)
        self._qq = np.where(middle_at_pi, qq[::-1], qq)
        azimuth = np.where(middle_at_pi, np.pi, 0) + lorentz_map.azimuth_in - rings.phi0
        middle = azimuth / (2 * np.pi) * rings.nphi
        self._middle = np.round(middle * 2**32) / 2**32  # so that adding half a ring is exact
        self._nphi = rings.nphi

    def between(self, north: float, south: float) -> Arcs:
        """The pixels whose sources lie between two colatitudes. Adjacent bands share no pixel."""
        out = np.empty((3, 4 * len(self._nphi)), np.int64)
        count = rays.arcs_between(north, south, self._pp, self._qq, self._middle, self._nphi, out)
        return Arcs(*out[:, :count])


class Rays(NamedTuple):
    """What the light of some pixels meets on its way."""

    #: The first pixel of each arc, and their number.
    start: Array
    size: Array
    #: The Doppler factor D of each pixel.
    doppler: Array
    #: What takes Q + iU from the source's basis to the pixel's. It is None for a scalar.
    rotation: Any

    def targets(self) -> Array:
        """The pixels that the rays reach."""
        earlier_rays = np.cumsum(self.size) - self.size
        return np.repeat(self.start - earlier_rays, self.size) + np.arange(len(self.doppler))

    def deposit(self, values: Array, factor: Array, out: Array) -> None:
        """Write the values at the sources to the maps, scaled, and rotated if they are Q and U."""
        values = np.ascontiguousarray(values, np.float64)
        resample.deposit(values, factor, self.rotation, self.start, self.size, out)


class Tracer(NamedTuple):
    """Follows the pixels of some rings or arcs to their sources, in a map of this nside.

    The methods differ in how they tell where each source is. A *ring number* runs smoothly from 0
    at the north pole to 4 nside at the south.
    """

    lorentz_map: LorentzMap
    nside: int = 0
    polarised: bool = False

    def doppler(self, rings: Rings, selection: slice | Arcs) -> Array:
        """D alone."""
        return self.trace(rings, selection)[0].doppler

    def angles(self, rings: Rings, selection: slice | Arcs) -> tuple[Rays, Array]:
        """The rays, and the θ and φ of each source, with the shape (n, 2)."""
        return self.trace(rings, selection, "location")

    def ring_coordinates(self, rings: Rings, selection: slice | Arcs) -> tuple[Rays, Array]:
        """The rays, and the ring number and the φ of each source, with the shape (2, n)."""
        return self.trace(rings, selection, "ring_coordinates")

    def nearest(self, rings: Rings, selection: slice | Arcs) -> tuple[Rays, Array]:
        """The rays, and the RING pixel that holds each source.

        Their rotation starts from that pixel's centre, by parallel transport to the source.
        """
        if not self.polarised:
            return self.trace(rings, selection, "pixel")
        traced, pixel, angle = self.trace(rings, selection, "pixel", "transport_angle")
        double = (2 * angle).astype(np.float32)  # it serves only what is itself approximate
        traced.rotation[:] *= np.cos(double) + 1j * np.sin(double)
        return traced, pixel

    def trace(self, rings: Rings, selection: slice | Arcs, *wanted: str) -> Any:
        """The rays, and then each array that is wanted: location, ring_coordinates or pixel."""
        arcs = rings.arcs(selection) if isinstance(selection, slice) else selection
        n = arcs.size.sum()
        shapes = {"location": (n, 2), "ring_coordinates": (2, n)}
        found = {k: np.empty(shapes.get(k, n), np.int64 if k == "pixel" else float) for k in wanted}
        step = 2 * np.pi / rings.nphi[arcs.ring]
        phi0 = rings.phi0[arcs.ring] + step * arcs.first
        rotation = np.empty(n, np.complex128) if self.polarised else None
        traced = Rays(rings.start[arcs.ring] + arcs.first, arcs.size, np.empty(n), rotation)
        rays.trace(rings.theta[arcs.ring], phi0, step, self, traced, **found)
        return traced, *found.values()


def map_of_doppler(
    function: Callable[[Array], Array],
    motion: Motion,
    nside: int,
    nest: bool,
    workers: Workers,
    dtype: Any = np.float64,
) -> Array:
    """A HEALPix map of a function of the Doppler factor."""
    nside = _checks.nside(nside, _checks.flag("nest", nest))
    _checks.memory((1 + nest) * 96 * nside**2, f"a map of nside {nside}", "use a lower nside")
    rings = healpix_rings(nside)
    tracer = Tracer(LorentzMap.to_rest(motion))
    out = np.empty(rings.npix, dtype)

    def run_task(ring_slice: slice, pixels: slice) -> None:
        out[pixels] = function(tracer.doppler(rings, ring_slice))

    workers.starmap(run_task, rings.tasks())
    return reorder(out, nside, workers, to_nest=True) if nest else out


def rotated(stokes: Array, factor: Array) -> Array:
    """Q and U of (Q + iU) × factor."""
    q, u = stokes
    return np.array([q * factor.real - u * factor.imag, q * factor.imag + u * factor.real])
