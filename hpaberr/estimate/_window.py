"""From maps to the a_lm that the estimator reads."""

import numpy as np

from .._sphere import analysis, grids, transforms
from .._sphere.band import Band
from .._sphere.fields import fields_of
from .._threads import Workers
from .._types import Array

_LOW = Band.full(1)
#: The a_lm of four real fields that span the monopole and dipole.
_BASIS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1j]])


class Window:
    """RING weights that multiply the maps, or none for the full sky."""

    #: The variance of each pixel's noise, for each row, if that is given.
    variance: Array | None = None

    def __init__(self, nside: int, weights: Array | None, workers: Workers) -> None:
        self.nside = nside
        self.weights = np.ones(1) if weights is None else weights / weights.max()
        self.fraction = float(np.mean(self.weights**2))
        if np.isin(self.weights, (0, 1)).all():  # it travels to every worker
            self.weights = self.weights.astype(bool)
        rings = grids.healpix_rings(nside)
        patterns = (transforms.synthesise(alm[None], _LOW, 0, rings, workers) for alm in _BASIS)
        #: From a map's moments to the monopole and dipole that fit it best under the weights.
        self._fit = np.linalg.pinv([self._moments(p, workers) for p in patterns], 1e-10).T

    @property
    def is_full_sky(self) -> bool:
        """Whether every pixel counts alike."""
        return self.weights.size == 1 and self.variance is None

    def _moments(self, maps: Array, workers: Workers) -> Array:
        """The overlap of the weighted map with each of the four fields."""
        return (_BASIS.conj() @ transforms.analyse(maps * self.weights, _LOW, 0, workers)[0]).real

    def analyse(self, maps: Array, band: Band, workers: Workers) -> Array:
        """The a_lm of I, QU or IQU under the weights. The maps are used as work space."""
        rings = grids.healpix_rings(self.nside)
        parts = []
        for rows, spin in fields_of(len(maps), True, "map"):
            if spin == 0:  # the dipole would leak through the mask, and the monopole even without
                low = self._fit @ self._moments(maps[rows], workers) @ _BASIS
                maps[rows] -= transforms.synthesise(low[None], _LOW, 0, rings, workers)
            parts.append(self._field(maps[rows], rows, spin, band, workers))
        return np.concatenate(parts)

    def _field(self, maps: Array, rows: slice, spin: int, band: Band, workers: Workers) -> Array:
        maps *= self.weights
        if self.is_full_sky:
            return analysis.split(maps, band, spin, passes=2, tol=0, workers=workers)
        return transforms.analyse(maps, band, spin, workers)  # simulations share its error
