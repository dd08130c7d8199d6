"""Skies like those that surveys deliver, at rest and exactly boosted. Nothing here uses hpaberr."""

import functools

import healpy as hp
import numpy as np
from reference import boosted_map, error, gaussian_alm, ragged_mask, source_pixels


def _clumps(nside, lmax, slope, seed):
    """A Gaussian field of unit variance."""
    l = np.arange(lmax + 1)
    field = hp.alm2map(gaussian_alm((l > 3) * (l + 1.0) ** slope, seed)[0], nside)
    return field / field.std()


def _points(nside, count, seed):
    rng = np.random.default_rng(seed)
    return np.bincount(rng.integers(0, 12 * nside**2, count), rng.pareto(1.5, count), 12 * nside**2)


def model_galaxy(nside, lmax, sources, seed=0):
    """A clumpy plane that is 100 times as bright as its poles, and point sources, with no beam."""
    z = hp.pix2vec(nside, np.arange(12 * nside**2))[2]
    galaxy = np.exp(0.8 * _clumps(nside, lmax, -2.2, seed)) / (np.abs(z) + 0.01)
    return galaxy + 300 * np.median(galaxy) * _points(nside, sources, seed)


@functools.cache
def bare_alm(kind, nside, seed=0):
    """The a_lm, to 6 nside and with no beam, of a "galaxy", its "polarisation", or "sources"."""
    fine, lmax = 4 * nside, 6 * nside
    count = 20 + nside**2 // 60
    if kind == "sources":
        sky = _clumps(fine, lmax, -2, seed) + 1e3 * _points(fine, count, seed)
        return hp.map2alm(sky, lmax, iter=0)[None]
    galaxy = model_galaxy(fine, lmax, count, seed)
    if kind == "galaxy":
        return hp.map2alm(galaxy, lmax, iter=0)[None]
    angle = 1.5 * _clumps(fine, lmax, -2.6, seed + 100)
    return np.array(hp.map2alm_spin([galaxy * np.cos(angle), galaxy * np.sin(angle)], 2, lmax))


def observed(kind, nside, fwhm, vector, noise=0.0, masked=False, seed=0):
    """Maps through a beam of so many pixels FWHM, and their exact boost.

    The noise is white up to l = 3 nside, and its rms is that multiple of the median |pixel|.
    """
    lmax = 6 * nside
    beam = hp.gauss_beam(fwhm * hp.nside2resol(nside), lmax)
    alm = np.array([hp.almxfl(row, beam) for row in bare_alm(kind, nside, seed)])

    def maps_of(alm):
        if len(alm) == 1:
            return hp.alm2map(alm[0], nside)[None]
        return np.array(hp.alm2map_spin(alm, nside, 2, lmax))

    if noise:
        level = (noise * np.median(np.abs(maps_of(alm)))) ** 2 * 4 * np.pi / (3 * nside) ** 2
        white = level * (np.arange(lmax + 1) < 3 * nside) * (np.arange(lmax + 1) > 1)
        alm += [gaussian_alm(white, seed + 200 + row)[0] for row in range(len(alm))]
    sky, seen = maps_of(alm), boosted_map(alm, vector, nside)
    if masked:
        keep = ragged_mask(nside, 30, 2, seed)
        sky[:, ~keep] = np.nan
        seen[:, ~keep[source_pixels(nside, vector)]] = np.nan
    return sky, seen


def lognormal(nside, vector, sigma=1.0, seed=0):
    """The exponential of a Gaussian field that ends at l = 2 nside, and its boost with d = 0."""
    alm = gaussian_alm((np.arange(2 * nside + 1) + 10.0) ** -1.2, seed)
    field = hp.alm2map(alm[0], nside)[None]
    scale = sigma / field.std()
    return np.exp(scale * field), np.exp(scale * boosted_map(alm, vector, nside, 0))


def misses(got, want):
    """The relative rms error, and the relative error of C_l around l = 2 nside."""
    got, want = np.nan_to_num(got), np.nan_to_num(want)
    nside = hp.get_nside(want[0])
    width = max(nside // 12, 5)

    def power(maps):
        return sum(
            hp.anafast(row, lmax=2 * nside + width, iter=0)[-2 * width :].sum() for row in maps
        )

    return error(got, want), power(got) / power(want) - 1
