"""The HISTORY cards in which a file tells of each boost that it has had."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord

from .._inputs.frames import frame_of, unit_vectors
from .._io import fits_file
from .._messages import warn
from .._version import __version__
from ..velocity import Velocity
from ._options import FORCE, FileOptions

#: The start of a record, as every release has written it.
_RECORD = re.compile(
    r"hpaberr \S+ (?P<verb>boost|deboost)\b(?P<columns>.*?)"
    r" beta = (?P<beta>\S+), map in \S+\s+apex = \((?P<lon>\S+), (?P<lat>\S+)\) deg in\s+"
    r"(?P<frame>\S+)(?P<rest>.*?)(?=hpaberr \S+ (?:de)?boost\b|$)"
)
#: Velocities that differ by less than this share are the same motion, as two papers measured it.
_SAME = 0.01


def record(
    hdu: Any, verb: str, velocity: Velocity, frame: Any, options: dict[str, Any], done: list[str]
) -> None:
    """Add a record of this boost or deboost."""
    apex = velocity.direction.spherical
    lines = [
        f"beta = {velocity.beta!r}, map in {frame.name}",
        f"apex = ({apex.lon.deg:.8f}, {apex.lat.deg:.8f}) deg in {velocity.direction.frame.name}",
        *(f"{key} = {value}" for key, value in options.items() if value is not None),
        *done,
    ]
    fits_file.add_history(hdu, [f"hpaberr {__version__} {verb}", *(f"  {line}" for line in lines)])


def check_repeats(
    hdus: Any, labels: dict[int, list[str]], velocity: Velocity, options: FileOptions
) -> None:
    """Refuse a deboost that a column has had already, unless it was undone. Two boosts compose.

    labels has the columns that are to move in each table.
    """
    if options.force:
        return
    now = _vector(options.verb, velocity)

    def is_same(vector: Any) -> bool:
        return bool(np.linalg.norm(vector - now) < _SAME * velocity.beta)

    for number, columns in labels.items():
        earlier = list(_records(hdus[number]))
        for column in columns:
            named = re.compile(rf"(?<![^\s,]){re.escape(column)}(?![^\s,:])")
            vectors = [vector for vector, moved in earlier if named.search(moved)]
            if sum(is_same(vector) - is_same(-vector) for vector in vectors) <= 0:
                continue
            cause = f"the file's HISTORY shows that it has already had this {options.verb}"
            if options.inverse:
                raise ValueError(f"{cause}: start from the original file, or go on with {FORCE}")
            warn(f"{cause}, so now it has had it twice")
            return


def _vector(verb: str, velocity: Velocity) -> Any:
    sign = 1 if verb == "boost" else -1
    return sign * velocity.beta * unit_vectors(velocity.direction, frame_of("G"))


def _records(hdu: Any) -> Iterator[tuple[Any, str]]:
    """The v/c that each record applied, and the words that name the columns that it moved."""
    text = " ".join(str(card).strip() for card in hdu.header.get("HISTORY", ()))
    for match in _RECORD.finditer(text):
        try:
            angles = float(match["lon"]), float(match["lat"])
            apex = SkyCoord(*angles, unit="deg", frame=frame_of(match["frame"]))
            vector = _vector(match["verb"], Velocity(apex, float(match["beta"])))
        except ValueError:  # the cards were edited, or the frame needs more than its name
            continue
        yield vector, match["columns"] + match["rest"].partition("copied unchanged:")[0]
