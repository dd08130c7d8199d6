"""The sky to draw, at any point and at any speed."""

import dataclasses
import functools
import os
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import healpy
import numpy as np

from .. import _checks
from .._inputs.doppler import check_doppler_factor, is_cmb, modulation_of
from .._inputs.frames import frame_of
from .._inputs.map_objects import check_own_frame
from .._inputs.maps import MapInput
from .._inputs.options import Options
from .._inputs.unit_names import UnitName, Verbatim
from .._kinematic import KinematicSky
from .._lorentz.emission import NO_MODULATION, Modulation
from .._lorentz.motion import Motion
from .._lorentz.rays import LorentzMap, Tracer, rotated
from .._map_boost import boost_maps
from .._native import bilinear
from .._sphere import grids
from .._threads import Workers
from .._types import Array
from ._panorama import Panorama, is_picture

Picture: TypeAlias = "str | os.PathLike[str]"
#: The values at some unit vectors (3, n), each averaged over a width in radians.
Painter: TypeAlias = Callable[[Array, Array], Array]

STOKES = ("I", "Q", "U", "P")
#: A coarse map is first resampled this finely, so that neither its pixels nor a kink shows.
_FINER = 8
#: The range of the nside that this gives.
_COARSEST = 128
_FINEST = 512
_PLAIN = Options()


class Sky:
    """One Stokes parameter of a user's map."""

    def __init__(self, maps: Array, stokes: str, unit: str, options: Options = _PLAIN) -> None:
        """maps is I, or Q and U, in RING order with NaN in the gaps."""
        self.maps = maps
        self.stokes = stokes
        self.unit = unit
        self.options = options
        self.nside = grids.nside_of(maps)
        self._at_rest: _Pyramid | None = None

    def painter(self, motion: Motion, options: Options | None = None) -> Painter:
        """The boosted sky. With "auto" each point is traced to its source, at any zoom."""
        options = options or self.options
        if options.method != "auto":
            boosted = self._pyramid(motion, options)
            return functools.partial(boosted.seen, motion=Motion(0), modulation=NO_MODULATION)
        modulation = modulation_of(options, motion.rapidity)
        if self._at_rest is None:
            self._at_rest = self._pyramid(Motion(0), _PLAIN)
        paint = functools.partial(self._at_rest.seen, motion=motion, modulation=modulation)
        sky = KinematicSky(motion, options)
        if not (sky.is_apart and self.stokes == "I"):
            return paint
        monopole = sky.monopole_in_map(self.maps[0], False, UnitName(), is_seen=False)

        def with_monopole(directions: Array, width: Array) -> Array:
            """Add what the factor of the ripples misses of the monopole."""
            doppler = motion.doppler(directions)
            missed = 1 + sky.unbeamed(np.log(doppler)) - modulation(doppler)
            return paint(directions, width) + monopole * missed

        return with_monopole if monopole else paint

    def _pyramid(self, motion: Motion, options: Options) -> "_Pyramid":
        wanted = max(min(max(_FINER * self.nside, _COARSEST), _FINEST), self.nside)
        options = dataclasses.replace(
            options, nest=False, pol=True, nside_out=1 << (wanted - 1).bit_length()
        )
        if options.frequency is not None:  # any sky is drawn
            options = dataclasses.replace(options, spectrum=options.spectrum or "cmb")
        maps = boost_maps(self.maps, motion, options, inverse=False).maps
        # A negative sky stays negative.
        if self.stokes == "I" and options.spectrum != "tsz" and not (self.maps > 0).any():
            np.minimum(maps, 0, out=maps)
        if self.stokes == "P":  # a boost only rotates Q + iU, so its size is a scalar
            maps = np.hypot(*maps)[None]
        return _Pyramid(maps, self.stokes)


class _Pyramid:
    """RING maps and their averages at each lower nside, so that a shrunken sky does not sparkle."""

    def __init__(self, maps: Array, stokes: str) -> None:
        self._row = 1 if stokes == "U" else 0
        self._is_size = stokes == "P"
        self._polarised = len(maps) == 2
        self._missing = np.isnan(maps.sum(axis=0))
        self._has_gaps = self._missing.any()
        self._levels = []
        nside = grids.nside_of(maps)
        workers = Workers()
        known: Array = grids.reorder(~self._missing, nside, workers, to_nest=True)
        sums = np.nan_to_num(grids.reorder(maps, nside, workers, to_nest=True), copy=False)
        sums *= known
        while True:
            self._levels.append(maps)
            if nside == 1:
                return
            nside //= 2
            known = known.reshape(-1, 4) @ np.ones(4)
            sums = sums.reshape(len(sums), -1, 4) @ np.ones(4)
            means = sums / np.where(known > 0, known, np.nan)
            maps = grids.reorder(means, nside, workers, to_nest=False)

    def seen(
        self, directions: Array, width: Array, motion: Motion, modulation: Modulation
    ) -> Array:
        x, y, z = directions
        nside = grids.nside_of(self._levels[0])
        points = grids.points(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x))
        tracer = Tracer(LorentzMap.to_rest(motion), nside, self._polarised)
        rays, source, at = tracer.trace(points, slice(None), "location", "ring_coordinates")
        # Blend the two levels whose pixels are nearest to the width at the source.
        source_pixels = width * rays.doppler / healpy.nside2resol(nside)
        depth = np.clip(np.log2(source_pixels), 0, len(self._levels) - 1)
        values = np.zeros((2 if self._polarised else 1, len(x)))
        for number, level in enumerate(self._levels):
            (near,) = np.nonzero(np.abs(depth - number) < 1)
            part = np.empty((len(values), len(near)))
            ring = at[0, near] / 2**number
            rings = grids.healpix_rings(nside >> number)
            bilinear.interpolate(level, rings, source[near], ring, part)
            values[:, near] += (1 - np.abs(depth[near] - number)) * part
        if self._polarised:
            values = rotated(values, rays.rotation)
        factor = modulation(rays.doppler)
        factor = np.abs(factor) if self._is_size else factor
        seen = values[self._row] * factor
        if self._has_gaps:
            seen[self._missing[tracer.nearest(points, slice(None))[1]]] = np.nan
        return seen


def sky_of(
    map: Any, coord: Any, options: Options, unit: str | None, stokes: str | None = None
) -> Sky | Panorama:
    """A map or a picture, checked."""
    stokes = "I" if stokes is None else _checks.choice("stokes", stokes, STOKES)
    if is_picture(map):
        if stokes != "I":
            raise ValueError(f"a panorama has no Stokes {stokes}: drop stokes, or give a map")
        if options.frequency is not None or not is_cmb(options.spectrum):
            raise ValueError("a panorama has no single frequency: drop frequency and spectrum")
        return Panorama(map, options)
    check_own_frame(map, frame_of(coord))
    given = MapInput(map, options.nest)
    check_doppler_factor(given.stated_unit, options, is_drawn=True)
    count = len(given.values)
    if stokes == "I" and count == 2:
        raise ValueError(
            "two rows are Q and U, and a picture shows one field: pass stokes='Q', 'U' or 'P', "
            "or one row of the map"
        )
    if stokes != "I" and count not in (2, 3):
        raise ValueError(f"Stokes {stokes} needs the rows QU or IQU, since a boost mixes Q with U")
    rows = slice(0, 1) if stokes == "I" else slice(count - 2, count)
    workers = Workers()
    maps = given.contiguous(rows, workers).astype(np.float64)
    if (missing := given.missing(rows, workers)) is not None:
        maps[given.ring(missing, workers)] = np.nan
    if unit is None:
        stated = given.stated_unit.text
        unit = Verbatim(stated if given.is_column else re.sub(r"\bu(?=K|Jy)", "μ", stated))
    return Sky(maps, stokes, unit if isinstance(unit, str) else str(unit), options)
