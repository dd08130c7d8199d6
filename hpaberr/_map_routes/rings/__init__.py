"""The ring route: local filters in place of Legendre transforms, at a fixed cost for each pixel.

docs/ring-route.md derives it. Its stages are

1. `spectra`: each ring's Fourier series c_m(θ), in which the orders m and N − m are mixed;
2. `unmix`: a filter along θ that parts them;
3. `poles`: a Wiener estimate in its place, for the first rings;
4. `strip`: interpolation of the series at the source of each pixel.

It works in single precision on the map less its mean, since the pixels limit it long before that
does.
"""

import functools

from ..._lorentz.rays import SourceBands
from ..._sphere.grids import TASK_SIZE, Arcs
from ..._threads import spans
from ..._types import Array
from ..job import MapJob, Writer
from . import poles
from .spectra import RingSpectra
from .strip import Strip
from .unmix import unmix

#: A coarser map is all pole.
LEAST_NSIDE = poles.RINGS_READ
#: More would waste less on a strip's halo, but its grid would leave the cache.
_RINGS_PER_STRIP = 64
#: Below this β × nside, a shift of about a thousandth of a pixel, rounding would show.
_SMALL_SHIFT = 1e-3


def route(job: MapJob, maps: Array) -> Writer:
    """It is linear in the map, with or without gaps."""
    is_small = job.nside_out == job.nside and abs(job.motion.beta) * job.nside < _SMALL_SHIFT
    spectra = RingSpectra(maps, job.workers)
    return functools.partial(_write, job, spectra, maps if is_small else None)


def _write(job: MapJob, spectra: RingSpectra, unshifted: Array | None, out: Array) -> None:
    """For a small shift, the change is added to the unshifted maps."""
    caps = poles.estimate(spectra)
    unmix(spectra, out, job.workers)
    poles.blend(spectra, caps)
    tracer = job.tracer
    bands = SourceBands(tracer.lorentz_map, job.rings_out)

    def serve_strip(first: int, stop: int) -> None:
        tasks = bands.between(spectra.theta[first], spectra.theta[stop]).tasks(3 * TASK_SIZE)
        if not tasks:
            return
        strip = Strip(spectra, first, stop)
        for arcs in tasks:
            rays, sources = tracer.ring_coordinates(job.rings_out, arcs)
            if unshifted is None:
                values = strip.at(sources)
            else:
                values = unshifted[:, rays.targets()] + _small_change(job, strip, arcs)
            rays.deposit(values, job.modulation(rays.doppler), out)

    job.workers.starmap(serve_strip, spans(4 * job.nside, _RINGS_PER_STRIP))


def _small_change(job: MapJob, strip: Strip, arcs: Arcs) -> Array:
    """F(source) − F(pixel). It is linear in β, so it is scaled down from a larger shift."""

    def sky_at(beta: float) -> Array:
        tracer = job._replace(motion=job.motion._replace(beta=beta)).tracer
        return strip.at(tracer.ring_coordinates(job.rings_out, arcs)[1])

    larger = _SMALL_SHIFT / job.nside
    return job.motion.beta / larger * (sky_at(larger) - sky_at(0))
