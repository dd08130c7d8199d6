"""Warnings and errors that may name an option, which Python and the command write differently."""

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

    def format(self, write_option: Callable[[Option], str]) -> str:
        parts = (write_option(part) if isinstance(part, Option) else part for part in self.args)
        return "".join(parts)

    def __str__(self) -> str:
        return self.format(str)


class HpaberrWarning(UserWarning):
    """The base class of every warning that hpaberr gives.

    hpaberr warns when it has had to guess, or when a result may not be what you expect. Once you
    have read a warning, you can silence them all, or only those that start with certain words.

    Examples
    --------
    >>> import warnings, hpaberr
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", hpaberr.HpaberrWarning)
    ...     seen = hpaberr.boost_map(hpaberr.sample_sky(32), tol=1e-6)
    """

    __module__ = "hpaberr"


class AssumptionWarning(Message, HpaberrWarning):
    """Something was assumed, as is usual. The command calls it a note."""


class ResultWarning(Message, HpaberrWarning):
    """The result rests on a guess, or is not what the user may expect."""


class SlowWarning(ResultWarning):
    """The work will take long. This warning is never held back."""


class InputError(Message, ValueError):
    """The input cannot be used as it is."""


_Listener = Callable[[HpaberrWarning], object]


def _issue(message: HpaberrWarning) -> None:
    """Issue a warning from the first line outside this package."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


#: What takes this thread's warnings.
_listener: ContextVar[_Listener] = ContextVar("listener", default=_issue)


@contextlib.contextmanager
def _send_warnings_to(listener: _Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextlib.contextmanager
def collect_warnings(if_slow: _Listener | None = None) -> Iterator[dict[str, HpaberrWarning]]:
    """Collect this thread's warnings, each once and by its text, instead of issuing them.

    A warning of slow work must come before the wait. It goes at once to `if_slow`, or else to
    whatever took the warnings before.
    """
    collected: dict[str, HpaberrWarning] = {}
    pass_on = _without_repeats(if_slow or _listener.get())

    def collect(message: HpaberrWarning) -> None:
        if isinstance(message, SlowWarning):
            pass_on(message)
        else:
            collected.setdefault(str(message), message)

    with _send_warnings_to(collect):
        yield collected


@contextlib.contextmanager
def warn_once() -> Iterator[None]:
    """Drop the repeats among this thread's warnings, and hold none back."""
    with _send_warnings_to(_without_repeats(_listener.get())):
        yield


def _without_repeats(listener: _Listener) -> _Listener:
    seen = set()

    def unless_seen(message: HpaberrWarning) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            listener(message)

    return unless_seen


def emit(message: HpaberrWarning) -> None:
    _listener.get()(message)


def note(*parts: str | Option) -> None:
    emit(AssumptionWarning(*parts))


def warn(*parts: str | Option) -> None:
    emit(ResultWarning(*parts))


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
