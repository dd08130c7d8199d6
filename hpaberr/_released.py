"""All that it takes to open the pickles of a Kernel or a VelocityEstimator up to release 0.2.0.

Later ones have the format of `_pickles.py`, so this list does not grow. An old pickle names each
class by its module, and holds the attributes of an object by name and the fields of a named tuple
by place. So the classes in PICKLED keep their paths, and what has changed is made good here.
"""

import sys

from ._sphere import band
from .estimate import (
    _calibration,
    _data,
    _experiment,
    _filter,
    _quadratic,
    _simulations,
    _window,
    estimator,
)
from .kernel import _table, stored

PICKLED = (
    stored.Kernel,
    _table.Table,
    _table.Piece,
    band.Band,
    estimator.VelocityEstimator,
    _data.PixelNoise,
    _experiment.Experiment,
    _filter.Filter,
    _quadratic.Quadratic,
    _calibration.Calibration,
    _simulations.Simulation,
    _window.Window,
)

#: Modules by the paths that they once had.
_MOVED = {"_band": band}
#: What an old pickle looks for in a module or lacks in an object, and what stands for it.
_ADDED: dict[object, dict[str, object]] = {
    _simulations: {"Calibration": _calibration.Calibration},
    estimator.VelocityEstimator: {"_pixel_noise": None, "_separate": False},
    _data.PixelNoise: {"is_column": False},
}

for _name, _module in _MOVED.items():
    sys.modules[f"{__package__}.{_name}"] = _module
for _owner, _defaults in _ADDED.items():
    for _attribute, _value in _defaults.items():
        setattr(_owner, _attribute, _value)
