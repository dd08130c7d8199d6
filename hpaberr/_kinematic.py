"""What motion makes of the CMB's monopole, in a sky whose ripples have another Doppler factor."""

import math
from typing import Any, NamedTuple

import healpy
import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ._inputs import arrays
from ._inputs.beams import beam_for_boost
from ._inputs.doppler import is_cmb
from ._inputs.options import Options
from ._inputs.unit_names import TEMPERATURES, UnitName
from ._inputs.units import T_CMB, reduced_frequency
from ._lorentz.emission import monopole_excess
from ._lorentz.motion import Motion
from ._lorentz.rays import map_of_doppler
from ._sphere import grids, transforms
from ._threads import Workers
from ._types import Array

_MOST_MULTIPOLES = 4000
#: A sky holds the monopole if its level is within this share of the CMB's temperature.
_NEAR = 0.01
_SAMPLE = 10_000


class KinematicSky(NamedTuple):
    """What a moving telescope sees of the monopole, less the monopole at rest, over that.

    options has the map's frequency or its Doppler weight, and the beam of that one map.
    """

    motion: Motion
    options: Options

    def unbeamed(self, log_doppler: Array) -> Array:
        """With the Doppler weight d it is (D^d − 1)/d, whose quadrupole goes as (d + 1)/2."""
        if self.options.frequency is not None:
            x = reduced_frequency(self.options.frequency)
            return monopole_excess(np.expm1(log_doppler), x)
        weight = self.options.weight
        return np.expm1(weight * log_doppler) / weight if weight else log_doppler

    def _at(self, cosine: Array) -> Array:
        """The same at the cosines of some angles from the apex, as they are seen."""
        beta = self.motion.beta
        return self.unbeamed(math.log1p(-(beta**2)) / 2 - np.log1p(-beta * cosine))

    def _multipoles(self) -> tuple[Array, Array]:
        """The coefficients of P_l(cos θ) before the beam, and B_l / B_0."""
        fall = math.tanh(abs(self.motion.rapidity) / 2)  # from each multipole to the next
        count = min(math.ceil(math.log(1e-16) / math.log(max(fall, 1e-8))) + 2, _MOST_MULTIPOLES)
        cosine, weights = special.roots_legendre(2 * count)
        values = self._at(cosine)
        series = (np.arange(count) + 0.5) * (
            (weights * values) @ legendre.legvander(cosine, count - 1)
        )
        if self.options.beam is None:
            return series, np.ones(count)
        (beam,) = beam_for_boost(self.options.beam, 1, False, needed=0, length=count)
        return series, beam / beam[0]

    def map(self, nside: int, nest: bool, scale: float, dtype: Any, workers: Workers) -> Array:
        beta = self.motion.beta
        series, beam = self._multipoles()

        def seen(doppler: Array) -> Array:
            values = self.unbeamed(np.log(doppler))
            if beta and self.options.beam is not None:
                cosine = (1 - math.sqrt(1 - beta**2) / doppler) / beta
                values += legendre.legval(cosine.clip(-1, 1), series * (beam - 1))
            return scale * values

        return map_of_doppler(seen, self.motion, nside, nest, workers, dtype)

    def alm(self, lmax: int, scale: float) -> Array:
        series, beam = self._multipoles()
        l = np.arange(lmax + 1)
        weights = scale * np.pad(series * beam, (0, lmax + 1))[l] / (2 * l + 1)
        return transforms.around(self.motion.theta, self.motion.phi, weights)

    @property
    def is_apart(self) -> bool:
        """Whether a monopole must be boosted apart from the ripples."""
        options = self.options
        return bool(options.dipole or (options.frequency is not None and is_cmb(options.spectrum)))

    def monopole_in_map(self, values: Array, nest: bool, unit: UnitName, *, is_seen: bool) -> float:
        """The CMB's temperature in a map's unit if the map holds it, and otherwise 0."""
        pixels, levels = sample_of(values)
        if is_seen:
            cosine = self.motion.axis @ healpy.pix2vec(grids.nside_of(values), pixels, nest)
            levels /= 1 + self._at(cosine)
        return _monopole_near(float(np.median(levels)), unit)

    def monopole_in_alm(self, alm: Array, unit: UnitName, is_seen: bool) -> float:
        """The same for one row of a_lm."""
        level = float(alm[0].real) / math.sqrt(4 * math.pi)
        return _monopole_near(level / (1 + is_seen * self._multipoles()[0][0]), unit)


def sample_of(values: Array) -> tuple[Array, Array]:
    """Some known pixels from all over a map, which may be masked, and their values."""
    pixels = np.arange(0, len(values), len(values) // _SAMPLE | 1)
    levels = np.ma.filled(values[pixels].astype(np.float64), np.nan)
    is_known = np.isfinite(levels) & ~arrays.is_unseen(levels)
    return (pixels[is_known], levels[is_known]) if is_known.any() else (pixels[:1], np.zeros(1))


def monopole_of(unit: UnitName) -> float | None:
    """The CMB's temperature in a unit, if that is a thermodynamic temperature."""
    microkelvins = unit.microkelvins()
    return None if microkelvins is None else T_CMB * TEMPERATURES["K"] / microkelvins


def _monopole_near(level: float, unit: UnitName) -> float:
    """With no unit, the level itself shows whether it is in K, mK or μK."""
    sizes = [monopole_of(unit)] if unit.text else [T_CMB, 1e3 * T_CMB, 1e6 * T_CMB]
    return next((size for size in sizes if size and abs(level / size - 1) < _NEAR), 0)
