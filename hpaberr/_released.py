"""All that it takes to open the pickles of a Kernel or a VelocityEstimator up to release 0.2.0.

Later ones have the format of `_pickles.py`, so nothing is added here. An old pickle names each
class by its module, and holds the attributes of an object by name and the fields of a named tuple
by place. So the classes that tests/package/test_interface.py lists keep their paths, and what has
changed is made good here.
"""

import sys

from ._sphere import band
from .estimate import _calibration, _data, _simulations, estimator

sys.modules[f"{__package__}._band"] = band
#: What an old pickle looks for in a module or lacks in an object, and what stands for it.
_ADDED: dict[object, dict[str, object]] = {
    _simulations: {"Calibration": _calibration.Calibration},
    estimator.VelocityEstimator: {"_pixel_noise": None, "_separate": False},
    _data.PixelNoise: {"is_column": False},
}
for _owner, _defaults in _ADDED.items():
    for _attribute, _value in _defaults.items():
        setattr(_owner, _attribute, _value)
