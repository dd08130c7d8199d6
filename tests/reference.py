"""Boosts done in real space, straight from the definition. Nothing here uses hpaberr."""

import ducc0
import healpy as hp
import numpy as np

OBLIQUE = np.array([0.48, -0.6, 0.64])


def error(got, want):
    """The relative rms error."""
    return np.linalg.norm(np.ravel(got - want)) / np.linalg.norm(np.ravel(want))


def white_alm(lmax, rows=1, seed=0):
    """T, EB or TEB with equal power in every mode."""
    rng = np.random.default_rng(seed)
    l, m = hp.Alm.getlm(lmax)
    alm = rng.normal(size=(rows, len(l))) + 1j * rng.normal(size=(rows, len(l))) * (m > 0)
    if rows > 1:
        alm[-2:, l < 2] = 0
    return alm


def source(seen, vector):
    """The rest-frame directions of the directions seen (3, n), and their Doppler factors."""
    beta = np.linalg.norm(vector)
    v = np.asarray(vector) / beta
    gamma, mu = 1 / np.sqrt(1 - beta**2), v @ seen
    rest = seen + ((gamma - 1) * mu - gamma * beta) * v[:, None]
    return rest / np.linalg.norm(rest, axis=0), 1 / (gamma * (1 - beta * mu))


def angles(n):
    return np.arctan2(np.hypot(n[0], n[1]), n[2]), np.arctan2(n[1], n[0]) % (2 * np.pi)


def _bearing(theta, phi, v):
    """The angle from e_theta toward e_phi of the great circle that leads to v."""
    south = np.cos(theta) * (v[0] * np.cos(phi) + v[1] * np.sin(phi)) - v[2] * np.sin(theta)
    return np.arctan2(v[1] * np.cos(phi) - v[0] * np.sin(phi), south)


def _fields(rows):
    return {1: [(slice(0, 1), 0)], 2: [(slice(0, 2), 2)], 3: [(slice(0, 1), 0), (slice(1, 3), 2)]}[
        rows
    ]


def boosted_at(alm, vector, theta, phi, weight=1):
    """I, QU or IQU of the boosted sky at the given points."""
    lmax = hp.Alm.getlmax(alm.shape[1])
    rest, doppler = source(hp.ang2vec(theta, phi).T, vector)
    at = angles(rest)
    out = np.empty((len(alm), len(theta)))
    for rows, spin in _fields(len(alm)):
        values = ducc0.sht.synthesis_general(
            alm=alm[rows], spin=spin, lmax=lmax, loc=np.column_stack(at), epsilon=3e-13, nthreads=2
        )
        if spin:
            turn = _bearing(theta, phi, vector) - _bearing(*at, vector)
            p = (values[0] + 1j * values[1]) * np.exp(2j * turn)
            values = np.array([p.real, p.imag])
        out[rows] = values * doppler**weight
    return out


def boosted_map(alm, vector, nside, weight=1):
    return boosted_at(alm, vector, *hp.pix2ang(nside, np.arange(12 * nside**2)), weight)


def boosted_alm(alm, vector, lmax_out, weight=1):
    """The boosted a_lm, by Gauss-Legendre quadrature on a grid with room to spare."""
    lmax = hp.Alm.getlmax(alm.shape[1])
    stretch = np.exp(np.arctanh(np.linalg.norm(vector)))
    ntheta = max(int(((lmax + 45) * stretch * 1.03 + lmax_out) / 2), lmax_out) + 8
    grid = np.meshgrid(
        ducc0.misc.GL_thetas(ntheta), np.arange(2 * ntheta) * np.pi / ntheta, indexing="ij"
    )
    maps = boosted_at(alm, vector, grid[0].ravel(), grid[1].ravel(), weight)
    maps = maps.reshape(len(alm), ntheta, -1)
    return np.concatenate(
        [
            ducc0.sht.analysis_2d(
                map=maps[rows], spin=spin, lmax=lmax_out, geometry="GL", nthreads=2
            )
            for rows, spin in _fields(len(alm))
        ]
    )


def source_pixels(nside, vector, nside_out=None):
    """The nearest source pixel of each pixel."""
    nside_out = nside_out or nside
    seen = np.array(hp.pix2vec(nside_out, np.arange(12 * nside_out**2)))
    return hp.vec2pix(nside, *source(seen, vector)[0])


def gaussian_alm(cl, seed):
    """T from one spectrum, or TEB from TT, EE, BB and TE."""
    cl = np.atleast_2d(cl)
    lmax = cl.shape[1] - 1
    l, m = hp.Alm.getlm(lmax)
    unit = white_alm(lmax, 1 if len(cl) == 1 else 3, seed) / np.where(m > 0, np.sqrt(2), 1)
    t = unit[0] * np.sqrt(cl[0, l])
    if len(cl) == 1:
        return t[None]
    slope = cl[3] / np.where(cl[0] > 0, cl[0], 1)
    e = slope[l] * t + unit[1] * np.sqrt(cl[1] - slope * cl[3])[l]
    return np.array([t, e, unit[2] * np.sqrt(cl[2, l])])


def cmb_alm(cl, nside, fwhm=0, band=3, like=None, seed=0):
    """A sky with a beam in arcminutes. With `like`, it has the power per pixel of that nside."""
    l = np.arange(band * nside) * (like or nside) / nside
    cl = np.array([np.interp(l, np.arange(len(row)), row, right=0) for row in np.atleast_2d(cl)])
    cl[:, :2] = 0
    return gaussian_alm(cl * np.exp(-((l * np.radians(fwhm / 60) / 2.355) ** 2)), seed)


def ragged_mask(nside, holes, radius=0.25, seed=0):
    """True outside a frayed Galactic cut of a fifth of the sky, and holes of some degrees."""
    l = np.arange(min(2 * nside, 200) + 1)
    fray = hp.alm2map(gaussian_alm((l > 1) / (l + 3.0) ** 2.5, seed)[0], nside)
    z = hp.pix2vec(nside, np.arange(12 * nside**2))[2]
    keep = np.abs(z) > 0.2 + 0.07 * fray / fray.std()
    for centre in np.random.default_rng(seed).normal(size=(holes, 3)):
        keep[hp.query_disc(nside, centre / np.linalg.norm(centre), np.radians(radius))] = False
    return keep


def twice_moved(alm, aberration, modulation, nside, weight=1):
    """Maps that are aberrated by one velocity and modulated by another."""
    seen = np.array(hp.pix2vec(nside, np.arange(12 * nside**2)))
    return boosted_map(alm, aberration, nside, 0) * source(seen, modulation)[1] ** weight


def spots(centres, peaks, fwhm, theta, phi):
    """Gaussian sources at some unit vectors (n, 3), with a FWHM in radians."""
    closeness = hp.ang2vec(theta, phi) @ np.transpose(centres) - 1
    return np.exp(closeness / (fwhm / 2.355) ** 2) @ peaks


def averaged_pair(sky, vector, nside, finer=4):
    """A positive map averaged to a lower nside, at rest and boosted, from a smooth model of it."""
    alm = hp.map2alm(np.log(sky), lmax=int(2.4 * hp.get_nside(sky)))[None]
    fine = finer * nside
    doppler = source(np.array(hp.pix2vec(fine, np.arange(12 * fine**2))), vector)[1]
    rest = np.exp(hp.alm2map(alm[0], fine))
    seen = np.exp(boosted_map(alm, vector, fine, 0)[0]) * doppler
    return hp.ud_grade(rest, nside), hp.ud_grade(seen, nside)


def pixel_centres(raster):
    """y and x, from −1 to 1, of the unmasked pixels of a picture."""
    return (2 * np.argwhere(~np.ma.getmaskarray(raster)) + 1).T / np.c_[list(raster.shape)] - 1


def mollweide(raster):
    """The directions (3, n) of the unmasked pixels of a picture in healpy's Mollweide view."""
    y, x = pixel_centres(raster)
    return np.array(hp.projector.MollweideProj().xy2vec(2 * x, y))


def area_mean(maps, vector, nside_out, weight=1, parts=16):
    """The true mean of the boosted sky over each pixel, for maps that are uniform in their pixels.

    maps is I, or Q and U, with NaN in its gaps. weight is d, or a function of D.
    """
    maps = np.atleast_2d(maps)
    fine = parts * nside_out
    seen = np.array(hp.pix2vec(fine, np.arange(12 * fine**2), nest=True))
    rest, doppler = source(seen, vector)
    nside = hp.get_nside(maps[0])
    cell = hp.vec2pix(nside, *rest)
    values = maps[0, cell]
    factor = weight(doppler) if callable(weight) else doppler**weight
    if len(maps) == 2:
        centre = np.repeat(hp.pix2vec(nside_out, np.arange(12 * nside_out**2), True), parts**2, 1)
        turn = _bearing(*angles(seen), vector) - _bearing(*angles(rest), vector)
        turn += _carried(np.array(hp.pix2vec(nside, cell)), rest) + _carried(seen, centre)
        values = (values + 1j * maps[1, cell]) * np.exp(2j * turn)
    known = (factor * ~np.isnan(values)).reshape(-1, parts**2).sum(axis=1)
    total = (factor * np.nan_to_num(values)).reshape(-1, parts**2).sum(axis=1)
    mean = total * np.where(known, known, np.nan) ** -1 * factor.reshape(-1, parts**2).mean(axis=1)
    mean = mean[hp.ring2nest(nside_out, np.arange(len(mean)))]
    return np.array([mean.real, mean.imag]) if len(maps) == 2 else mean[None]


def _carried(start, end):
    """The angle by which a direction turns against the meridians, along a great circle."""
    is_same = np.linalg.norm(start - end, axis=0) < 1e-12
    return np.where(is_same, 0, _bearing(*angles(end), start) - _bearing(*angles(start), end))


def pixel_widths(nside, vector, nside_out):
    """How many pixels of the input each pixel of the result is wide."""
    seen = np.array(hp.pix2vec(nside_out, np.arange(12 * nside_out**2)))
    return source(seen, vector)[1] * nside / nside_out
