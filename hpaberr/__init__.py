"""The HEALPix sky as a moving observer sees it.

>>> import hpaberr
>>> sky = hpaberr.sample_sky(32)  # or healpy.read_map("my.fits")
>>> seen = hpaberr.boost_map(sky, beta=0.5)  # leave beta out for the Sun's own motion
>>> rest = hpaberr.deboost_map(seen, beta=0.5)

The main calls, each of which has its own help:

boost_map, deboost_map
    Add a motion to HEALPix maps, or take it away.
boost_alm, deboost_alm
    The same for a_lm, exactly.
boost_fits, deboost_fits
    The same for every column of a FITS file. In the shell, this is ``hpaberr boost``.
aberrate, doppler_factor
    Where a source is seen, and by how much its light is shifted.
estimate_velocity
    Measure our motion from the CMB's ripples.
plot
    Figures, films and a web page to fly in.

The public interface is the names in ``hpaberr.__all__`` and ``hpaberr.plot.__all__``.
"""

import importlib as _importlib
import typing as _typing

# _native comes early, so that an unbuilt checkout says how to build it.
from . import _native, _released  # noqa: F401
from ._messages import HpaberrWarning
from ._version import __version__
from .alm import boost_alm, boosted_lmax, deboost_alm
from .estimate import (
    VelocityEstimate,
    VelocityEstimator,
    estimate_velocity,
    forecast_velocity_error,
)
from .files import boost_fits, deboost_fits
from .frequency import effective_doppler_weight
from .geometry import aberrate, deaberrate, doppler_factor, doppler_map
from .kernel import Kernel, kernel_element, series_coefficients
from .maps import boost_map, boost_mask, deboost_map, deboost_mask
from .monopole import apparent_monopole, kinematic_alm, kinematic_map
from .sample import cmb_spectrum, sample_sky
from .spectra import boost_cl, covariance
from .velocity import SOLAR_DIPOLE, Velocity

#: The Sun's motion through the CMB, 369.82 km/s toward (l, b) = (264.021°, 48.253°).
#:
#: It is a `Velocity`, with the values of Planck Collaboration (2020), A&A 641, A1.
SOLAR_DIPOLE: Velocity  # type: ignore[no-redef]

__all__ = [
    "SOLAR_DIPOLE",
    "HpaberrWarning",
    "Kernel",
    "Velocity",
    "VelocityEstimate",
    "VelocityEstimator",
    "__version__",
    "aberrate",
    "apparent_monopole",
    "boost_alm",
    "boost_cl",
    "boost_fits",
    "boost_map",
    "boost_mask",
    "boosted_lmax",
    "cmb_spectrum",
    "covariance",
    "deaberrate",
    "deboost_alm",
    "deboost_fits",
    "deboost_map",
    "deboost_mask",
    "doppler_factor",
    "doppler_map",
    "effective_doppler_weight",
    "estimate_velocity",
    "forecast_velocity_error",
    "kernel_element",
    "kinematic_alm",
    "kinematic_map",
    "sample_sky",
    "series_coefficients",
]


def __getattr__(name: str) -> _typing.Any:
    if name == "plot":  # loaded on first use, since it needs pyplot
        return _importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """For tab completion: the public names, and none of the modules that hold them."""
    return sorted({*__all__, "plot", *(name for name in globals() if name.startswith("__"))})
