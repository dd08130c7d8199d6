"""Run numbered tasks on any executor, and send their large set-up only to workers that lack it.

Executors have no way to broadcast. So a task goes without the set-up first, and a worker that does
not hold it says so.
"""

import itertools
import os
import queue
import socket
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import Any

#: The set-ups that this process holds, by token. A worker keeps only the latest few.
_HELD: dict[str, Any] = {}
_KEPT = 2
#: Seconds that a worker without the set-up rests, so that it does not spin. This must be far less
#: than a task takes: the set-up goes to the first worker that is free, which should be this one.
_PAUSE = 0.002


def share_out(
    executor: Executor, work: Callable[[Any, int], Any], setup: Any, count: int
) -> Iterator[tuple[int, Any]]:
    """Yield (number, work(setup, number)) for each number below count, as they finish."""
    token = uuid.uuid4().hex
    tickets = itertools.count()
    waiting = deque(range(count))
    threads: set[tuple[Any, int]] = set()
    #: For each task under way: its number, and the process for which it carries the set-up.
    running: dict[Any, tuple[int, Any]] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def submit(number: int, process: Any = None) -> None:
        # The ticket keeps Dask from taking a second try for the first.
        cargo = None if process is None else setup
        future = executor.submit(_run, work, token, number, cargo, next(tickets))
        running[future] = number, process
        future.add_done_callback(finished.put)

    try:
        while waiting or running:
            # A few more than there are workers, to keep them busy and to find new ones.
            while waiting and len(running) < 2 * len(threads) + 2:
                submit(waiting.popleft())
            future = finished.get()
            number, _ = running.pop(future)
            process, thread, result = future.result()
            threads.add((process, thread))
            if result:
                yield number, result[0]
            elif any(process == other for _, other in running.values()):
                waiting.appendleft(number)
            else:
                submit(number, process)
    finally:
        for future in running:
            future.cancel()
        _HELD.pop(token, None)  # the workers may be threads of this process


def _run(
    work: Callable[[Any, int], Any], token: str, number: int, setup: Any, ticket: int
) -> tuple[Any, int, list[Any]]:
    """Who ran the task, and a list of its result, which is empty for want of the set-up."""
    if setup is not None:
        _HELD[token] = setup
        for old in list(_HELD)[:-_KEPT]:
            _HELD.pop(old, None)
    elif (setup := _HELD.get(token)) is None:
        time.sleep(_PAUSE)
        setup = _HELD.get(token)
    process = socket.gethostname(), os.getpid()
    return process, threading.get_ident(), [] if setup is None else [work(setup, number)]
