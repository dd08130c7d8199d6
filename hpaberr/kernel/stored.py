"""The banded kernel, built once and applied to many skies."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import _checks, _pickles
from .._inputs.alm import AlmInput
from .._sphere.band import Band
from .._sphere.fields import fields_of
from .._threads import Workers
from .._types import Array
from ..velocity import Speed, as_beta
from . import _apply, _table
from ._recursion import Recursion, diagonals, half_width

#: What a pickle holds just as a kernel does.
_SETTINGS = ("beta", "weight", "tol", "running", "sign", "compression")


class Kernel:
    """The aberration kernel of a boost along z, in the sky convention, up to a band limit.

    It holds only the diagonals that matter at `tol`, only m ≥ 0, and for Doppler weight 1 only
    one half of the band. The part for polarisation is built when it is first used.

    Parameters
    ----------
    beta : float or Quantity
        v/c or a speed along +z, of either sign.
    lmax : int
        The band limit, both at rest and in the moving frame.
    mmax : int, optional
        The last m, by default `lmax`.
    doppler_weight : float
        The power d of the Doppler factor.
    tol : float
        The error allowed in each element, and in a boosted sky relative to its rms.
    nthreads, progress
        As for `boost_alm`.

    References
    ----------
    .. [1] J. Chluba (2011), "Aberrating the CMB sky", arXiv:1102.3415, Eq. 5.

    Examples
    --------
    >>> from hpaberr import Kernel
    >>> print(f"{Kernel(1e-3, 3000, mmax=0).matrix(0)[2000, 2000]:.5f}")
    0.22360
    """

    def __init__(
        self,
        beta: Speed,
        lmax: int,
        *,
        mmax: int | None = None,
        doppler_weight: float = 1,
        tol: float = 1e-12,
        nthreads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self._beta = as_beta(beta)
        lmax = _checks.integer("lmax", lmax, 0, _checks.MAX_LMAX)
        self._band = Band(lmax, lmax if mmax is None else _checks.integer("mmax", mmax, 0, lmax))
        self._weight = _checks.doppler_weight(doppler_weight, math.atanh(self._beta))
        self._tol = _checks.tolerance(tol)
        self._running = (nthreads, progress)
        self._sign = 1  # −1 in an inverse, which shares the tables
        self._compression: float | None = None
        self._tables: dict[int, _table.Table] = {}
        self._for_spin(0)

    @property
    def beta(self) -> float:
        """v/c along +z."""
        return self._sign * self._beta

    @property
    def lmax(self) -> int:
        """The last multipole."""
        return self._band.lmax

    @property
    def mmax(self) -> int:
        """The last m."""
        return self._band.mmax

    @property
    def bandwidth(self) -> int:
        """The largest distance between two multipoles that the kernel couples."""
        return max(piece.stack.shape[2] for piece in self._for_spin(0).pieces) - 1

    @property
    def nbytes(self) -> int:
        """The memory that the elements take, in bytes."""
        return sum(table.nbytes for table in self._tables.values())

    @property
    def error(self) -> float:
        """The error that `compress` measured, or zero: a bound on the norm for every m."""
        return max(table.error for table in self._tables.values())

    def __getstate__(self) -> dict[str, Any]:
        return _pickles.numbered(
            **{name: getattr(self, f"_{name}") for name in _SETTINGS},
            band=tuple(self._band),
            tables={spin: table.plain() for spin, table in self._tables.items()},
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not _pickles.is_numbered(state):
            vars(self).update(state)
            return
        vars(self).update({f"_{name}": state[name] for name in _SETTINGS})
        self._band = Band(*state["band"])
        self._tables = {spin: _table.Table.of(*plain) for spin, plain in state["tables"].items()}

    def __copy__(self) -> Kernel:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))  # the two share their tables, even those yet to be built
        return twin

    def __repr__(self) -> str:
        return (
            f"<Kernel beta={self.beta:g}, lmax={self.lmax}, mmax={self.mmax}, "
            f"doppler_weight={self._weight:g}: |Δl| ≤ {self.bandwidth}, {self.nbytes / 1e6:.3g} MB>"
        )

    def matrix(self, m: int, spin: int = 0) -> sparse.csr_array:
        """Return the kernel for one m.

        Parameters
        ----------
        m : int
            The order, of either sign.
        spin : int
            0 for temperature; +2 for E + iB and −2 for E − iB.

        Returns
        -------
        scipy.sparse.csr_array, shape (lmax + 1, lmax + 1)
            Indexed [l_out, l_in].
        """
        m = _checks.integer("m", m, None)
        spin = _checks.integer("spin", spin, None)
        if abs(m) > self.mmax:
            raise ValueError(f"m={m} is not in this kernel: build it with mmax of {abs(m)} or more")
        halves = self._halves(abs(m), -spin if m < 0 else spin)
        width = min(halves.shape[1], halves.shape[2])
        size = self.lmax + 1
        data = np.zeros((2 * width - 1, size))  # scipy indexes each diagonal by its column
        data[:width, abs(m) :] = halves[0, :width]
        for delta in range(1, width):
            data[width - 1 + delta, abs(m) + delta :] = (-1) ** delta * halves[-1, delta, :-delta]
        offsets = np.append(-np.arange(width), np.arange(1, width))
        return sparse.dia_array((data, offsets), shape=(size, size)).tocsr()

    def apply(self, alm: ArrayLike, *, pol: bool = True) -> Any:
        """Return the boosted a_lm.

        Parameters
        ----------
        alm : array_like or Quantity, shape (nalm,) or (nrows, nalm)
            Coefficients with the kernel's lmax and mmax, in healpy's layout.
        pol : bool
            If true, one, two and three rows are T, EB and TEB. If false, every row is a scalar.

        Returns
        -------
        ndarray or Quantity
            The a_lm in the input's layout, unit and precision.
        """
        with Workers(*self._running) as workers:
            given = AlmInput(alm, self.lmax, self.mmax, workers, "build the Kernel for their band")
            fields = fields_of(len(given.rows), pol, "alm")
            for field in fields:  # before the threads, which would each build it
                self._for_spin(field.spin)
                self._for_spin(-field.spin)
            out = _apply.by_order(
                self._of_order, fields, given.rows, self._band, self._band, workers
            )
        return given.wrap(out)

    def inverse(self) -> Kernel:
        """Return the kernel for −β, which undoes this one. It shares this one's memory.

        Multipoles that the boost moved above `lmax` cannot come back.

        Returns
        -------
        Kernel
        """
        other = copy.copy(self)
        other._sign = -self._sign
        return other

    def compress(self, tol: float = 1e-6) -> Kernel:
        """Return a smaller kernel, which keeps a few m and interpolates between them.

        Every m is compared with this kernel, and the result's `error` is the worst case.

        Parameters
        ----------
        tol : float
            The error allowed in each element, and in a boosted sky relative to its rms.

        Returns
        -------
        Kernel
        """
        other = copy.copy(self)
        other._compression = _checks.tolerance(tol)
        other._tables = {spin: other._compressed(t, spin) for spin, t in self._tables.items()}
        return other

    def _of_order(self, m: int, rows: Array, spin: int) -> Array:
        halves = self._halves(m, spin)
        return _apply.multiply(halves[0], halves[-1], rows, rows.shape[1])

    def _halves(self, m: int, spin: int) -> Array:
        """The diagonals [half, δ, l − m]. Reversing β is a reflection, which reverses the spin."""
        halves = self._for_spin(self._sign * spin).pieces[m].at(m, self.lmax + 1 - m)
        return halves if self._sign > 0 else halves * (-1.0) ** np.arange(halves.shape[1])[:, None]

    def _for_spin(self, spin: int) -> _table.Table:
        spin = abs(spin) if self._weight == 1 else spin
        if spin not in self._tables:
            self._tables[spin] = self._compressed(self._built(spin), spin)
        return self._tables[spin]

    def _recursion(self, lmax: int) -> tuple[Recursion, int]:
        """The boost up to a multipole, and the largest |Δl| that it spans."""
        tol = self._tol / 10
        boost = Recursion(self._beta, lmax, lmax, self._weight, tol)
        return boost, half_width(lmax, self._beta, self._weight, tol)

    def _built(self, spin: int) -> _table.Table:
        boost, width = self._recursion(self.lmax)
        both = self._weight != 1
        halves = 2 if both else 1
        size = 8.0 * (width + 1) * (halves * self._band.size + 8 * self.lmax)
        _checks.memory(size, "this kernel", "lower lmax or mmax, or use boost_alm")

        def piece(m: int) -> _table.Piece:
            return _table.single(m, diagonals(boost, m, spin, width, both), self._tol / 2)

        with Workers(*self._running, job="making the kernel") as workers:
            return _table.Table(list(workers.map(piece, range(self.mmax + 1))), 0.0)

    def _compressed(self, table: _table.Table, spin: int) -> _table.Table:
        if self._compression is None:
            return table

        def build(m: int, length: int) -> Array:
            boost, width = self._recursion(m + length - 1)
            return diagonals(boost, m, spin, width, self._weight != 1)

        with Workers(*self._running, job="making the kernel") as workers:
            return _table.compressed(table, build, self._compression, workers)
