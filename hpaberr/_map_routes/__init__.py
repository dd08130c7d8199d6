"""The ways to boost maps, on plain RING arrays, and the rule that chooses between them."""

import functools
from collections.abc import Callable

from .. import _alm_routes
from .._inputs.options import Options
from .area import Area
from .field import boost_field
from .harmonic import Harmonic
from .job import MapJob, Route
from .pixel import Pixel
from .remap import MapRemap
from .rings import LEAST_NSIDE, RingRoute

__all__ = ["LOCAL", "METHODS", "MapJob", "Route", "boost_field", "choose", "is_harmonic"]

#: Above this speed a boost widens the band so much that the remap route is quicker than the direct.
_GENTLE = 0.05


def _ring_route(job: MapJob) -> Route:
    """A map that is all pole is remapped, with healpy's three passes so that it stays linear."""
    if job.nside >= LEAST_NSIDE:
        return RingRoute(job)
    tol = _alm_routes.reachable(Options.tol, job.dtype)
    return MapRemap(job._replace(lmax=None, passes=3, tol=tol), fills_smoothly=True)


_ROUTES: dict[str, Callable[[MapJob], Route]] = {
    "rotate": functools.partial(Harmonic, alm_route="rotate"),
    "direct": functools.partial(Harmonic, alm_route="direct"),
    "remap": MapRemap,
    "rings": _ring_route,
    "pixel": Pixel,
    "area": Area,
}
METHODS = ("auto", *_ROUTES)
#: The routes that make no harmonic analysis.
LOCAL = ("rings", "pixel", "area")


def is_harmonic(job: MapJob, method: str) -> bool:
    """Whether the route that `choose` gives has any use for lmax, iter and tol."""
    if method == "auto":
        return job.nside < LEAST_NSIDE or job.sets_analysis
    return method not in LOCAL


def choose(job: MapJob, method: str) -> Route:
    """The named route, or an error if that is past the limits.

    The default is the most exact: the ring route, unless the map is too coarse for it or the user
    has asked for a harmonic analysis.
    """
    if method != "auto":
        return _ROUTES[method](job)
    if not is_harmonic(job, method):
        return RingRoute(job)
    return _ROUTES["direct" if abs(job.motion.beta) < _GENTLE else "remap"](job)
