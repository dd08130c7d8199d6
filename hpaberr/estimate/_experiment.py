"""The sky's spectra, the beam and the noise, checked and cut to one length."""

import math
from typing import Any, NamedTuple

import numpy as np
from astropy import units

from .. import _checks
from .._inputs import arrays
from .._inputs.spectra import SpectrumInput
from .._inputs.units import in_kelvin
from .._types import Array


class BadSpectrum(ValueError):
    """cl is impossible at a multipole that is used."""


class Experiment(NamedTuple):
    """Rows from l = 0: TT or TT, EE, BB, TE for the sky; T or T, E, B for the beam and noise."""

    cl: Array
    beam: Array
    noise: Array
    weight: float
    unit: units.UnitBase | None

    @classmethod
    def checked(cls, cl: Any, beam: Any, noise: Any, weight: Any, pol: bool) -> "Experiment":
        given = SpectrumInput(cl, gaps=True)
        if pol and len(given.rows) == 1:
            raise ValueError(
                "polarisation needs the spectra TT, EE, BB and TE: pass all four as cl, or "
                "the temperature map alone"
            )
        cl = given.rows[: 4 if pol else 1]
        count = 3 if pol else 1
        unit = None if given.unit is None else in_kelvin(given.unit)
        beam = _beam(beam, cl.shape[1], count)
        noise = _noise(noise, cl.shape[1], count, unit)
        end = min(cl.shape[1], beam.shape[1], noise.shape[1])
        weight = _checks.doppler_weight(weight)
        return cls(cl[:, :end], beam[:, :end], noise[:, :end], weight, unit)

    @property
    def lmax(self) -> int:
        return self.cl.shape[1] - 1

    def cut(self, lmax: int) -> "Experiment":
        end = lmax + 1
        return self._replace(
            cl=self.cl[:, :end], beam=self.beam[:, :end], noise=self.noise[:, :end]
        )

    def sound(self, lmin: int, lmax: int) -> "Experiment":
        """Refuse impossible spectra in this range. Outside it, they count as no power."""
        cl = self.cl
        bad: Any = np.isnan(cl).any(axis=0) | (cl[:3] < 0).any(axis=0)
        if len(cl) > 1:
            bad |= cl[3] ** 2 > 1.001 * cl[0] * cl[1]
        if (used := lmin + np.flatnonzero(bad[lmin : lmax + 1])).size:
            fault = (
                "has no finite value"
                if np.isnan(cl[:, used[0]]).any()
                else "is not a possible spectrum"
            )
            raise BadSpectrum(
                f"cl {fault} at l = {used[0]}: give a theory spectrum, with the rows TT, EE, BB "
                "and TE in that order and the first three not negative, or leave that l out with "
                "lmin or lmax"
            )
        return self._replace(cl=np.where(bad, 0, cl))

    def signal(self) -> Array:
        """The covariance of the fields at rest, [l, field, field]."""
        out = np.einsum("fl,fg->lfg", self.cl[:3], np.eye(len(self.beam)))
        if len(self.cl) > 1:
            out[:, 0, 1] = out[:, 1, 0] = self.cl[3]
        return out


def _beam(beam: Any, length: int, count: int) -> Array:
    if np.ndim(beam) == 0:
        if isinstance(beam, units.Quantity):
            if not beam.unit.is_equivalent(units.rad):
                raise ValueError(f"beam has the unit {beam.unit}: give its FWHM as an angle")
            beam = beam.to_value(units.rad)
        fwhm = 0 if beam is None else _checks.real("beam", beam)
        if not 0 <= fwhm < 1:
            raise ValueError(f"beam is a FWHM of {fwhm:g} rad: give it a unit, as in 5 * u.arcmin")
        l = np.arange(length)
        with np.errstate(under="ignore"):
            beam = np.exp(-l * (l + 1) * fwhm**2 / (16 * math.log(2)))
    elif np.ndim(beam) == 2 and np.shape(beam)[0] > 4 >= np.shape(beam)[1]:
        beam = np.transpose(beam)  # as healpy.gauss_beam(pol=True) gives it
    return _rows(beam, "beam", count, 1)


def _noise(noise: Any, length: int, count: int, unit: units.UnitBase | None) -> Array:
    if isinstance(noise, units.Quantity):
        if unit is None:
            raise ValueError(
                f"noise is in {noise.unit}, so cl needs a unit too, as in cmb_spectrum() * u.uK**2"
            )
        noise = noise.value * in_kelvin(noise.unit)
        if (noise.unit**2).is_equivalent(unit * units.sr):  # a depth
            noise = noise * abs(noise)
        if not noise.unit.is_equivalent((unit, unit * units.sr)):
            raise ValueError(
                f"noise is in {noise.unit}: give a spectrum in the unit of cl, {unit}, or a depth "
                "such as μK arcmin"
            )
        noise = noise.to_value(unit, units.dimensionless_angles())
    if np.ndim(noise) == 0:
        noise = np.full(length, 0 if noise is None else _checks.real("noise", noise))
    rows = _rows(noise, "noise", count, 2)
    if (rows < 0).any():
        raise ValueError("noise is a power spectrum, and must not be negative")
    return rows


def _rows(values: Any, name: str, count: int, polarised: float) -> Array:
    """One row for each field. Given only T's, E and B have `polarised` times as much."""
    values = arrays.unwrap(values, name).values
    if values.dtype.kind == "c" or not np.isfinite(values).all():
        raise ValueError(f"{name} must be real and finite at every l, from l = 0")
    rows = np.array(values, np.float64, ndmin=2)
    t = rows[0]
    e = rows[1] if len(rows) > 1 else polarised * t
    b = rows[2] if len(rows) > 2 else e
    return np.array([t, e, b][:count])
