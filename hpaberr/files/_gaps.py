"""Gaps that a file does not declare: a repeated fill value, or zeros in a signed sky."""

import numpy as np

from .._inputs import fill_values
from .._inputs.maps import is_changed_mark
from .._messages import Option, note
from .._types import Array


def add_undeclared_gaps(label: str, row: Array, missing: Array, *, is_sky: bool) -> None:
    """Add them to the missing pixels of one map, in place."""
    values = row[~missing] if missing.any() else row
    sample = fill_values.sample(values)
    is_counts = not is_sky or not (sample.min(initial=0) < 0 or (sample % 1).any())
    suspects = fill_values.find(values)
    marks = []
    for value, pixels, is_common, is_far in suspects:
        if is_far and is_changed_mark(values, abs(value)):
            raise ValueError(
                f"{label} holds {value:g}, which cannot be data: if it marks a gap, use "
                f"{Option('missing', float(f'{value:g}'))}"
            )
        # A mark is a round number or a common one, which the data could not be.
        is_mark = is_far and pixels > 1 and (is_common or value % 1 == 0)
        if is_mark and (value < 0 or (value > 1 and not is_counts)):
            marks.append(value)
    others = sample[~np.isin(sample, marks)]
    is_signed = others.min(initial=0) < 0 < others.max(initial=0)
    if is_signed and any(suspect.value == 0 and suspect.is_common for suspect in suspects):
        marks.append(0)
    for mark in marks:
        missing |= row == mark
        note(f"{label}: the pixels that hold {mark:g} are gaps", Option("missing", np.nan))
