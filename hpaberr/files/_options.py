"""Hold the options against the columns of a map file, so that none is passed over."""

from typing import cast

from .. import _checks, _map_routes
from .._inputs.doppler import check_doppler_factor
from .._inputs.options import DEFAULT_WEIGHT, Options
from .._io import channel
from .._messages import InputError, Option, prefix_errors, warn
from . import _dipole
from ._columns import Column, SkyColumns, labels
from ._map_file import MapFile
from ._request import Request
from ._roles import COUNTS, SKY

_AS_MASK = Option("as_mask", True)
_WEIGHT = Option("doppler_weight")
_OF_THE_ROUTE = ("method", "tol", "lmax", "iter")


def skies_to_boost(file: MapFile, request: Request) -> list[SkyColumns]:
    """The sets of columns that are boosted, if the options suit them."""
    options = request.options
    if options.lmax_out is not None:
        cause = f" is for a_lm, and {request.source} is a map: use "
        raise InputError(Option("lmax_out"), cause, Option("lmax"), " or ", Option("nside_out"))
    _checks.choice("method", options.method, _map_routes.METHODS)
    _checks.tolerance(options.tol)
    for name in ("lmax", "iter"):
        if getattr(options, name) is not None:
            _checks.integer(name, getattr(options, name))

    skies = []
    if request.as_mask:
        _check_for_masks(request)
    else:
        with prefix_errors(request.source):
            skies = file.skies()
            for column in file.columns:
                if column.role is SKY:
                    check_doppler_factor(column.unit, options)
            first = next((column for column in file.columns if column.role is SKY), None)
            if first is not None and not first.unit.is_intensity:  # that has its own warning
                number = first.table.number
                channel.check_frequency(
                    file.hdus, number, options.frequency, options.doppler_weight
                )
            if request.dipole:
                _dipole.check(skies)
        _warn_of_unused_factors(file.columns, options)
    for name in () if skies else options.changed(*_OF_THE_ROUTE):
        warn(Option(name), " was ignored: every column moves by nearest pixel")
    return skies


def _check_for_masks(request: Request) -> None:
    options = request.options
    if options.doppler_weight not in (0, 1):
        raise InputError(_AS_MASK, " applies no Doppler factor: drop ", _WEIGHT)
    for name in options.changed("frequency", "beam"):
        raise InputError(_AS_MASK, " applies no Doppler factor and no beam: drop ", Option(name))
    if request.dipole:
        raise InputError(_AS_MASK, " only moves the pixels: drop ", _dipole.DIPOLE)
    if options.doppler_weight == 1 and options.doppler_weight is not DEFAULT_WEIGHT:
        warn(_WEIGHT, " was ignored: ", _AS_MASK, " applies no Doppler factor")
    if request.reading.roles:
        warn(Option("roles"), " was ignored: with ", _AS_MASK, " every column is a label")


def weight_of_counts(columns: list[Column], options: Options) -> float:
    """The user's Doppler weight is that of counts only if there is no sky, and it is not 1."""
    is_theirs = options.doppler_weight != 1 and not any(one.role is SKY for one in columns)
    return options.doppler_weight if is_theirs else cast("float", COUNTS.weight)


def _warn_of_unused_factors(columns: list[Column], options: Options) -> None:
    has_sky = any(column.role is SKY for column in columns)
    takes_factor = has_sky or any(c.role.is_noise and c.noise_of is SKY for c in columns)
    counts = [column for column in columns if column.role is COUNTS]
    as_sky = Option("roles", {(counts or columns)[0].label: "I"})

    unused = [] if has_sky else options.changed("beam")
    unused += [] if takes_factor else options.changed("frequency")
    if options.doppler_weight is not DEFAULT_WEIGHT:
        if counts and weight_of_counts(columns, options) != options.doppler_weight:
            start = f"{labels(counts)} took the Doppler weight 2 of counts, and not that of "
            warn(start, _WEIGHT, ": to give it that, boost it as a sky, with ", as_sky)
        elif not (counts or takes_factor):
            unused.append("doppler_weight")
    for name in unused:
        warn(Option(name), " was ignored: it is for a sky. If a column is one, use ", as_sky)
