"""Spherical harmonic transforms and rotations: the one module that calls ducc0."""

import functools
import itertools
import math
import pickle
import subprocess
import sys
from typing import Any, NamedTuple

import ducc0
import healpy
import numpy as np

from ._band import Array, Band
from ._threads import Workers, spans

#: Pixels in a task: the arrays of one block stay in cache.
BLOCK = 1 << 15
_MS_PER_TASK = 48
#: ducc0's own threads change the last bits of a result, so they are used only where they pay.
POINTS_FOR_THREADS = 1 << 18
#: A rotation takes many seconds from here on.
_LMAX_FOR_PROCESS = 1500
#: ducc0 takes mval and mstart in one type only. It was signed until 0.42, whatever its docs say.
_M_TYPE = np.uintp if tuple(map(int, ducc0.__version__.split(".")[:2])) >= (0, 42) else np.int64


class Rings(NamedTuple):
    """A grid of iso-latitude rings. start has one more entry, the number of pixels."""

    theta: Array
    nphi: Array
    phi0: Array
    start: Array

    @property
    def npix(self) -> int:
        return int(self.start[-1])

    def blocks(self, size: int = BLOCK) -> list[tuple[slice, slice]]:
        """Runs of whole rings, each as a slice of the rings and a slice of the pixels."""
        cuts = np.searchsorted(self.start, np.arange(0, self.npix, size))
        edges = np.unique(np.append(cuts, len(self.theta))).tolist()
        return [
            (slice(a, b), slice(int(self.start[a]), int(self.start[b])))
            for a, b in itertools.pairwise(edges)
        ]

    def _layout(self, rings: slice) -> dict[str, Array]:
        start = self.start[rings] - self.start[rings.start]
        return {
            "nphi": self.nphi[rings].astype(np.uintp),
            "phi0": self.phi0[rings],
            "ringstart": start.astype(np.uintp),
        }


def _rings(theta: Array, nphi: Array, phi0: Array) -> Rings:
    nphi = nphi.astype(np.int64)
    return Rings(theta, nphi, phi0, np.append(0, np.cumsum(nphi)))


@functools.lru_cache(maxsize=8)
def healpix_rings(nside: int) -> Rings:
    """The rings of a HEALPix map."""
    info = ducc0.healpix.Healpix_Base(nside, "RING").sht_info()
    return _rings(info["theta"], info["nphi"], info["phi0"])


def gauss_rings(ntheta: int, nphi: int) -> tuple[Rings, Array]:
    """A Gauss-Legendre grid, and the solid angle of a pixel in each ring."""
    rings = _rings(ducc0.misc.GL_thetas(ntheta), np.full(ntheta, nphi), np.zeros(ntheta))
    return rings, ducc0.misc.GL_weights(ntheta, nphi)


def one_point(theta: float, phi: float) -> Rings:
    """A grid of one pixel."""
    return _rings(np.array([theta]), np.array([1]), np.array([phi]))


def neighbours(nside: int, pixels: Array) -> Array:
    """The eight RING pixels around each pixel, with −1 where there are only seven."""
    return ducc0.healpix.Healpix_Base(nside, "RING").neighbors(pixels)


def reorder(maps: Array, nside: int, workers: Workers, *, to_nest: bool) -> Array:
    """Return the maps in the other ordering."""
    base = ducc0.healpix.Healpix_Base(nside, "NEST")
    source = base.nest2ring if to_nest else base.ring2nest
    out = np.empty(maps.shape, maps.dtype)

    def block(span: tuple[int, int]) -> None:
        out[..., slice(*span)] = maps[..., source(np.arange(*span))]

    workers.run("reordering", block, spans(maps.shape[-1], 4 * BLOCK))
    return out


def _columns(band: Band, span: tuple[int, int]) -> dict[str, Any]:
    ms = np.arange(*span)
    return {
        "lmax": band.lmax,
        "mval": ms.astype(_M_TYPE),
        "mstart": band.origin(ms).astype(_M_TYPE),
    }


def synthesise(
    alm: Array, band: Band, spin: int, rings: Rings, workers: Workers, *, less: Array | None = None
) -> Array:
    """Return the maps of the a_lm. Given `less`, subtract them from that in place instead."""
    out = np.zeros((len(alm), rings.npix), alm.real.dtype) if less is None else less
    if band.lmax < spin:
        return out
    legendre = workers.scratch((len(alm), len(rings.theta), band.mmax + 1), alm.dtype)

    def columns(span: tuple[int, int]) -> None:
        part = legendre[..., slice(*span)]
        ducc0.sht.alm2leg(alm=alm, leg=part, theta=rings.theta, spin=spin, **_columns(band, span))

    def block(task: tuple[slice, slice]) -> None:
        some, pixels = task
        if less is None:
            ducc0.sht.leg2map(leg=legendre[:, some], map=out[:, pixels], **rings._layout(some))
        else:
            out[:, pixels] -= ducc0.sht.leg2map(leg=legendre[:, some], **rings._layout(some))

    workers.run("synthesis", columns, spans(band.mmax + 1, _MS_PER_TASK))
    workers.run("synthesis", block, rings.blocks(4 * BLOCK))
    return out


def analyse(
    maps: Array, band: Band, spin: int, workers: Workers, rings: Rings | None = None
) -> Array:
    """One pass of analysis with equal weights, as healpy.map2alm(iter=0) makes it."""
    rings = rings or healpix_rings(math.isqrt(maps.shape[1] // 12))
    alm = np.zeros((len(maps), band.size), np.result_type(maps, np.complex64))
    if band.lmax < spin:
        return alm
    legendre = workers.scratch((len(maps), len(rings.theta), band.mmax + 1), alm.dtype)

    def block(task: tuple[slice, slice]) -> None:
        some, pixels = task
        part = legendre[:, some]
        ducc0.sht.map2leg(map=maps[:, pixels], leg=part, mmax=band.mmax, **rings._layout(some))
        part *= 4 * np.pi / rings.npix

    def columns(span: tuple[int, int]) -> None:
        part = legendre[..., slice(*span)]
        ducc0.sht.leg2alm(leg=part, alm=alm, theta=rings.theta, spin=spin, **_columns(band, span))

    workers.run("analysis", block, rings.blocks(4 * BLOCK))
    workers.run("analysis", columns, spans(band.mmax + 1, _MS_PER_TASK))
    return alm


def _at_points(
    transform: Any, data: dict[str, Array], band: Band, spin: int, location: Array, tol: float,
    workers: Workers,
) -> Array:  # fmt: skip
    (array,) = data.values()
    finest = 3e-13 if array.real.dtype == np.float64 else 3e-6  # the best that ducc0 accepts
    threads = workers.nthreads if len(location) > POINTS_FOR_THREADS else 1
    work = functools.partial(
        transform, **data, spin=spin, lmax=band.lmax, mmax=band.mmax, loc=location,
        epsilon=min(max(tol, finest), 1e-3), nthreads=threads,
    )  # fmt: skip
    return workers.call("remapping", work)


def evaluate(
    alm: Array, band: Band, spin: int, location: Array, tol: float, workers: Workers
) -> Array:
    """The fields at arbitrary points (θ, φ)."""
    if band.lmax < spin:
        return np.zeros((len(alm), len(location)), alm.real.dtype)
    return _at_points(ducc0.sht.synthesis_general, {"alm": alm}, band, spin, location, tol, workers)


def project(
    values: Array, band: Band, spin: int, location: Array, tol: float, workers: Workers
) -> Array:
    """Σ values × Y*_lm over arbitrary points: the adjoint of evaluate."""
    if band.lmax < spin:
        return np.zeros((len(values), band.size), np.result_type(values, np.complex64))
    transform = ducc0.sht.adjoint_synthesis_general
    return _at_points(transform, {"map": values}, band, spin, location, tol, workers)


_ROTATE = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
import healpy
rows, angles = pickle.load(sys.stdin.buffer)
healpy.rotate_alm(rows, *angles)
pickle.dump(rows, sys.stdout.buffer)
"""


def rotate(alm: Array, band: Band, angles: tuple[float, float, float], workers: Workers) -> Array:
    """Return the a_lm, with every m and in double precision, turned by healpy.rotate_alm."""
    out = band.resize(alm, Band.full(band.lmax), np.complex128)
    if band.lmax < _LMAX_FOR_PROCESS or not sys.executable:
        # A new thread has its own OpenMP team. The caller's would be dead after a fork.
        workers.call("rotating", lambda: healpy.rotate_alm(list(out), *angles))
        return out
    # healpy holds the GIL throughout, so only in another process can Ctrl-C stop it.
    request = pickle.dumps(sys.path) + pickle.dumps((list(out), angles))
    for _ in workers.track("rotating", [None], 1):
        child = subprocess.run([sys.executable, "-c", _ROTATE], input=request, capture_output=True)
    if child.returncode:
        raise RuntimeError(f"healpy.rotate_alm failed: {child.stderr.decode(errors='replace')}")
    return np.stack(pickle.loads(child.stdout), out=out)
