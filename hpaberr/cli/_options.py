"""The flags that several commands share."""

import argparse
import dataclasses
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from astropy import units
from astropy.coordinates import SkyCoord

from .._inputs.doppler import SPECTRA
from .._inputs.frames import frame_of
from .._io import atomic
from .._messages import Option
from ..files._options import FileOptions
from ..files._roles import BY_WORD


def as_flag(option: Option) -> str:
    """An argument of the Python functions, as the command spells it."""
    name, value = option.name, option.value
    if value is False and name != "nest":
        return f"--no-{name}"
    if name == "nest" and value is not None:
        value = "nested" if value else "ring"
    elif isinstance(value, dict):
        value = " ".join(f"{column}={role}" for column, role in value.items())
    elif isinstance(value, float):
        value = f"{value:g}"
    name = {"roles": "role", "nest": "ordering", "beam": "fwhm or --beam"}.get(name, name)
    flag = f"--{name.replace('_', '-')}"
    return flag if value is None or value is True else f"{flag} {value}"


def destination(text: str) -> Path:
    """A parser of the name of a file to write."""
    try:
        return atomic.destination(text)
    except OSError as error:
        raise argparse.ArgumentTypeError(f"{text}: {error.strerror}") from None


def command(
    commands: Any, name: str, summary: str, examples: str, run: Any
) -> argparse.ArgumentParser:
    """A subcommand. run(args) returns the text to print."""
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="examples:\n"
        + "\n".join(f"  hpaberr {name} {e}".rstrip() for e in examples.split("\n")),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would break when a flag is added
    )
    parser.add_argument("--traceback", action="store_true", help="show where any error arose")
    parser.set_defaults(run=run)
    return parser


def quantity(default: str) -> Callable[[str], units.Quantity]:
    """A parser of a number with an optional unit."""

    def parse(text: str) -> units.Quantity:
        try:
            value = units.Quantity(text)
            return value * units.Unit(default) if value.unit == units.one else value.to(default)
        except (TypeError, ValueError):
            raise argparse.ArgumentTypeError(f"{text!r} is not a number of {default}") from None

    return parse


def beta(text: str) -> float:
    """A parser of v/c."""
    if not abs(float(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text} must be v/c, below 1; --speed takes km/s")
    return float(text)


def add_input(parser: argparse.ArgumentParser, pol: bool = True) -> None:
    group = parser.add_argument_group("reading the file")
    group.add_argument(
        "--field",
        metavar="A,B,C",
        help="only these columns, as I, QU or IQU, by name or by number from 0",
    )
    group.add_argument("--coord", help="the file's frame: G, C or E (default: its COORDSYS, or G)")
    group.add_argument(
        "--ordering",
        type=str.lower,
        choices=["ring", "nested"],
        help="the order of the file's pixels (default: its ORDERING, or ring)",
    )
    group.add_argument(
        "--role",
        action="append",
        type=_role,
        metavar="NAME=ROLE",
        help=f"what a column is, in place of a guess: {', '.join(BY_WORD)} (repeat it for others)",
    )
    group.add_argument("--missing", type=float, metavar="VALUE", help="a value that marks gaps")
    group.add_argument(
        "--force", action="store_true", help="go on in spite of what the file seems to say"
    )
    if pol:
        group.add_argument(
            "--no-pol", dest="pol", action="store_false", default=None, help="no field is polarised"
        )


def _role(text: str) -> tuple[str, str]:
    name, _, role = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} must be NAME=ROLE, such as WEI_I=weight")
    return name, role


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    """What the flags say, as the arguments of `FileOptions`. Most have the same name."""
    flags = vars(args)
    roles = dict(args.role or ())
    if len(set(args.role or ())) > len(roles):
        raise ValueError("--role gives one column two roles: drop one")
    names = {field.name for field in dataclasses.fields(FileOptions)}
    return {name: value for name, value in flags.items() if name in names and value is not None} | {
        "roles": roles,
        "nest": None if args.ordering is None else args.ordering == "nested",
        "beam": flags.get("beam") or flags.get("fwhm"),
    }


def add_motion(parser: argparse.ArgumentParser, nargs: str | None, speed: str, apex: str) -> None:
    """speed and apex are the defaults, in words."""
    group = parser.add_argument_group("the observer's motion")
    either = group.add_mutually_exclusive_group()
    either.add_argument("--beta", type=beta, nargs=nargs, help=f"v/c (default: {speed})")
    either.add_argument(
        "--speed", type=quantity("km/s"), nargs=nargs, dest="beta", metavar="KM/S", help="the same"
    )
    group.add_argument(
        "--direction",
        nargs=2,
        type=float,
        metavar=("LON", "LAT"),
        help=f"the apex in degrees (default: {apex})",
    )
    group.add_argument("--frame", help="the frame of --direction: G, C or E (default: the file's)")


def direction(args: argparse.Namespace, frame: Any) -> SkyCoord | None:
    """The apex that the flags give, if any."""
    if args.direction is None:
        if args.frame is not None:
            raise ValueError("--frame is the frame of --direction; --coord is that of the file")
        return None
    if not abs(args.direction[1]) <= 90:
        raise ValueError("--direction takes the longitude, then a latitude from -90 to 90")
    return SkyCoord(*args.direction, unit="deg", frame=frame_of(args.frame or frame))


def add_doppler(group: Any, *, spectrum: bool = True) -> None:
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--doppler-weight",
        type=float,
        metavar="D",
        help="the power of the Doppler factor: 1 temperature, 0 aberration alone",
    )
    either.add_argument(
        "--frequency",
        type=quantity("GHz"),
        metavar="GHZ",
        help="the observing frequency, which sets the Doppler factor (default: its FREQ)",
    )
    if spectrum:
        group.add_argument("--spectrum", choices=SPECTRA, help="what the map shows (default: cmb)")


def add_beam(group: Any, meaning: str) -> None:
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--fwhm", type=quantity("arcmin"), metavar="ARCMIN", help=f"{meaning}, as a Gaussian"
    )
    either.add_argument(
        "--beam",
        type=_beam_file,
        metavar="FILE",
        help="the same as a table of B_l: text, FITS or FILE[EXTENSION]",
    )
    group.add_argument(
        "--beam-field",
        metavar="NAME",
        help="the column of --beam to use, by name or by number from 0",
    )


def _beam_file(text: str) -> Path:
    if re.fullmatch(r"[\d.]+\s*(arcmin|deg)?", text) and not Path(text).exists():
        raise argparse.ArgumentTypeError(f"there is no file {text}: for a width, use --fwhm")
    return Path(text)


def add_running(group: Any) -> None:
    group.add_argument("--nthreads", type=int, metavar="N", help="default: all that are allowed")
    group.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: for long work on a terminal)",
    )
