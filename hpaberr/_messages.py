"""Notes, warnings and errors. Python and the command spell the options in them differently."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

_NOT_THE_CALLER = (str(Path(__file__).parent) + os.sep, contextlib.__file__)
_MOST_LISTED = 6


class Option(NamedTuple):
    """An argument of a public function, perhaps with the value to give it, to go in a message."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        return spelling.get()(self)


def _as_argument(option: Option) -> str:
    if option.name == "beam_field":  # a program can pass the column itself
        return "that column alone as beam="
    return f"{option.name}={'' if option.value is None else repr(option.value)}"


#: The command sets this, to show options as flags.
spelling: ContextVar[Callable[[Option], str]] = ContextVar("spelling", default=_as_argument)
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class HpaberrWarning(UserWarning):
    """The class of every warning that hpaberr gives.

    A warning goes with a right result, and tells you something about it, such as that an option
    had no effect. An input that would give a wrong result raises a ValueError instead.

    Examples
    --------
    >>> import warnings, hpaberr
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", hpaberr.HpaberrWarning)
    ...     seen = hpaberr.boost_map(hpaberr.sample_sky(32), tol=1e-6)
    """

    __module__ = "hpaberr"


def warn(text: str) -> None:
    """Issue a warning from the first line outside this package."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        frame = frame.f_back
        level += 1
    warnings.warn(text, HpaberrWarning, stacklevel=level)


def note(text: str, unless: Option | None = None) -> None:
    """Say what was decided, and what overrides it. Outside `taking_notes` nobody hears."""
    text += f" ({unless} overrides)" if unless else ""
    if (notes := _notes.get()) is not None and text not in notes:
        notes.append(text)


@contextlib.contextmanager
def taking_notes() -> Iterator[list[str]]:
    """Gather this thread's notes."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


@contextlib.contextmanager
def prefix_errors(path: Path) -> Iterator[None]:
    """Put a file's name before the errors about it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def listing(names: Sequence[str]) -> str:
    """Some names for a message, which a long list would swamp."""
    more = len(names) - _MOST_LISTED
    return ", ".join(names) if more < 2 else f"{', '.join(names[:_MOST_LISTED])} and {more} more"


def percent(share: float) -> str:
    """To two digits, but never as 1e+02."""
    return f"{float(f'{100 * share:.2g}'):g}%"
