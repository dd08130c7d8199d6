"""The routes by name, and the rule that chooses between them.

A route takes what it needs from RING maps whose gaps are filled, and must not write to them. It
returns a function that writes the result, so that a copy of the maps can be freed in between.
"""

from .. import _alm_routes
from .._inputs.options import Options
from .._types import Array
from . import area, harmonic, pixel, rings
from .job import MapJob, Writer

#: Above this speed a boost widens the band so much that the remap route is quicker than the direct.
_GENTLE = 0.05


def _by_rings(job: MapJob, maps: Array, missing: Array | None) -> Writer:
    """A map that is all pole is remapped. Three passes, with filled gaps as data, are linear."""
    if job.nside >= rings.LEAST_NSIDE:
        return rings.route(job, maps)
    tol = _alm_routes.reachable(Options.tol, job.dtype)
    return harmonic.remap(job._replace(passes=3, tol=tol), maps, None)


ROUTES = {
    "rotate": harmonic.through_alm,
    "direct": harmonic.through_alm,
    "remap": harmonic.remap,
    "rings": _by_rings,
    "pixel": pixel.route,
    "area": area.route,
}
METHODS = ("auto", *ROUTES)
#: The routes that have no use for lmax, iter and tol.
LOCAL = ("rings", "pixel", "area")


def choose(options: Options, nside: int, beta: float) -> str:
    """The named route, or else the most exact.

    That is the ring route, unless the map is too coarse for it or the user has asked for a_lm.
    """
    if options.method != "auto":
        return options.method
    if nside >= rings.LEAST_NSIDE and options.is_default_method:
        return "rings"
    return "direct" if abs(beta) < _GENTLE else "remap"
