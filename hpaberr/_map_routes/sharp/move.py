"""Overwrite a route's result with a local interpolation, wherever the source is sharp."""

from typing import NamedTuple

import numpy as np

from ..._lorentz.rays import LorentzMap, Rays, rotated, spin_phase
from ..._native import local
from ..._sphere import grids
from ..._threads import Workers, spans
from ..._types import Array
from ..job import MapJob
from .search import Sharpness

#: A pixel is averaged once it is wider than this many source pixels. One sample would lose a source
#: or count it many times.
_WIDEST_SAMPLED = 1.2
#: Samples across each source pixel, in an average.
_SAMPLES_PER_PIXEL = 1.3
#: In a positive map, a band-limited value this many times the bilinear one is ringing or rounding.
_TOO_BRIGHT = 2
#: Below this rapidity and this share of sharp pixels, they are traced forward.
_GENTLE = 0.02
_FEW = 0.03


def move_locally(
    job: MapJob,
    maps: Array,
    nest: bool,
    missing: Array | None,
    sharpness: Sharpness,
    out: Array,
    workers: Workers,
) -> int:
    """Mend the RING maps in out, and return the number of pixels that were moved locally.

    maps are the originals, contiguous and in either ordering. missing is in RING order.
    """
    interpolator = local.Interpolator(
        nside=job.nside,
        rings=grids.healpix_rings(job.nside),
        maps=maps,
        nest=nest,
        missing=None if missing is None else missing.view(np.uint8),
        flags=sharpness.flags,
    )
    mover = _Mover(job, interpolator, missing, sharpness, out)
    candidates = _candidates(job, sharpness, workers)
    if candidates is None:
        rings = job.rings_out.blocks(4 * grids.BLOCK)
        return sum(workers.map("moving sharp pixels", mover.mend_rings, rings))
    pieces = [candidates[slice(*span)] for span in spans(len(candidates), grids.BLOCK)]
    return sum(workers.map("moving sharp pixels", mover.mend_pixels, pieces))


def _candidates(job: MapJob, sharpness: Sharpness, workers: Workers) -> Array | None:
    """The pixels of the result around where the sharp ones are seen. None if all must be tried.

    That takes a boost which keeps pixels near their size, and pays only if few are sharp.
    """
    flags = sharpness.flags
    is_gentle = job.nside_out == job.nside and abs(job.motion.rapidity) < _GENTLE
    if flags is None or sharpness.keep_positive or not is_gentle:
        return None
    if np.count_nonzero(flags) > _FEW * len(flags):
        return None
    rings = job.rings_out
    to_seen = LorentzMap.to_rest(-job.motion)
    is_candidate = np.zeros(len(flags) + 1, bool)  # the last is for a neighbour of −1

    def mark(span: tuple[int, int]) -> None:
        _, theta, phi = rings.centres(span[0] + np.flatnonzero(flags[slice(*span)] != 0))
        seen = Rays(to_seen, grids.points(theta, phi), slice(None), nside=job.nside, nearest=True)
        is_candidate[seen.pixel] = True
        is_candidate[grids.neighbours(job.nside, seen.pixel)] = True

    workers.run("moving sharp pixels", mark, spans(len(flags), 32 * grids.BLOCK))
    return np.flatnonzero(is_candidate[:-1])


class _Samples(NamedTuple):
    """The field at the sources of some directions."""

    values: Array  # (nmaps, n), with Q and U in the basis of the directions seen
    rays: Rays


class _Mover(NamedTuple):
    job: MapJob
    interpolator: local.Interpolator
    missing: Array | None
    sharpness: Sharpness
    out: Array

    def mend_pixels(self, pixels: Array) -> int:
        """Do some pixels of the result, none of which needs an average."""
        job = self.job
        assert self.sharpness.flags is not None
        _, theta, phi = job.rings_out.centres(pixels)
        rays = Rays(
            job.to_rest, grids.points(theta, phi), slice(None), nside=job.nside, nearest=True
        )
        moved = (self.sharpness.flags.take(rays.pixel) != 0) & self._is_known(rays)
        values = self._sample(theta[moved], phi[moved], polynomial=True).values
        self.out[:, pixels[moved]] = values * job.modulation(rays.doppler[moved])
        return int(np.count_nonzero(moved))

    def _is_known(self, rays: Rays) -> Array:
        if self.missing is None:
            return np.ones(len(rays.pixel), bool)
        return np.asarray(~self.missing.take(rays.pixel, axis=1).all(axis=0))

    def mend_rings(self, task: tuple[slice, slice]) -> int:
        """Do some whole rings of the result."""
        job = self.job
        some, pixels = task
        out = self.out[:, pixels]
        count = out.shape[1]
        flags = self.sharpness.flags
        keep_positive = self.sharpness.keep_positive
        rays = Rays(
            job.to_rest,
            job.rings_out,
            some,
            location=np.empty((count, 2)) if keep_positive else None,
            nside=job.nside,
            between=keep_positive,
            nearest=True,
        )
        known = self._is_known(rays)

        moved = np.zeros(count, bool) if flags is None else flags.take(rays.pixel) != 0
        if keep_positive:
            moved |= self._is_implausible(out[0], rays)
        moved &= known
        if moved.any():
            chosen = np.flatnonzero(moved)
            values = self._at_centres(pixels.start + chosen)
            out[:, chosen] = values * job.modulation(rays.doppler[chosen])

        if flags is None:
            return int(np.count_nonzero(moved))
        # A boost shrinks the sky by D, so a pixel of the result is this many source pixels wide.
        width = rays.doppler * (job.nside / job.nside_out)
        wide = np.flatnonzero((width > _WIDEST_SAMPLED) & known)
        if wide.size:
            values, holds_sharp = self._averages(pixels.start + wide, width[wide], flags)
            averaged = (holds_sharp | moved[wide]) & ~np.isnan(values).any(axis=0)
            chosen = wide[averaged]
            out[:, chosen] = values[:, averaged] * job.modulation(rays.doppler[chosen])
            moved[chosen] = True
        return int(np.count_nonzero(moved))

    def _is_implausible(self, boosted: Array, rays: Rays) -> Array:
        """Where a positive map has come out negative, or far above the pixels around its source."""
        bilinear = np.empty((1, len(boosted)))
        assert rays.location is not None
        self.interpolator.bilinear(rays.location, rays.ring_coordinates[0], bilinear)
        factor = self.job.modulation(rays.doppler)  # thermal SZ's may be negative
        unmodulated = boosted * np.sign(factor)
        return (unmodulated < 0) | (unmodulated > _TOO_BRIGHT * bilinear[0] * np.abs(factor))

    def _at_centres(self, pixels: Array) -> Array:
        """The field at the sources of some pixels of the result."""
        _, theta, phi = self.job.rings_out.centres(pixels)
        samples = self._sample(theta, phi, polynomial=self.sharpness.flags is not None)
        if self.sharpness.keep_positive:
            return np.maximum(samples.values, 0)
        return samples.values

    def _averages(self, pixels: Array, width: Array, flags: Array) -> tuple[Array, Array]:
        """Σ D^d F / Σ D^d over the parts of each pixel, and whether any part's source is sharp.

        With D^d at the centre, that keeps the light of a source and is exact for a uniform sky.
        """
        job = self.job
        ring, theta, phi = job.rings_out.centres(pixels)
        # At 6 nside divisions, one pixel could sample the whole sky finely enough.
        divisions = np.ceil(np.minimum(_SAMPLES_PER_PIXEL * width, 6 * job.nside)).astype(np.int64)
        ends = np.cumsum(divisions**2)
        totals = np.zeros((job.rows, len(pixels)))
        weights = np.zeros(len(pixels))
        holds_sharp = np.zeros(len(pixels), bool)
        for first, stop in spans(int(ends[-1]), grids.BLOCK):
            owner = np.empty(stop - first, np.int64)
            part_theta, part_phi = np.empty((2, stop - first))
            local.subpixels(
                job.nside_out, ring + 1.0, phi, divisions, ends, first, owner, part_theta, part_phi
            )
            values, rays = self._sample(part_theta, part_phi, polynomial=False)
            weight = rays.doppler**job.modulation.weight
            if self.missing is not None:
                unknown = np.isnan(values).any(axis=0)
                values[:, unknown] = 0
                weight[unknown] = 0
            if job.spin:  # carry each part's basis to the pixel's centre
                offset = (part_phi - phi[owner] + np.pi) % (2 * np.pi) - np.pi
                values = rotated(values, spin_phase(np.cos(theta[owner]) * offset))
            owners = slice(owner[0], owner[-1] + 1)
            index = owner - owner[0]
            for total, row in zip(totals, values, strict=True):
                total[owners] += np.bincount(index, weight * row)
            weights[owners] += np.bincount(index, weight)
            holds_sharp[owner[flags.take(rays.pixel) != 0]] = True
        return totals / np.where(weights > 0, weights, np.nan), holds_sharp

    def _sample(self, theta: Array, phi: Array, *, polynomial: bool) -> _Samples:
        job = self.job
        location = np.empty((len(theta), 2))
        rays = Rays(
            job.to_rest,
            grids.points(theta, phi),
            slice(None),
            location=location,
            polarised=job.spin != 0,
            nside=job.nside,
            between=True,
            nearest=True,
        )
        values = np.empty((job.rows, len(theta)))
        interpolate = self.interpolator.polynomial if polynomial else self.interpolator.bilinear
        interpolate(location, rays.ring_coordinates[0], values)
        if job.spin:
            unknown = np.isnan(values)  # Q may be missing where U is not
            values = rotated(np.where(unknown, 0, values), rays.rotation)
            values[unknown] = np.nan
        return _Samples(values, rays)
