"""The boost as the pixels of one table meet it. Its columns share one set of rays."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import healpy
import numpy as np

from .. import _checks
from .._io.pixel_table import PixelTable
from .._io.table_writer import TableWriter
from .._lorentz.motion import Motion
from .._lorentz.rays import LorentzMap, Tracer
from .._messages import InputError, Option
from .._sphere import grids
from .._threads import Workers, spans
from .._types import Array
from ._columns import Column
from ._options import FileOptions
from ._roles import COUNTS


class Sources(NamedTuple):
    """For each pixel of the result: its nearest source, D, and what multiplies Q + iU."""

    row: Array  # of the table; −1 if that does not list the source
    doppler: Array  # one row if the table has noise, and otherwise none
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
        self.writer = TableWriter(table)
        self.motion = motion
        self.frame = frame
        self.inverse = options.inverse
        self.workers = workers
        self.noise = (
            [] if options.as_mask else [column for column in columns if column.role.is_noise]
        )
        self._has_counts = not options.as_mask and any(column.role is COUNTS for column in columns)
        self.nside_out = table.nside
        if options.nside_out is not None:
            self.nside_out = _checks.nside(options.nside_out, table.nest, "nside_out")
        fix = "use a lower nside"
        _checks.memory(12 * 12 * self.nside_out**2, f"a result at nside {self.nside_out}", fix)
        #: The old pixels in a new one, and whether they tile it.
        self.areas = (table.nside / self.nside_out) ** 2
        self.can_sum = self.areas > 1 and all(healpy.isnsideok([table.nside, self.nside_out], True))
        self.changes_pixels = self.areas != 1 or table.count < 12 * table.nside**2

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
        if self._has_counts and self.can_sum:  # a pixel is kept if any part of it is known
            parts = self.by_parent(self._traced(self.table.nside, []).row, np.max)
            np.copyto(every.row, parts, where=every.row < 0)
        (pixels,) = np.nonzero(every.row >= 0)
        if not len(pixels):
            raise InputError("the patch shrinks to less than a pixel: raise ", Option("nside_out"))
        return pixels, Sources(*(part[..., pixels] for part in every))

    def _traced(self, nside: int, noise: list[Column]) -> Sources:
        table = self.table
        rings = grids.healpix_rings(nside)
        to_rest = LorentzMap.to_rest(-self.motion if self.inverse else self.motion)
        rows = table.rows_of_ring_pixels()
        polarised = sum(len(column.stokes) == 2 for column in noise) > 1
        dtype = np.result_type(np.float32, *(table.dtype(column.name) for column in noise))
        out = Sources(
            np.empty(rings.npix, rows.dtype),
            np.empty((1 if noise else 0, rings.npix), dtype),
            np.empty((2 if polarised else 0, rings.npix), dtype),
        )

        def block(task: tuple[slice, slice]) -> None:
            ring_slice, pixels = task
            rays, sources = Tracer(to_rest, table.nside, polarised).nearest(rings, ring_slice)
            out.row[pixels] = rows.take(sources)
            out.doppler[:, pixels] = rays.doppler
            if polarised:
                out.rotation[0, pixels] = rays.rotation.real
                out.rotation[1, pixels] = rays.rotation.imag

        self.workers.run(block, rings.blocks())
        for ring_map in (out.row, *out.doppler, *out.rotation) if table.nest else ():
            grids.to_nest_in_place(ring_map, nside, self.workers)
        return out

    def by_parent(self, fine: Array, reduce: Callable[..., Array]) -> Array:
        """A map at the table's nside and in its ordering, reduced over each new pixel."""
        if self.table.nest:
            return reduce(fine.reshape(-1, round(self.areas)), axis=1)
        fine = grids.reorder(fine, self.table.nside, self.workers, to_nest=True)
        coarse = reduce(fine.reshape(-1, round(self.areas)), axis=1)
        return grids.reorder(coarse, self.nside_out, self.workers, to_nest=False)

    def blocks(self) -> list[slice]:
        """The pixels that are listed, in pieces that stay in cache."""
        return [slice(*span) for span in spans(len(self.sources.row), 2 * grids.BLOCK)]

    def nearest(self, cells: Array) -> Array:
        """A column with each pixel taken from its nearest source."""
        row = self.sources.row
        out = np.empty((len(row), *cells.shape[1:]), cells.dtype)

        def block(pixels: slice) -> None:
            cells.take(row[pixels], axis=0, out=out[pixels], mode="clip")

        self.workers.run(block, self.blocks())
        return out
