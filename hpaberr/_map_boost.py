"""Check the options of a boost of maps, and hand each field to a route."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
from astropy import units
from numpy.typing import ArrayLike

from . import _alm_routes, _checks, _map_routes
from ._inputs.arrays import is_several
from ._inputs.beams import beam_for_boost, for_band, one_for_each
from ._inputs.doppler import check_doppler_factor, modulation_of
from ._inputs.maps import MapInput
from ._inputs.options import Options
from ._kinematic import KinematicSky
from ._lorentz.motion import Motion
from ._map_routes import MapJob
from ._map_routes.nearest import nearest
from ._messages import Option, warn
from ._sphere import grids
from ._sphere.fields import fields_of
from ._threads import Workers
from ._types import Array, Maps

_DIRECT = Option("method", "direct")
#: Up to this nside, threads take longer to start than they save.
_LARGEST_SERIAL = 64


class Boosted(NamedTuple):
    maps: Maps
    #: For each field, the share of the result's pixels that hold an area mean.
    averaged_shares: list[float]


class _Field(NamedTuple):
    """The rows of one field, what is to be done with them, and what with a monopole in them."""

    rows: slice
    job: MapJob
    kinematic: KinematicSky


def boost_maps(map: ArrayLike, motion: Motion, options: Options, *, inverse: bool) -> Boosted:
    """Boost by the motion, or with `inverse` undo that."""
    given = MapInput(map, options.nest, stack=True)
    workers = Workers(options.nthreads, options.progress, "deboosting" if inverse else "boosting")
    fields = _fields(given, motion, options, inverse)
    method = _checks.choice("method", options.method, _map_routes.METHODS)
    check_doppler_factor(given.stated_unit, options)
    route_for = functools.partial(_map_routes.choose, method=method)
    for field in fields:  # a route refuses a job that is past its limits, before any work is done
        route_for(field.job)
    first = fields[0].job
    treat_sharp = method == "auto" and not first.sets_analysis
    if options.pol is None:
        given.check_layout(is_several(options.frequency))
    if not _map_routes.is_harmonic(first, method):
        for name in options.changed("lmax", "iter", "tol"):
            warn(
                Option(name), " was ignored: it is for the methods that use a_lm, such as ", _DIRECT
            )
        fields = [f._replace(job=f.job._replace(lmax=None, passes=None)) for f in fields]
        if max(first.nside, first.nside_out) <= _LARGEST_SERIAL:
            workers.nthreads = 1

    with workers:
        gaps = [given.missing(field.rows, workers) for field in fields]
        if motion.beta == 0 and first.nside_out == given.nside:
            mask = None if given.mask is None else given.mask.copy()
            copy = given.values.astype(given.dtype, order="C")
            return Boosted(given.wrap(copy, mask), [0.0] * len(fields))

        out = np.empty((len(given.values), first.rings_out.npix), given.dtype)
        shares = []
        for (rows, job, kinematic), missing in zip(fields, gaps, strict=True):
            boost = functools.partial(
                _map_routes.boost_field,
                missing=missing,
                job=job,
                route_for=route_for,
                out=out[rows],
                workers=workers,
                treat_sharp=treat_sharp,
            )
            if monopole := _monopole_in(given, rows, kinematic, inverse):
                # The gaps keep their marks, so the monopole comes off and goes on around them.
                known = True if missing is None else ~missing[0]
                ripples = given.values[rows].astype(given.dtype)
                before = _level(kinematic, monopole, given.nside, given, inverse, workers)
                np.subtract(ripples[0], before, out=ripples[0], where=known)
                averaged = boost(MapInput(ripples, given.nest), slice(0, 1))
                if missing is not None:
                    known = ~moved_by_nearest(given, missing, job.motion, job.nside_out, workers)[0]
                after = _level(kinematic, monopole, job.nside_out, given, not inverse, workers)
                np.add(out[rows.start], after, out=out[rows.start], where=known)
            else:
                averaged = boost(given, rows)
            shares.append(averaged / out.shape[1])
        mask = given.mask
        if mask is not None:
            mask = moved_by_nearest(given, mask, first.motion, first.nside_out, workers)
        return Boosted(given.wrap(out, mask), shares)


def _monopole_in(given: MapInput, rows: slice, sky: KinematicSky, inverse: bool) -> float:
    """The CMB's monopole, if a field holds it and it needs a Doppler factor of its own."""
    if rows.stop - rows.start > 1 or not sky.is_apart:
        return 0
    values = given.values[rows.start]
    if given.mask is not None:
        values = np.ma.MaskedArray(values, given.mask[rows.start])
    return sky.monopole_in_map(values, given.nest, given.stated_unit, is_seen=inverse)


def _level(
    sky: KinematicSky, monopole: float, nside: int, given: MapInput, is_seen: bool, workers: Workers
) -> Array | float:
    """The monopole at rest, or as the moving observer sees it."""
    if not is_seen:
        return monopole
    return monopole + sky.map(nside, given.nest, monopole, np.float64, workers)


def _fields(given: MapInput, motion: Motion, options: Options, inverse: bool) -> list[_Field]:
    frequencies = _frequencies(given, options)
    pol = options.is_polarised
    rows_in_each = len(given.values) // len(frequencies)
    # The result, and work space of the size of one map of the stack.
    bytes_per_pixel = given.dtype.itemsize * (1 + 1 / len(frequencies))
    own_beams = [for_band(options.beam, frequency) for frequency in frequencies]
    if own_beams[0] is options.beam and (len(given.shape) == 2 or len(frequencies) > 1):
        own_beams = one_for_each(options.beam, len(frequencies), rows=rows_in_each, pol=pol)
    fields = []
    for number, (frequency, beam) in enumerate(zip(frequencies, own_beams, strict=True)):
        if beam is not None:
            length = 8 * given.nside  # room for a band that the boost widens
            beam = beam_for_boost(beam, rows_in_each, pol, needed=2 * given.nside, length=length)
        own = dataclasses.replace(options, frequency=frequency)
        job = MapJob(
            motion=-motion if inverse else motion,
            modulation=modulation_of(own, motion.rapidity, given.dtype, inverse=inverse),
            spin=0,
            dtype=given.dtype,
            nside=given.nside,
            nside_out=checked_nside_out(given, options.nside_out, bytes_per_pixel),
            lmax=None if options.lmax is None else given.band_limit(options.lmax),
            passes=None if options.iter is None else _checks.integer("iter", options.iter, 0, 1000),
            tol=_alm_routes.reachable(_checks.tolerance(options.tol), given.dtype),
            has_noise=options.has_noise,
        )
        first = number * rows_in_each
        for rows, spin in fields_of(rows_in_each, pol, "map"):
            beams = None if beam is None else beam[rows]
            kinematic = KinematicSky(motion, dataclasses.replace(own, beam=beams))
            rows = slice(first + rows.start, first + rows.stop)
            fields.append(_Field(rows, job._replace(spin=spin, beam=beams), kinematic))
    return fields


def _frequencies(given: MapInput, options: Options) -> list[Any]:
    """The frequency, or None, of each map in a stack. A lone map is a stack of one."""
    frequency: Any = options.frequency
    if getattr(frequency, "unit", None) is not None:  # a Column too
        frequency = units.Quantity(frequency)
    is_cube = len(given.shape) == 2
    if not is_several(frequency):
        return [frequency] * (given.shape[0] if is_cube else 1)
    frequencies = list(frequency)
    if given.shape[:1] != (len(frequencies),):
        raise ValueError(
            f"frequency must be one value, or one for each map along the first axis, but there are "
            f"{len(frequencies)} for maps of shape {(*given.shape, given.values.shape[1])}"
        )
    if options.is_polarised and not is_cube and len(frequencies) > 1:
        raise ValueError(
            "with pol=True the rows are I, Q and U at one frequency: pass pol=False if each row "
            "has its own, or a stack of shape (nfreq, 3, npix)"
        )
    return frequencies


def checked_nside_out(given: MapInput, nside_out: int | None, bytes_per_pixel: float) -> int:
    """The nside of the result, if that fits in memory."""
    nside = given.nside if nside_out is None else _checks.nside(nside_out, given.nest, "nside_out")
    size = 12 * max(nside, given.nside) ** 2 * len(given.values) * bytes_per_pixel
    _checks.memory(size, f"a result at nside {nside}", "use a lower nside, or single precision")
    return nside


def moved_by_nearest(
    given: MapInput, rows: Array, motion: Motion, nside_out: int, workers: Workers
) -> Array:
    """Rows in the input's ordering, each pixel taken from its nearest source."""
    out = nearest(given.ring(rows, workers), motion, nside_out, workers)
    return grids.reorder(out, nside_out, workers, to_nest=True) if given.nest else out
