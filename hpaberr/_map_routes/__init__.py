"""The ways to boost maps, on plain RING arrays, and the choice between them."""

import functools
from collections.abc import Callable

from .field import boost_field
from .harmonic import Harmonic
from .job import MapJob, Route
from .pixel import Pixel
from .remap import MapRemap
from .rings import ring_route

__all__ = ["METHODS", "MapJob", "Route", "boost_field", "choose"]

_ROUTES: dict[str, Callable[[MapJob], Route]] = {
    "rotate": functools.partial(Harmonic, alm_route="rotate"),
    "direct": functools.partial(Harmonic, alm_route="direct"),
    "remap": MapRemap,
    "rings": ring_route,
    "pixel": Pixel,
}
METHODS = ("auto", *_ROUTES)


def choose(job: MapJob, method: str) -> Route:
    """The named route or the cheapest, or an error if that is past the limits."""
    if method == "auto":
        route = min((make(job) for make in _ROUTES.values()), key=lambda one: one.seconds())
    else:
        route = _ROUTES[method](job)
    route.check()
    return route
