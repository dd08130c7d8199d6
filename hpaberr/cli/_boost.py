"""hpaberr boost and hpaberr deboost."""

import argparse
import functools
from pathlib import Path
from typing import Any

from .._inputs.options import Options
from .._map_routes import METHODS
from .._messages import note
from ..files._request import Request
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
            action="store_true",
            help="the observed map holds the dipole: boost adds it, and deboost subtracts it",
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


def _run(name: str, args: argparse.Namespace) -> str:
    def velocity_in(frame: Any) -> Velocity:
        apex = _options.direction(args, frame)
        return Velocity(
            SOLAR_DIPOLE.direction if apex is None else apex,
            SOLAR_DIPOLE.beta if args.beta is None else args.beta,
        )

    request = Request(
        source=args.input,
        destination=args.output,
        reading=_options.reading(args),
        inverse=name == "deboost",
        coord=args.coord,
        as_mask=args.as_mask,
        dipole=args.dipole,
        overwrite=args.overwrite,
        beam_field=_options.beam_field(args),
        options=Options(
            pol=args.pol,
            lmax=args.lmax,
            iter=args.iter,
            nside_out=args.nside_out,
            lmax_out=args.lmax_out,
            doppler_weight=args.doppler_weight,
            frequency=args.frequency,
            spectrum=args.spectrum,
            beam=args.beam or args.fwhm,
            method=args.method,
            tol=args.tol,
            nthreads=args.nthreads,
            progress=args.progress,
        ),
    )
    report = boost_file(request, velocity_in)
    for line in report.lines:
        note(line)
    if request.inverse and report.has_sky and request.options.beam is None:
        note("any beam moved with the sky: for a map from a telescope, give --fwhm or --beam")
    return f"{args.output}: {report.summary}"
