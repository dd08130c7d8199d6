"""What a boost of a file reports."""

from dataclasses import dataclass, field


@dataclass
class Report:
    """What was done with each column, alone and in lines that group them."""

    actions: dict[str, str] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    #: The skies in a few words, and then the whole boost.
    summary: str = ""
    has_sky: bool = False

    def add(self, names: list[str], action: str) -> None:
        if names:
            self.actions |= dict.fromkeys(names, action)
            self.lines.append(f"{', '.join(names)}: {action}")

    def lines_of(self, names: list[str]) -> list[str]:
        """The lines for some columns alone."""
        return [f"{name}: {self.actions[name]}" for name in names]

    def add_copied(self, names: list[str]) -> None:
        if names:
            self.actions |= {name: "copied unchanged" for name in names if name not in self.actions}
            self.lines.append(f"copied unchanged: {', '.join(names)}")


def summary(fields: str, pol: bool) -> str:
    return f"{fields} ({'with polarisation' if pol else 'as scalar'})"
