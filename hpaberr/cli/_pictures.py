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
map.fits --animate --beta 0.95"""
_DEMO_EXAMPLES = """
--beta 0 0.3 --direction 90 20 --grid
--animate
--explore"""


def add_commands(commands: Any) -> None:
    summary = "draw a map at several speeds"
    parser = _options.command(commands, "plot", summary, _PLOT_EXAMPLES, _plot)
    parser.add_argument("input", type=Path, metavar="MAP", help="a HEALPix map in FITS")
    _add_picture(parser)
    _options.add_input(parser, pol=False)
    group = parser.add_argument_group("the look")
    group.add_argument("--doppler-weight", type=float, default=1, metavar="D", help="as for boost")
    group.add_argument("--method", choices=METHODS, help="the route, for a still picture")
    group.add_argument("--min", type=float, help="the bottom of the colour scale")
    group.add_argument("--max", type=float, help="its top")
    group.add_argument("--cmap", help="a matplotlib colour map")

    summary = "draw a simulated CMB at 0, 0.5 and 0.9 of the speed of light"
    _add_picture(_options.command(commands, "demo", summary, _DEMO_EXAMPLES, _demo))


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
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--animate", action="store_true", help="a GIF of the speed rising")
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
    _options.add_direction(group, "the north pole; for --difference, the Solar apex")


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
    suffix = ".gif" if args.animate else ".png"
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
    options = {"coord": "G", "unit": "μK"}
    if not (args.animate or args.explore or args.difference or args.beta or args.direction):
        options["method"] = "rotate"  # the paper's own way to its figure
    return _draw(args, sample_sky(), "demo", options)


def _plot(args: argparse.Namespace, notes: list[str]) -> str:
    file = sky_file.read(args.input, args.field, False, notes)
    if not isinstance(file, MapFile):
        raise ValueError(f"{args.input} holds a_lm: make a map of them with healpy.alm2map")
    if args.method and (args.animate or args.explore):
        raise ValueError("--animate and --explore always interpolate: drop --method")
    with sky_file.blaming(args.input):
        column = file.main_sky().columns[0]
    notes.append(f"drawing {column.label} as a scalar (--field overrides)")
    options = {key: getattr(args, key) for key in ("doppler_weight", "min", "max", "cmap")}
    options["coord"] = fits_file.frame(file.hdus, column.table.number, args.coord, notes)
    options |= {"nest": column.table.nest, "unit": column.unit}
    options |= {"method": args.method} if args.method else {}
    return _draw(
        args,
        Sky([column], False).maps()[0],
        Path(args.input.name.removesuffix(".gz")).stem,
        options,
    )


def _draw(args: argparse.Namespace, sky: Any, name: str, options: dict[str, Any]) -> str:
    options = options | {"view": args.view, "grid": args.grid}
    apex = _options.direction(args, options["coord"])
    if args.difference:
        options |= {"beta": SOLAR_DIPOLE.beta, "velocity": SOLAR_DIPOLE if apex is None else apex}
    elif apex is not None:
        options["direction"] = apex
    if args.beta:
        single = args.difference or args.animate or args.explore
        if single and len(args.beta) > 1:
            raise ValueError("--difference, --animate and --explore take one speed, not several")
        options["beta"] = args.beta[0] if single else args.beta

    if args.explore:
        return _explore(args, sky, **options)
    path, plot = _destination(args, f"hpaberr-{name}"), offscreen()
    if args.animate:
        plot.animate(sky, path, **options)
    else:
        figure = (plot.difference if args.difference else plot.panels)(sky, **options)
        save(figure, path, args.overwrite)
    return str(path)
