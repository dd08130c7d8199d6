"""The area route: each pixel holds the mean of the boosted sky over its area.

With F uniform in each pixel of the input, and the sums taken over the parts of a new pixel, that is

    M = D^d(centre) × Σ D^d F / Σ D^d.

It is linear and positive, it keeps light, and a uniform sky stays uniform. At one frequency, the
emission's own factor takes the place of D^d. docs/area-mean.md derives it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._lorentz.motion import Motion
from .._lorentz.rays import LorentzMap
from .._native import areas, cover
from .._native.original import Original
from .._sphere import grids
from .._types import Array
from .job import MapJob, Writer
from .tiles import cut_faces, tasks

#: If D^d at a pixel's centre can miss its mean over the pixel by this much, the mean is used.
_MOST_FACTOR_ERROR = 0.003
#: The steps in the table of the factor.
_STEPS = 1024
_PIXELS_PER_TASK = 1 << 16


def route(job: MapJob, maps: Array, missing: Array | None) -> Writer:
    """It blurs a sky that the pixels resolve, so "auto" takes it only where they do not."""
    original = Original(job.nside, maps, gap_flags(missing, maps.shape[1]))

    def write(out: Array) -> None:
        factors = room_for_factors(job)
        average(job, original, boxes_of(job.nside_out), means=out, factors=factors)
        modulate(job, out, factors)

    return write


def gap_flags(missing: Array | None, npix: int) -> Array:
    """The bits of flags.pxd: bit 0 for a gap in the first row, and bit 1 for one in the second."""
    if missing is None:
        return np.zeros(npix, np.uint8)
    flags = missing[0].astype(np.uint8)
    if len(missing) == 2:
        flags += 2 * missing[1].view(np.uint8)
    return flags


@functools.lru_cache(maxsize=4)
def boxes_of(nside: int) -> Array:
    """The tiles that `average` takes. They go along the rings, as the maps' memory does."""
    boxes = cut_faces(nside, math.ceil(nside / cover.SHEET_SIDE))
    face, x, y = boxes[:, :3].T
    diagonal = np.rint((x + y) / (nside / math.ceil(nside / cover.SHEET_SIDE)))
    return boxes[np.lexsort([x, diagonal, face])]


def average(job: MapJob, original: Original, boxes: Array, **arrays: Array | None) -> None:
    """Write Σ D^d F / Σ D^d in some boxes. The class Means of areas.pyx describes the arrays."""
    geometry = _geometry(job.motion, job.nside_out, lambda doppler: abs(job.modulation(doppler)))
    has_flags = bool(original.flags.any())

    def work(group: Array) -> None:
        areas.Means(original, has_flags, geometry, **arrays).average(group)

    # A pixel that is lowered in nside takes as long as all those that it covers.
    pixels = int(_PIXELS_PER_TASK * min(job.nside_out / job.nside, 1) ** 2)
    job.workers.run(work, tasks(boxes, pixels))


def overlaps(
    motion: Motion, nside: int, nside_out: int, factor: Callable[[Array], Array]
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """A function that lists what some RING pixels of a boosted map cover, as cover.pyx says."""
    geometry = _geometry(motion, nside_out, factor)
    return lambda pixels: cover.Overlaps(nside, *geometry).of(pixels)


def _geometry(motion: Motion, nside_out: int, factor: Callable[[Array], Array]) -> tuple[Any, ...]:
    """The arguments of the class Cover, after the nside."""
    largest = math.exp(max(abs(motion.rapidity), 1e-4) / 8)
    roots = np.linspace(1 / largest, largest, _STEPS + 1)
    return nside_out, LorentzMap.to_rest(motion), motion.rapidity, factor(roots**8), roots


def factor_error(job: MapJob) -> float:
    """How far D^d at the centre of a pixel is from its mean over that pixel, at the apex.

    There ln D falls as γβ e^η θ² / 2, and the mean of θ² is a sixth of the pixel's area.
    """
    eta = abs(job.motion.rapidity)
    area = 4 * math.pi / job.rings_out.npix
    return abs(job.modulation.first_order_weight) * math.sinh(eta) * math.exp(eta) * area / 12


def room_for_factors(job: MapJob) -> Array | None:
    """A map for the mean size of D^d in each pixel, if D^d at the centre would lose light."""
    return np.zeros(job.rings_out.npix) if factor_error(job) > _MOST_FACTOR_ERROR else None


def modulate(job: MapJob, out: Array, factors: Array | None = None) -> None:
    """Multiply RING maps by D^d, or if its mean size in each pixel is given, by that."""
    tracer = job.tracer._replace(polarised=False)

    def run_task(rings: slice, pixels: slice) -> None:
        factor = job.modulation(tracer.doppler(job.rings_out, rings))
        out[:, pixels] *= factor if factors is None else np.copysign(factors[pixels], factor)

    job.workers.starmap(run_task, job.rings_out.tasks(2 * grids.TASK_SIZE))
