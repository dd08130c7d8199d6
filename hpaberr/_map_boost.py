"""Check the options of a boost of maps, and hand each field to a route."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
from astropy import units
from numpy.typing import ArrayLike

from . import _alm_routes, _checks, _map_routes
from ._inputs.arrays import is_several
from ._inputs.beams import beam_for_boost, one_for_each
from ._inputs.doppler import check_doppler_factor, is_cmb, modulation_of
from ._inputs.maps import MapInput
from ._inputs.options import Options
from ._inputs.units import T_CMB
from ._lorentz.motion import Motion
from ._map_routes import MapJob
from ._map_routes.nearest import nearest
from ._messages import Option, warn, warn_once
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


@warn_once()
def boost_maps(
    map: ArrayLike, motion: Motion, options: Options, *, inverse: bool, is_users: bool = False
) -> Boosted:
    """Boost by the motion, or with `inverse` undo that.

    is_users says that the user laid out the rows, which may then not be what they seem.
    """
    given = MapInput(map, options.nest, stack=True)
    workers = Workers(options.nthreads, options.progress, "deboosting" if inverse else "boosting")
    jobs = _jobs(given, motion, options, inverse)
    method = _checks.choice("method", options.method, _map_routes.METHODS)
    is_cmb_at_frequency = options.frequency is not None and is_cmb(options.spectrum)
    check_doppler_factor(given.stated_unit, options)
    route_for = functools.partial(_map_routes.choose, method=method)
    for _, job in jobs:  # a route refuses a job that is past its limits, before any work is done
        route_for(job)
    _, first = jobs[0]
    if max(first.nside, first.nside_out) <= _LARGEST_SERIAL and not _map_routes.is_harmonic(
        first, method
    ):
        workers.nthreads = 1
    treat_sharp = method == "auto" and not first.sets_analysis
    if is_users:
        given.check_layout(options.pol, is_several(options.frequency))
    if not _map_routes.is_harmonic(first, method):
        for name in options.changed("lmax", "iter", "tol"):
            warn(
                Option(name), " was ignored: it is for the methods that use a_lm, such as ", _DIRECT
            )
        jobs = [(rows, job._replace(lmax=None, passes=None)) for rows, job in jobs]

    with workers:
        gaps = [given.missing(rows, workers) for rows, _ in jobs]
        if motion.beta == 0 and first.nside_out == given.nside:
            mask = None if given.mask is None else given.mask.copy()
            copy = given.values.astype(given.dtype, order="C")
            return Boosted(given.wrap(copy, mask), [0.0] * len(jobs))

        out = np.empty((len(given.values), first.rings_out.npix), given.dtype)
        shares = []
        for (rows, job), missing in zip(jobs, gaps, strict=True):
            if is_cmb_at_frequency and not job.spin:
                values = given.values[rows]
                _warn_of_monopole(values if missing is None else values[~missing])
            averaged = _map_routes.boost_field(
                given, rows, missing, job, route_for, out[rows], workers, treat_sharp=treat_sharp
            )
            shares.append(averaged / out.shape[1])
        mask = given.mask
        if mask is not None:
            mask = moved_by_nearest(given, mask, first.motion, first.nside_out, workers)
        return Boosted(given.wrap(out, mask), shares)


def _jobs(
    given: MapInput, motion: Motion, options: Options, inverse: bool
) -> list[tuple[slice, MapJob]]:
    """The rows of each field, and what is to be done with them."""
    frequencies = _frequencies(given, options)
    rows_in_each = len(given.values) // len(frequencies)
    fields = fields_of(rows_in_each, options.pol, "map")
    # The result, and work space of the size of one map of the stack.
    bytes_per_pixel = given.dtype.itemsize * (1 + 1 / len(frequencies))
    own_beams = [options.beam]
    if len(given.shape) == 2 or len(frequencies) > 1:
        own_beams = one_for_each(options.beam, len(frequencies), rows=rows_in_each, pol=options.pol)
    jobs = []
    for number, (frequency, beam) in enumerate(zip(frequencies, own_beams, strict=True)):
        if beam is not None:
            length = 8 * given.nside  # room for a band that the boost widens
            beam = beam_for_boost(
                beam, rows_in_each, options.pol, needed=2 * given.nside, length=length
            )
        job = MapJob(
            motion=-motion if inverse else motion,
            modulation=modulation_of(
                dataclasses.replace(options, frequency=frequency),
                motion.rapidity,
                given.dtype,
                inverse=inverse,
            ),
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
        for rows, spin in fields:
            field_job = job._replace(spin=spin, beam=None if beam is None else beam[rows])
            jobs.append((slice(first + rows.start, first + rows.stop), field_job))
    return jobs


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
    if options.pol and not is_cube and len(frequencies) > 1:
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


def _warn_of_monopole(maps: Array) -> None:
    mean = maps.mean(dtype=np.float64) if maps.size else 0
    if any(abs(mean / (T_CMB * scale) - 1) < 0.01 for scale in (1, 1e3, 1e6)) and maps.min() > 0:
        warn(
            "frequency= is for anisotropies, but this map seems to hold the CMB monopole, whose "
            "dipole will come out wrong: subtract it, and use kinematic_map(frequency=...) for it"
        )
