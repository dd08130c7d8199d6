"""The hpaberr command."""

import argparse
import os
import re
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .._messages import spelling, taking_notes
from .._version import __version__
from . import _boost, _estimate, _options, _pictures

__all__ = ["main"]

_EXAMPLES = """examples:
  hpaberr demo                          draw the CMB at 0, 0.5 and 0.9 of the speed of light
  hpaberr demo --web                    make a page in which to fly through the stars
  hpaberr boost rest.fits seen.fits     add the Sun's motion to a map
  hpaberr deboost seen.fits rest.fits   remove it
  hpaberr estimate seen.fits            measure the velocity without the dipole
  hpaberr plot map.fits --beta 0 0.8    draw your own map

Each command has its own --help."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # Before Python 3.14, argparse takes -1e-3 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hpaberr: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hpaberr",
        description="The HEALPix sky as a moving observer sees it.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hpaberr {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (_boost, _estimate, _pictures):
        module.add_commands(commands)
    return parser


def _say(kind: str, text: object) -> None:
    print(f"hpaberr: {kind}: {' '.join(str(text).split())}", file=sys.stderr, flush=True)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory: use a lower resolution"
    if isinstance(error, OSError | ValueError | TypeError | RuntimeError):
        return str(error)
    return f"{type(error).__name__}: {error} (--traceback shows where)"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args = _parser().parse_args((sys.argv[1:] if argv is None else argv) or ["--help"])
    if argv is None and threading.current_thread() is threading.main_thread():
        # Each stops the command as Ctrl-C does, so that drafts are removed.
        for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
            if signal.getsignal(getattr(signal, name)) is not signal.SIG_IGN:  # as under nohup
                signal.signal(getattr(signal, name), signal.default_int_handler)
    token = spelling.set(_options.as_flag)
    try:
        # An error is shown alone, so warnings and notes wait.
        with warnings.catch_warnings(record=True) as caught, taking_notes() as notes:
            warnings.simplefilter("always", UserWarning)
            report = args.run(args)
    except (Exception, KeyboardInterrupt) as error:
        if args.traceback:
            traceback.print_exc()
        _say("error", _cause(error) if isinstance(error, Exception) else "interrupted")
        if isinstance(error, Exception):
            return 1
        if argv is None:
            os._exit(130)  # an ordinary exit would wait for any transform that is under way
        raise
    finally:
        spelling.reset(token)
    for said in notes:
        _say("note", said)
    for warning in dict.fromkeys(str(one.message) for one in caught):
        _say("warning", warning)
    if report:
        print(report)
    return 0
