"""hpaberr plot and hpaberr demo."""

import argparse
import re
from pathlib import Path
from typing import Any

from .._inputs.doppler import RADIO, check_doppler_factor
from .._inputs.options import Options
from .._inputs.unit_names import UnitName, Verbatim
from .._io import cards, channel
from .._map_routes.routes import METHODS
from .._messages import Option, note, prefix_errors
from ..files import _sky_file
from ..files._columns import SkyColumns, labels
from ..files._map_file import MapFile
from ..files._options import FileOptions
from ..sample import sample_sky
from . import _kinds, _options

_PLOT_EXAMPLES = """map.fits
map.fits -o slide.pdf --beta 0 0.6 --direction 90 20 --view fore-aft --grid
map.fits --difference
map.fits --animate --beta 0.95 --frames 120
dust.fits --frequency 353 --spectrum dust --norm log --width 3.4
map.fits --norm hist --layout row
map.fits --stokes P --cmap planck --rot 264 48 --xsize 2400
panorama.jpg --direction 0 0
panorama.jpg --web"""
_DEMO_EXAMPLES = """
--beta 0 0.3 --direction 90 20 --grid
--dipole
--stars
--web
--animate -o boost.mp4
--explore"""


_RIPPLES = "μK: the ripples alone, without the 2.7 K monopole"
_OF_MAPS = ("field", "missing", "role", "ordering", "method", "min", "max", "cmap", "norm", "unit")


def add_commands(commands: Any) -> None:
    summary = "draw a map or a panorama at several speeds"
    parser = _options.command(commands, "plot", summary, _PLOT_EXAMPLES, _plot)
    parser.add_argument(
        "input",
        type=Path,
        metavar="MAP",
        help="a HEALPix map in FITS, or a 2:1 panorama in PNG or JPEG",
    )
    _add_picture(parser)
    _options.add_input(parser, pol=False)
    group = parser.add_argument_group("the look")
    _options.add_doppler(group)
    group.add_argument("--method", choices=METHODS, help="how to compute a still picture")
    group.add_argument("--min", type=float, help="the bottom of the colour scale")
    group.add_argument("--max", type=float, help="its top")
    group.add_argument(
        "--unit", metavar="TEXT", help="the colour bar's label (default: the file's)"
    )
    group.add_argument("--cmap", help="a matplotlib colour map, or healpy's planck or wmap")

    summary = "draw a simulated CMB at 0, 0.5 and 0.9 of the speed of light"
    parser = _options.command(commands, "demo", summary, _DEMO_EXAMPLES, _demo)
    skies = parser.add_mutually_exclusive_group()
    skies.add_argument(
        "--stars", action="store_true", help="the real stars ahead, by default toward Orion"
    )
    skies.add_argument(
        "--dipole", action="store_true", help="the CMB's monopole, its dipole and its ripples"
    )
    _add_picture(parser)


def _add_picture(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=_options.destination,
        metavar="FILE",
        help="the picture to write (default: a new name in this folder)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    parser.add_argument(
        "--view",
        choices=["all-sky", "fore-aft"],
        help="Mollweide (default), or the hemispheres ahead and behind",
    )
    parser.add_argument("--grid", action="store_true", help="draw the aberrated coordinate grid")
    parser.add_argument(
        "--layout",
        choices=["column", "row"],
        help="a row makes a 16:9 slide (default: a column; for --stars, a row)",
    )
    parser.add_argument(
        "--norm", choices=["linear", "hist", "log"], help="the colour scale, as in healpy"
    )
    parser.add_argument("--stokes", choices=["I", "Q", "U", "P"], help="what to draw (default: I)")
    parser.add_argument(
        "--rot", nargs=2, type=float, metavar=("LON", "LAT"), help="the centre of the picture"
    )
    parser.add_argument("--xsize", type=int, metavar="N", help="the width of each sky in pixels")
    parser.add_argument("--width", type=float, metavar="INCHES", help="the width of a still figure")
    parser.add_argument(
        "--dpi",
        type=int,
        metavar="N",
        help="the dots per inch of the file (default: 120 for a still)",
    )
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument(
        "--animate", action="store_true", help="the speed rising: a GIF, or -o FILE.mp4"
    )
    parser.add_argument(
        "--frames", type=int, metavar="N", help="the speeds in a film, at 12 a second (default: 36)"
    )
    kinds.add_argument("--web", action="store_true", help="a page to fly in, for any browser")
    kinds.add_argument("--explore", action="store_true", help="a window with sliders")
    kinds.add_argument("--difference", action="store_true", help="rest, boosted, and the change")
    _options.add_motion(
        parser,
        "+",
        "0 0.5 0.9; for --difference and --dipole, the Sun's",
        "the north pole; for --web and --explore, the middle of the map; for --difference and "
        "--dipole, the Solar apex; for the stars, Orion, in RA and Dec",
    )


def _demo(args: argparse.Namespace) -> str:
    kind = _kinds.chosen(args)
    if args.web:
        _kinds.ignore(args, {"norm": "it is for your own map, as in hpaberr plot MAP --web"})
        cmb = {"coord": "G", "sky": "cmb", "view": "all-sky"}
        return _kinds.draw(kind, args, None, "demo", cmb if args.dipole else {"coord": "C"})
    if args.stars:
        return _kinds.draw(kind, args, None, "stars", {"coord": "C"})
    if args.dipole:
        return _kinds.draw(kind, args, None, "dipole", {"coord": "G"})
    options = {"coord": "G", "unit": _RIPPLES, "cmap": "RdBu_r"}
    options |= {"stokes": args.stokes, "norm": args.norm}
    if not (args.animate or args.explore or args.difference or args.beta or args.direction):
        options["method"] = "rotate"  # the paper's own way to its figure
    polarised = args.stokes not in (None, "I")
    if polarised:
        options |= {"unit": "μK", "cmap": "magma" if args.stokes == "P" else "RdBu_r"}
    return _kinds.draw(kind, args, sample_sky(pol=polarised), "demo", options)


def _plot(args: argparse.Namespace) -> str:
    kind = _kinds.chosen(args)
    factor = {key: getattr(args, key) for key in ("doppler_weight", "frequency", "spectrum")}
    options = factor | {key: getattr(args, key) for key in ("min", "max", "cmap", "norm")}
    name = Path(re.sub(r"(?i)\.gz$", "", args.input.name)).stem
    if args.web:
        options["title"] = name
    if args.method:
        options["method"] = args.method
    with args.input.open("rb") as start:
        is_panorama = start.read(3) in (b"\x89PN", b"\xff\xd8\xff")
    if is_panorama:
        if args.output and args.output.exists() and args.output.samefile(args.input):
            raise ValueError(f"{args.output} is the panorama itself: give another --output")
        _kinds.ignore(args, dict.fromkeys(_OF_MAPS, "it is for a map, not a panorama"))
        options |= {"coord": args.coord or "G", "stokes": args.stokes}
        return _kinds.draw(kind, args, args.input, name, options)

    sky, stokes = _sky_to_draw(args)
    if args.web and stokes != "I":
        raise ValueError("the page cannot rotate Q and U: choose a scalar --field, or drop --web")
    column = sky.columns[-1]
    options["coord"] = cards.frame(column.table.hdus, column.table.number, args.coord)
    given = Options(**factor)
    check_doppler_factor(column.unit, given, is_drawn=True)
    if not given.has_factor and column.role.weight is not None:  # as for counts
        options["doppler_weight"] = column.role.weight
    elif not given.has_factor:
        frequency = channel.frequency_of(column.table.hdus, column.table.number)
        options |= _factor_of_header(frequency, column.unit, args)
    unit = Verbatim(column.unit.text) if args.unit is None else args.unit
    options |= {"nest": column.table.nest, "unit": unit, "stokes": stokes}
    return _kinds.draw(kind, args, sky.maps(finds_gaps=args.missing is None), name, options)


def _factor_of_header(frequency: Any, unit: UnitName, args: argparse.Namespace) -> dict[str, Any]:
    """A picture takes the header's frequency if the emission is known, and is drawn either way."""
    is_cmb = not unit.is_not_cmb and (frequency is None or frequency.value >= RADIO)
    if frequency is not None and (args.spectrum or is_cmb):
        note(f"taking the frequency {frequency:g} from the header", Option("doppler_weight"))
        return {"frequency": frequency}
    if not is_cmb:
        note("drawing it with the Doppler weight 1 (--doppler-weight or --spectrum overrides)")
    return {}


def _sky_to_draw(args: argparse.Namespace) -> tuple[SkyColumns, str]:
    """The file's column, or its Q and U, and the Stokes parameter to show."""
    file = _sky_file.read(FileOptions.checked(args.input, pol=False, **_options.file_options(args)))
    if not isinstance(file, MapFile):
        raise ValueError(f"{args.input} holds a_lm: make a map of them with healpy.alm2map")
    with prefix_errors(args.input):
        first = file.main_sky().columns[0]
        stokes = args.stokes or (first.stokes if first.is_q_or_u else "I")
        pair = None if stokes == "I" else file.polarised_pair(first)
    if pair is not None:
        note(f"drawing {stokes} from {labels(pair.columns)}", Option("stokes"))
        return pair, stokes
    if args.stokes not in (None, "I"):
        raise ValueError(
            f"--stokes {stokes} needs Q and U, and {args.input} has no such pair: list their "
            "columns with --field"
        )
    if first.is_q_or_u:
        raise ValueError(
            f"{first.label} is half of the polarisation, and a boost mixes Q with U: give both, "
            f"or if it is a scalar, use --role {first.label}=I"
        )
    if len(file.every_column) > 1:
        note(f"drawing {first.label} as a scalar", Option("field"))
    return SkyColumns([first], False), "I"
