"""The options of a boost, whether of maps, a_lm or a file."""

from dataclasses import dataclass, fields
from typing import Any

from .. import _checks


@dataclass(frozen=True, kw_only=True)
class Options:
    """As the user gave them, and not yet checked. `boost_map` and `boost_alm` describe each.

    None means that the user has not said.
    """

    nest: bool | None = None
    pol: bool | None = None
    lmax: int | None = None
    mmax: int | None = None
    iter: int | None = None
    nside_out: int | None = None
    lmax_out: int | None = None
    doppler_weight: float | None = None
    frequency: Any = None
    spectrum: Any = None
    beam: Any = None
    method: str = "auto"
    tol: float = 1e-12
    nthreads: int | None = None
    progress: bool | None = None
    #: Whether maps of the noise go with the sky. Only a file has them.
    has_noise: bool = False
    #: Whether the observed sky holds the dipole. Only a file has this option.
    dipole: bool | None = None

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> "Options":
        """Those of a public function's arguments that are options."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    @property
    def is_default_method(self) -> bool:
        """Whether sharp pixels are treated, and a sky that shrinks is averaged."""
        return self.method == "auto" and self.lmax is None and self.iter is None

    @property
    def weight(self) -> float:
        """The Doppler weight, which is 1 unless it is given."""
        return 1 if self.doppler_weight is None else self.doppler_weight

    @property
    def has_factor(self) -> bool:
        """Whether the user has chosen the Doppler factor."""
        return self.doppler_weight is not None or self.frequency is not None

    @property
    def is_polarised(self) -> bool:
        """Whether two and three rows are Q and U, and I, Q and U."""
        return self.pol is None or _checks.flag("pol", self.pol)

    def changed(self, *names: str) -> list[str]:
        """Those of some options that are not at their defaults."""
        pairs = {name: (getattr(self, name), getattr(type(self), name)) for name in names}
        return [
            name
            for name, (value, default) in pairs.items()
            if value is not default and (default is None or value != default)
        ]
