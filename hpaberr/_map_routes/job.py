"""What every route for maps is asked to do."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._lorentz.emission import Modulation
from .._lorentz.motion import Motion
from .._lorentz.rays import LorentzMap, Tracer
from .._sphere.band import Band
from .._sphere.grids import Rings, healpix_rings
from .._threads import Workers
from .._types import Array


class MapJob(NamedTuple):
    """Boost one field (I, or Q and U) from one resolution to another, with its options checked.

    route is a key of routes.ROUTES, and is_default adds the treatment of sharp pixels. lmax and
    passes are None unless the user set them. beam has a B_l for each row. has_noise says that a map
    of its noise goes with it, so that the geometry alone must say what is averaged.
    """

    route: str
    is_default: bool
    workers: Workers
    motion: Motion
    modulation: Modulation
    spin: int
    dtype: np.dtype[Any]
    nside: int
    nside_out: int
    lmax: int | None
    passes: int | None
    tol: float
    beam: Array | None = None
    has_noise: bool = False

    @property
    def rows(self) -> int:
        return 2 if self.spin else 1

    @property
    def band(self) -> Band:
        """The a_lm that stand for the map: healpy's default, unless lmax is set."""
        return Band.full(3 * self.nside - 1 if self.lmax is None else self.lmax)

    @property
    def rings_in(self) -> Rings:
        return healpix_rings(self.nside)

    @property
    def rings_out(self) -> Rings:
        return healpix_rings(self.nside_out)

    @property
    def tracer(self) -> Tracer:
        """What finds the sources, in the input map, of directions that are seen."""
        return Tracer(LorentzMap.to_rest(self.motion), self.nside, polarised=self.spin != 0)


#: Writes boosted RING maps to the contiguous array that it is given, which is its own until then.
Writer = Callable[[Array], None]
