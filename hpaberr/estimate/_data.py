"""The sky that a user hands to the estimator, as maps or a_lm, and the noise of its pixels."""

import math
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


class PixelNoise:
    """A checked noise_variance, as RING rows of its own with NaN where it is not finite."""

    def __init__(self, variance: Any, nest: bool) -> None:
        given = MapInput(variance, nest, "noise_variance")
        if len(given.values) > 3:
            raise ValueError(
                f"noise_variance has {len(given.values)} rows: give II, or II, QQ and UU"
            )
        rows = given.values.astype(np.float64)
        rows[arrays.is_unseen(rows) | (rows == np.inf)] = np.nan
        if given.mask is not None:
            rows[given.mask] = np.nan
        if (rows < 0).any():
            raise ValueError("noise_variance must not be negative: mark a missing pixel with NaN")
        self.rows = given.ring(rows, Workers())
        self.unit = None if given.unit is None else in_kelvin(given.unit)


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

    def _scale(self, unit: units.UnitBase | None) -> float:
        """The factor from the sky's unit to the square root of the spectrum's."""
        if unit is None or self._given.unit is None:
            return 1.0
        if not (square := in_kelvin(self._given.unit) ** 2).is_equivalent(unit):
            raise ValueError(
                f"the sky is in {self._given.unit}, so cl must be in its square, not {unit}"
            )
        return float(square.to(unit) ** 0.5)

    def variance(self, given: PixelNoise, unit: units.UnitBase | None) -> Array:
        """The variance of each row's pixels, in the spectrum's unit."""
        self.check_fits("noise_variance", given.rows.shape[1])
        scale = self._scale(unit) ** 2
        if given.unit is not None:
            own = None if self._given.unit is None else in_kelvin(self._given.unit) ** 2
            if not (target := unit or own) or not given.unit.is_equivalent(target):
                raise ValueError(
                    f"noise_variance is in {given.unit}: give it in the square of the sky's unit, "
                    "and give the sky or cl a unit too"
                )
            scale = given.unit.to(target)
        rows = {(1, 3): [0, 0, 0], (1, 2): [0, 0], (2, 3): [0, 1, 1], (3, 2): [1, 2]}.get(
            (len(given.rows), self.count), range(self.count)
        )
        out = given.rows[list(rows)] * scale
        out[self.count == 3 :] *= 2 if len(given.rows) == 1 and self.count > 1 else 1
        return out

    def check_fits(self, name: str, npix: int) -> None:
        """Refuse a map that is not on the sky's pixels."""
        if self.nside is None:
            raise ValueError(f"a {name} needs the sky as a map, not as a_lm: pass the map")
        if npix != 12 * self.nside**2:
            raise ValueError(
                f"the {name} has nside {math.isqrt(npix // 12)} and the map {self.nside}: match "
                "them with healpy.ud_grade" + ("" if name == "mask" else ", with power=2")
            )

    def alm(
        self, band: Band, window: Window | None, unit: units.UnitBase | None, workers: Workers
    ) -> Array:
        """The a_lm under the window, in the square root of the spectrum's unit."""
        given, scale = self._given, self._scale(unit)
        if isinstance(given, AlmInput):
            return scale * given.band.resize(given.rows[: self.count], band, np.complex128)
        assert window is not None
        maps = given.ring(given.values[: self.count], workers).astype(np.float64, order="C")
        if self.gaps is not None:
            maps[:, self.gaps] = 0
        maps *= scale
        return window.analyse(maps, band, workers)
