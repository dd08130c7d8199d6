"""The stored diagonals of a kernel for every m, exact or interpolated in m.

At a fixed l − m the kernel is smooth in m, but for square roots that branch just below m = 0. So
a few nodes serve each run of m, and the runs grow geometrically.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._threads import Workers
from .._types import Array

_NODES = 12


class Piece(NamedTuple):
    """The diagonals [node, half, δ, l − m] at some values of m."""

    nodes: Array
    stack: Array

    def at(self, m: int, length: int) -> Array:
        """The diagonals for one m, by Lagrange's formula."""
        if len(self.nodes) == 1:
            return self.stack[0]
        same = np.eye(len(self.nodes))
        factors = np.where(same, 1, (m - self.nodes) / (self.nodes[:, None] - self.nodes + same))
        return np.einsum("j,j...->...", factors.prod(axis=1), self.stack[..., :length])


class Table(NamedTuple):
    """The piece that serves each m, and a bound on the norm of the error of any one matrix."""

    pieces: list[Piece]
    error: float

    @property
    def nbytes(self) -> int:
        return sum({id(piece): piece.stack.nbytes for piece in self.pieces}.values())

    def plain(self) -> tuple[list[tuple[Array, Array]], list[int], float]:
        """For a pickle: each piece once, which of them serves each m, and the error."""
        distinct = {id(piece): (piece.nodes, piece.stack) for piece in self.pieces}
        numbers = {key: number for number, key in enumerate(distinct)}
        return list(distinct.values()), [numbers[id(piece)] for piece in self.pieces], self.error

    @classmethod
    def of(cls, distinct: list[tuple[Array, Array]], numbers: list[int], error: float) -> "Table":
        """The reverse of `plain`."""
        pieces = [Piece(*arrays) for arrays in distinct]
        return cls([pieces[number] for number in numbers], error)


def single(m: int, diagonals: Array, tol: float) -> Piece:
    """The piece for one m, without the outer diagonals that add up to less than tol."""
    return Piece(np.array([m]), _trimmed(diagonals[None], tol))


def _trimmed(stack: Array, tol: float) -> Array:
    beyond = 2 * np.cumsum(np.abs(stack).max(axis=(0, 1, 3))[::-1])
    return stack[:, :, : max(np.count_nonzero(beyond > tol), 1)].copy()


def _distance(exact: Array, close: Array) -> float:
    """A bound on the norm of the difference: the sum of the largest error on each diagonal."""
    difference = exact.copy()
    width = min(exact.shape[1], close.shape[1])
    length = exact.shape[2]
    difference[:, :width] -= close[:, :width]
    for delta in range(1, width):  # these lie outside the matrix
        difference[:, delta, max(length - delta, 0) :] = 0
    worst = np.abs(difference, out=difference).max(axis=(0, 2))
    return float(2 * worst.sum() - worst[0])


def compressed(
    table: Table, build: Callable[[int, int], Array], tol: float, workers: Workers
) -> Table:
    """A smaller table within tol of this one. build(m, length) gives exact diagonals."""
    size = table.pieces[0].stack.shape[-1]
    pieces = list(table.pieces)
    errors = [0.0] * len(table.pieces)

    def accept(m: int, piece: Piece) -> bool:
        pieces[m] = piece
        errors[m] = _distance(table.pieces[m].at(m, size - m), piece.at(m, size - m))
        return errors[m] <= tol

    def fit(first: int, stop: int) -> None:
        if stop - first <= 2 * _NODES:
            for m in range(first, stop):
                accept(m, single(m, table.pieces[m].at(m, size - m), tol))
            return
        places = np.sin(np.linspace(0, np.pi / 2, _NODES)) ** 2  # Chebyshev points
        nodes = np.unique(np.round(first + (stop - 1 - first) * places).astype(int))
        length = size - first
        width = table.pieces[first].stack.shape[2]
        stack = np.zeros((len(nodes), table.pieces[first].stack.shape[1], width, length))
        for layer, node in zip(stack, nodes.tolist(), strict=True):
            diagonals = build(node, length)[:, :width]
            layer[:, : diagonals.shape[1]] = diagonals
        piece = Piece(nodes, _trimmed(stack, tol / 2))
        run = range(first, stop)
        if not all(accept(m, piece) for m in workers.track(run, len(run))):
            middle = round(math.sqrt((first + 4) * (stop + 4))) - 4
            fit(first, middle)
            fit(middle, stop)

    fit(0, len(pieces))
    return Table(pieces, table.error + max(errors))
