"""Check the options of a boost of maps, and hand each field to a route."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _alm_routes, _checks
from ._inputs.arrays import is_several
from ._inputs.beams import beam_for_boost, for_band, one_for_each
from ._inputs.doppler import check_doppler_factor, each_frequency, modulation_of
from ._inputs.maps import MapInput
from ._inputs.options import Options
from ._kinematic import KinematicSky
from ._lorentz.motion import Motion
from ._map_routes import routes
from ._map_routes.field import boost_field
from ._map_routes.job import MapJob
from ._map_routes.nearest import nearest
from ._messages import Option, warn
from ._sphere import grids
from ._sphere.fields import fields_of
from ._threads import Workers
from ._types import Array

#: Up to this nside, threads take longer to start than they save.
_LARGEST_SERIAL = 64


class Boosted(NamedTuple):
    maps: Any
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
    _checks.choice("method", options.method, routes.METHODS)
    fields = _fields(given, motion, options, inverse, workers)
    first = fields[0].job
    check_doppler_factor(given.stated_unit, options)
    if options.pol is None:
        given.check_layout(is_several(options.frequency))
    if first.route in routes.LOCAL:
        for name in options.changed("lmax", "iter", "tol"):
            warn(f"{Option(name)} was ignored: it is for methods like {Option('method', 'direct')}")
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
            levels = None
            if kinematic.is_apart and not job.spin:
                levels = _levels(given, rows.start, missing, job, kinematic, inverse)
            shares.append(boost_field(given, rows, missing, job, out[rows], levels) / out.shape[1])
        mask = given.mask
        if mask is not None:
            mask = moved_by_nearest(given, mask, first.motion, first.nside_out, workers)
        return Boosted(given.wrap(out, mask), shares)


def _levels(
    given: MapInput, row: int, missing: Array | None, job: MapJob, sky: KinematicSky, inverse: bool
) -> tuple[Any, Any] | None:
    """The CMB's monopole before and after the boost, if a row holds it."""
    values = np.ma.MaskedArray(given.values[row], np.ma.nomask if missing is None else missing[0])
    if not (mean := sky.monopole_in_map(values, given.nest, given.stated_unit, is_seen=inverse)):
        return None
    nside = job.nside if inverse else job.nside_out
    seen = mean + sky.map(nside, False, mean, np.float64, job.workers)
    return (seen, mean) if inverse else (mean, seen)


def _fields(
    given: MapInput, motion: Motion, options: Options, inverse: bool, workers: Workers
) -> list[_Field]:
    frequencies = _frequencies(given, options)
    pol = options.is_polarised
    rows_in_each = len(given.values) // len(frequencies)
    # The result, and work space of the size of one map of the stack.
    bytes_per_pixel = given.dtype.itemsize * (1 + 1 / len(frequencies))
    own_beams = [for_band(options.beam, frequency) for frequency in frequencies]
    if own_beams[0] is options.beam and (len(given.shape) == 2 or len(frequencies) > 1):
        own_beams = one_for_each(options.beam, len(frequencies), rows=rows_in_each, pol=pol)
    route = routes.choose(options, given.nside, motion.beta)
    if (lmax := options.lmax) is not None:
        lmax = _checks.integer(f"at nside {given.nside}, lmax", lmax, 0, 4 * given.nside)
    fields = []
    for number, (frequency, beam) in enumerate(zip(frequencies, own_beams, strict=True)):
        if beam is not None:
            length = 8 * given.nside  # room for a band that the boost widens
            beam = beam_for_boost(beam, rows_in_each, pol, needed=2 * given.nside, length=length)
        own = dataclasses.replace(options, frequency=frequency)
        job = MapJob(
            route=route,
            is_default=options.is_default_method,
            workers=workers,
            motion=-motion if inverse else motion,
            modulation=modulation_of(own, motion.rapidity, given.dtype, inverse=inverse),
            spin=0,
            dtype=given.dtype,
            nside=given.nside,
            nside_out=checked_nside_out(given, options.nside_out, bytes_per_pixel),
            lmax=None if route in routes.LOCAL else lmax,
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
    is_cube = len(given.shape) == 2
    frequencies = each_frequency(options.frequency)
    if not is_several(options.frequency):
        return frequencies * (given.shape[0] if is_cube else 1)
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
