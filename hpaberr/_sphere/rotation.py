"""Rotation of a_lm, in a way that Ctrl-C can stop."""

import pickle
import signal
import subprocess
import sys

import healpy
import numpy as np

from .. import _machine
from .._threads import Workers
from .._types import Array
from .band import Band

#: A rotation takes many seconds from here on.
_LMAX_FOR_PROCESS = 1500

_ROTATE = """
import os, pickle, sys
sys.path[:], processors = pickle.load(sys.stdin.buffer)
if processors:
    os.sched_setaffinity(0, processors)
import healpy
rows, angles = pickle.load(sys.stdin.buffer)
healpy.rotate_alm(rows, *angles)
pickle.dump(rows, sys.stdout.buffer)
"""


def rotate(alm: Array, band: Band, angles: tuple[float, float, float], workers: Workers) -> Array:
    """Return the a_lm, with every m and in double precision, rotated by healpy.rotate_alm."""
    out = band.resize(alm, Band.full(band.lmax), np.complex128)
    if band.lmax < _LMAX_FOR_PROCESS or not sys.executable:
        # A new thread has its own OpenMP team. The caller's would be dead after a fork.
        workers.call(lambda: healpy.rotate_alm(list(out), *angles))
        return out
    # healpy holds the GIL throughout, so only in another process can Ctrl-C stop it.
    request = pickle.dumps((sys.path, _machine.processors())) + pickle.dumps((list(out), angles))
    for _ in workers.track([None], 1):
        child = subprocess.run([sys.executable, "-c", _ROTATE], input=request, capture_output=True)
    if child.returncode:
        error = RuntimeError(
            f"the process that rotates the a_lm {_cause(child)}: use method='auto', which needs "
            "no rotation"
        )
        if child.stderr:
            error.add_note(child.stderr.decode(errors="replace"))
        raise error
    return np.stack(pickle.loads(child.stdout), out=out)


def _cause(child: "subprocess.CompletedProcess[bytes]") -> str:
    if child.returncode < 0:
        guess = ", perhaps for want of memory" if -child.returncode == signal.SIGKILL else ""
        return f"was killed by signal {-child.returncode}{guess}"
    lines = child.stderr.decode(errors="replace").strip().splitlines()
    return f"failed ({lines[-1] if lines else f'status {child.returncode}'})"
