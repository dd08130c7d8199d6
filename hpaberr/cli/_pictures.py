"""hpaberr plot and hpaberr demo."""

import argparse
import itertools
from pathlib import Path
from typing import Any

import matplotlib

from .._io import atomic, fits_file, sky_file
from .._io.map_file import MapFile, Sky
from .._map_routes import METHODS
from ..sample import sample_sky
from ..velocity import SOLAR_DIPOLE
from . import _options

_PLOT_EXAMPLES = """map.fits
map.fits -o slide.pdf --beta 0 0.6 --direction 90 20 --view fore-aft --grid
map.fits --difference
map.fits --animate --beta 0.95
map.fits --norm hist --layout row
panorama.jpg --web"""
_DEMO_EXAMPLES = """
--beta 0 0.3 --direction 90 20 --grid
--stars
--web
--animate
--explore"""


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
    group.add_argument("--doppler-weight", type=float, default=1, metavar="D", help="as for boost")
    group.add_argument("--method", choices=METHODS, help="the route, for a still picture")
    group.add_argument("--min", type=float, help="the bottom of the colour scale")
    group.add_argument("--max", type=float, help="its top")
    group.add_argument("--cmap", help="a matplotlib colour map")

    summary = "draw a simulated CMB at 0, 0.5 and 0.9 of the speed of light"
    parser = _options.command(commands, "demo", summary, _DEMO_EXAMPLES, _demo)
    parser.add_argument(
        "--stars", action="store_true", help="the real stars ahead, by default toward Orion"
    )
    _add_picture(parser)


def _add_picture(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the picture to write (default: a new name in this folder)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    parser.add_argument(
        "--view",
        choices=["all-sky", "fore-aft"],
        default="all-sky",
        help="Mollweide (default), or the hemispheres ahead and behind",
    )
    parser.add_argument("--grid", action="store_true", help="draw the aberrated coordinate grid")
    parser.add_argument(
        "--layout",
        choices=["column", "row"],
        help="a row fits a 16:9 slide (default: a column; for --stars, a row)",
    )
    parser.add_argument(
        "--norm", choices=["linear", "hist", "log"], help="the colour scale, as in healpy"
    )
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--animate", action="store_true", help="a GIF of the speed rising")
    kinds.add_argument("--web", action="store_true", help="a page to fly in, for any browser")
    kinds.add_argument("--explore", action="store_true", help="a window with sliders")
    kinds.add_argument("--difference", action="store_true", help="rest, boosted, and the change")
    group = parser.add_argument_group("the observer's motion")
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--beta",
        type=_options.beta,
        nargs="+",
        help="the speeds as v/c (default: 0 0.5 0.9; for --difference, the Sun's)",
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
        group, "the north pole; for --difference, the Solar apex; for the stars, RA and Dec"
    )


def offscreen() -> Any:
    """hpaberr.plot, on a backend that needs no screen."""
    matplotlib.use("Agg")
    from .. import plot

    return plot


def save(figure: Any, path: Path, overwrite: bool) -> None:
    """Write a figure atomically, and close it."""
    from matplotlib import pyplot

    try:
        with atomic.writing(path, overwrite) as draft:
            figure.savefig(draft, dpi=120, format=path.suffix[1:] or "png")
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


def _explore(args: argparse.Namespace, sky: Any, **options: Any) -> str:
    from matplotlib import pyplot

    from .. import plot

    if args.output:
        raise ValueError("--explore opens a window and writes no file: drop --output")
    explorer = plot.explore(sky, **options)
    if explorer.figure.canvas.required_interactive_framework is None:
        pyplot.close(explorer.figure)
        raise ValueError("--explore needs a screen and a toolkit such as Tk or Qt: try --animate")
    pyplot.show()
    return ""


def _demo(args: argparse.Namespace, notes: list[str]) -> str:
    if args.web:
        return _draw(args, None, "demo", {"coord": "C"})
    if args.stars:
        return _stars(args)
    options = {"coord": "G", "unit": "μK", "cmap": "RdBu_r"}
    if not (args.animate or args.explore or args.difference or args.beta or args.direction):
        options["method"] = "rotate"  # the paper's own way to its figure
    return _draw(args, sample_sky(), "demo", options)


def _stars(args: argparse.Namespace) -> str:
    if args.explore or args.difference or args.norm or args.view != "all-sky":
        raise ValueError("--stars takes no --explore, --difference, --norm or --view: try --web")
    options = _motion(args, "C") | {"grid": args.grid}
    path, plot = _destination(args, "hpaberr-stars"), offscreen()
    if args.animate:
        plot.animate_stars(path, **options)
    else:
        save(plot.stars(layout=args.layout or "row", **options), path, args.overwrite)
    return str(path)


def _plot(args: argparse.Namespace, notes: list[str]) -> str:
    options = {key: getattr(args, key) for key in ("doppler_weight", "min", "max", "cmap")}
    name = Path(args.input.name.removesuffix(".gz")).stem
    options |= {"title": name} if args.web else {}
    if args.method and (args.animate or args.explore or args.web):
        raise ValueError("--animate, --explore and --web always interpolate: drop --method")
    options |= {"method": args.method} if args.method else {}
    with args.input.open("rb") as start:
        if start.read(3) in (b"\x89PN", b"\xff\xd8\xff"):
            if args.output and args.output.exists() and args.output.samefile(args.input):
                raise ValueError(f"{args.output} is the panorama itself: give another --output")
            return _draw(args, args.input, name, options | {"coord": args.coord or "G"})

    file = sky_file.read(args.input, args.field, False, notes)
    if not isinstance(file, MapFile):
        raise ValueError(f"{args.input} holds a_lm: make a map of them with healpy.alm2map")
    with sky_file.blaming(args.input):
        column = file.main_sky().columns[0]
    notes.append(f"drawing {column.label} as a scalar (--field overrides)")
    options["coord"] = fits_file.frame(file.hdus, column.table.number, args.coord, notes)
    options |= {"nest": column.table.nest, "unit": column.unit}
    return _draw(args, Sky([column], False).maps()[0], name, options)


def _motion(args: argparse.Namespace, coord: Any) -> dict[str, Any]:
    """The options for the speed and the apex, as far as the flags give them."""
    options: dict[str, Any] = {}
    apex = _options.direction(args, coord)
    if args.difference:
        options = {"beta": SOLAR_DIPOLE.beta, "velocity": SOLAR_DIPOLE if apex is None else apex}
    elif apex is not None:
        options["direction"] = apex
    if args.beta:
        single = args.difference or args.animate or args.explore or args.web
        if single and len(args.beta) > 1:
            raise ValueError("--difference, --animate, --explore and --web take just one speed")
        options["beta"] = args.beta[0] if single else args.beta
    return options


def _draw(args: argparse.Namespace, sky: Any, name: str, options: dict[str, Any]) -> str:
    options = options | _motion(args, options["coord"]) | {"grid": args.grid, "norm": args.norm}
    if args.layout and (args.animate or args.explore or args.web):
        raise ValueError("--animate, --explore and --web show one panel: drop --layout")
    if args.explore:
        return _explore(args, sky, view=args.view, **options)
    path, plot = _destination(args, f"hpaberr-{name}"), offscreen()
    if args.web:
        plot.page(sky, path, **options)
    elif args.animate:
        plot.animate(sky, path, view=args.view, **options)
    else:
        draw = plot.difference if args.difference else plot.panels
        save(
            draw(sky, view=args.view, layout=args.layout or "column", **options),
            path,
            args.overwrite,
        )
    return str(path)
