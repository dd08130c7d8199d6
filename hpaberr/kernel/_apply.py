"""From real kernels for one m to complex T, E and B."""

from collections.abc import Callable

import numpy as np

from .._native import banded
from .._sphere.fields import Field
from .._types import Array


def fitted(rows: Array, length: int) -> Array:
    """The rows, cut or padded with zeros."""
    if rows.shape[1] == length:
        return rows
    out = np.zeros((len(rows), max(length, 0)))
    out[:, : rows.shape[1]] = rows[:, : out.shape[1]]
    return out


def multiply(below: Array, above: Array, rows: Array, length: int) -> Array:
    """A square banded kernel times real rows, as rows of the given length."""
    rows = fitted(rows, below.shape[1])
    out = np.zeros(rows.shape)
    banded.multiply(below, above, rows, out)
    return fitted(out, length)


def column(
    kernel: Callable[[Array, int], Array], m: int, fields: list[Field], alm: Array, out: Array
) -> None:
    """Fill out with the boosted a_lm of one m, where kernel(rows, spin) boosts real rows."""

    def boosted(values: Array, spin: int) -> Array:
        parts = kernel(np.concatenate([values.real, values.imag], dtype=np.float64), spin)
        return parts[: len(values)] + 1j * parts[len(values) :]

    if m == 0:
        alm = alm.real
    for rows, spin in fields:
        if spin == 0:
            out[rows] = boosted(alm[rows], 0)
            continue
        e = alm[rows][:1].astype(np.complex128)
        b = alm[rows][1:]
        plus = boosted(e + 1j * b, spin)
        minus = boosted(e - 1j * b, -spin)
        out[rows] = np.concatenate([(plus + minus) / 2, (plus - minus) / 2j])
