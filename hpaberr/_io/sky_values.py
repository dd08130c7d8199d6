"""What the values of a column show against its being a sky: masks, counts and undeclared gaps."""

from collections.abc import Iterator

import numpy as np

from .._inputs import fill_values
from .._inputs.maps import is_changed_mark
from .._types import Array
from .columns import Column, SkyColumns, labels
from .evidence import is_one_signed
from .reading import Doubt
from .roles import NOISE_POWERS

#: The share of exact zeros that suggests a mask, or a patch with zeros around it.
_MANY_ZEROS = 0.01


def doubts(sky: SkyColumns, maps: Array) -> list[str]:
    """What the maps of one field, as `SkyColumns.maps` gives them, show against its being a sky."""
    rows = [np.ma.compressed(row) for row in maps]
    found: list[str] = [Doubt(column.doubt) for column in sky.columns if column.doubt]
    if any(not row.size for row in rows):
        return found
    for column, row in zip(sky.columns, rows, strict=True):
        found += _about_one_map(column, row)
    is_guess = not any(column.is_settled for column in sky.columns)
    if sky.pol and is_guess and all(is_one_signed(column) for column in sky.columns):
        found.append(
            Doubt(
                f"{labels(sky.columns)} were rotated as Q and U, but are positive everywhere: if "
                "they are maps of intensity, add --no-pol"
            )
        )
    return found


def _about_one_map(column: Column, values: Array) -> Iterator[str]:
    some = fill_values.sample(values)
    if not some.size:
        return
    is_guess = not column.is_settled and not column.role.has_own_weight
    is_positive = some.any() and some.min() >= 0
    zeros = np.mean(some == 0)
    is_whole = _are_counts(some)
    is_fraction = is_positive and some.max() <= 1 and (some.max() == 1 or zeros > _MANY_ZEROS)
    if is_guess and is_positive and not is_whole and abs(values.sum(dtype=float) - 1) < 1e-3:
        yield Doubt(
            f"{column.label} was boosted as a sky, but sums to 1: for a probability, add "
            f"--role {column.label}=counts"
        )
    elif is_guess and column.role.power and column.role.kind != "sky":
        word = next(word for word, power in NOISE_POWERS.items() if power == column.role.power)
        yield Doubt(
            f"{column.label} was boosted as a sky: for noise, add --role {column.label}={word}"
        )
    elif is_guess and (is_whole or is_fraction or column.role.kind in ("label", "noise")):
        yield Doubt(
            f"{column.label} was boosted as a sky: for what only moves, such as a mask or hits, "
            f"add --as-mask, and for counts of sources, --role {column.label}=counts"
        )
    yield from _fill_values(column, values)


def _are_counts(values: Array) -> bool:
    """Whether they are whole and not negative. In single precision every large number is whole."""
    return bool(
        values.any() and values.min() >= 0 and values.max() < 2**23 and not (values % 1).any()
    )


def about_fill_values(sky: SkyColumns, maps: Array) -> list[str]:
    """Notes on values that may mark gaps, in maps as `SkyColumns.maps` gives them."""
    pairs = zip(sky.columns, maps, strict=True)
    return [note for column, row in pairs for note in _fill_values(column, np.ma.compressed(row))]


def _fill_values(column: Column, values: Array) -> Iterator[str]:
    some = fill_values.sample(values)
    if not some.size:
        return
    is_counts = column.role.kind == "counts" or _are_counts(some)
    for value in filter(np.isfinite, {values.min(), values.max()}):
        # A mark is a round number or a common one, which the data could not be.
        is_chosen = value % 1 == 0 or np.mean(some == value) > _MANY_ZEROS
        is_suspect = is_chosen and (value < 0 or (value > 1 and not is_counts))
        if not is_suspect or not fill_values.is_far_from_the_rest(some, value):
            continue
        if is_changed_mark(values, abs(float(value))):
            raise ValueError(
                f"{column.label} holds {value:g}, which cannot be data: if it marks a gap, add "
                f"--missing {value:g}"
            )
        if (count := np.count_nonzero(values == value)) > 1:
            yield Doubt(
                f"{column.label} holds {value:g} in {count} pixels, far from its other values: if "
                f"that marks a gap, add --missing {value:g}"
            )
    zeros = np.mean(some == 0)
    if _MANY_ZEROS < zeros < 1 and not is_counts:
        yield (
            f"{column.label} is exactly zero in {zeros:.0%} of its pixels, which was taken as "
            "data: if those are gaps, add --missing 0"
        )
