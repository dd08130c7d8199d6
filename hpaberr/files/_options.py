"""Everything that a user says about a file and its boost, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._inputs.arrays import is_several
from .._inputs.doppler import is_cmb
from .._inputs.options import Options
from .._map_routes import routes
from .._messages import Option

FORCE = Option("force", True)


@dataclass(frozen=True, kw_only=True)
class FileOptions(Options):
    """The options of `boost_fits`, which describes each. Make them with `checked`.

    A command that only reads a file leaves those of the boost at their defaults.
    """

    source: Path
    #: The names or numbers of some columns, with commas between them.
    field: str | None = None
    roles: Mapping[str, str] | None = None
    missing: float | None = None
    coord: Any = None
    inverse: bool = False
    as_mask: bool = False
    force: bool = False
    #: The column of a beam's file. Only the command has this option.
    beam_field: str | None = None

    @classmethod
    def checked(cls, source: Any, **given: Any) -> "FileOptions":
        """Refuse the options that could suit no file."""
        if is_several(source):
            raise TypeError("source must be the name of a file; an array goes to boost_map")
        options = cls(source=Path(source), **given)
        for name in ("as_mask", "force", *options.changed("nest", "pol", "dipole")):
            _checks.flag(name, getattr(options, name))
        if options.roles is not None and not isinstance(options.roles, Mapping):
            raise TypeError("roles must be a dict, such as {'WEI_I': 'weight'}")
        if is_several(options.frequency):
            raise ValueError("give frequency one value for the whole file, or use field=")
        is_cmb(options.spectrum)
        if options.frequency is not None and options.doppler_weight is not None:
            raise ValueError(
                f"{Option('frequency')} sets the Doppler factor itself: drop "
                f"{Option('doppler_weight')}"
            )
        if options.beam_field is not None and not isinstance(options.beam, Path):
            raise ValueError(f"{Option('beam_field')} is for a beam's file: give that, or drop it")
        _checks.choice("method", options.method, routes.METHODS)
        _checks.tolerance(options.tol)
        for name in options.changed("lmax", "iter"):
            _checks.integer(name, getattr(options, name))
        return replace(options, field=_listed(options.field), missing=_mark(options.missing))

    @property
    def verb(self) -> str:
        return "deboost" if self.inverse else "boost"


def _listed(field: Any) -> str | None:
    if field is None:
        return None
    words = list(field) if np.iterable(field) and not isinstance(field, str) else [field]
    if not words or "" in words:
        raise ValueError(f"{Option('field')} lists no column: leave it out to move them all")
    return ",".join(map(str, words))


def _mark(missing: Any) -> float | None:
    is_nan = isinstance(missing, float | np.floating) and np.isnan(missing)
    return missing if missing is None or is_nan else _checks.real("missing", missing)
