"""The format of the pickles of a Kernel and a VelocityEstimator: a number, and plain data.

Plain data name no private class of ours, so those are free to change. A pickle with no number is
from release 0.2.0 or before, and `_released.py` keeps it opening.
"""

from typing import Any

#: Raise it when a state changes, and go on reading the earlier ones.
FORMAT = 1


def numbered(**data: Any) -> dict[str, Any]:
    """The state to pickle."""
    return {"format": FORMAT, **data}


def is_numbered(state: dict[str, Any]) -> bool:
    """Whether a state is of this format, and not an old object's attributes."""
    if state.get("format", 0) > FORMAT:
        raise ValueError(
            f"this pickle has the format {state['format']}, and this hpaberr reads up to {FORMAT}: "
            "upgrade hpaberr"
        )
    return "format" in state
