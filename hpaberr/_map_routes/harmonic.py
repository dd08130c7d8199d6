"""The routes that split a map into its mean, its a_lm and a remainder."""

import math
from collections.abc import Callable

import numpy as np

from .. import _alm_routes
from .._lorentz.rays import rotated
from .._lorentz.spread import highest_multipole
from .._sphere import analysis, transforms
from .._sphere.band import Band
from .._sphere.fields import Field
from .._types import Array
from .job import MapJob, Writer
from .pixel import interpolated


def through_alm(job: MapJob, maps: Array, missing: Array | None) -> Writer:
    """Boost the a_lm by the job's route, with d = 1: the pixels supply the rest of D^d."""
    eta = abs(job.motion.rapidity)
    # Behind the observer the sky is fainter by exp(2η), and must be as accurate there.
    tol = max(job.tol * math.exp(-2 * eta), 1e-16)
    lmax = highest_multipole(job.band.lmax, eta, 1, tol)
    band_out = Band(lmax, job.band.mmax if job.motion.along_z else lmax)
    fields = [Field(slice(0, job.rows), job.spin)]
    alm_job = _alm_routes.AlmJob(fields, job.band, band_out, job.motion, weight=1, tol=tol)
    route = _alm_routes.choose(alm_job, job.route)
    route.check(2 * job.dtype.itemsize, "use method='auto', 'remap' or 'pixel'")
    alm, remainder = _split(job, maps, missing)
    alm = route(alm, job.workers)

    def write(out: Array) -> None:
        def add_remainder(rings: slice, pixels: slice) -> None:
            doppler, values = remainder(rings)
            factor = job.modulation(doppler)
            if factor is not doppler:  # the a_lm came rotated, and with one power of D
                out[:, pixels] *= factor / doppler
            out[:, pixels] += factor * values

        transforms.synthesise(alm, band_out, job.spin, job.rings_out, job.workers, into=out)
        job.workers.starmap(add_remainder, job.rings_out.tasks())

    return write


def remap(job: MapJob, maps: Array, missing: Array | None) -> Writer:
    """Evaluate the a_lm where each pixel's light comes from, at the same cost for any speed."""
    alm, remainder = _split(job, maps, missing)

    def write(out: Array) -> None:
        source = np.empty((out.shape[1], 2))
        rotation = np.empty(out.shape[1] if job.spin else 0, np.complex128)

        def trace(rings: slice, pixels: slice) -> None:
            rays, source[pixels] = job.tracer.angles(job.rings_out, rings)
            if job.spin:
                rotation[pixels] = rays.rotation

        def add_remainder(rings: slice, pixels: slice) -> None:
            doppler, values = remainder(rings)
            values += rotated(exact[:, pixels], rotation[pixels]) if job.spin else exact[:, pixels]
            out[:, pixels] = job.modulation(doppler) * values

        job.workers.starmap(trace, job.rings_out.tasks())
        exact = transforms.evaluate(alm, job.band, job.spin, source, job.tol, job.workers)
        job.workers.starmap(add_remainder, job.rings_out.tasks())

    return write


def _split(
    job: MapJob, maps: Array, missing: Array | None
) -> tuple[Array, Callable[[slice], tuple[Array, Array]]]:
    """The a_lm of one field, and a function that gives what they leave out.

    With gaps the a_lm are fitted to the known pixels alone, which is not linear in them.
    """
    # The quadrature error of a 2.7 K monopole would swamp μK anisotropies.
    mean = maps.dtype.type(0 if job.spin else maps.mean(dtype=np.float64))
    rest = maps - mean
    if missing is None:
        alm = analysis.split(rest, job.band, job.spin, job.passes, job.tol, job.workers)
    else:
        alm = analysis.split_with_gaps(rest, missing, job.band, job.spin, job.passes, job.workers)

    def remainder(rings: slice) -> tuple[Array, Array]:
        """D in some rings of the result, and the rest of the map there, moved and rotated.

        Left in place it is a ghost of each point source, and interpolated it loses noise, so it
        comes from the nearest pixel. But on another grid the pixels' centres may lie on the old
        ones' edges, where that would jump with the least speed.
        """
        if job.nside_out != job.nside:
            rays, values = interpolated(job, rest, rings)
        else:
            rays, sources = job.tracer.nearest(job.rings_out, rings)
            values = rest.take(sources, axis=1).astype(np.float64, copy=False)
        return rays.doppler, rotated(values, rays.rotation) if job.spin else values + mean

    return alm, remainder
