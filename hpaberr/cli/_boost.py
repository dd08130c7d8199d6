"""hpaberr boost and hpaberr deboost."""

import argparse
import functools
from pathlib import Path
from typing import Any

from .._inputs.frames import unit_vectors
from .._map_routes.routes import METHODS
from .._messages import note
from ..files._whole import boost_file
from ..velocity import SOLAR_DIPOLE, Velocity
from . import _options

_EXAMPLES = """in.fits out.fits
in.fits out.fits.gz --speed 620 --direction 272 30 --frame G
in.fits out.fits --beta 0.9 --nside-out 512
planck_217.fits out.fits --frequency 217 --fwhm 5 --field I_STOKES
planck_070.fits out.fits --frequency 70 --beam 'rimo.fits[BEAMWF_070X070]' --dipole
survey.fits out.fits --role DEPTH=rms --missing -32768
mask.fits out.fits --as-mask"""
#: The flags that are options of the same name.
_SAME_NAME = (
    *("overwrite", "pol", "as_mask", "dipole", "spectrum", "beam_field", "method", "tol"),
    *("lmax", "iter", "nside_out", "lmax_out", "nthreads", "progress"),
)


def add_commands(commands: Any) -> None:
    for name, summary in [
        ("boost", "show a map or a_lm file as a moving observer sees it"),
        ("deboost", "take an observed map or a_lm file back to the rest frame"),
    ]:
        parser = _options.command(commands, name, summary, _EXAMPLES, functools.partial(_run, name))
        parser.add_argument("input", type=Path, metavar="IN", help="a HEALPix map or a_lm in FITS")
        parser.add_argument(
            "output", type=_options.destination, metavar="OUT", help="the file to write"
        )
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
        _options.add_spectrum(group)
        _options.add_beam(group, "the beam of the skies")
        group.add_argument(
            "--dipole",
            action=argparse.BooleanOptionalAction,
            help="whether the observed map holds the dipole, which boost adds and deboost "
            "subtracts (default: deboost subtracts it if it is there)",
        )
        group.add_argument(
            "--as-mask",
            action="store_true",
            help="maps: move every column by nearest pixel, with no Doppler factor",
        )
        group.add_argument(
            "--method", choices=METHODS, default="auto", help="how to compute the boost"
        )
        group.add_argument("--tol", type=float, default=1e-12, help="the relative error allowed")
        group.add_argument("--lmax", type=int, help="maps: the band limit (default: 3 nside - 1)")
        group.add_argument("--iter", type=int, help="maps: extra passes of the analysis")
        group.add_argument(
            "--nside-out", type=int, metavar="NSIDE", help="maps: the result's nside"
        )
        group.add_argument("--lmax-out", type=int, metavar="LMAX", help="a_lm: the result's lmax")
        _options.add_running(group)


def _run(name: str, args: argparse.Namespace) -> str:
    inverse = name == "deboost"
    beam = args.beam or args.fwhm
    velocity, beta = _velocity(args)
    report = boost_file(
        args.input,
        args.output,
        velocity,
        beta,
        inverse=inverse,
        beam=beam,
        **_options.of_the_input(args),
        **{option: getattr(args, option) for option in _SAME_NAME},
    )
    for line in report.lines:
        note(line)
    if inverse and report.has_sky and beam is None:
        note(
            "no beam was given, so the telescope's beam was distorted together with the sky: for "
            "an observed map, give --fwhm or --beam"
        )
    return f"{args.output}: {report.summary}"


def _velocity(args: argparse.Namespace) -> tuple[Any, Any]:
    """The arguments velocity and beta. Plain numbers are in the file's frame."""
    speed = SOLAR_DIPOLE.beta if args.beta is None else args.beta
    apex = _options.direction(args, "G")
    if apex is not None and args.frame is None:
        return unit_vectors(apex), speed
    return Velocity(SOLAR_DIPOLE.direction if apex is None else apex, speed), None
