"""The processors and the memory that this process was given."""

import contextlib
import ctypes
import functools
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

#: With any of these set, GNU OpenMP pins the thread that loads it, as by importing healpy.
_BINDING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_PROC = Path("/proc/self")
_CGROUPS = Path("/sys/fs/cgroup")


def processors() -> set[int] | None:
    """The processors of the job, even if OpenMP has pinned this thread. None if there is no saying.

    OpenMP's places are drawn from the processors that the process had before it was pinned. A
    thread that is not on the first place was put where it is by the user, and stays there.
    """
    affinity = getattr(os, "sched_getaffinity", None)
    if affinity is None:
        return None
    allowed = set(affinity(0))
    if not any(name in os.environ for name in _BINDING):
        return allowed
    return allowed.union(
        *(set().union(*places) for places in _openmp_places() if places[:1] == [allowed])
    )


def is_pinned() -> bool:
    """Whether OpenMP has left this thread fewer processors than the job has."""
    return sys.platform == "linux" and processors() != os.sched_getaffinity(0)


@functools.cache
def _openmp_places() -> list[list[set[int]]]:
    """The places of each copy of GNU OpenMP that is loaded. Wheels bring their own."""
    found = []
    for path in set(re.findall(r"(/.*/libgomp[^/\n]*)$", _text(_PROC / "maps"), re.MULTILINE)):
        with contextlib.suppress(OSError, AttributeError):
            openmp = ctypes.CDLL(path)
            places = []
            for place in range(openmp.omp_get_num_places()):
                numbers = (ctypes.c_int * openmp.omp_get_place_num_procs(place))()
                openmp.omp_get_place_proc_ids(place, numbers)
                places.append(set(numbers))
            found.append(places)
    return found


def run_on(chosen: set[int] | None) -> None:
    """Let this thread, and any that it starts, use these processors."""
    if chosen and sys.platform == "linux":
        with contextlib.suppress(OSError):  # the job may have lost them since
            os.sched_setaffinity(0, chosen)


def memory_limit() -> tuple[float, str]:
    """The most bytes that could still be allocated, and what sets that limit."""
    mapped, resident = _in_use()
    return min(
        (_physical_memory() - resident, "this machine"),
        (_cgroup_limit() - resident, "this job's cgroup"),
        (_address_space() - mapped, "this process's ulimit -v"),
    )


def free_memory() -> float:
    """The bytes that can be had now, beside what other processes hold."""
    match = re.search(r"MemAvailable: *(\d+) kB", _text(Path("/proc/meminfo")))
    return min(memory_limit()[0], 1024 * int(match[1]) if match else math.inf)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _in_use() -> tuple[int, int]:
    """The bytes of this process's address space, and those that are its own in memory."""
    pages = [int(word) for word in _text(_PROC / "statm").split()]
    if len(pages) < 3:
        return 0, 0
    mapped, resident, shared = (count * os.sysconf("SC_PAGE_SIZE") for count in pages[:3])
    return mapped, resident - shared


def _physical_memory() -> float:
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf
    return size if size > 0 else math.inf


def _address_space() -> float:
    if sys.platform == "win32":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit


@functools.cache
def _cgroup_limit() -> float:
    limits = (_text(path).strip() for path in _cgroup_files())
    return min((int(limit) for limit in limits if limit.isdecimal()), default=math.inf)


def _cgroup_files() -> Iterator[Path]:
    """Where a limit may stand, in version 1 or 2: in this process's group, or any above it."""
    for controllers, group in re.findall(r"^\d+:(.*?):/(.*)$", _text(_PROC / "cgroup"), re.M):
        for folder in (Path(group), *Path(group).parents):
            if not controllers:
                yield _CGROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield _CGROUPS / "memory" / folder / "memory.limit_in_bytes"
