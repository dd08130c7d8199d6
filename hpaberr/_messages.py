"""Notes, warnings and errors that name an option, which Python and the command each spell."""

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

    def __str__(self) -> str:
        return f"{self.name}=" if self.value is None else f"{self.name}={self.value!r}"


class Message(Exception):
    """Its arguments are pieces of text and Options, which are read one after another."""

    def spelt(self, spell: Callable[[Option], str]) -> str:
        return "".join(spell(part) if isinstance(part, Option) else part for part in self.args)

    def __str__(self) -> str:
        return self.spelt(str)


class Note(Message, UserWarning):
    """Something was assumed, as is usual."""


class Caution(Message, UserWarning):
    """The result rests on a guess, or is not what the user may expect."""


class Refusal(Message, ValueError):
    """The input cannot be used as it is."""


def _issue(message: Note | Caution) -> None:
    """Issue a warning from the first line outside this package."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


_Listener = Callable[[Note | Caution], object]
#: What takes this thread's notes and cautions.
_listener: ContextVar[_Listener] = ContextVar("listener", default=_issue)


@contextlib.contextmanager
def _heard_by(listener: _Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextlib.contextmanager
def gathering() -> Iterator[dict[str, Note | Caution]]:
    """Collect this thread's notes and cautions, each once and by its text, and issue none."""
    said: dict[str, Note | Caution] = {}
    with _heard_by(lambda message: said.setdefault(str(message), message)):
        yield said


@contextlib.contextmanager
def each_once() -> Iterator[None]:
    """Drop repeats, and hold nothing back: a warning of slow work must come before the wait."""
    pass_on, said = _listener.get(), set()

    def unless_said(message: Note | Caution) -> None:
        if str(message) not in said:
            said.add(str(message))
            pass_on(message)

    with _heard_by(unless_said):
        yield


def say(message: Note | Caution) -> None:
    _listener.get()(message)


def note(*parts: str | Option) -> None:
    say(Note(*parts))


def warn(*parts: str | Option) -> None:
    say(Caution(*parts))


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put a file's name before the errors about it."""
    try:
        yield
    except ValueError as error:
        parts = error.args if isinstance(error, Message) else [str(error)]
        raise Refusal(f"{path}: ", *parts) from None


def listing(names: Sequence[str]) -> str:
    """Some names for a message, which a long list would swamp."""
    more = len(names) - _MOST_LISTED
    return ", ".join(names) if more < 2 else f"{', '.join(names[:_MOST_LISTED])} and {more} more"


def percent(share: float) -> str:
    """To two digits, but never as 1e+02."""
    return f"{float(f'{100 * share:.2g}'):g}%"
