"""The harmonic routes: boost a map's a_lm, and make a map of the result."""

import functools
import math

from .. import _alm_routes
from .._lorentz.spread import highest_multipole
from .._messages import Option, SlowWarning, warn
from .._sphere import transforms
from .._sphere.band import Band
from .._sphere.fields import Field
from .._threads import Workers
from .._types import Array
from . import split
from .job import MapJob, Writer

#: Seconds, past which a user should hear of a quicker route.
_SLOW = 3


class Harmonic:
    """Goes through one of the routes for a_lm, with d = 1: the pixels supply the rest of D^d."""

    fills_smoothly = False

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
        self._alm_route.check(2 * job.dtype.itemsize, "use method='auto', 'remap' or 'pixel'")
        if lmax > 4 * job.band.lmax and self._alm_route.seconds() > _SLOW:
            warn(
                f"at this speed the {alm_route} route works up to l = {lmax}, and is slow: ",
                Option("method", "remap"),
                " gives the same map in a time that does not grow with the speed",
                category=SlowWarning,
            )

    def read(self, maps: Array, missing: Array | None, workers: Workers) -> Writer:
        alm, remainder = split.split(self._job, maps, missing, workers)
        return functools.partial(self._write, self._alm_route(alm, workers), remainder, workers)

    def _write(self, alm: Array, remainder: split.Remainder, workers: Workers, out: Array) -> None:
        job = self._job
        rings = job.rings_out
        transforms.synthesise(alm, self._band_out, job.spin, rings, workers, into=out)

        def run_task(task: tuple[slice, slice]) -> None:
            ring_slice, pixels = task
            doppler, values = remainder.seen(ring_slice)
            factor = job.modulation(doppler)
            values *= factor
            if factor is not doppler:  # the a_lm came rotated, and with one power of D
                out[:, pixels] *= factor / doppler
            out[:, pixels] += values

        workers.run(run_task, rings.tasks())
