"""The threads and the progress bar of one call.

Work is cut into tasks in a way that does not depend on the number of threads, so neither do the
results. No thread outlives a call, so nothing is left to break in a forked child.
"""

import contextlib
import math
import os
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from . import _checks, _machine

Task = TypeVar("Task")
Result = TypeVar("Result")

#: Seconds of work before a progress bar appears unasked.
_PATIENCE = 1.5


_settings = threading.RLock()


def _unlock_in_child() -> None:
    global _settings
    _settings = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_in_child)


@contextlib.contextmanager
def changing_settings() -> Iterator[None]:
    """Hold this while a setting of the whole process is changed and put back.

    Two threads that overlapped would each put back what the other had set.
    """
    with _settings:
        yield


@contextlib.contextmanager
def ignoring(category: type[Warning]) -> Iterator[None]:
    """Silence one kind of warning for a while. Other threads' warnings of other kinds show."""
    with changing_settings(), warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield


def default_threads() -> int:
    """The processors that this process may use, or OMP_NUM_THREADS if that is fewer."""
    count = len(_machine.processors() or range(os.cpu_count() or 1))
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(count, int(asked)) if asked.isdecimal() and int(asked) > 0 else count


def spans(stop: int, size: int, start: int = 0) -> list[tuple[int, int]]:
    """Cut range(start, stop) into half-open pieces of at most the given size."""
    return [(first, min(first + size, stop)) for first in range(start, stop, size)]


def slices(stop: int, size: int) -> list[slice]:
    """The same pieces, as slices."""
    return [slice(*span) for span in spans(stop, size)]


def _someone_is_watching() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())


class Workers:
    """Runs the tasks of one call. Use it in a `with` block, which clears the progress bar.

    job is the bar's label: what the user has asked for, in the user's words.
    """

    def __init__(
        self, nthreads: int | None = None, progress: bool | None = False, job: str = "boosting"
    ) -> None:
        self._job = job
        self.nthreads = (
            default_threads() if nthreads is None else _checks.integer("nthreads", nthreads, 1)
        )
        if progress is None:
            delay = _PATIENCE if _someone_is_watching() else math.inf
        else:
            delay = 0 if _checks.flag("progress", progress) else math.inf
        self._show_at = time.monotonic() + delay
        self._bar: Any = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def run(self, work: Callable[[Task], object], tasks: Sequence[Task]) -> None:
        """Do every task."""
        deque(self.map(work, tasks), maxlen=0)

    def starmap(self, work: Callable[..., Result], tasks: Sequence[Any]) -> list[Result]:
        """Do every task, each of which is a tuple of arguments."""
        return list(self.map(lambda task: work(*task), tasks))

    def map(
        self,
        work: Callable[[Task], Result],
        tasks: Sequence[Task],
        at_once: int | None = None,
    ) -> Iterator[Result]:
        """Yield the results in order, with only a few of them in hand at a time."""
        threads = min(self.nthreads, len(tasks), at_once or self.nthreads)
        results = _pooled(work, tasks, threads) if threads > 1 else map(work, tasks)
        return self.track(results, len(tasks))

    def call(self, work: Callable[[], Result]) -> Result:
        """Make one long call aside, so that this thread can still answer Ctrl-C."""
        (result,) = self.track(_pooled(lambda _: work(), [None], 1), 1)
        return result

    def track(self, results: Iterable[Result], total: int) -> Iterator[Result]:
        """Pass results through, counting them on the progress bar."""
        self.report(0, total)
        for done, result in enumerate(results, 1):
            self.report(done, total)
            yield result

    def report(self, done: int, total: int) -> None:
        """Move the progress bar, or show it if it is time."""
        if self._bar is None:
            if time.monotonic() < self._show_at:
                return
            with ignoring(Warning):  # a notebook without widgets gets a text bar
                from tqdm.auto import tqdm
            self._bar = tqdm(desc=self._job, total=total, leave=False, unit="step", miniters=1)
        elif done == 0:
            self._bar.reset(total)
        self._bar.update(done - self._bar.n)


def _pooled(work: Callable[[Task], Result], tasks: Sequence[Task], n: int) -> Iterator[Result]:
    # A new thread would inherit the one processor to which OpenMP may have pinned this one.
    pool = ThreadPoolExecutor(n, "hpaberr", _machine.run_on, (_machine.processors(),))
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > 2 * n:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
        pool.shutdown()
    finally:
        # After Ctrl-C the tasks under way finish unwatched. They write only to our own arrays.
        pool.shutdown(wait=False, cancel_futures=True)
