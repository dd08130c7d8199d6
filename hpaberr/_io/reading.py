"""What the user says about a file, and what the reader says back."""

from collections.abc import Mapping
from typing import NamedTuple

from .._threads import Workers


class Reading(NamedTuple):
    """The options for reading a file. roles maps columns to words of `roles.ROLES`."""

    field: str | None = None
    pol: bool = True
    roles: Mapping[str, str] | None = None
    missing: float | None = None
    nthreads: int | None = None

    @property
    def workers(self) -> Workers:
        return Workers(self.nthreads)


class Doubt(str):
    """A note that the result may be wrong. The command shows it as a warning."""
