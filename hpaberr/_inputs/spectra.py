"""The power spectra that users hold, as rows from l = 0."""

from typing import Any

import numpy as np

from .. import _checks
from .._types import Array
from . import arrays


class SpectrumInput:
    """Checked spectra, copied: TT alone, or healpy's TT, EE, BB, TE and perhaps EB, TB.

    With `gaps`, values that are missing or not finite become NaN, for the caller to judge.
    """

    def __init__(self, cl: Any, gaps: bool = False) -> None:
        given = arrays.unwrap(cl, "cl")
        self.unit = given.unit
        self.with_unit = given.with_unit
        values = given.values
        if values.dtype.kind == "c":
            raise TypeError("cl is complex: pass a power spectrum, as healpy.alm2cl gives it")
        self._flat = values.ndim == 1
        self.rows: Array = np.array(values, np.float64, order="C", ndmin=2)
        if len(self.rows) not in (1, 4, 6):
            fix = "pass cl.T" if len(self.rows) > self.rows.shape[1] else "add the missing rows"
            raise ValueError(
                f"cl has shape {values.shape}, but must be TT alone, or the rows TT, EE, BB, TE "
                f"(and perhaps EB, TB), each from l = 0: {fix}"
            )
        self.lmax = _checks.integer("the lmax of cl", self.rows.shape[1] - 1, 0, _checks.MAX_LMAX)
        bad = ~np.isfinite(self.rows)
        if given.mask is not None:
            bad |= given.mask
        self.rows[bad] = np.nan
        if bad.any() and not gaps:
            raise ValueError(
                "cl holds NaN, infinite or masked values: replace them (dividing D_l by l(l+1) "
                "leaves one at l = 0)"
            )

    def wrap(self, rows: Array) -> Any:
        """The result in the shape and unit of the input."""
        return self.with_unit(rows[0] if self._flat else rows)
