"""Rotation of a_lm, in a way that Ctrl-C can stop."""

import pickle
import subprocess
import sys

import healpy
import numpy as np

from .._threads import Workers
from .._types import Array
from .band import Band

#: A rotation takes many seconds from here on.
_LMAX_FOR_PROCESS = 1500

_ROTATE = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
import healpy
rows, angles = pickle.load(sys.stdin.buffer)
healpy.rotate_alm(rows, *angles)
pickle.dump(rows, sys.stdout.buffer)
"""


def rotate(alm: Array, band: Band, angles: tuple[float, float, float], workers: Workers) -> Array:
    """Return the a_lm, with every m and in double precision, turned by healpy.rotate_alm."""
    out = band.resize(alm, Band.full(band.lmax), np.complex128)
    if band.lmax < _LMAX_FOR_PROCESS or not sys.executable:
        # A new thread has its own OpenMP team. The caller's would be dead after a fork.
        workers.call("rotating", lambda: healpy.rotate_alm(list(out), *angles))
        return out
    # healpy holds the GIL throughout, so only in another process can Ctrl-C stop it.
    request = pickle.dumps(sys.path) + pickle.dumps((list(out), angles))
    for _ in workers.track("rotating", [None], 1):
        child = subprocess.run([sys.executable, "-c", _ROTATE], input=request, capture_output=True)
    if child.returncode:
        raise RuntimeError(f"healpy.rotate_alm failed: {child.stderr.decode(errors='replace')}")
    return np.stack(pickle.loads(child.stdout), out=out)
