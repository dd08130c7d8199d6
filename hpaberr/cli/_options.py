"""The flags that several commands share."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from astropy import units
from astropy.coordinates import SkyCoord

from .._inputs.frames import frame_of
from .._io.reading import Reading
from .._io.roles import ROLES


def command(
    commands: Any, name: str, summary: str, examples: str, run: Any
) -> argparse.ArgumentParser:
    """A subcommand. run(args, notes) returns the text to print."""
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
            value = units.Quantity(text.strip())
            return value * units.Unit(default) if value.unit == units.one else value.to(default)
        except (TypeError, ValueError):
            raise argparse.ArgumentTypeError(f"{text!r} is not a number of {default}") from None

    return parse


def beta(text: str) -> float:
    """A parser of v/c."""
    if not abs(float(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text.strip()} must be v/c, below 1; --speed takes km/s")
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
        "--role",
        action="append",
        type=_role,
        metavar="NAME=ROLE",
        help=f"what a column is, in place of a guess: {', '.join(ROLES)} (repeat it for others)",
    )
    group.add_argument("--missing", type=float, metavar="VALUE", help="a value that marks gaps")
    if pol:
        group.add_argument(
            "--no-pol", dest="pol", action="store_false", help="no field is polarised"
        )


def _role(text: str) -> tuple[str, str]:
    name, _, role = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} must be NAME=ROLE, such as WEI_I=weight")
    return name, role


def reading(args: argparse.Namespace) -> Reading:
    """What the flags of `add_input` say."""
    roles = dict(args.role or ())
    if len(set(args.role or ())) > len(roles):
        raise ValueError("--role gives one column two roles: drop one")
    if args.missing is not None and math.isinf(args.missing):
        raise ValueError("--missing must be a finite number: set infinite values to NaN")
    return Reading(
        field=args.field,
        pol=getattr(args, "pol", True),
        roles=roles,
        missing=args.missing,
        nthreads=getattr(args, "nthreads", None),
    )


def add_direction(group: Any, default: str) -> None:
    group.add_argument(
        "--direction",
        nargs=2,
        type=float,
        metavar=("LON", "LAT"),
        help=f"the apex in degrees (default: {default})",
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


def add_doppler(group: Any) -> None:
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--doppler-weight",
        type=float,
        default=1,
        metavar="D",
        help="the power of the Doppler factor: 1 temperature (default), 0 aberration alone",
    )
    either.add_argument(
        "--frequency",
        type=quantity("GHz"),
        metavar="GHZ",
        help="the observing frequency, which sets the Doppler factor",
    )


def add_running(group: Any) -> None:
    group.add_argument("--nthreads", type=int, metavar="N", help="default: all that are allowed")
    group.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: for long work on a terminal)",
    )
