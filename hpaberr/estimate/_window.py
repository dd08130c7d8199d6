"""From maps to the a_lm that the estimator reads."""

import numpy as np

from .. import _analysis, _fields, _sht
from .._band import Array, Band
from .._threads import Workers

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
        rings = _sht.healpix_rings(nside)
        patterns = (_sht.synthesise(alm[None], _LOW, 0, rings, workers) for alm in _BASIS)
        self._fit = np.linalg.pinv([self._moments(p, workers) for p in patterns], 1e-10).T

    def _moments(self, maps: Array, workers: Workers) -> Array:
        return (_BASIS.conj() @ _sht.analyse(maps * self.weights, _LOW, 0, workers)[0]).real

    def analyse(self, maps: Array, band: Band, workers: Workers) -> Array:
        """The a_lm of I, QU or IQU under the weights. The maps are used as work space."""
        parts, rings = [], _sht.healpix_rings(self.nside)
        for rows, spin in _fields.split(len(maps), True, "map"):
            if spin == 0:  # the dipole would leak through the mask, and the monopole even without
                low = self._fit @ self._moments(maps[rows], workers) @ _BASIS
                _sht.synthesise(low[None], _LOW, 0, rings, workers, less=maps[rows])
            maps[rows] *= self.weights
            if self.weights.size == 1:
                parts.append(_analysis.split(maps[rows], band, spin, 2, 0, workers))
            else:  # the simulations have the same quadrature error
                parts.append(_sht.analyse(maps[rows], band, spin, workers))
        return np.concatenate(parts)

    def observe(self, alm: Array, band: Band, band_out: Band, workers: Workers) -> Array:
        """The a_lm that `analyse` finds in the maps of these."""
        rings = _sht.healpix_rings(self.nside)
        fields = _fields.split(len(alm), True, "alm")
        maps = [_sht.synthesise(alm[rows], band, spin, rings, workers) for rows, spin in fields]
        return self.analyse(np.concatenate(maps), band_out, workers)
