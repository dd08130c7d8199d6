"""From real kernels for one m to complex T, E and B."""

import itertools
from collections.abc import Callable

import numpy as np

from .._native import banded
from .._sphere.band import Band
from .._sphere.fields import Field
from .._threads import Workers, spans
from .._types import Array

#: Boosts real rows that begin at l = m. Its arguments are m, the rows and the spin.
Kernels = Callable[[int, Array, int], Array]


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


def by_order(
    kernel: Kernels, fields: list[Field], alm: Array, band: Band, band_out: Band, workers: Workers
) -> Array:
    """The boost along z of some a_lm, one m at a time."""
    out = np.zeros((len(alm), band_out.size), alm.dtype)

    def boosted(m: int, values: Array, spin: int) -> Array:
        parts = kernel(m, np.concatenate([values.real, values.imag], dtype=np.float64), spin)
        return parts[: len(values)] + 1j * parts[len(values) :]

    def columns(first: int, stop: int) -> None:
        for m, (rows, spin) in itertools.product(range(first, stop), fields):
            values = alm[rows, band.column(m)] if m else alm[rows, band.column(0)].real
            if spin == 0:
                out[rows, band_out.column(m)] = boosted(m, values, 0)
                continue
            e, b = values[:1].astype(np.complex128), values[1:]
            plus, minus = boosted(m, e + 1j * b, spin), boosted(m, e - 1j * b, -spin)
            out[rows, band_out.column(m)] = np.vstack([(plus + minus) / 2, (plus - minus) / 2j])

    workers.starmap(columns, spans(min(band.mmax, band_out.lmax) + 1, 16))
    return out
