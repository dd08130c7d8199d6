"""The boost as the pixels of one table meet it."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._inputs.doppler import modulation_of
from .._io.pixel_table import PixelTable
from .._lorentz.modulation import Modulation
from .._lorentz.motion import Motion
from .._lorentz.rays import LorentzMap, Rays, spin_phase
from .._map_boost import MapOptions
from .._sphere import grids
from .._threads import Workers, spans
from .._types import Array
from ._request import Request

#: The Doppler weight of an amount in each pixel: a boost shrinks solid angles by D².
COUNTS_WEIGHT = 2


class Law(NamedTuple):
    """The options that set a column's Doppler factor."""

    doppler_weight: float
    frequency: Any = None
    spectrum: Any = "cmb"


class Sources(NamedTuple):
    """For the pixels of the result, in the table's order. pixels lists those of a partial sky."""

    pixels: Any
    row: Array  # the table's row of the nearest source


class Move:
    """A boost or a deboost of one table. motion is the observer's, in the table's frame."""

    def __init__(
        self, table: PixelTable, motion: Motion, request: Request, workers: Workers
    ) -> None:
        self.table = table
        self.motion = motion
        self.request = request
        self.workers = workers
        self.nside_out = table.nside
        if request.nside_out is not None:
            self.nside_out = _checks.nside(request.nside_out, table.nest, "nside_out")
        fix = "use a lower nside"
        _checks.memory(12 * 12 * self.nside_out**2, f"a result at nside {self.nside_out}", fix)
        self._dopplers: dict[Any, Array] = {}

    def law(self, kind: str, beside_sky: bool) -> Law:
        """The law for a kind of column. Counts take the user's weight if no sky is there to."""
        request = self.request
        if kind.startswith("temperature"):
            return Law(1)
        if kind == "counts":
            is_for_counts = request.doppler_weight != 1 and not beside_sky
            return Law(request.doppler_weight if is_for_counts else COUNTS_WEIGHT)
        return Law(request.doppler_weight, request.frequency, request.spectrum)

    def map_options(self, law: Law, pol: bool) -> MapOptions:
        request = self.request
        return MapOptions(
            nest=self.table.nest,
            pol=pol,
            lmax=request.lmax,
            iter=request.iter,
            nside_out=request.nside_out,
            method=request.method,
            tol=request.tol,
            nthreads=request.nthreads,
            progress=request.progress,
            **law._asdict(),
        )

    def modulation(self, law: Law) -> Modulation:
        return modulation_of(
            weight=law.doppler_weight,
            frequency=law.frequency,
            spectrum=law.spectrum,
            rapidity=self.motion.rapidity,
            inverse=self.request.inverse,
        )

    @property
    def pixels(self) -> Any:
        """Which pixels of the new sphere the table will list."""
        return slice(None) if self.table.pixels is None else self.sources.pixels

    @functools.cached_property
    def sources(self) -> Sources:
        table = self.table
        npix = 12 * table.nside**2
        number = np.arange(npix, dtype=np.int32 if npix < 2**31 else np.int64)
        if table.nest:
            number = grids.reorder(number, table.nside, self.workers, to_nest=False)
        (source,) = self._traced(
            lambda rays: [number.take(rays.pixel)], 1, number.dtype, nearest=True
        )
        return Sources(*table.follow(source))

    def doppler(self, dtype: Any) -> Array:
        """D for each pixel that is listed."""
        if dtype not in self._dopplers:
            (doppler,) = self._traced(lambda rays: [rays.doppler], 1, dtype)
            self._dopplers[dtype] = doppler[self.pixels]
        return self._dopplers[dtype]

    def rotation(self, dtype: Any) -> Array:
        """The real and imaginary parts of what multiplies Q + iU, in the COSMO convention."""

        def parts(rays: Rays) -> list[Array]:
            phase = rays.rotation * spin_phase(rays.transport_angle)
            return [phase.real, phase.imag]

        return self._traced(parts, 2, dtype, nearest=True, polarised=True)[:, self.pixels]

    def _traced(
        self, values_of: Callable[[Rays], list[Array]], count: int, dtype: Any, **wanted: bool
    ) -> Array:
        """Some maps of what the rays carry, in the table's ordering."""
        rings = grids.healpix_rings(self.nside_out)
        to_rest = LorentzMap.to_rest(-self.motion if self.request.inverse else self.motion)
        out = np.empty((count, rings.npix), dtype)

        def block(task: tuple[slice, slice]) -> None:
            some, pixels = task
            rays = Rays(to_rest, rings, some, nside=self.table.nside, **wanted)  # type: ignore[arg-type]
            for row, values in zip(out, values_of(rays), strict=True):
                row[pixels] = values

        self.workers.run("tracing rays", block, rings.blocks())
        for row in out if self.table.nest else ():
            grids.to_nest_in_place(row, self.nside_out, self.workers)
        return out

    def blocks(self) -> list[slice]:
        """The pixels that are listed, in pieces that stay in cache."""
        return [slice(*span) for span in spans(len(self.sources.row), 2 * grids.BLOCK)]

    def nearest(self, cells: Array) -> Array:
        """A column with each pixel taken from its nearest source."""
        row = self.sources.row
        out = np.empty((len(row), *cells.shape[1:]), cells.dtype)

        def block(some: slice) -> None:
            cells.take(row[some], axis=0, out=out[some], mode="clip")

        self.workers.run("moving columns", block, self.blocks())
        return out
