"""Compare the options with the columns of a map file, and warn of any that no column uses."""

from typing import cast

from .._inputs.doppler import check_doppler_factor
from .._inputs.options import Options
from .._messages import Option, prefix_errors, warn
from . import _dipole
from ._columns import Column, SkyColumns, check_doubts
from ._map_file import MapFile
from ._options import FileOptions
from ._roles import COUNTS, SKY

_AS_MASK = Option("as_mask", True)
_WEIGHT = Option("doppler_weight")
_OF_THE_ROUTE = ("method", "tol", "lmax", "iter")


def skies_to_boost(
    file: MapFile, options: FileOptions, own: dict[int, FileOptions]
) -> list[SkyColumns]:
    """The sets of columns that are boosted, if the options suit them."""
    if options.lmax_out is not None:
        raise ValueError(
            f"{Option('lmax_out')} is for a_lm, and {options.source} is a map: use "
            f"{Option('lmax')} or {Option('nside_out')}"
        )

    skies = []
    if options.as_mask:
        _check_for_masks(options)
    else:
        with prefix_errors(options.source):
            check_doubts(file.columns)
            skies = file.skies()
            temperatures = [column for sky in skies for column in _dipole.temperatures(sky)]
            _dipole.check([(column.unit, column.label) for column in temperatures], options)
            for column in file.columns:
                if column.role is SKY:
                    check_doppler_factor(column.unit, own[column.table.number])
        _warn_of_unused_factors(file.columns, options)
    for name in () if skies else options.changed(*_OF_THE_ROUTE):
        warn(f"{Option(name)} was ignored: every column moves by nearest pixel")
    return skies


def _check_for_masks(options: FileOptions) -> None:
    refused = options.changed("frequency", "beam") + ["dipole"] * bool(options.dipole)
    for name in refused if options.weight in (0, 1) else ["doppler_weight"]:
        raise ValueError(f"{_AS_MASK} applies no Doppler factor or beam: drop {Option(name)}")
    if options.doppler_weight == 1:
        warn(f"{_WEIGHT} was ignored: {_AS_MASK} applies no Doppler factor")
    if options.roles:
        warn(f"{Option('roles')} was ignored: with {_AS_MASK} every column is a label")


def weight_of_counts(columns: list[Column], options: Options) -> float:
    """The user's Doppler weight is that of counts only if there is no sky."""
    if options.doppler_weight is None or any(column.role is SKY for column in columns):
        return cast("float", COUNTS.weight)
    return options.doppler_weight


def _warn_of_unused_factors(columns: list[Column], options: Options) -> None:
    has_sky = any(column.role is SKY for column in columns)
    takes_factor = has_sky or any(c.role.is_noise and c.noise_of is SKY for c in columns)
    counts = [column for column in columns if column.role is COUNTS]
    as_sky = Option("roles", {(counts or columns)[0].label: "I"})

    unused = [] if has_sky else options.changed("beam")
    unused += [] if takes_factor else options.changed("frequency", "spectrum")[:1]
    if options.doppler_weight is not None:
        unused += [] if counts or takes_factor else ["doppler_weight"]
    for name in unused:
        warn(f"{Option(name)} was ignored: it is for a sky. If a column is one, use {as_sky}")
