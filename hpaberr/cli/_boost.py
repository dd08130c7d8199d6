"""hpaberr boost and hpaberr deboost."""

import argparse
import functools
import warnings
from pathlib import Path
from typing import Any

from .._inputs.units import NOT_K_CMB
from .._io import fits_file, sky_file
from .._io.alm_file import AlmFile
from .._io.map_file import MapFile, labels
from .._io.unit_names import is_not_cmb
from .._lorentz.emission import SPECTRA
from .._map_routes import METHODS
from .._version import __version__
from ..alm import boost_alm, deboost_alm
from ..frequency import effective_doppler_weight
from ..velocity import SOLAR_DIPOLE, Velocity
from . import _options
from ._columns import Move, move_all

_EXAMPLES = """in.fits out.fits
in.fits out.fits.gz --speed 620 --direction 272 30 --frame G
in.fits out.fits --beta 0.9 --method pixel --nside-out 512
planck_217.fits out.fits --frequency 217 --field I_STOKES
mask.fits out.fits --as-mask"""


def add_commands(commands: Any) -> None:
    for name, summary in [
        ("boost", "show a map or a_lm file as a moving observer sees it"),
        ("deboost", "take an observed map or a_lm file back to the rest frame"),
    ]:
        parser = _options.command(commands, name, summary, _EXAMPLES, functools.partial(_run, name))
        parser.add_argument("input", type=Path, metavar="IN", help="a HEALPix map or a_lm in FITS")
        parser.add_argument("output", type=Path, metavar="OUT", help="the file to write")
        parser.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")

        group = parser.add_argument_group("the observer's motion (default: the Sun's)")
        either = group.add_mutually_exclusive_group()
        either.add_argument("--beta", type=_options.beta, help="the speed as v/c")
        either.add_argument(
            "--speed", type=_options.quantity("km/s"), dest="beta", metavar="KM/S", help="the speed"
        )
        _options.add_direction(group, "the Solar apex")
        _options.add_input(parser)

        group = parser.add_argument_group("the boost")
        _options.add_doppler(group)
        group.add_argument(
            "--spectrum",
            choices=SPECTRA,
            default="cmb",
            help="what the map at --frequency shows: the CMB (default), or thermal SZ",
        )
        group.add_argument(
            "--as-mask",
            action="store_true",
            help="maps: move every column by nearest pixel, with no Doppler factor",
        )
        group.add_argument("--method", choices=METHODS, default="auto", help="the route")
        group.add_argument("--tol", type=float, default=1e-12, help="the relative error allowed")
        group.add_argument("--lmax", type=int, help="maps: the band limit (default: 3 nside - 1)")
        group.add_argument("--iter", type=int, help="maps: extra passes of the analysis")
        group.add_argument(
            "--nside-out", type=int, metavar="NSIDE", help="maps: the result's nside"
        )
        group.add_argument("--lmax-out", type=int, metavar="LMAX", help="a_lm: the result's lmax")
        _options.add_running(group)


def _run(name: str, args: argparse.Namespace, notes: list[str]) -> str:
    if args.spectrum != "cmb" and args.frequency is None:
        raise ValueError("--spectrum needs the frequency of the map: add --frequency")
    fits_file.check_destination(args.output, args.overwrite)
    file = sky_file.read(args.input, args.field, args.pol, notes)
    frame = fits_file.frame(file.hdus, file.numbers[0], args.coord, notes)
    apex = _options.direction(args, frame)
    velocity = Velocity(
        SOLAR_DIPOLE.direction if apex is None else apex,
        SOLAR_DIPOLE.beta if args.beta is None else args.beta,
    )
    # An extension that names no frame is in that of the first.
    frames = {
        number: fits_file.frame(file.hdus, number, args.coord, [])
        if fits_file.states_frame(file.hdus, number)
        else frame
        for number in file.numbers
    }
    copied = [
        f"extension {number}" + (f" ({hdu.name})" if hdu.name else "")
        for number, hdu in enumerate(file.hdus)
        if number and number not in file.numbers
    ]
    inverse = name == "deboost"
    if isinstance(file, AlmFile):
        options, done, summary = _boost_alm(args, file, frame, velocity, inverse, notes)
        copied = file.others + copied
    else:
        options, done, summary = _boost_maps(args, file, frames, velocity, inverse, notes)
        moved = {(column.table, column.name) for column in file.columns}
        tables = [table for table in file.tables if table.number in file.numbers]
        copied = [n for table in tables for n in table.names if (table, n) not in moved] + copied
    done += [f"copied unchanged: {', '.join(copied)}"] if copied else []
    notes += done

    point, system = velocity.direction.spherical, velocity.direction.frame.name
    for number in file.numbers:
        history = [
            f"hpaberr {__version__} {name}",
            f"  beta = {velocity.beta!r}, map in {frames[number].name}",
            f"  apex = ({point.lon.deg:.8f}, {point.lat.deg:.8f}) deg in {system}",
            *(f"  {key} = {value}" for key, value in options.items() if value is not None),
            *(f"  {line}" for line in done),
        ]
        fits_file.add_history(file.hdus[number], history)
        if args.coord is not None:
            fits_file.correct_frame(file.hdus, number, frame)
    fits_file.write(file.hdus, args.output, args.overwrite)
    return (
        f"{args.output}: {name}ed {summary} by {velocity.speed.value:.6g} km/s toward "
        f"({point.lon.deg:.3f}, {point.lat.deg:.3f}) deg in {system}"
    )


def _summary(fields: str, pol: bool) -> str:
    return f"{fields} ({'with polarisation' if pol else 'as scalar'})"


def _check_units(args: argparse.Namespace, units: list[str], notes: list[str]) -> None:
    if args.frequency is not None and args.spectrum == "cmb":
        notes += [NOT_K_CMB.format(unit, "--doppler-weight") for unit in units if is_not_cmb(unit)]


def _boost_maps(
    args: argparse.Namespace,
    file: MapFile,
    frames: dict[int, Any],
    velocity: Velocity,
    inverse: bool,
    notes: list[str],
) -> tuple[dict[str, Any], list[str], str]:
    """Boost the file in memory. Return the options, what was done, and a summary of that."""
    if args.lmax_out is not None:
        raise ValueError(
            f"--lmax-out is for a_lm, and {args.input} is a map: use --lmax or --nside-out"
        )
    if args.as_mask and (args.doppler_weight not in (0, 1) or args.frequency is not None):
        raise ValueError(
            "--as-mask applies no Doppler factor: drop --doppler-weight and --frequency"
        )
    with sky_file.blaming(args.input):
        skies = [] if args.as_mask else file.skies()
    _check_units(args, [column.unit for sky in skies for column in sky.columns], notes)
    keys = ("doppler_weight", "method", "tol", "lmax", "iter", "nside_out", "frequency", "spectrum")
    options = {key: getattr(args, key) for key in keys}
    running = options | {"nthreads": args.nthreads, "progress": args.progress}
    moves = {
        table: Move(table, frames[table.number], velocity, inverse, running)
        for table in file.tables
        if table.number in file.numbers
    }
    done = move_all(file, skies, moves, notes, as_mask=args.as_mask)
    if left := [column for column in file.every_column if column not in file.columns]:
        warnings.warn(
            f"{labels(left)} stayed in place, and no longer line up with {labels(file.columns)}: "
            "without --field every column moves",
            stacklevel=1,
        )
    if not skies:
        return {"nside_out": args.nside_out}, done, f"{labels(file.columns)} (by nearest pixel)"
    options["spectrum"] = None if args.frequency is None else args.spectrum
    return options, done, ", ".join(_summary(labels(sky.columns), sky.pol) for sky in skies)


def _boost_alm(
    args: argparse.Namespace,
    file: AlmFile,
    frame: Any,
    velocity: Velocity,
    inverse: bool,
    notes: list[str],
) -> tuple[dict[str, Any], list[str], str]:
    """As `_boost_maps`."""
    if (args.lmax, args.iter, args.nside_out, args.as_mask) != (None, None, None, False):
        raise ValueError(
            f"--lmax, --iter, --nside-out and --as-mask are for maps; {args.input} holds a_lm, "
            "which take --lmax-out"
        )
    _check_units(args, file.units, notes)
    options = {key: getattr(args, key) for key in ("doppler_weight", "method", "tol", "lmax_out")}
    if args.frequency is not None:
        weight = options["doppler_weight"] = effective_doppler_weight(
            args.frequency, spectrum=args.spectrum
        )
        notes.append(
            f"for a_lm, --frequency is first order in beta: the Doppler weight {weight:.4f}"
        )
    running = {"nthreads": args.nthreads, "progress": args.progress}
    boost = deboost_alm if inverse else boost_alm
    file.replace(boost(file.sky(), velocity, coord=frame, pol=file.pol, **options, **running))
    fields = ", ".join(file.fields)
    done = f"{fields}: boosted as {', '.join('TEB'[-len(file.fields) :]) if file.pol else 'scalar'}"
    return options, [done], _summary(fields, file.pol)
