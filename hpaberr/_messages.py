"""Notes, warnings and errors. Python and the command write the options in them differently."""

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
    """An argument of a public function, perhaps with the value to give it."""

    name: str
    value: Any = None
    #: What to write in its place, if only the command has it.
    in_python: str = ""

    def __str__(self) -> str:
        if self.in_python:
            return self.in_python
        return f"{self.name}=" if self.value is None else f"{self.name}={self.value!r}"


class Message(Exception):
    """Its arguments are pieces of text and Options, which are read one after another."""

    def format(self, write_option: Callable[[Option], str]) -> str:
        parts = (write_option(part) if isinstance(part, Option) else part for part in self.args)
        return "".join(parts)

    def __str__(self) -> str:
        return self.format(str)


class HpaberrWarning(Message, UserWarning):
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


class SlowWarning(HpaberrWarning):
    """The work will take long. The command shows this at once."""


class InputError(Message, ValueError):
    """The input cannot be used as it is."""


def warn(*parts: str | Option, category: type[HpaberrWarning] = HpaberrWarning) -> None:
    """Issue a warning from the first line outside this package."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        frame = frame.f_back
        level += 1
    warnings.warn(category(*parts), stacklevel=level)


_notes: ContextVar[dict[str, Message] | None] = ContextVar("notes", default=None)


def note(*parts: str | Option) -> None:
    """Say what was decided, for the report on a file. Outside `taking_notes` nobody hears it."""
    if (notes := _notes.get()) is not None:
        notes.setdefault(str(Message(*parts)), Message(*parts))


@contextlib.contextmanager
def taking_notes() -> Iterator[dict[str, Message]]:
    """Gather this thread's notes, each once and by its text."""
    notes: dict[str, Message] = {}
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
        parts = error.args if isinstance(error, Message) else [str(error)]
        raise InputError(f"{path}: ", *parts) from None


def listing(names: Sequence[str]) -> str:
    """Some names for a message, which a long list would swamp."""
    more = len(names) - _MOST_LISTED
    return ", ".join(names) if more < 2 else f"{', '.join(names[:_MOST_LISTED])} and {more} more"


def percent(share: float) -> str:
    """To two digits, but never as 1e+02."""
    return f"{float(f'{100 * share:.2g}'):g}%"
