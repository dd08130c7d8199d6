"""The kinds of picture that the commands make: for each, its function and its flags."""

import argparse
import itertools
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib

from .. import _checks
from .._io import atomic
from .._messages import warn
from ..velocity import SOLAR_DIPOLE
from . import _options

_DPI = 120
#: Below this, text cannot be drawn.
_LEAST_DPI = 30
_MOST_PIXELS = 3e8


class PlotRequest(NamedTuple):
    """What is to be drawn. options are those of the function in hpaberr.plot."""

    function: str
    args: argparse.Namespace
    #: The map or the panorama, unless the picture has a sky of its own.
    skies: list[Any]
    path: Path
    options: dict[str, Any]

    def flags(self, *names: str) -> dict[str, Any]:
        """Those of some flags that have a value, as options."""
        values = {name: getattr(self.args, name) for name in names}
        return {name: value for name, value in values.items() if value is not None}


class Kind(NamedTuple):
    """One row of the table below."""

    #: The function of hpaberr.plot.
    function: str
    #: That of the file, or None if there is no file.
    suffix: str | None
    #: The flags that are refused, and those that draw a warning, with its reason.
    refuses: tuple[str, ...]
    ignores: Mapping[str, str] = {}


_LOOK = ("view", "grid", "rot", "xsize")


def _still(request: PlotRequest) -> None:
    args = request.args
    flags = request.flags(*(("grid",) if request.function == "stars" else _LOOK), "layout", "width")
    figure = getattr(offscreen(), request.function)(*request.skies, **flags, **request.options)
    save(figure, request.path, args.overwrite, _dpi(figure, args, 1 + (args.view == "fore-aft")))


def _film(request: PlotRequest) -> None:
    from ..plot._film import suffix_of

    suffix_of(request.path)  # refuse a wrong name before the work
    flags = request.flags(*(_LOOK if request.skies else ("grid",)), "frames")
    animation = getattr(offscreen(), request.function)(*request.skies, **flags, **request.options)
    animation.write(request.path, request.args.dpi)


def _page(request: PlotRequest) -> None:
    options = {name: value for name, value in request.options.items() if name != "stokes"}
    if request.args.view == "fore-aft":
        warn("--view was ignored: the page has Ahead and Behind instead")
    elif is_given(request.args, "view"):
        options["view"] = "all-sky"
    offscreen().page(*request.skies, path=request.path, grid=request.args.grid, **options)


def _explorer(request: PlotRequest) -> None:
    from matplotlib import pyplot

    from .. import plot

    explorer = plot.explore(request.skies[0], **request.flags("view", "grid"), **request.options)
    if explorer.figure.canvas.required_interactive_framework is None:
        pyplot.close(explorer.figure)
        raise ValueError("--explore needs a screen and a toolkit such as Tk or Qt: try --animate")
    pyplot.show()


_OF_STILLS = ("layout", "method", "width")
_OF_MAPS = ("explore", "difference", "norm", "stokes")
_AHEAD = {"view": "--stars draws the view ahead"}

#: By the flags that ask for each. The first whose flags are all given is taken.
KINDS = {
    ("web",): Kind("page", ".html", (*_OF_STILLS, "stokes", "rot", "xsize", "frames", "dpi")),
    ("stars", "animate"): Kind(
        "animate_stars", ".gif", (*_OF_MAPS, *_OF_STILLS, "rot", "xsize"), _AHEAD
    ),
    ("stars",): Kind("stars", ".png", (*_OF_MAPS, "rot", "frames"), _AHEAD),
    ("dipole",): Kind("dipole", ".png", (*_OF_MAPS, "animate", "frames")),
    ("animate",): Kind("animate", ".gif", _OF_STILLS),
    ("explore",): Kind(
        "explore",
        None,
        (*_OF_STILLS, "output", "rot", "xsize", "frames", "dpi"),
        {"overwrite": "--explore writes no file"},
    ),
    ("difference",): Kind("difference", ".png", ("frames",)),
    (): Kind("panels", ".png", ("frames",)),
}
#: What draws each, by the suffix of its file.
_DRAW = {".png": _still, ".gif": _film, ".html": _page, None: _explorer}
_OF_MANY_SPEEDS = ("panels", "stars")


def is_given(args: argparse.Namespace, name: str) -> bool:
    value = getattr(args, name, None)
    return value is not None and value is not False


def ignore(args: argparse.Namespace, reasons: Mapping[str, str]) -> None:
    """Warn of flags that are accepted, and have no effect here."""
    for flag, reason in reasons.items():
        if is_given(args, flag):
            warn(f"--{flag} was ignored: {reason}")


def chosen(args: argparse.Namespace) -> Kind:
    """The kind that the flags ask for, if the other flags suit it."""
    asked = next(flags for flags in KINDS if all(is_given(args, flag) for flag in flags))
    kind = KINDS[asked]
    name = " ".join(f"--{flag}" for flag in asked) or "a still picture"
    is_stars = "stars" in asked
    refused = list(kind.refuses)
    if is_stars and args.view == "fore-aft":
        refused.append("view")
    for flag in refused:
        if is_given(args, flag):
            hint = ", or add --animate" if flag == "frames" else ", or try --web" * is_stars
            raise ValueError(f"--{flag} does not apply to {name}: drop it{hint}")
    if len(args.beta or ()) > 1 and kind.function not in _OF_MANY_SPEEDS:
        raise ValueError(f"{name} takes just one speed")
    if args.dpi is not None:
        _checks.integer("--dpi", args.dpi, _LEAST_DPI, 2400)
    ignore(args, kind.ignores)
    return kind


def draw(kind: Kind, args: argparse.Namespace, sky: Any, name: str, options: dict[str, Any]) -> str:
    """Make the picture, and return the name of its file. options must have the frame, coord."""
    options |= _motion(kind, args, options["coord"])
    path = Path()
    if kind.suffix is not None:
        numbered = (f"hpaberr-{name}-{number}" for number in itertools.count(2))
        stems = itertools.chain([f"hpaberr-{name}"], numbered)
        paths = (Path(stem + kind.suffix) for stem in stems)
        path = args.output or next(one for one in paths if args.overwrite or not one.exists())
        atomic.check(path, args.overwrite)
    _DRAW[kind.suffix](
        PlotRequest(kind.function, args, [] if sky is None else [sky], path, options)
    )
    return "" if kind.suffix is None else str(path)


def _motion(kind: Kind, args: argparse.Namespace, coord: Any) -> dict[str, Any]:
    """The options for the speed and the apex, as far as the flags give them."""
    options: dict[str, Any] = {}
    apex = _options.direction(args, coord)
    if args.difference or is_given(args, "dipole"):  # these show our own motion
        options["beta"] = SOLAR_DIPOLE.beta
        options["direction" if args.web else "velocity"] = SOLAR_DIPOLE if apex is None else apex
    elif apex is not None:
        options["direction"] = apex
    if args.beta:
        options["beta"] = args.beta if kind.function in _OF_MANY_SPEEDS else args.beta[0]
    return options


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
        if figure.get_figwidth() * figure.get_figheight() * dpi**2 > _MOST_PIXELS:
            raise ValueError(f"at {dpi:.0f} dpi the picture is too large: lower --dpi or --width")
        with atomic.writing(path, overwrite) as draft:
            figure.savefig(draft, dpi=dpi, format=path.suffix[1:] or "png")
    except RuntimeError as error:  # a format that needs an outside program
        raise ValueError(f"cannot write {path} ({error}): use .png, .pdf or .svg") from None
    finally:
        pyplot.close(figure)


def _dpi(figure: Any, args: argparse.Namespace, sides: int) -> float:
    """Those of --dpi, or else those at which a sky of one or two sides is --xsize wide."""
    if args.xsize is not None:
        _checks.integer("--xsize", args.xsize, 2, 8192)
    if args.dpi is not None or args.xsize is None:
        return args.dpi or _DPI
    inches = sides * figure.axes[0].get_position().width * figure.get_figwidth()
    return max(args.xsize / inches, _LEAST_DPI)
