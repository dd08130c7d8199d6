"""Inverse-variance filtering under a hard mask or uneven noise. See docs/estimator.md."""

import math

import numpy as np

from .._map_routes import gaps
from .._solver import conjugate_gradients
from .._sphere import grids, transforms
from .._sphere.band import Band
from .._sphere.fields import fields_of
from .._threads import Workers
from .._types import Array
from ._experiment import Experiment
from ._window import Window

#: Steps of conjugate gradients. The simulations take the same, so they need not converge.
_STEPS = 12
#: A pixel that is this much noisier than the better ones tells nothing, and would stall the steps.
_UNUSABLE = 300


def unusable_pixels(variance: Array, experiment: Experiment, rows: slice) -> Array:
    """The pixels that had better be gaps, since their noise is unknown or overwhelming."""
    floor = (experiment.cl[:3] * experiment.beam**2 + experiment.noise)[rows, -1]
    floor[-1] = floor[-2:].max()  # U goes with Q, as B has little power
    out = np.zeros(variance.shape[1], bool)
    for row, level in zip(variance, floor * len(out) / (4 * np.pi), strict=True):
        known = row[row > 0]
        good = np.percentile(known, 10) if known.size else 0
        out |= ~(row <= _UNUSABLE * (level + good))  # so NaN counts too
    return out


class Filter(Window):
    """A window that inpaints the cut with the Wiener estimate, so that its edges do not leak.

    The power that is left at the end of the experiment's band counts as white noise. That stands in
    for the sky beyond the band, and is a floor where there is no noise.
    """

    def __init__(
        self,
        nside: int,
        weights: Array | None,
        variance: Array | None,
        experiment: Experiment,
        rows: slice,
        workers: Workers,
    ) -> None:
        super().__init__(nside, weights, workers)
        self.variance = variance
        self.fraction = float(np.mean(self.weights > 0))
        signal = (experiment.cl[:3] * experiment.beam**2)[rows]
        for row in signal:  # a sky has large scales even if the model leaves them out
            start = np.argmax(row > 0)
            row[:start] = row[start]
        power = signal + experiment.noise[rows]
        #: For each row: its floor, and the white noise that the pixels' own amounts to.
        self._floor, self.noise = np.zeros((2, len(power)))
        for at, _ in fields_of(len(power), True, "map"):
            first = power[at.start]
            floor = self._floor[at] = first[first > 0][-1] if first.any() else 1
            if variance is not None:
                known = np.mean(1 / self._pixel_noise(at), where=self.weights > 0)
                self.noise[at] = max(1 / known - floor, 0)
        excess = (power - self._floor[:, None]) / (self._floor + self.noise)[:, None]
        #: The square root of the signal over the noise.
        self._root = np.sqrt(np.maximum(excess, 1e-4)).astype(np.float32)

    def _pixel_noise(self, rows: slice) -> Array:
        """The white level in each pixel, as a spectrum."""
        floor = self._floor[rows, None]
        area = np.pi / 3 / self.nside**2
        return floor if self.variance is None else floor + self.variance[rows] * area

    def _field(self, maps: Array, rows: slice, spin: int, band: Band, workers: Workers) -> Array:
        """Solve (1 + s Yᵀ N⁻¹ Y s) u = s Yᵀ N⁻¹ d, in units of the noise, in single precision.

        Y is the synthesis, N the pixels' noise, s² the signal over the noise, and d the maps. Then
        s u is the Wiener estimate of the a_lm.
        """
        rings = grids.healpix_rings(self.nside)
        level = self._floor[rows.start] + self.noise[rows.start]
        inverse_noise = (self.weights**2 * (level / self._pixel_noise(rows))).astype(np.float32)
        s = self._root[rows].take(band.multipoles(), axis=1)
        work = (maps / math.sqrt(level)).astype(np.float32)

        def weighed(values: Array) -> Array:
            """s Yᵀ N⁻¹ values, which are overwritten."""
            values *= inverse_noise
            return s * transforms.analyse(values, band, spin, workers)

        def left_side(u: Array) -> Array:
            return weighed(transforms.synthesise(s * u, band, spin, rings, workers, into=work)) + u

        # To start from a smooth inpainting of the cut saves two thirds of the steps.
        cut = inverse_noise == 0
        gaps.inpaint(work, cut if cut.any() else None, workers)
        u = transforms.analyse(work, band, spin, workers) * (s / (1 + s**2))
        work -= transforms.synthesise(s * u, band, spin, rings, workers)
        residual = weighed(work) - u
        diagonal = 1 + s**2 * np.float32(inverse_noise.mean(dtype=np.float64))
        conjugate_gradients(
            u, residual, apply=left_side, dot=band.dot, steps=_STEPS, preconditioner=1 / diagonal
        )
        # The whole power times the filtered sky: with no cut and even noise, that is the data.
        return math.sqrt(level) * (u * (s + 1 / s)).astype(np.complex128)
