"""Find what a field does not resolve. The tests for each pixel are in sharp.pyx."""

from typing import NamedTuple

import healpy
import numpy as np

from ..._native import sharp
from ..._native.sharp import Flag
from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array
from ..area import gap_flags
from ..tiles import tasks, tiles_holding, tiles_of
from . import blocks
from .values import Values
from .zeros import Zeros

#: So few negative pixels in a positive sky are strays, and do not make it a signed one.
_MOST_STRAYS = 10


class Findings(NamedTuple):
    """What the search found in one field."""

    #: The bits of flags.pxd for each RING pixel.
    flags: Array
    #: For each tile, whether anything was found in it.
    tiles: Array
    #: For each block, whether it holds a source that can ring, and whether one is to be hidden.
    may_ring: Array
    has_hidden: Array
    #: Whether the map that the route sees has a pixel that stands out, or a flat region.
    stands_out: bool = False
    hides_any: bool = False
    hides_all: bool = False


def search_map(maps: Array, missing: Array | None, values: Values, workers: Workers) -> Findings:
    """Search contiguous RING maps, which are one scalar or Q and U."""
    findings = _nothing_found(maps, missing)
    if values.is_uniform:  # it is smooth, though every pixel is flat
        return findings
    if (background := values.background) is not None:
        zeros = Zeros(maps[0], background, None if missing is None else findings.flags, workers)
        if zeros.fill_the_map():
            return findings._replace(hides_any=True, hides_all=True)
        zeros.mark_patches(findings.flags, findings.has_hidden)
    if values.is_scalar and values.low < 0 <= values.usual_lowest:
        _mark_strays(maps[0], findings)
    everywhere = np.ones(len(findings.tiles), bool)
    return _search_tiles(maps, missing, values.scale, everywhere, findings, workers)


def _mark_strays(values: Array, findings: Findings) -> None:
    negative = np.flatnonzero((values < 0) & (findings.flags == 0))
    if len(negative) <= _MOST_STRAYS:
        findings.flags[negative] = Flag.SINGLE
        places = healpy.pix2ang(grids.nside_of(values), negative)
        findings.has_hidden[healpy.ang2pix(grids.nside_of(findings.has_hidden), *places)] = True


def search_again(
    maps: Array, missing: Array | None, scale: float, findings: Findings, workers: Workers
) -> Findings:
    """See what still stands out, now that some pixels are hidden."""
    changed = _tiles_near_hidden(findings)
    nothing = _nothing_found(maps, missing)
    left = _search_tiles(maps, missing, scale, findings.tiles & changed, nothing, workers)
    return findings._replace(
        stands_out=left.stands_out or bool((findings.tiles & ~changed).any()),
        may_ring=left.may_ring | (findings.may_ring & ~findings.has_hidden),
    )


def _tiles_near_hidden(findings: Findings) -> Array:
    nside = grids.nside_of(findings.flags)
    return tiles_holding(nside, blocks.with_neighbours(findings.has_hidden))


def _nothing_found(maps: Array, missing: Array | None) -> Findings:
    nside = grids.nside_of(maps)
    return Findings(
        flags=gap_flags(missing, maps.shape[1]),
        tiles=np.zeros(len(tiles_of(nside)), bool),
        may_ring=blocks.no_blocks(nside),
        has_hidden=blocks.no_blocks(nside),
    )


def _search_tiles(
    maps: Array,
    missing: Array | None,
    scale: float,
    chosen: Array,
    findings: Findings,
    workers: Workers,
) -> Findings:
    """Add what the chosen tiles hold to some findings, whose arrays are changed in place."""
    nside = grids.nside_of(maps)
    finder = sharp.Search(
        nside=nside,
        maps=maps,
        flags=findings.flags,
        has_gaps=missing is not None,
        scale=scale,
        nside_blocks=blocks.nside_of_blocks(nside),
        may_ring=findings.may_ring,
        has_hidden=findings.has_hidden,
    )
    if chosen.any():
        results = workers.map(finder.search, tasks(tiles_of(nside)[chosen]))
        findings.tiles[chosen] = np.concatenate(list(results))
    hides_any = bool(findings.has_hidden.any())
    return findings._replace(
        stands_out=bool(findings.tiles.any()),
        hides_any=hides_any,
        hides_all=hides_any and bool(findings.flags.all()),
    )
