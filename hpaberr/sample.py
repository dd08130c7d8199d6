"""A CMB spectrum and sky to try things on."""

from __future__ import annotations

from importlib import resources

import numpy as np
from astropy.io import fits

from . import _checks
from ._sphere import gaussian, grids, transforms
from ._sphere.band import Band
from ._threads import Workers
from ._types import Array


def cmb_spectrum(lmax: int | None = None) -> Array:
    """Return the lensed CMB spectra for the Planck 2018 parameters.

    The table was computed with CAMB, by ``tools/make_cmb_spectrum.py``.

    Parameters
    ----------
    lmax : int, optional
        The last multipole. The default is the end of the table, 6143.

    Returns
    -------
    ndarray, shape (4, lmax + 1)
        C_l (not D_l) in μK² from l = 0, in healpy's order TT, EE, BB, TE. The monopole and
        dipole are zero.
    """
    with (resources.files(__package__) / "data" / "cmb_spectrum.fits").open("rb") as file:
        table = fits.getdata(file, 1, memmap=False)
    cl = np.array([table[name] for name in table.names], np.float64)
    if lmax is None:
        return cl
    return cl[:, : _checks.integer("lmax", lmax, 0, cl.shape[1] - 1) + 1]


def sample_sky(
    nside: int = 128, *, lmax: int | None = None, pol: bool = False, seed: int = 0
) -> Array:
    """Return a Gaussian CMB sky at rest, with no monopole or dipole.

    Parameters
    ----------
    nside : int
        The resolution.
    lmax : int, optional
        The band limit. The default is 2 nside, which the pixels hold exactly (at most 6143).
    pol : bool
        Whether to give Q and U as well.
    seed : int
        Picks the sky. One seed gives the same sky at every resolution.

    Returns
    -------
    ndarray, shape (npix,) or (3, npix)
        I, or I, Q and U, in μK and RING order.
    """
    nside = _checks.nside(nside, False)
    rows = 3 if _checks.flag("pol", pol) else 1
    _checks.memory(24 * 12 * nside**2 * rows, f"a sky of nside {nside}", "use a lower nside")
    cl = cmb_spectrum(lmax)[: 4 if pol else 1, : 2 * nside + 1 if lmax is None else None]
    alm = gaussian.draw(cl, np.random.SeedSequence(_checks.integer("seed", seed)))
    band = Band.full(cl.shape[1] - 1)
    with Workers(progress=None, job="simulating") as workers:
        maps = transforms.synthesise_fields(alm, band, grids.healpix_rings(nside), workers)
    return maps if pol else maps[0]
