"""The harmonic routes: boost a map's a_lm, and make a map of the result."""

import math

from .. import _alm_routes, _checks
from .._lorentz.rays import Rays, rotated
from .._lorentz.reach import reach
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
        self._job, self._alm_route = job, alm_route
        eta = abs(job.motion.rapidity)
        # Behind the observer the sky is fainter by exp(2η), and must be as accurate there.
        tol = max(job.tol * math.exp(-2 * eta), 1e-16)
        lmax = reach(job.band.lmax, eta, 1, tol)
        self._alm_job = _alm_routes.AlmJob(
            fields=[Field(slice(0, job.rows), job.spin)],
            band=job.band,
            band_out=Band(lmax, job.band.mmax if job.motion.along_z else lmax),
            motion=job.motion,
            weight=1,
            tol=tol,
        )

    def seconds(self) -> float:
        job, band_out = self._job, self._alm_job.band_out
        # A band that has grown this much is hopeless, and even its cost takes long to work out.
        if band_out.lmax > min(4 * job.band.lmax + 100, _checks.MAX_WORKING_LMAX):
            return math.inf
        synthesis = transforms.seconds(band_out, job.rows, job.nside_out)
        return _alm_routes.SECONDS[self._alm_route](self._alm_job) + synthesis + split.seconds(job)

    def check(self) -> None:
        fix = "use method='auto', 'remap' or 'pixel'"
        _alm_routes.check(self._alm_job, self._alm_route, 2 * self._job.dtype.itemsize, fix)

    def __call__(self, maps: Array, missing: Array | None, out: Array, workers: Workers) -> None:
        job, rings, lorentz_map = self._job, self._job.rings_out, self._job.to_rest
        alm, rest = split.split(job, maps, missing, workers)
        alm = _alm_routes.boost(alm, self._alm_job, self._alm_route, workers)
        transforms.synthesise(alm, self._alm_job.band_out, job.spin, rings, workers, into=out)

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            rays = Rays(
                lorentz_map, rings, some, polarised=bool(job.spin), nside=job.nside, nearest=True
            )
            values = rotated(rest.at(rays), rays.rotation) if job.spin else rest.at(rays)
            factor = job.modulation(rays.doppler)
            values *= factor
            if factor is not rays.doppler:  # the a_lm came turned, and with one power of D
                out[:, pixels] *= factor / rays.doppler
            out[:, pixels] += values

        workers.run("boosting pixels", block, rings.blocks())
