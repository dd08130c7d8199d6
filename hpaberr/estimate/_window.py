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

    def __init__(self, nside: int, weights: Array | None, workers: Workers) -> None:
        self.nside = nside
        self.weights = np.ones(1) if weights is None else weights / weights.max()
        self.fraction = float(np.mean(self.weights**2))
        if np.isin(self.weights, (0, 1)).all():  # it travels with every simulation
            self.weights = self.weights.astype(bool)
        rings = grids.healpix_rings(nside)
        patterns = (transforms.synthesise(alm[None], _LOW, 0, rings, workers) for alm in _BASIS)
        self._fit = np.linalg.pinv([self._moments(p, workers) for p in patterns], 1e-10).T

    def _moments(self, maps: Array, workers: Workers) -> Array:
        return (_BASIS.conj() @ transforms.analyse(maps * self.weights, _LOW, 0, workers)[0]).real

    def analyse(self, maps: Array, band: Band, workers: Workers) -> Array:
        """The a_lm of I, QU or IQU under the weights. The maps are used as work space."""
        parts, rings = [], grids.healpix_rings(self.nside)
        for rows, spin in fields_of(len(maps), True, "map"):
            if spin == 0:  # the dipole would leak through the mask, and the monopole even without
                low = self._fit @ self._moments(maps[rows], workers) @ _BASIS
                transforms.synthesise(low[None], _LOW, 0, rings, workers, less=maps[rows])
            maps[rows] *= self.weights
            if self.weights.size == 1:
                parts.append(analysis.split(maps[rows], band, spin, 2, 0, workers))
            else:  # the simulations have the same quadrature error
                parts.append(transforms.analyse(maps[rows], band, spin, workers))
        return np.concatenate(parts)

    def observe(self, alm: Array, band: Band, band_out: Band, workers: Workers) -> Array:
        """The a_lm that `analyse` finds in the maps of these."""
        rings = grids.healpix_rings(self.nside)
        fields = fields_of(len(alm), True, "alm")
        maps = [
            transforms.synthesise(alm[rows], band, spin, rings, workers) for rows, spin in fields
        ]
        return self.analyse(np.concatenate(maps), band_out, workers)
