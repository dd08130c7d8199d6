"""The direct route: the stable recursion with the generator for any direction, in tiles."""

import math

import numpy as np

from .._lorentz import chebyshev
from .._lorentz.generator import generator, radius
from .._native.direct import MAX_WIDTH, boost_tile
from .._sphere.band import Band
from .._sphere.fields import Field
from .._threads import Workers, spans
from .._types import Array
from .job import AlmJob, AlmRoute

#: A tile's rows for all the terms should fit the level-2 cache, yet be wide beside their halo.
_TILE_L = 640
_TILE_M = 1024
_CORNER_M = 160
#: Below this, starting threads takes longer than the work.
_LMAX_FOR_THREADS = 100


class Direct(AlmRoute):
    """a' = exp(ηG) a, with the generator G of a boost toward the apex. See direct.pyx."""

    name = "direct"

    def seconds(self) -> float:
        job = self.job
        top = (job.peak() + min(job.band.lmax, job.band_out.lmax)) / 2 + 16
        steps, terms = chebyshev.effort(job.motion.rapidity, top, job.tol, share=0.7)
        ms = min(top / 2, job.band.mmax + 1 if job.motion.along_z else top) + terms / 2
        each = 3e-10 + 3.4e-9 / (job.rows + top / 450)  # a few small tiles run less well
        return job.rows * steps * (2.5e-4 + each * top * ms * (terms + 4))

    def _nbytes(self, itemsize: int) -> float:
        result = super()._nbytes(itemsize)
        if self.job.motion.along_z:
            return result
        return max(result, self.job.rows * itemsize * self.job.peak() ** 2 / 2)

    def _boost(self, alm: Array, workers: Workers) -> Array:
        job = self.job
        band = job.band
        motion = job.motion
        steps = chebyshev.schedule(
            band.lmax, job.band_out.lmax, motion.rapidity, job.weight, job.tol
        )
        for number, step in enumerate(steps, 1):
            mmax = min(band.mmax, step.lmax) if motion.along_z else step.lmax
            band_out = job.band_out if number == len(steps) else Band(step.lmax, mmax)
            part = job._replace(band=band, band_out=band_out)
            alm = _step(alm, part, step, mmax, workers)
            band = band_out
        return alm


def _step(alm: Array, job: AlmJob, step: chebyshev.Step, mmax: int, workers: Workers) -> Array:
    out = np.zeros((len(alm), job.band_out.size), alm.dtype)
    real = alm.real.dtype
    # A running product keeps neighbouring phases consistent, where exp(imφ) would round mφ.
    phase = np.full(max(job.band.lmax, step.lmax) + 1, np.exp(1j * job.motion.phi))
    phase[0] = 1
    phase = np.cumprod(phase)
    phase /= np.abs(phase)

    def tile(ls: tuple[int, int], ms: tuple[int, int], rows: slice, spin: int) -> None:
        weights, top = _weights(ls[1], step, job.weight)
        terms = len(weights) - 1
        ls = (max(ls[0], ms[0]), ls[1])  # there is no l below m
        l = np.arange(max(ls[0] - terms, 0), ls[1] + terms)
        # Rows that go alone are real fields. A pair goes as E + iB and then as E − iB.
        is_pair = rows.stop - rows.start == 2
        for sign in (1, -1) if is_pair else (1,):
            factors = generator(l, sign * spin, job.weight)
            factors *= np.array([l <= top, l <= top, l < top]) * 2 / radius(top, job.weight)
            mix = np.array([1, sign * 1j] if is_pair else [1], np.complex128)
            arrays = alm[rows].view(real), out[rows].view(real)
            boost_tile(
                *arrays, job, (ls, ms, sign * spin), mix, factors.astype(real), weights, phase
            )

    fields = job.fields
    if job.weight == 1:  # E and B do not mix
        spins = [spin for rows, spin in fields for _ in range(rows.start, rows.stop)]
        fields = [Field(slice(row, row + 1), spin) for row, spin in enumerate(spins)]
    halo = len(_weights(step.lmax + 1, step, job.weight)[0])
    multipoles = _even(0, step.lmax + 1, min(_TILE_L, MAX_WIDTH - 2 * halo))
    tasks = [
        (ls, ms, *field)
        for ls in reversed(multipoles)  # the dearest first
        for field in fields
        for ms in _orders(*ls, mmax)
    ]
    if step.lmax <= _LMAX_FOR_THREADS:
        workers = Workers(1)
    workers.starmap(tile, tasks)
    return out


def _even(start: int, stop: int, most: int) -> list[tuple[int, int]]:
    """Spans of one size, with no sliver left over."""
    count = math.ceil((stop - start) / most)
    return spans(stop, math.ceil((stop - start) / count), start) if count > 0 else []


def _orders(l_start: int, l_stop: int, mmax: int) -> list[tuple[int, int]]:
    """The ranges of m for these l. Tiles are rectangles, so those that meet l = m are narrow."""
    edge = min(l_start, mmax + 1)
    return _even(0, edge, _TILE_M) + _even(edge, min(l_stop, mmax + 1), _CORNER_M)


def _weights(l_stop: int, step: chebyshev.Step, weight: float) -> tuple[Array, int]:
    """The series for a tile, and the highest l of its halo. Each depends on the other."""
    top = min(l_stop + 24, step.top)
    while True:
        weights = chebyshev.weights(step.rapidity, top, weight, step.tol)
        needed = min(l_stop + len(weights), step.top)
        if needed <= top:
            return weights, top
        top = min(needed + 8, step.top)
