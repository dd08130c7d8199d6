"""The ring route: local filters in place of Legendre transforms, at a fixed cost for each pixel.

docs/routes.md describes the method. It works in single precision on the map less its mean, since
the pixels limit it long before that does.
"""

import math
from typing import NamedTuple

from ..._lorentz.rays import Lens, Rays
from ..._sphere.grids import Arcs
from ..._threads import Workers, spans
from ..._types import Array
from .. import gaps
from ..job import Job, Route
from ..remap import Remap
from . import poles
from .strip import Strip
from .table import Table
from .unmix import unmix

_RINGS_PER_STRIP = 32
#: Below this β × nside, rounding would show. The change is then scaled down from this shift.
_SMALL_SHIFT = 1e-3


def ring_route(job: Job) -> Route:
    """The route, or remap for a map so coarse that it is all pole."""
    return _Rings(job) if job.nside >= poles.RINGS else Remap(job)


class _Rings(NamedTuple):
    job: Job

    def seconds(self) -> float:
        job = self.job
        if job.lmax is not None or job.passes is not None:
            return math.inf
        return 0.012 + job.rows * 12 * (2e-8 * job.nside**2 + 7e-9 * job.nside_out**2)

    def check(self) -> None:
        pass

    def __call__(self, maps: Array, missing: Array | None, out: Array, workers: Workers) -> None:
        job, lens = self.job, self.job.lens
        gaps.fill(maps, missing, workers, smooth=True)
        table = Table(maps, workers)
        caps = poles.fit(table)
        unmix(table, workers)
        poles.blend(table, caps)
        share = job.motion.beta * job.nside / _SMALL_SHIFT
        still = job.nside_out == job.nside and abs(share) < 1

        def trace(lens: Lens, arcs: Arcs) -> Rays:
            polarised = bool(job.spin)
            return Rays(
                lens, job.rings_out, arcs, polarised=polarised, nside=job.nside, between=True
            )

        def serve(span: tuple[int, int]) -> None:
            blocks = lens.arcs_from(job.rings_out, *table.theta[list(span)]).blocks()
            if not blocks:
                return
            strip = Strip(table, *span)
            for arcs in blocks:
                rays = trace(lens, arcs)
                if still:
                    here, there = (strip.at(trace(one, arcs).place) for one in _probes(job))
                    values = maps[:, rays.targets()] + share * (there - here)
                else:
                    values = strip.at(rays.place)
                rays.deposit(values, job.modulation(rays.doppler), out)

        workers.run("boosting pixels", serve, spans(4 * job.nside, _RINGS_PER_STRIP))


def _probes(job: Job) -> list[Lens]:
    """No boost, and the one that makes the small shift."""
    return [Lens.to_rest(job.motion._replace(beta=b)) for b in (0, _SMALL_SHIFT / job.nside)]
