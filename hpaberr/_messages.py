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


_gathered: ContextVar[dict[str, Note | Caution] | None] = ContextVar("gathered", default=None)


@contextlib.contextmanager
def gathering() -> Iterator[dict[str, Note | Caution]]:
    """Collect this thread's notes and cautions, each once and by its text, and issue none."""
    said: dict[str, Note | Caution] = {}
    token = _gathered.set(said)
    try:
        yield said
    finally:
        _gathered.reset(token)


@contextlib.contextmanager
def each_once() -> Iterator[None]:
    """Issue the notes and cautions of some work when it is done, with no repeats."""
    with gathering() as said:
        yield
    for message in said.values():
        say(message)


def say(message: Note | Caution) -> None:
    """Issue a warning from the first line outside this package, unless it is being gathered."""
    if (said := _gathered.get()) is not None:
        said.setdefault(str(message), message)
        return
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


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
