"""The quadratic form and its Fisher information on the full sky. See docs/velocity.md."""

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
        experiment, l = experiment.cut(lmax), np.arange(lmax + 1)
        self.band, self.fields, self.lmin = Band.full(lmax), fields, lmin
        signal = experiment.signal()[:, fields][:, :, fields]
        beam, noise = experiment.beam[fields].T, experiment.noise[fields].T
        total = beam[:, :, None] * signal * beam[:, None] + noise[:, None] * np.eye(len(fields))
        self._power = np.einsum("lff->lf", total).copy()

        # Scaled first, since the fields' powers lie decades apart. A field with none drops out.
        scale = np.where(self._power > 1e-280, self._power, np.inf) ** -0.5
        scale[:lmin] = 0
        scales = scale[:, :, None] * scale[:, None]
        self._filter = beam[:, :, None] * scales * np.linalg.pinv(total * scales, 1e-10)
        inverse = self._filter * beam[:, None]

        def coupling(weight: float) -> Array:
            """Row l couples l to l + 1: ∂⟨a_{l+1} a_l†⟩/∂β, without the factor that holds m."""
            factors = [generator(l, 2 if field else 0, weight) for field in fields]
            lower, _, upper = np.stack(factors, axis=-1)
            pairs = lower[1:, :, None] * signal[:-1] + signal[1:] * upper[:-1, None]
            return np.pad(pairs, [(0, 1), (0, 0), (0, 0)])

        def overlap(first: Array, second: Array) -> Array:
            products = (inverse[1:] @ first[:-1]) * (second[:-1] @ inverse[:-1])
            return products.sum(axis=2) * (l[1:] * (4 * l[1:] ** 2 - 1) / 3)[:, None]

        whole = coupling(experiment.weight)
        self._terms = [coupling(0), whole - coupling(0)] if separate else [whole]
        #: On the full sky this is both the response of q to the terms, and its covariance.
        self.response = np.kron(
            [[overlap(a, b).sum() for a in self._terms] for b in self._terms], np.eye(3)
        )
        parts = overlap(whole, whole)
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

    def power_ratio(self, alm: Array) -> Array:
        """The power of observed a_lm over the model's, [l, field]; zero where it is not used."""
        squares, l = 2 * np.abs(alm) ** 2, self.band.degrees()
        squares[:, self.band.column(0)] /= 2
        sums = np.transpose([np.bincount(l, row) for row in squares])
        model = self._power * (2 * np.arange(len(sums)) + 1)[:, None]
        return np.divide(sums, model, out=np.zeros_like(sums), where=self.used)

    def loudness(self, ratio: Array) -> Array:
        """Each field's part of the weighted mean of that ratio. The estimate scales with it."""
        return (self.shares * ratio).sum(axis=0)

    def _times(self, matrices: Array, alm: Array) -> Array:
        l, out = self.band.degrees(), np.zeros(alm.shape, np.complex128)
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
