"""The harmonic routes: boost a map's a_lm, and make a map of the result."""

import math

from .. import _alm_routes, _checks
from .._lorentz.rays import Rays, rotated
from .._lorentz.spread import highest_multipole
from .._sphere import transforms
from .._sphere.band import Band
from .._sphere.fields import Field
from .._threads import Workers
from .._types import Array
from . import split
from .job import MapJob


class Harmonic:
    """Goes through one of the routes for a_lm, with d = 1: the pixels supply the rest of D^d."""

    def __init__(self, job: MapJob, alm_route: str) -> None:
        self._job = job
        eta = abs(job.motion.rapidity)
        # Behind the observer the sky is fainter by exp(2η), and must be as accurate there.
        tol = max(job.tol * math.exp(-2 * eta), 1e-16)
        lmax = highest_multipole(job.band.lmax, eta, 1, tol)
        self._band_out = Band(lmax, job.band.mmax if job.motion.along_z else lmax)
        alm_job = _alm_routes.AlmJob(
            fields=[Field(slice(0, job.rows), job.spin)],
            band=job.band,
            band_out=self._band_out,
            motion=job.motion,
            weight=1,
            tol=tol,
        )
        self._alm_route = _alm_routes.choose(alm_job, alm_route)

    def seconds(self) -> float:
        job = self._job
        band_out = self._band_out
        # A band that has grown this much cannot win, and even its cost takes long to work out.
        if band_out.lmax > min(4 * job.band.lmax + 100, _checks.MAX_WORKING_LMAX):
            return math.inf
        synthesis = transforms.seconds(band_out, job.rows, job.nside_out)
        return self._alm_route.seconds() + synthesis + split.seconds(job)

    def check(self) -> None:
        fix = "use method='auto', 'remap' or 'pixel'"
        self._alm_route.check(2 * self._job.dtype.itemsize, fix)

    def __call__(self, maps: Array, missing: Array | None, out: Array, workers: Workers) -> None:
        job = self._job
        rings = job.rings_out
        lorentz_map = job.to_rest
        alm, rest = split.split(job, maps, missing, workers)
        alm = self._alm_route(alm, workers)
        transforms.synthesise(alm, self._band_out, job.spin, rings, workers, into=out)

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            rays = Rays(
                lorentz_map, rings, some, polarised=bool(job.spin), nside=job.nside, nearest=True
            )
            values = rotated(rest.at(rays), rays.rotation) if job.spin else rest.at(rays)
            factor = job.modulation(rays.doppler)
            values *= factor
            if factor is not rays.doppler:  # the a_lm came rotated, and with one power of D
                out[:, pixels] *= factor / rays.doppler
            out[:, pixels] += values

        workers.run("boosting pixels", block, rings.blocks())
