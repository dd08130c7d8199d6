"""Fields on the sphere, with no motion in them. It is the only layer that calls ducc0."""

import os

import ducc0

from .._threads import default_threads


def _start_ducc0() -> None:
    """ducc0 reads OMP_NUM_THREADS once, and fails on what OpenMP allows, such as "" or "2,1"."""
    asked = os.environ.get("OMP_NUM_THREADS")
    if asked is None or (asked.isascii() and asked.isdecimal()):
        return
    os.environ["OMP_NUM_THREADS"] = str(default_threads())
    try:
        ducc0.misc.thread_pool_size()
    finally:
        os.environ["OMP_NUM_THREADS"] = asked


_start_ducc0()
