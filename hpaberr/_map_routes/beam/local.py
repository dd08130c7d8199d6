"""The beam's term at low speed, with no Legendre transform.

Seen from the rest frame, the observer's beam is D times wider. So to first order in β and in 1/l,

    t = ln D × S a,        S(l) = l d ln B / dl.

On a ring, the order m and the wavenumber k along θ give l² ≈ k² + m²/sin²θ. So the filter S is a
Fourier transform of each ring, nine taps across the rings, and the inverse transform.
"""

import math

import numpy as np

from ..._lorentz.rays import LorentzMap, Tracer
from ..._native import beam as native
from ..._native import resample
from ..._sphere import transforms
from ..._threads import spans
from ..._types import Array
from ..job import MapJob
from ..rings.spectra import mean_and_scale

#: Past this speed the terms of order β S show in the power near l = 2 nside.
_FASTEST = 0.003
#: The same holds for a wide beam, once β S at l = 2 nside is over this.
_LARGEST_CHANGE = 0.1
#: A coarser map has its power at so low an l that the terms of order 1/l are over a tenth.
_LEAST_NSIDE = 128
_REACH = native.RINGS_READ
_RINGS_PER_TASK = 64
#: The size of the table of taps: values of the rings' spacing, and of m / sin θ.
_SPACINGS = 8
_COLUMNS = 64


def suits(job: MapJob) -> bool:
    """Whether this term is good enough for a job."""
    assert job.beam is not None
    beta = abs(job.motion.beta)
    if beta > _FASTEST or job.nside < _LEAST_NSIDE:
        return False
    if not np.allclose(job.beam[0], job.beam[-1], rtol=1e-3, atol=0):  # E and B differ
        return False
    return bool(beta * np.abs(_slope(job.beam[0])[: 2 * job.nside]).max() <= _LARGEST_CHANGE)


def local_term(job: MapJob, maps: Array) -> Array:
    """The term of one field of RING maps, in their own precision."""
    assert job.beam is not None
    rings = job.rings_in
    ring_filter = _RingFilter(job, job.beam[0])
    mean, scale = mean_and_scale(maps, job.workers)
    # The boost makes a dipole of the mean, and the beam smooths that too.
    of_mean = mean * job.modulation.first_order_weight * (job.beam[0, 1] / job.beam[0, 0] - 1)
    # For a direction at rest, D is the inverse of that of the opposite motion.
    tracer = Tracer(LorentzMap.to_rest(-job.motion))
    out = np.empty_like(maps)
    polar = rings.start[_REACH]  # the few rings at each pole get no term
    out[:, :polar] = out[:, -polar:] = 0

    def band(first: int, stop: int) -> None:
        own = slice(first, stop)
        start = rings.start[first - _REACH : stop + _REACH + 1]
        values = np.empty((job.rows, start[-1] - start[0]), np.float32)
        resample.normalise(maps, start, mean, scale, values)
        width = int(rings.nphi[first:stop].max()) // 2
        series = np.empty((job.rows, len(start) - 1, width), np.complex64)
        transforms.ring_sums(values, rings, slice(first - _REACH, stop + _REACH), series)
        for ring, length in enumerate(np.diff(start).tolist()):
            series[:, ring, length // 2 :] = 0  # the higher orders are aliases
        filtered = transforms.ring_values(ring_filter(series, first, stop), rings, own)
        log_doppler = 1 - tracer.doppler(rings, own)  # to first order
        pixels = slice(rings.start[first], rings.start[stop])
        out[:, pixels] = log_doppler * (np.multiply(filtered, scale, dtype=float) + of_mean)

    job.workers.starmap(band, spans(len(rings.theta) - _REACH, _RINGS_PER_TASK, _REACH))
    return out


def _slope(beam: Array) -> Array:
    """S(l). A table's rounding is smoothed out, over a range of l that grows with l."""
    l = np.arange(len(beam))
    low = np.maximum(l - 1 - l // 50, 0)
    high = np.minimum(l + 1 + l // 50, l[-1])
    return l * np.log(beam[high] / beam[low]) / (high - low)


class _RingFilter:
    """S, as it acts on the Fourier series of the rings."""

    def __init__(self, job: MapJob, beam: Array) -> None:
        self._rings = job.rings_in
        self._slope = _slope(beam).astype(np.float32)
        self._l_step = 2.5 * job.nside / (_COLUMNS - 1)
        spacing = np.gradient(self._rings.theta)
        spacings = np.linspace(spacing.min(), spacing.max(), _SPACINGS)
        #: Each ring's place in the table.
        self._place = np.interp(spacing, spacings, np.arange(_SPACINGS))
        self._taps = self._fit(beam, spacings, job.nside)

    def _fit(self, beam: Array, spacings: Array, nside: int) -> Array:
        """taps[spacing, column, j], such that Σ_j 2 t_j (cos jk − 1) ≈ S(l) − S(l at k = 0)."""
        k = (np.arange(24) + 0.5) * math.pi / 24  # radians per ring
        waves = 2 * (np.cos(np.outer(k, np.arange(1, _REACH + 1))) - 1)
        along_ring = self._l_step * np.arange(_COLUMNS)[:, None]
        l = np.hypot(k / spacings[:, None, None], along_ring)
        table = np.arange(len(beam))
        wanted = np.interp(l, table, self._slope) - np.interp(along_ring, table, self._slope)
        # The fit must be good where the sky has power.
        weight = ((np.interp(l, table, beam) + 1e-3) / (l + 0.05 * nside)) ** 2
        matrix = np.einsum("sck,kij->scij", weight, waves[:, :, None] * waves[:, None])
        projection = np.einsum("sck,ki->sci", weight * wanted, waves)
        return np.linalg.solve(matrix, projection[..., None])[..., 0]

    def __call__(self, series: Array, first: int, stop: int) -> Array:
        """Filter series[row, ring, m], which has _REACH more rings at each end than the result."""
        if len(series) == 1:
            return self._filtered(series[0], first, stop, spin=0)[None]
        # Q ± iU have the spins ±2.
        q, u = series
        plus = self._filtered(q + 1j * u, first, stop, spin=2)
        minus = self._filtered(q - 1j * u, first, stop, spin=-2)
        return np.array([(plus + minus) * 0.5, (plus - minus) * -0.5j])

    def _filtered(self, series: Array, first: int, stop: int, spin: int) -> Array:
        theta = self._rings.theta[first - _REACH : stop + _REACH]
        below = np.minimum(self._place[first:stop].astype(int), _SPACINGS - 2)
        share = (self._place[first:stop] - below)[:, None, None]
        taps = ((1 - share) * self._taps[below] + share * self._taps[below + 1]).astype(np.float32)
        orders = self._rings.nphi[first:stop] // 2
        return native.filter_rings(series, theta, spin, orders, self._slope, taps, self._l_step)
