"""The boost as the pixels of one table meet it. Its columns share one set of rays."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import healpy
import numpy as np

from .. import _checks
from .._inputs.options import Options
from .._io.pixel_table import PixelTable
from .._io.table_writer import TableWriter
from .._lorentz.motion import Motion
from .._lorentz.rays import LorentzMap, Tracer
from .._map_boost import boost_maps
from .._map_routes import area, shrink
from .._messages import Option
from .._sphere import grids
from .._threads import Workers, slices
from .._types import Array
from ._columns import Column
from ._options import FileOptions
from ._roles import COUNTS


class Sources(NamedTuple):
    """For each pixel of the result: its nearest source, D, and what multiplies Q + iU."""

    row: Array  # of the table; −1 if that does not list the source
    doppler: Array  # one row if the table has noise or hits, and otherwise none
    rotation: Array  # the real and the imaginary part if the noise is a matrix, in COSMO


class Move:
    """A boost or a deboost of some columns of one table. motion is the observer's, in its frame."""

    def __init__(
        self,
        table: PixelTable,
        columns: list[Column],
        motion: Motion,
        frame: Any,
        options: FileOptions,
        workers: Workers,
    ) -> None:
        self.table = table
        self.motion = motion
        self.frame = frame
        self.options = options
        self.inverse = options.inverse
        self.workers = workers
        treated = [] if options.as_mask else columns
        self.noise = [column for column in treated if column.role.is_noise]
        self._has_counts = any(column.role is COUNTS for column in treated)
        self.nside_out = table.nside
        if options.nside_out is not None:
            self.nside_out = _checks.nside(options.nside_out, table.nest, str(Option("nside_out")))
        _checks.memory(144 * self.nside_out**2, "the result", "use a lower nside")
        self.writer = TableWriter(table, self.nside_out)
        #: The old pixels in a new one.
        self.areas = (table.nside / self.nside_out) ** 2
        self.changes_pixels = self.areas != 1 or table.count < 12 * table.nside**2
        self.applied = -motion if self.inverse else motion
        #: The share of a pixel that is a mean, as a function of its width. None if it is always 0.
        self.share_of_mean: Callable[[Array], Array] | None = None
        if treated and options.method == "area" and (motion.beta or self.areas != 1):
            self.share_of_mean = np.ones_like
        elif treated and options.is_default_method:
            shrinks = shrink.USUAL.reach(self.applied, table.nside, self.nside_out)
            self.share_of_mean = shrink.USUAL.by_width if shrinks else None
        self.hits = [column for column in columns if self.share_of_mean and column.adds_up]

    @property
    def pixels(self) -> Any:
        """Which pixels of the new sphere the table will list."""
        return slice(None) if self.table.pixels is None else self._listed[0]

    @property
    def sources(self) -> Sources:
        """Those of the pixels that are listed."""
        return self._listed[1]

    @functools.cached_property
    def _listed(self) -> tuple[Any, Sources]:
        every = self._traced(self.nside_out, self.noise)
        if self.table.pixels is None:
            return slice(None), every
        if self._has_counts and self.areas > 1:  # a pixel is kept if any part of it is known
            self._keep_partly_known(every.row)
        (pixels,) = np.nonzero(every.row >= 0)
        if not len(pixels):
            raise ValueError(f"the patch shrinks to less than a pixel: raise {Option('nside_out')}")
        return pixels, Sources(*(part[..., pixels] for part in every))

    def _traced(self, nside: int, noise: list[Column]) -> Sources:
        table = self.table
        rings = grids.healpix_rings(nside)
        to_rest = LorentzMap.to_rest(self.applied)
        rows = table.rows_of_ring_pixels()
        polarised = sum(len(column.stokes) == 2 for column in noise) > 1
        dtype = np.result_type(np.float32, *(table.dtype(column.name) for column in noise))
        out = Sources(
            np.empty(rings.npix, rows.dtype),
            np.empty((1 if noise or self.hits else 0, rings.npix), dtype),
            np.empty((2 if polarised else 0, rings.npix), dtype),
        )

        def run_task(ring_slice: slice, pixels: slice) -> None:
            rays, sources = Tracer(to_rest, table.nside, polarised).nearest(rings, ring_slice)
            out.row[pixels] = rows.take(sources)
            out.doppler[:, pixels] = rays.doppler
            if polarised:
                out.rotation[0, pixels] = rays.rotation.real
                out.rotation[1, pixels] = rays.rotation.imag

        self.workers.starmap(run_task, rings.tasks())
        for ring_map in (out.row, *out.doppler, *out.rotation) if table.nest else ():
            grids.to_nest_in_place(ring_map, nside, self.workers)
        return out

    def _keep_partly_known(self, rows: Array) -> None:
        """Give a row to each new pixel that lacks one, if it has one in some part of it."""
        nside, nest = self.table.nside, self.table.nest
        fine = self._traced(nside, []).row
        pixels = np.flatnonzero((rows < 0) & (self.mean_of(1.0 * (fine >= 0)) > 0))
        overlaps = area.overlaps(Motion(0), nside, self.nside_out, np.ones_like)
        owner, cells, _ = overlaps(healpy.nest2ring(self.nside_out, pixels) if nest else pixels)
        cells = grids.ring_to_nest(nside, cells) if nest else cells
        np.maximum.at(rows, pixels[owner], fine[cells])

    def mean_of(self, fine: Array) -> Array:
        """A map at the table's nside and in its ordering, averaged over each new pixel."""
        options = Options(nest=self.table.nest, nside_out=self.nside_out, method="area")
        options = dataclasses.replace(options, nthreads=self.workers.nthreads, progress=False)
        return boost_maps(fine, Motion(0), options, inverse=False).maps

    def tasks(self) -> list[slice]:
        """The pixels that are listed, in pieces that stay in cache."""
        return slices(len(self.sources.row), 2 * grids.TASK_SIZE)

    def nearest(self, cells: Array) -> Array:
        """A column with each pixel taken from its nearest source."""
        row = self.sources.row
        out = np.empty((len(row), *cells.shape[1:]), cells.dtype)

        def run_task(pixels: slice) -> None:
            cells.take(row[pixels], axis=0, out=out[pixels], mode="clip")

        self.workers.run(run_task, self.tasks())
        return out
