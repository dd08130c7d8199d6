"""The ways to boost a_lm, on plain arrays, and the choice between them."""

import numpy as np

from .direct import Direct
from .job import AlmJob, AlmRoute
from .remap import Remap
from .rotate import Rotate

_ROUTES: dict[str, type[AlmRoute]] = {route.name: route for route in (Rotate, Direct, Remap)}
METHODS = ("auto", *_ROUTES)
#: The other routes take this many seconds to start, and to work out their costs.
_TRIVIAL = 1.2e-3


def reachable(tol: float, dtype: "np.dtype[np.generic]") -> float:
    """The tolerance, but no finer than rounding in this precision makes worth while."""
    return max(tol, 1e-6 if dtype in (np.float32, np.complex64) else 1e-16)


def choose(job: AlmJob, method: str) -> AlmRoute:
    """The named route or the cheapest. That does not depend on the number of threads."""
    if method != "auto":
        return _ROUTES[method](job)
    if Direct(job).seconds() < _TRIVIAL:
        return Direct(job)
    return min((route(job) for route in _ROUTES.values()), key=lambda route: route.seconds())
