"""Labels with mathematics in them, drawn by matplotlib for the web page."""

import base64
import contextlib
import io

from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure

from .._inputs.unit_names import Verbatim

_LONGEST = 200
#: In pixels. LABEL_EM in captions.js is the same.
_EM = 48


def label_pictures(labels: dict[str, str]) -> dict[str, str]:
    """The data address of a picture for each label that holds mathtext. Others stay as typed."""
    pictures = {}
    for key, text in labels.items():
        if is_math_text(text) and len(text) <= _LONGEST and not isinstance(text, Verbatim):
            with contextlib.suppress(ValueError, RecursionError):  # it is no mathtext after all
                pictures[key] = _picture(text)
    return pictures


def _picture(text: str) -> str:
    figure = Figure()
    figure.text(0, 0, text, color="#dde4ea", fontsize=_EM, usetex=False)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=72, bbox_inches="tight", pad_inches=0, transparent=True)
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
