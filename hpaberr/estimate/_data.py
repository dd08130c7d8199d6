"""The sky that a user hands to the estimator: maps or a_lm."""

from typing import Any

import numpy as np
from astropy import units

from .._inputs import arrays
from .._inputs.alm import AlmInput
from .._inputs.maps import MapInput
from .._inputs.units import in_kelvin
from .._sphere.band import Band
from .._sphere.fields import fields_of
from .._threads import Workers
from .._types import Array
from ._window import Window


class Data:
    """Checked maps or a_lm, told apart by being real or complex. nside is None for a_lm."""

    def __init__(self, sky: Any, nest: bool, pol: bool, workers: Workers) -> None:
        self.nside: int | None = None
        self.gaps: Array | None = None
        self._given: AlmInput | MapInput
        if arrays.unwrap(sky, "the sky").values.dtype.kind == "c":
            self._given = AlmInput(sky, None, None, workers, "pass a_lm with every m")
            count, self.lmax = len(self._given.rows), self._given.band.lmax
        else:
            self._given = MapInput(sky, nest)
            count, self.nside = len(self._given.values), self._given.nside
            self.lmax = 3 * self.nside - 1
        self.count = fields_of(count, pol, "the sky")[-1 if pol else 0].rows.stop
        if isinstance(self._given, MapInput):
            missing = self._given.missing(slice(self.count))
            self.gaps = None if missing is None else self._given.ring(missing.max(axis=0), workers)

    def alm(
        self, band: Band, window: Window | None, unit: units.UnitBase | None, workers: Workers
    ) -> Array:
        """The a_lm under the window, in the square root of the spectrum's unit."""
        given, scale = self._given, 1.0
        if unit is not None and given.unit is not None:
            if not (square := in_kelvin(given.unit) ** 2).is_equivalent(unit):
                raise ValueError(
                    f"the sky is in {given.unit}, so cl must be in its square, not {unit}"
                )
            scale = square.to(unit) ** 0.5
        if isinstance(given, AlmInput):
            return scale * given.band.resize(given.rows[: self.count], band, np.complex128)
        assert window is not None
        maps = given.ring(given.values[: self.count], workers).astype(np.float64, order="C")
        if self.gaps is not None:
            maps[:, self.gaps] = 0
        return scale * window.analyse(maps, band, workers)
