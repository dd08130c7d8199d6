"""Put the hidden pixels back. Sharp ones move by area, so that each keeps its light."""

import numpy as np

from ..._lorentz.rays import LorentzMap, Tracer, rotated
from ..._native import areas
from ..._native.areas import Verdict
from ..._native.original import Original
from ..._native.sharp import Flag
from ..._sphere import grids
from ..._threads import Workers, spans
from ..._types import Array
from ..job import MapJob
from . import blocks
from .blocks import Runs, Traced
from .search import Findings

#: Samples across each source pixel, in an average. They keep the light of one pixel to about 2%.
_SAMPLES_PER_PIXEL = 3


def restore_hidden(
    runs: Runs, original: Original, findings: Findings, out: Array, verdicts: Array
) -> None:
    """Correct boosted RING maps in place, and note in verdicts what became of each pixel."""
    job = runs.job
    is_image = _images_of_sharp(job, original.flags, runs.workers)

    def restore(traced: Traced) -> None:
        values = traced.read(out)
        verdict = areas.from_hidden(original, traced.sources, values)
        traced.write(out, values, verdict != 0)

        near = np.flatnonzero((verdict == Verdict.BY_AREA) | is_image[traced.pixels])
        if near.size:
            means, is_sharp = _means(job, original, traced.pixels[near], traced.rays.doppler[near])
            near = near[is_sharp]
            out[:, traced.pixels[near]] = means[:, is_sharp] * traced.factor[near]
            verdict[near] = Verdict.BY_AREA
        verdicts[traced.pixels] = np.maximum(verdict, verdicts[traced.pixels])

    runs.apply(blocks.with_neighbours(findings.has_hidden), restore)


def _images_of_sharp(job: MapJob, flags: Array, workers: Workers) -> Array:
    """The pixels of the result around where each sharp pixel is seen.

    Where the sky shrinks, no pixel's centre need look at it, and it would be lost.
    """
    rings = job.rings_in
    to_seen = Tracer(LorentzMap.to_rest(-job.motion), job.nside_out)
    is_image = np.zeros(job.rings_out.npix + 1, bool)  # the last is for a neighbour of −1

    def mark(span: tuple[int, int]) -> None:
        sharp = span[0] + np.flatnonzero((flags[slice(*span)] & Flag.SHARP) != 0)
        if not sharp.size:
            return
        centres = grids.points(*rings.centres(sharp))
        _, seen = to_seen.nearest(centres, slice(None))
        is_image[seen] = True
        is_image[grids.neighbours(job.nside_out, seen)] = True

    workers.run(mark, spans(len(flags), 16 * grids.BLOCK))
    return is_image[:-1]


def _means(job: MapJob, original: Original, pixels: Array, doppler: Array) -> tuple[Array, Array]:
    """Σ D^d F / Σ D^d over the parts of some pixels of the result, with F uniform in its pixels.

    With D^d at the centre, that keeps the light of a source and is exact for a uniform sky. At one
    frequency, the size of the emission's own factor takes the place of D^d. The second array says
    whether each pixel has a value, and a sharp pixel went into it.
    """
    _, phi = job.rings_out.centres(pixels)
    # A boost shrinks the sky by D, so a pixel of the result is this many source pixels wide.
    width = doppler * (job.nside / job.nside_out)
    # At 12 nside divisions, one pixel could sample the whole sky finely enough.
    divisions = np.clip(np.rint(_SAMPLES_PER_PIXEL * width), 1, 12 * job.nside).astype(np.int64)
    # The parts' squares tile the pixel. Together they are at least one source pixel wide.
    side = np.minimum(width / divisions + np.maximum(1 - width, 0), 1)

    ends = np.cumsum(divisions**2)
    totals, weights = np.zeros((2, job.rows, len(pixels)))
    is_sharp = np.zeros(len(pixels), bool)
    for first, stop in spans(int(ends[-1]), grids.BLOCK):
        owner = np.empty(stop - first, np.int64)
        part_theta, part_phi = np.empty((2, stop - first))
        areas.subpixels(job.nside_out, pixels, divisions, ends, first, owner, part_theta, part_phi)
        rays, sources = job.tracer.ring_coordinates(grids.points(part_theta, part_phi), slice(None))
        values = np.empty((job.rows, len(owner)))
        covers_sharp, is_carried = np.empty((2, len(owner)), np.uint8)
        areas.average_over_squares(original, sources, side[owner], values, covers_sharp, is_carried)
        is_sharp[owner[covers_sharp != 0]] = True

        weight = np.where(np.isnan(values), 0, np.abs(job.modulation(rays.doppler)))
        values[weight == 0] = 0
        if job.spin:  # carry each part's basis to the pixel's centre
            offset = is_carried * ((part_phi - phi[owner] + np.pi) % (2 * np.pi) - np.pi)
            values = rotated(values, rays.rotation * np.exp(2j * np.cos(part_theta) * offset))
        owners = slice(owner[0], owner[-1] + 1)
        for row in range(job.rows):
            totals[row, owners] += np.bincount(owner - owner[0], weight[row] * values[row])
            weights[row, owners] += np.bincount(owner - owner[0], weight[row])
    is_sharp &= (weights > 0).all(axis=0)
    return totals / np.where(is_sharp, weights, 1), is_sharp
