"""Panels at several speeds, down a page or across a slide."""

import math

from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from ..velocity import as_betas

LAYOUTS = ("column", "row")
#: A 16:9 slide, in inches.
SLIDE = (12.8, 7.2)


def speeds(beta: ArrayLike) -> Array:
    """The v/c of each panel."""
    betas = as_betas(beta).ravel()
    if not 1 <= len(betas) <= 20:
        raise ValueError(f"beta must hold 1 to 20 speeds, not {len(betas)}: for more, animate")
    return betas


def arrangement(count: int, layout: str) -> tuple[int, int]:
    """The rows and columns of panels. A row of more than four wraps."""
    if _checks.choice("layout", layout, LAYOUTS) == "column":
        return count, 1
    rows = math.ceil(count / 4) if count <= 12 else 4
    return rows, math.ceil(count / rows)
