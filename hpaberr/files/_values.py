"""What the values of a map show against its being a sky: masks, counts and undeclared gaps."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._inputs import fill_values
from .._inputs.maps import is_changed_mark
from .._messages import InputError, Option, note, warn
from .._types import Array
from ._columns import Column, SkyColumns, labels
from ._roles import COUNTS, SKY

#: The share of exact zeros that suggests a mask, or a patch with zeros around it.
_MANY_ZEROS = 0.01


class ValueChecks:
    """Checks each field in turn, and then gives one warning for each kind of finding."""

    def __init__(self) -> None:
        self._found: dict[str | float, list[Column]] = defaultdict(list)

    def check(self, sky: SkyColumns, maps: Array, *, is_boosted: bool = True) -> None:
        """maps are those of one field, as `SkyColumns.maps` gives them."""
        for column, row in zip(sky.columns, maps, strict=True):
            values = np.ma.compressed(row)
            sample = fill_values.sample(values)
            if sample.size:
                kinds: list[str | float] = list(_fill_values(column, values, sample))
                if is_boosted and _is_like_a_mask(column, sample):  # which explains its zeros
                    kinds = [kind for kind in kinds if kind != 0] + ["mask"]
                for kind in kinds:
                    self._found[kind].append(column)
        first = sky.columns[0]
        if is_boosted and first.is_q_or_u and not sky.pol and not first.info.is_positive:
            self._found["unrotated"].append(first)
        if (
            is_boosted
            and sky.pol
            and all(c.info.is_positive and not c.info.given for c in sky.columns)
        ):
            self._found["positive"] += sky.columns

    def doubts_role(self, column: Column) -> bool:
        """Whether `warn` will say what else this column may be."""
        return column.label in [other.label for other in self._found.get("mask", ())]

    def warn(self) -> None:
        for kind, columns in self._found.items():
            start = f"{labels(columns)}: "
            if kind == "mask":
                warn(
                    f"{start}boosted as a sky. If it is a mask or a map of hits, use ",
                    Option("as_mask", True),
                    ", and for counts of sources, ",
                    Option("roles", {columns[0].label: "counts"}),
                )
            elif kind == "unrotated":
                warn(
                    f"{start}boosted as a scalar, with no rotation of Q into U. That is wrong for "
                    "polarisation, so give both Q and U, and leave out ",
                    Option("pol", False),
                )
            elif kind == "positive":
                cause = "rotated as Q and U, but positive everywhere. For maps of intensity, use "
                warn(start, cause, Option("pol", False))
            elif kind == 0:
                cause = "many pixels are exactly zero, and were taken as data. For gaps, use "
                note(start, cause, Option("missing", 0))
            else:
                cause = f"several pixels hold {kind:g}, far from the other values. For gaps, use "
                warn(start, cause, Option("missing", kind))


def _is_like_a_mask(column: Column, sample: Array) -> bool:
    """Whether a supposed sky holds whole numbers, or fractions as a mask does."""
    if column.info.given or column.role is not SKY or not (sample.any() and sample.min() >= 0):
        return False
    is_fraction = sample.max() == 1 or (sample.max() < 1 and np.mean(sample == 0) > _MANY_ZEROS)
    return _are_counts(sample) or (is_fraction and (column.unit.power is None or sample.max() == 1))


def _are_counts(values: Array) -> bool:
    """Whether they are whole and not negative. In single precision every large number is whole."""
    return bool(
        values.any() and values.min() >= 0 and values.max() < 2**23 and not (values % 1).any()
    )


def _fill_values(column: Column, values: Array, sample: Array) -> Iterator[float]:
    is_counts = column.role is COUNTS or _are_counts(sample)
    for value, pixels, is_common, is_far in fill_values.find(values):
        mark = float(f"{value:g}")
        if is_far and is_changed_mark(values, abs(value)):
            raise InputError(
                f"{column.label} holds {mark:g}, which cannot be data: if it marks a gap, use ",
                Option("missing", mark),
            )
        # A mark is a round number or a common one, which the data could not be.
        is_mark = is_far and pixels > 1 and (is_common or value % 1 == 0)
        if value == 0 and pixels > _MANY_ZEROS * len(values) and not is_counts:
            yield 0
        elif is_mark and (value < 0 or (value > 1 and not is_counts)):
            yield mark
