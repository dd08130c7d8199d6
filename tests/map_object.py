"""A stand-in for the maps of mhealpy, gammapy and xarray, with any attributes."""

from types import SimpleNamespace


class MapObject(SimpleNamespace):
    def __array__(self, dtype=None, copy=None):
        return self.data
