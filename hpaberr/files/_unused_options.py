"""Compare the options with the columns of a map file, and warn of any that no column uses."""

from typing import cast

from .._inputs.doppler import check_doppler_factor
from .._inputs.options import DEFAULT_WEIGHT, Options
from .._io import channel
from .._messages import InputError, Option, prefix_errors, warn
from . import _dipole
from ._columns import Column, SkyColumns, labels
from ._map_file import MapFile
from ._options import FileOptions
from ._roles import COUNTS, SKY

_AS_MASK = Option("as_mask", True)
_WEIGHT = Option("doppler_weight")
_OF_THE_ROUTE = ("method", "tol", "lmax", "iter")


def skies_to_boost(file: MapFile, options: FileOptions) -> list[SkyColumns]:
    """The sets of columns that are boosted, if the options suit them."""
    if options.lmax_out is not None:
        cause = f" is for a_lm, and {options.source} is a map: use "
        raise InputError(Option("lmax_out"), cause, Option("lmax"), " or ", Option("nside_out"))

    skies = []
    if options.as_mask:
        _check_for_masks(options)
    else:
        with prefix_errors(options.source):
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
            if options.dipole:
                _dipole.check(skies)
        _warn_of_unused_factors(file.columns, options)
    for name in () if skies else options.changed(*_OF_THE_ROUTE):
        warn(Option(name), " was ignored: every column moves by nearest pixel")
    return skies


def _check_for_masks(options: FileOptions) -> None:
    if options.doppler_weight not in (0, 1):
        raise InputError(_AS_MASK, " applies no Doppler factor: drop ", _WEIGHT)
    for name in options.changed("frequency", "beam"):
        raise InputError(_AS_MASK, " applies no Doppler factor and no beam: drop ", Option(name))
    if options.dipole:
        raise InputError(_AS_MASK, " only moves the pixels: drop ", _dipole.DIPOLE)
    if options.doppler_weight == 1 and options.doppler_weight is not DEFAULT_WEIGHT:
        warn(_WEIGHT, " was ignored: ", _AS_MASK, " applies no Doppler factor")
    if options.roles:
        warn(Option("roles"), " was ignored: with ", _AS_MASK, " every column is a label")


def weight_of_counts(columns: list[Column], options: Options) -> float:
    """The user's Doppler weight is that of counts only if there is no sky, and it is not 1."""
    is_theirs = options.doppler_weight != 1 and not any(column.role is SKY for column in columns)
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
