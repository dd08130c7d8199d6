"""The quadratic form and its Fisher information on the full sky. See docs/estimator.md."""

import numpy as np

from .._lorentz.generator import generator
from .._native.coupling import adjacent
from .._sphere.band import Band
from .._types import Array
from ._experiment import Experiment


class Quadratic:
    """q_i = Re[x† G_i C x] over the pairs (l, l + 1), for inverse-variance filtered a_lm x.

    The arrays are [l, field, field], over the fields that are used (0, 1, 2 for T, E, B). With
    `separate`, G is two terms, the aberration and the modulation, and q has three numbers for each.
    """

    def __init__(
        self,
        experiment: Experiment,
        fields: list[int],
        lmin: int,
        lmax: int,
        separate: bool = False,
    ) -> None:
        self.band = Band.full(lmax)
        self.fields = fields
        self.lmin = lmin
        experiment = experiment.cut(lmax)
        signal = experiment.signal()[:, fields][:, :, fields]
        beam = experiment.beam[fields].T
        noise = experiment.noise[fields].T
        total = beam[:, :, None] * signal * beam[:, None] + noise[:, None] * np.eye(len(fields))
        self._power = np.einsum("lff->lf", total).copy()

        # x = B (B C B + N)⁻¹ a. The matrix is scaled first, since the fields' powers lie decades
        # apart. A field with none drops out.
        scale = np.where(self._power > 1e-280, self._power, np.inf) ** -0.5
        scale[:lmin] = 0
        scales = scale[:, :, None] * scale[:, None]
        self._filter = beam[:, :, None] * scales * np.linalg.pinv(total * scales, 1e-10)
        inverse = self._filter * beam[:, None]

        whole = _coupling(signal, fields, experiment.weight)
        aberration = _coupling(signal, fields, 0)
        self._terms = [aberration, whole - aberration] if separate else [whole]
        overlaps = [[_overlap(a, b, inverse).sum() for a in self._terms] for b in self._terms]
        #: On the full sky this is both the response of q to the terms, and its covariance.
        self.response = np.kron(overlaps, np.eye(3))
        parts = _overlap(whole, whole, inverse)
        #: The Fisher information of each pair, for one component of β.
        self.information = parts.sum(axis=1)
        self.fisher = float(self.information.sum())
        if not self.fisher > 0:
            raise ValueError(
                f"cl carries no sign of a velocity from l = {lmin} to {lmax}: it must have power "
                "there, and not be flat"
            )
        #: How much of the estimate comes from each [l, field].
        self.shares = np.pad(np.abs(parts), [(0, 1), (0, 0)]) / np.abs(parts).sum()
        self.used = self.shares > 1e-30

    @property
    def is_separate(self) -> bool:
        """Whether the aberration and the modulation are two terms."""
        return len(self._terms) == 2

    def power_ratio(self, alm: Array) -> Array:
        """The power of observed a_lm over the model's, [l, field]; zero where it is not used."""
        l = self.band.multipoles()
        squares = 2 * np.abs(alm) ** 2  # for m and −m
        squares[:, self.band.column(0)] /= 2
        sums = np.transpose([np.bincount(l, row) for row in squares])
        model = self._power * (2 * np.arange(len(sums)) + 1)[:, None]
        return np.divide(sums, model, out=np.zeros_like(sums), where=self.used)

    def mean_power_ratio(self, ratio: Array) -> Array:
        """Each field's part of the weighted mean of that ratio. The estimate scales with it."""
        return (self.shares * ratio).sum(axis=0)

    def _times(self, matrices: Array, alm: Array) -> Array:
        l = self.band.multipoles()
        out = np.zeros(alm.shape, np.complex128)
        for f, g in np.argwhere(matrices.any(axis=0)):
            out[f] += matrices[:, f, g][l] * alm[g]
        return out

    def filtered(self, alm: Array) -> Array:
        """x, for the observed a_lm of the fields that are used."""
        return self._times(self._filter, alm)

    def __call__(self, x: Array, other: Array | None = None) -> Array:
        """q; or, given another x, one of the two cross terms of q for their sum."""
        q = []
        for term in self._terms:
            y = self._times(term, x if other is None else other)
            q.append(np.sum([adjacent(a, b, self.band.lmax) for a, b in zip(x, y, strict=True)], 0))
        return np.concatenate(q)


def _coupling(signal: Array, fields: list[int], weight: float) -> Array:
    """Row l is ∂⟨a_{l+1} a_l†⟩/∂β = G C + C Gᵀ, without the factor that holds m."""
    l = np.arange(len(signal))
    factors = [generator(l, 2 if field else 0, weight) for field in fields]
    from_below, _, from_above = np.stack(factors, axis=-1)
    pairs = from_below[1:, :, None] * signal[:-1] + signal[1:] * from_above[:-1, None]
    return np.pad(pairs, [(0, 1), (0, 0), (0, 0)])


def _overlap(first: Array, second: Array, inverse: Array) -> Array:
    """The Fisher product of two couplings, for each [pair, field]."""
    l = np.arange(1, len(inverse))
    sum_over_m = l * (4 * l**2 - 1) / 3  # of l² − m²
    products = (inverse[1:] @ first[:-1]) * (second[:-1] @ inverse[:-1])
    return products.sum(axis=2) * sum_over_m[:, None]
