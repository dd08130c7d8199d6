"""Fields on the sphere, with no motion in them. It is the only layer that calls ducc0."""

import os

import ducc0
import healpy  # noqa: F401  (so that its OpenMP has done any pinning)
import numpy as np

from .. import _machine
from .._threads import Workers, default_threads


def _start_ducc0() -> None:
    """Make ducc0 size its pool of threads now, if it would do so wrongly later.

    It reads OMP_NUM_THREADS once, and fails on what OpenMP allows, such as "" or "2,1". And it
    counts the processors of the thread that first calls it, which OpenMP may have pinned.
    """
    asked = os.environ.get("OMP_NUM_THREADS")
    is_plain = asked is None or (asked.isascii() and asked.isdecimal())
    if is_plain and not _machine.is_pinned():
        return
    os.environ["OMP_NUM_THREADS"] = str(default_threads())
    try:
        Workers().call(lambda: ducc0.fft.c2c(np.ones((256, 256), complex), nthreads=0))
    finally:
        if asked is None:
            del os.environ["OMP_NUM_THREADS"]
        else:
            os.environ["OMP_NUM_THREADS"] = asked


_start_ducc0()
