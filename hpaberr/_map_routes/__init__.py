"""The ways to boost maps, on plain RING arrays, and the choice between them."""

import functools
from collections.abc import Callable

from .harmonic import Harmonic
from .job import Job, Route
from .pixel import Pixel
from .remap import Remap
from .rings import ring_route

__all__ = ["METHODS", "Job", "Route", "choose"]

_ROUTES: dict[str, Callable[[Job], Route]] = {
    "rotate": functools.partial(Harmonic, alm_route="rotate"),
    "direct": functools.partial(Harmonic, alm_route="direct"),
    "remap": Remap,
    "rings": ring_route,
    "pixel": Pixel,
}
METHODS = ("auto", *_ROUTES)


def choose(job: Job, method: str) -> Route:
    """The named route or the cheapest, or an error if that is past the limits."""
    if method == "auto":
        route = min((make(job) for make in _ROUTES.values()), key=lambda one: one.seconds())
    else:
        route = _ROUTES[method](job)
    route.check()
    return route
