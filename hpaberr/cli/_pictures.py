"""hpaberr plot and hpaberr demo."""

import argparse
import itertools
import re
import sys
from pathlib import Path
from typing import Any

import matplotlib

from .. import _checks
from .._inputs.doppler import check_doppler_factor
from .._inputs.options import Options
from .._inputs.unit_names import Verbatim
from .._io import atomic, cards
from .._map_routes import METHODS
from .._messages import blaming, note, warn
from ..files import _sky_file
from ..files._columns import SkyColumns, labels
from ..files._map_file import MapFile
from ..files._values import Oddities
from ..sample import sample_sky
from ..velocity import SOLAR_DIPOLE
from . import _options

_PLOT_EXAMPLES = """map.fits
map.fits -o slide.pdf --beta 0 0.6 --direction 90 20 --view fore-aft --grid
map.fits --difference
map.fits --animate --beta 0.95
dust.fits --frequency 353 --spectrum dust --norm log --width 3.4
map.fits --norm hist --layout row
map.fits --stokes P --cmap planck --rot 264 48 --xsize 2400
panorama.jpg --web"""
_DEMO_EXAMPLES = """
--beta 0 0.3 --direction 90 20 --grid
--dipole
--stars
--web
--animate -o boost.mp4
--explore"""


_DPI = 120
_RIPPLES = "μK: the ripples alone, without the 2.7 K monopole"

#: For each flag that picks a kind of picture, the flags that it cannot be given with.
_CLASHES = {
    "stars": ("explore", "difference", "norm", "stokes", "rot"),
    "dipole": ("animate", "explore", "difference", "norm", "stokes"),
    "animate": ("layout", "method", "width"),
    "explore": ("layout", "method", "output", "rot", "xsize", "width"),
    "web": ("layout", "method", "stokes", "rot", "xsize", "width"),
}


class _Noted(argparse.Action):
    """Stores a value, and notes that the flag was given even if that is its default."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        setattr(args, self.dest, value)
        setattr(args, f"{self.dest}_given", True)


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
    _options.add_spectrum(group)
    group.add_argument("--method", choices=METHODS, help="the route, for a still picture")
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
        default="all-sky",
        action=_Noted,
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
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument(
        "--animate", action="store_true", help="the speed rising: a GIF, or -o FILE.mp4"
    )
    kinds.add_argument("--web", action="store_true", help="a page to fly in, for any browser")
    kinds.add_argument("--explore", action="store_true", help="a window with sliders")
    kinds.add_argument("--difference", action="store_true", help="rest, boosted, and the change")
    group = parser.add_argument_group("the observer's motion")
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--beta",
        type=_options.beta,
        nargs="+",
        help="the speeds as v/c (default: 0 0.5 0.9; for --difference and --dipole, the Sun's)",
    )
    either.add_argument(
        "--speed",
        type=_options.quantity("km/s"),
        nargs="+",
        dest="beta",
        metavar="KM/S",
        help="the speeds",
    )
    _options.add_direction(
        group,
        "the north pole; for --web and --explore, the middle of the map; for --difference and "
        "--dipole, the Solar apex; for the stars, Orion, in RA and Dec",
    )


def offscreen() -> Any:
    """hpaberr.plot, on a backend that needs no screen."""
    if "matplotlib.pyplot" not in sys.modules:  # a caller's own backend is left alone
        matplotlib.use("Agg")
    from .. import plot

    return plot


def save(figure: Any, path: Path, overwrite: bool, dpi: float = _DPI) -> None:
    """Write a figure atomically, and close it."""
    from matplotlib import pyplot

    try:
        with atomic.writing(path, overwrite) as draft:
            figure.savefig(draft, dpi=dpi, format=path.suffix[1:] or "png")
    except RuntimeError as error:  # a format that needs an outside program
        raise ValueError(f"cannot write {path} ({error}): use .png, .pdf or .svg") from None
    finally:
        pyplot.close(figure)


def _destination(args: argparse.Namespace, stem: str) -> Path:
    suffix = ".gif" if args.animate else ".html" if args.web else ".png"
    names = (Path(f"{stem}-{n}{suffix}" if n > 1 else stem + suffix) for n in itertools.count(1))
    path = args.output or next(name for name in names if args.overwrite or not name.exists())
    atomic.check(path, args.overwrite)
    return path


def _is_given(args: argparse.Namespace, name: str) -> bool:
    value = getattr(args, name, None)
    return value is not None and value is not False


def _check_flags(args: argparse.Namespace) -> None:
    for kind, flags in _CLASHES.items():
        if not _is_given(args, kind) or (kind == "stars" and args.web):
            continue
        for flag in flags:
            if _is_given(args, flag):
                hint = ", or try --web" if kind == "stars" else ""
                raise ValueError(f"--{flag} does not apply to --{kind}: drop it{hint}")


def _ignore(args: argparse.Namespace, flags: tuple[str, ...], reason: str) -> None:
    """Warn of flags that are accepted, and have no effect here."""
    for flag in flags:
        if _is_given(args, flag):
            warn(f"--{flag} was ignored: {reason}")


def _demo(args: argparse.Namespace) -> str:
    _check_flags(args)
    if args.web:
        _ignore(args, ("norm",), "it is for your own map, as in hpaberr plot MAP --web")
        opening = {"coord": "C"}
        if args.dipole:
            opening = {"coord": "G", "sky": "cmb", "view": "all-sky"}
        return _draw(args, None, "demo", opening)
    if args.stars:
        return _stars(args)
    if args.dipole:
        path = _destination(args, "hpaberr-dipole")
        return _still(args, offscreen().dipole, path, _motion(args, "G") | _look(args))
    options = {"coord": "G", "unit": _RIPPLES, "cmap": "RdBu_r", "stokes": args.stokes}
    if not (args.animate or args.explore or args.difference or args.beta or args.direction):
        options["method"] = "rotate"  # the paper's own way to its figure
    polarised = args.stokes not in (None, "I")
    if polarised:
        options |= {"unit": "μK", "cmap": "magma" if args.stokes == "P" else "RdBu_r"}
    return _draw(args, sample_sky(pol=polarised), "demo", options)


def _stars(args: argparse.Namespace) -> str:
    if args.view != "all-sky":
        raise ValueError("--view does not apply to --stars: drop it, or try --web")
    if _is_given(args, "view_given"):
        warn("--view was ignored: --stars draws the view ahead")
    if args.animate and args.xsize is not None:
        raise ValueError("--xsize does not apply to --stars --animate: drop it")
    options = _motion(args, "C") | {"grid": args.grid}
    path = _destination(args, "hpaberr-stars")
    if args.animate:
        offscreen().animate_stars(path, **options)
    else:
        figure = offscreen().stars(layout=args.layout or "row", width=args.width, **options)
        save(figure, path, args.overwrite, _dpi(figure, args.xsize, 1))
    return str(path)


def _plot(args: argparse.Namespace) -> str:
    _check_flags(args)
    factor = {key: getattr(args, key) for key in ("doppler_weight", "frequency", "spectrum")}
    options = factor | {key: getattr(args, key) for key in ("min", "max", "cmap")}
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
        for_maps = (
            "field",
            "missing",
            "role",
            "ordering",
            "method",
            "min",
            "max",
            "cmap",
            "norm",
            "unit",
        )
        _ignore(args, for_maps, "it is for a map, not a panorama")
        options |= {"coord": args.coord or "G", "stokes": args.stokes}
        return _draw(args, args.input, name, options)

    sky, stokes = _sky_to_draw(args)
    if args.web and stokes != "I":
        raise ValueError("the page cannot rotate Q and U: choose a scalar --field, or drop --web")
    column = sky.columns[-1]
    options["coord"] = cards.frame(column.table.hdus, column.table.number, args.coord)
    check_doppler_factor(column.unit, Options(**factor), is_drawn=True)
    unit = Verbatim(column.unit.text) if args.unit is None else args.unit
    options |= {"nest": column.table.nest, "unit": unit, "stokes": stokes}
    maps = sky.maps()
    oddities = Oddities()
    oddities.look_at(sky, maps, is_boosted=False)
    oddities.tell()
    return _draw(args, maps, name, options)


def _sky_to_draw(args: argparse.Namespace) -> tuple[SkyColumns, str]:
    """The file's column, or its Q and U, and the Stokes parameter to show."""
    file = _sky_file.read(args.input, _options.reading(args)._replace(pol=False))
    if not isinstance(file, MapFile):
        raise ValueError(f"{args.input} holds a_lm: make a map of them with healpy.alm2map")
    with blaming(args.input):
        first = file.main_sky().columns[0]
        stokes = args.stokes or (first.stokes if first.is_q_or_u else "I")
        pair = None if stokes == "I" else file.polarised_pair(first)
    if pair is not None:
        note(f"drawing {stokes} from {labels(pair.columns)} (--stokes overrides)")
        return pair, stokes
    if args.stokes not in (None, "I"):
        raise ValueError(
            f"--stokes {stokes} needs Q and U, and {args.input} has no such pair: list their "
            "columns with --field"
        )
    if first.is_q_or_u:
        warn(f"{first.label} is drawn as a scalar, which is wrong at speed: a boost mixes Q with U")
    elif len(file.every_column) > 1:
        note(f"drawing {first.label} as a scalar (--field overrides)")
    return SkyColumns([first], False), "I"


def _motion(args: argparse.Namespace, coord: Any) -> dict[str, Any]:
    """The options for the speed and the apex, as far as the flags give them."""
    options: dict[str, Any] = {}
    apex = _options.direction(args, coord)
    is_ours = args.difference or _is_given(args, "dipole")
    if is_ours:
        options["beta"] = SOLAR_DIPOLE.beta
        options["direction" if args.web else "velocity"] = SOLAR_DIPOLE if apex is None else apex
    elif apex is not None:
        options["direction"] = apex
    if args.beta:
        single = is_ours or args.animate or args.explore or args.web
        if single and len(args.beta) > 1:
            raise ValueError(
                "--difference, --dipole, --animate, --explore and --web take just one speed"
            )
        options["beta"] = args.beta[0] if single else args.beta
    return options


def _look(args: argparse.Namespace) -> dict[str, Any]:
    return {"view": args.view, "grid": args.grid, "rot": args.rot, "xsize": args.xsize}


def _draw(args: argparse.Namespace, sky: Any, name: str, options: dict[str, Any]) -> str:
    options = options | _motion(args, options["coord"]) | {"norm": args.norm}
    if args.explore:
        _ignore(args, ("overwrite",), "--explore writes no file")
        return _explore(sky, view=args.view, grid=args.grid, **options)
    path = _destination(args, f"hpaberr-{name}")
    plot = offscreen()
    if args.web:
        options.pop("stokes", None)
        if args.view == "fore-aft":
            warn("--view was ignored: the page has Ahead and Behind instead")
        elif _is_given(args, "view_given"):
            options["view"] = "all-sky"
        plot.page(sky, path, grid=args.grid, **options)
    elif args.animate:
        plot.animate(sky, path, **_look(args), **options)
    else:
        draw = plot.difference if args.difference else plot.panels
        _still(args, draw, path, {"map": sky} | _look(args) | options)
    return str(path)


def _still(args: argparse.Namespace, draw: Any, path: Path, options: dict[str, Any]) -> str:
    figure = draw(layout=args.layout or "column", width=args.width, **options)
    save(
        figure, path, args.overwrite, _dpi(figure, args.xsize, 2 if args.view == "fore-aft" else 1)
    )
    return str(path)


def _dpi(figure: Any, xsize: int | None, sides: int) -> float:
    """The dots per inch at which a sky of one or two sides is xsize wide."""
    if xsize is None:
        return _DPI
    _checks.integer("--xsize", xsize, 2, 8192)
    inches = sides * figure.axes[0].get_position().width * figure.get_figwidth()
    return max(xsize / inches, 30)  # below that, text cannot be drawn


def _explore(sky: Any, **options: Any) -> str:
    from matplotlib import pyplot

    from .. import plot

    explorer = plot.explore(sky, **options)
    if explorer.figure.canvas.required_interactive_framework is None:
        pyplot.close(explorer.figure)
        raise ValueError("--explore needs a screen and a toolkit such as Tk or Qt: try --animate")
    pyplot.show()
    return ""
