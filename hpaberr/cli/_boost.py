"""hpaberr boost and hpaberr deboost."""

import argparse
import functools
import re
from pathlib import Path
from typing import Any

from .._inputs.units import NOT_K_CMB
from .._io import fits_file, sky_file
from .._io.alm_file import AlmFile
from .._io.map_file import MapFile
from .._map_routes import METHODS
from .._version import __version__
from ..alm import boost_alm, deboost_alm
from ..frequency import effective_doppler_weight
from ..maps import boost_map, deboost_map
from ..velocity import SOLAR_DIPOLE, Velocity
from . import _options

_EXAMPLES = """in.fits out.fits
in.fits out.fits.gz --speed 620 --direction 272 30 --frame G
in.fits out.fits --beta 0.9 --method pixel --nside-out 512
planck_217.fits out.fits --frequency 217 --field I_STOKES"""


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
    fits_file.check_destination(args.output, args.overwrite)
    file = sky_file.read(args.input, args.field, args.pol, notes)
    frame = fits_file.frame(file.hdus, file.numbers[0], args.coord, notes)
    apex = _options.direction(args, frame)
    velocity = Velocity(
        SOLAR_DIPOLE.direction if apex is None else apex,
        SOLAR_DIPOLE.beta if args.beta is None else args.beta,
    )
    copied = file.others + [
        f"extension {number}" + (f" ({hdu.name})" if hdu.name else "")
        for number, hdu in enumerate(file.hdus)
        if number and number not in file.numbers
    ]
    if copied:
        notes.append(f"copied unchanged: {', '.join(copied)}")

    if args.frequency is not None and re.search("jy|rj|antenna|sr", file.units[0].lower()):
        notes.append(NOT_K_CMB.format(file.units[0], "--doppler-weight"))

    options = {key: getattr(args, key) for key in ("doppler_weight", "method", "tol")}
    options |= _alm_options(args, notes) if isinstance(file, AlmFile) else _map_options(args, file)
    boosts = (boost_alm, deboost_alm) if isinstance(file, AlmFile) else (boost_map, deboost_map)
    file.replace(
        boosts[name == "deboost"](
            file.sky(),
            velocity,
            coord=frame,
            pol=file.pol,
            nthreads=args.nthreads,
            progress=args.progress,
            **options,
        )
    )

    point, fields = velocity.direction.spherical, ", ".join(file.fields)
    system = velocity.direction.frame.name
    history = [
        f"hpaberr {__version__} {name} of {fields}",
        f"  beta = {velocity.beta!r}, map in {frame.name}",
        f"  apex = ({point.lon.deg:.8f}, {point.lat.deg:.8f}) deg in {system}",
        *(f"  {key} = {value}" for key, value in options.items() if value is not None),
    ]
    for number in file.numbers:
        for line in history:
            file.hdus[number].header.add_history(line)
    fits_file.write(file.hdus, args.output, args.overwrite)
    kind = "with polarisation" if file.pol else "as scalar"
    return (
        f"{args.output}: {name}ed {fields} ({kind}) by {velocity.speed.value:.6g} km/s toward "
        f"({point.lon.deg:.3f}, {point.lat.deg:.3f}) deg in {system}"
    )


def _map_options(args: argparse.Namespace, file: MapFile) -> dict[str, Any]:
    if args.lmax_out is not None:
        raise ValueError(
            f"--lmax-out is for a_lm, and {args.input} is a map: use --lmax or --nside-out"
        )
    return {"nest": file.nest} | {
        k: getattr(args, k) for k in ("lmax", "iter", "nside_out", "frequency")
    }


def _alm_options(args: argparse.Namespace, notes: list[str]) -> dict[str, Any]:
    if (args.lmax, args.iter, args.nside_out) != (None, None, None):
        raise ValueError(
            f"--lmax, --iter and --nside-out are for maps; {args.input} holds a_lm: use --lmax-out"
        )
    if args.frequency is None:
        return {"lmax_out": args.lmax_out}
    weight = effective_doppler_weight(args.frequency)
    notes.append(f"for a_lm, --frequency is first order in beta: the Doppler weight {weight:.4f}")
    return {"lmax_out": args.lmax_out, "doppler_weight": weight}
