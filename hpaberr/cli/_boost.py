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


def add_commands(commands: Any) -> None:
    for name, summary in [
        ("boost", "show a map or a_lm file as a moving observer sees it"),
        ("deboost", "take an observed map or a_lm file back to the rest frame"),
    ]:
        parser = _options.command(commands, name, summary, _EXAMPLES, functools.partial(_run, name))
        parser.add_argument("input", type=Path, metavar="IN", help="a HEALPix map or a_lm in FITS")
        parser.add_argument("output", type=_options.destination, metavar="OUT", help="the result")
        parser.add_argument("--overwrite", action="store_true", help="replace OUT if it exists")

        _options.add_motion(parser, None, "the Sun's", "the Solar apex")
        _options.add_input(parser)

        group = parser.add_argument_group("the boost")
        _options.add_doppler(group)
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
        group.add_argument("--method", choices=METHODS, default="auto", help="how to compute it")
        group.add_argument("--tol", type=float, default=1e-12, help="the relative error allowed")
        group.add_argument("--lmax", type=int, help="maps: the band limit (default: 3 nside - 1)")
        group.add_argument("--iter", type=int, help="maps: extra passes of the analysis")
        group.add_argument("--nside-out", type=int, metavar="NSIDE", help="maps: the new nside")
        group.add_argument("--lmax-out", type=int, metavar="LMAX", help="a_lm: the result's lmax")
        _options.add_running(group)


def _run(name: str, args: argparse.Namespace) -> str:
    given = _options.file_options(args) | {"inverse": name == "deboost"}
    report = boost_file(
        args.input, args.output, *_velocity(args), overwrite=args.overwrite, **given
    )
    for line in report.lines():
        note(line)
    if given["inverse"] and report.has_sky and given["beam"] is None:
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
