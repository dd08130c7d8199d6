"""What a boost of a file reports."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

COPIED = "copied unchanged"


@dataclass
class Report:
    """What was done with each column."""

    actions: dict[str, str] = field(default_factory=dict)
    #: The skies in a few words, and then the whole boost.
    summary: str = ""
    has_sky: bool = False

    def add(self, names: Iterable[str], action: str) -> None:
        for name in names:
            self.actions.setdefault(name, action)

    def lines(self, only: list[str] | None = None) -> list[str]:
        """A line for each action, on all the columns or on some. What was copied comes last."""
        groups = defaultdict(list)
        for name in only or self.actions:
            groups[self.actions[name]].append(name)
        copied = [f"{COPIED}: {', '.join(groups.pop(COPIED))}"] if COPIED in groups else []
        return [f"{', '.join(names)}: {action}" for action, names in groups.items()] + copied


def summary(fields: str, pol: bool) -> str:
    return f"{fields} ({'with polarisation' if pol else 'as scalar'})"
