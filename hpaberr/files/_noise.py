"""Move a sky's noise: by nearest pixel or as an average, scaled and rotated as the sky is."""

import numpy as np

from .._inputs.doppler import modulation_of
from .._inputs.options import Options
from .._inputs.unit_names import ratios_to_first
from .._types import Array
from ._averages import Averages
from ._columns import Column, labels
from ._move import Move

#: The parts of a covariance that a rotation of Q and U mixes.
_MIXED = (("IQ", "IU"), ("QQ", "QU", "UU"))


def mixing_sets(group: dict[str, Column], pol: bool) -> list[list[Column]]:
    """Part a matrix, or some errors, into the sets of columns that must be moved together."""
    left = dict(group)
    sets = []
    for keys in _MIXED:
        is_whole = set(keys) <= set(left) and len({left[key].table for key in keys}) == 1
        if pol and is_whole and left[keys[0]].role.rotates:
            sets.append([left.pop(key) for key in keys])
    return [[column] for column in left.values()] + sets


def moved_noise(
    columns: list[Column], move: Move, options: Options, scale: float, averages: Averages
) -> list[Array]:
    """One column, or IQ and IU, or QQ, QU and UU."""
    table = move.table
    if set(ratios_to_first([c.label for c in columns], [c.unit for c in columns])) != {1}:
        raise ValueError(f"{labels(columns)} are mixed by a boost, and need one unit: convert them")
    values = [move.nearest(table.values(column.name)) for column in columns]
    for column, nearest in zip(columns, values, strict=True):
        averages.put(column.name, nearest)
    sources = move.sources
    modulation = modulation_of(options, move.motion.rapidity, inverse=move.inverse)
    power = columns[0].role.power
    is_rotated = len(columns) > 1
    handedness = -1 if is_rotated and columns[0].iau else 1

    def run_task(pixels: slice) -> None:
        parts = [column[pixels] for column in values]
        missing = [table.is_missing(part, or_infinite=True) for part in parts]
        factor = np.abs(modulation(sources.doppler[0, pixels].astype(np.float64))) ** power
        factor = (scale * factor).astype(sources.doppler.dtype)
        for part, gaps in zip(parts, missing, strict=True):
            np.multiply(part, factor, out=part, where=_unless(gaps))
        if not is_rotated:
            return
        cos, sin = sources.rotation[:, pixels]
        rotate = _rotated_cross_terms if len(parts) == 2 else _rotated_square_terms
        with np.errstate(invalid="ignore", over="ignore"):  # in the gaps, which are kept
            results = rotate(parts, cos, handedness * sin)
        known = _unless(np.logical_or.reduce(missing))
        for part, result in zip(parts, results, strict=True):
            np.copyto(part, result, where=known)

    move.workers.run(run_task, move.tasks())
    return values


def _unless(gaps: Array) -> Array | bool:
    """A `where` for numpy, which is several times quicker if it is plain True."""
    return ~gaps if gaps.any() else True


def _rotated_cross_terms(parts: list[Array], cos: Array, sin: Array) -> list[Array]:
    """⟨I P⟩ = IQ + i IU rotates as P = Q + iU does."""
    iq, iu = parts
    return [iq * cos - iu * sin, iq * sin + iu * cos]


def _rotated_square_terms(parts: list[Array], cos: Array, sin: Array) -> list[Array]:
    """⟨|P|²⟩ = QQ + UU stays, and ⟨P²⟩ = QQ − UU + 2i QU rotates twice."""
    qq, qu, uu = parts
    mean = (qq + uu) / 2
    real, imag = _rotated_cross_terms([(qq - uu) / 2, qu], cos * cos - sin * sin, 2 * sin * cos)
    return [mean + real, imag, mean - real]
