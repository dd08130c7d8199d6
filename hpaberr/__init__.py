"""The HEALPix sky as a moving observer sees it.

The public interface is the names in ``hpaberr.__all__`` and ``hpaberr.plot.__all__``.
"""

from . import _native  # noqa: F401  (first, so that an unbuilt checkout says how to build it)
from ._version import __version__
from .alm import boost_alm, boosted_lmax, deboost_alm
from .frequency import effective_doppler_weight
from .maps import boost_map, boost_mask, deboost_map
from .velocity import SOLAR_DIPOLE, Velocity
