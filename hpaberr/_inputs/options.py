"""The options of a boost, whether of maps, a_lm or a file."""

from dataclasses import dataclass
from typing import Any


class _Default(int):
    """A number that can be told from the same one, given by the user."""


DEFAULT_WEIGHT = _Default(1)


@dataclass(frozen=True, kw_only=True)
class Options:
    """As the user gave them, and not yet checked. `boost_map` and `boost_alm` describe each."""

    nest: bool = False
    pol: bool = True
    lmax: int | None = None
    mmax: int | None = None
    iter: int | None = None
    nside_out: int | None = None
    lmax_out: int | None = None
    doppler_weight: float = DEFAULT_WEIGHT
    frequency: Any = None
    spectrum: Any = "cmb"
    beam: Any = None
    method: str = "auto"
    tol: float = 1e-12
    nthreads: int | None = None
    progress: bool | None = None
    #: Whether maps of the noise go with the sky. Only a file has them.
    has_noise: bool = False

    def changed(self, *names: str) -> list[str]:
        """Those of some options that are not at their defaults."""
        pairs = {name: (getattr(self, name), getattr(Options, name)) for name in names}
        return [
            name
            for name, (value, default) in pairs.items()
            if value is not default and (default is None or value != default)
        ]
