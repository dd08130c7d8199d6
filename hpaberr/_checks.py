"""Checks of the options that many functions share, and the limits on the size of a job."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _machine

MAX_NSIDE = 16384
MAX_LMAX = 3 * MAX_NSIDE - 1
#: The highest multipole that a boost may reach on its way.
MAX_WORKING_LMAX = 65535
#: Past this speed even the monopole spreads beyond the limit above.
MAX_HARMONIC_BETA = 1 - 1e-7
MAX_DOPPLER_WEIGHT = 100


def integer(name: str, value: Any, low: int | None = 0, high: int | None = None) -> int:
    """Return a whole number within its bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = int(value)
    if low is not None and number < low:
        raise ValueError(f"{name} must be at least {low}, not {number}")
    if high is not None and number > high:
        raise ValueError(f"{name}={number} is past the limit: it must be at most {high}")
    return number


def integers(name: str, value: Any, low: int = 0) -> NDArray[np.intp]:
    """Return an array of harmonic indices."""
    array = np.asarray(value)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must be an integer or an array of integers, not {array.dtype}")
    if array.size:
        for extreme in (array.min(), array.max()):
            integer(name, extreme, low, MAX_LMAX)
    return array.astype(np.intp)


def real(name: str, value: Any) -> float:
    """Return a finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0 and not hasattr(value, "unit"):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    """Return a switch. A string such as nest="RING" would otherwise count as true."""
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """Return one of the named options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {name} {value!r}: use one of {', '.join(map(repr, options))}")
    return value


def tolerance(value: Any) -> float:
    """Return a relative tolerance."""
    tol = real("tol", value)
    if not 0 < tol < 1:
        raise ValueError(f"tol is a relative error and must lie between 0 and 1, not {tol}")
    return max(tol, 1e-18)


def doppler_weight(value: Any, rapidity: float = 0.0, dtype: Any = np.float64) -> float:
    """Return a Doppler weight d for which D^d can be represented."""
    weight = real("doppler_weight", value)
    if abs(weight) > MAX_DOPPLER_WEIGHT:
        raise ValueError(
            f"doppler_weight={weight:g} is past the limit of ±{MAX_DOPPLER_WEIGHT}; "
            "it is 1 for temperature and 4 for bolometric intensity"
        )
    if abs(weight * rapidity) > 0.5 * np.log(float(np.finfo(dtype).max)):
        raise ValueError(
            f"the Doppler factor to the power {weight:g} overflows {np.dtype(dtype)} at this "
            "speed: lower beta or doppler_weight, or use double precision"
        )
    return weight


def nside(value: Any, nest: bool, name: str = "nside") -> int:
    """Return a HEALPix resolution."""
    if np.ndim(value) > 0:
        raise TypeError(f"{name} must be one integer; for a map, pass healpy.get_nside(map)")
    side = integer(name, value, 1, MAX_NSIDE)
    if nest and side & (side - 1):
        raise ValueError(f"NESTED maps need {name} to be a power of two, not {side}: use RING")
    return side


def working_lmax(lmax: int, beta: float, what: str, fix: str) -> None:
    """Refuse a boost that would work beyond the limits."""
    if abs(beta) > MAX_HARMONIC_BETA:
        raise ValueError(
            f"{what} is limited to |beta| <= {MAX_HARMONIC_BETA}, past which a boosted "
            f"sky has too many multipoles, and beta is {beta!r}: {fix}"
        )
    if lmax > MAX_WORKING_LMAX:
        raise ValueError(
            f"{what} would need multipoles up to {lmax} at beta = {beta:.9g}, past the limit of "
            f"{MAX_WORKING_LMAX}: {fix}"
        )


def memory(nbytes: float, what: str, fix: str) -> None:
    """Refuse work that cannot fit, which the system would otherwise end by killing Python."""
    if nbytes < 1 << 24:  # not worth the asking
        return
    available, owner = _machine.memory_limit()
    if nbytes > available:
        raise ValueError(
            f"{what} needs about {nbytes / 2**30:.1f} GiB of memory, and {owner} allows "
            f"{max(available, 0) / 2**30:.1f} GiB more: {fix}"
        )
