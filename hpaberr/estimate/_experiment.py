"""The sky's spectra, the beam and the noise, checked and cut to one length."""

from typing import Any, NamedTuple

import numpy as np
from astropy import units

from .. import _checks
from .._inputs import arrays
from .._inputs.beams import rows_for_teb, teb_beam
from .._inputs.spectra import SpectrumInput
from .._inputs.units import in_kelvin
from .._messages import Option
from .._types import Array


class Experiment(NamedTuple):
    """Rows from l = 0: TT or TT, EE, BB, TE for the sky; T or T, E, B for the beam and noise."""

    cl: Array
    beam: Array
    noise: Array
    weight: float
    unit: units.UnitBase | None

    @classmethod
    def checked(cls, cl: Any, beam: Any, noise: Any, weight: Any, rows: int) -> "Experiment":
        """For a sky of so many rows, which are T, EB or TEB."""
        pol = rows > 1
        given = SpectrumInput(cl, gaps=True)
        if pol and len(given.rows) == 1:
            raise ValueError(
                "polarisation needs the spectra TT, EE, BB and TE: pass all four as cl, or "
                "the temperature map alone"
            )
        cl = given.rows[: 4 if pol else 1]
        count = 3 if pol else 1
        unit = None if given.unit is None else in_kelvin(given.unit)
        beam = teb_beam(beam, cl.shape[1], is_eb=rows == 2)[:count]
        noise = _noise(noise, cl.shape[1], unit)
        noise = rows_for_teb(noise, "noise", is_eb=rows == 2, polarised=2)[:count]
        if (noise < 0).any():
            raise ValueError("noise is a power spectrum, and must not be negative")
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
            is_nan = np.isnan(cl[:, used[0]]).any()
            fault = "has no finite value" if is_nan else "is not a possible spectrum"
            raise ValueError(
                f"{Option('cl')} {fault} at l = {used[0]}: give a theory spectrum, with the rows "
                "TT, EE, BB and TE in that order and the first three not negative, or leave that l "
                f"out with {Option('lmin')} or {Option('lmax')}"
            )
        return self._replace(cl=np.where(bad, 0, cl))

    def signal(self) -> Array:
        """The covariance of the fields at rest, [l, field, field]."""
        out = np.einsum("fl,fg->lfg", self.cl[:3], np.eye(len(self.beam)))
        if len(self.cl) > 1:
            out[:, 0, 1] = out[:, 1, 0] = self.cl[3]
        return out


def _noise(noise: Any, length: int, unit: units.UnitBase | None) -> Array:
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
    return arrays.unwrap(noise, "noise").values
