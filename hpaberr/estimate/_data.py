"""The sky that a user hands to the estimator, as maps or a_lm, and the noise of its pixels."""

from typing import Any

import healpy
import numpy as np
from astropy import units

from .._inputs import arrays, fill_values
from .._inputs.alm import AlmInput
from .._inputs.maps import MapInput
from .._inputs.units import in_kelvin
from .._sphere.band import Band
from .._sphere.fields import fields_of
from .._threads import Workers
from .._types import Array
from ._window import Window

T, E, B = range(3)
#: Which of T, E and B a sky of one, two or three rows holds.
_FIELDS = {1: slice(T, E), 2: slice(E, B + 1), 3: slice(T, B + 1)}


class PixelNoise:
    """A checked noise_variance, as RING rows of its own with NaN where it is not finite."""

    def __init__(self, variance: Any, nest: bool | None, workers: Workers) -> None:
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
        self.rows = given.ring(rows, workers)
        self.unit = None if given.unit is None else in_kelvin(given.unit)
        self.is_column = given.is_column

    def for_sky(self, count: int) -> Array:
        """A row for each of I, QU or IQU. One row is I's, which is half of Q's and of U's."""
        if len(self.rows) == count == 2:
            return self.rows.copy()
        iqu = self.rows * [[1], [2], [2]] if len(self.rows) == 1 else self.rows[[0, 1, -1]]
        return iqu[_FIELDS[count]]


class ObservedSky:
    """Checked maps or a_lm, told apart by being real or complex.

    For a_lm, nside is None. gaps are the RING pixels that any row lacks, if there are any.
    """

    def __init__(self, sky: Any, nest: bool | None, pol: bool, workers: Workers) -> None:
        self.nside: int | None = None
        self.gaps: Array | None = None
        self._given: AlmInput | MapInput
        if arrays.unwrap(sky, "the sky").values.dtype.kind == "c":
            self._given = AlmInput(sky, None, None, workers, "pass a_lm with every m")
            count = len(self._given.rows)
            self.lmax = self._given.band.lmax
        else:
            self._given = MapInput(sky, nest)
            count = len(self._given.values)
            self.nside = self._given.nside
            self.lmax = 3 * self.nside - 1
        fields_of(count, pol, "the sky")  # this refuses rows that are not I, QU or IQU
        #: The rows that are used, and which of T, E and B they are.
        self.count = count if pol else 1
        self.rows = _FIELDS[self.count]
        if isinstance(self._given, MapInput):
            missing = self._given.missing(slice(self.count), workers)
            self.gaps = None if missing is None else self._given.ring(missing.max(axis=0), workers)

    @property
    def exact_lmax(self) -> int:
        """The last multipole that the data hold well."""
        return self.lmax if self.nside is None else 2 * self.nside

    def fill_values(self, used: Array, workers: Workers) -> dict[float, Array]:
        """The values that repeat among the used RING pixels, as no CMB's do, and their pixels."""
        assert isinstance(self._given, MapInput)
        found: dict[float, Array] = {}
        for row in self._given.values[: self.count]:
            values = self._given.ring(row, workers)
            suspects = fill_values.find(values[used].astype(np.float64, copy=False))
            for value in (suspect.value for suspect in suspects if suspect.is_common):
                found[value] = found.get(value, False) | (used & (values == value))
        return found

    def _scale(self, unit: units.UnitBase | None) -> float:
        """The factor from the sky's unit to the square root of the spectrum's."""
        if unit is None or self._given.unit is None:
            return 1.0
        square = in_kelvin(self._given.unit) ** 2
        if not square.is_equivalent(unit):
            raise ValueError(
                f"the sky is in {self._given.unit}, so cl must be in its square, not {unit}"
            )
        return float(square.to(unit) ** 0.5)

    def variance(self, noise: PixelNoise, unit: units.UnitBase | None) -> Array:
        """The variance of each row's pixels, in the spectrum's unit."""
        self.check_fits("noise_variance", noise.rows.shape[1])
        target = unit
        if target is None and self._given.unit is not None:
            target = in_kelvin(self._given.unit) ** 2
        if noise.unit is None or (noise.is_column and target is None):
            return noise.for_sky(self.count) * self._scale(unit) ** 2
        if target is None or not noise.unit.is_equivalent(target):
            raise ValueError(
                f"noise_variance is in {noise.unit}: give it in the square of the sky's unit, "
                "and give the sky or cl a unit too"
            )
        return noise.for_sky(self.count) * noise.unit.to(target)

    def check_fits(self, name: str, npix: int) -> None:
        """Refuse a map that is not on the sky's pixels."""
        if self.nside is None:
            raise ValueError(f"a {name} needs the sky as a map, not as a_lm: pass the map")
        if npix != 12 * self.nside**2:
            raise ValueError(
                f"the {name} has nside {healpy.npix2nside(npix)} and the map {self.nside}: match "
                "them with healpy.ud_grade" + ("" if name == "mask" else ", with power=2")
            )

    def alm(
        self, band: Band, window: Window | None, unit: units.UnitBase | None, workers: Workers
    ) -> Array:
        """The a_lm under the window, in the square root of the spectrum's unit."""
        given = self._given
        scale = self._scale(unit)
        if isinstance(given, AlmInput):
            return scale * given.band.resize(given.rows[: self.count], band, np.complex128)
        assert window is not None
        maps = given.ring(given.values[: self.count], workers).astype(np.float64, order="C")
        if self.gaps is not None:
            maps[:, self.gaps] = 0
        maps *= scale
        return window.analyse(maps, band, workers)
