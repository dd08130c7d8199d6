"""Recompute the table behind hpaberr.cmb_spectrum(). It needs CAMB: pip install camb.

    python tools/make_cmb_spectrum.py hpaberr/data/cmb_spectrum.fits

The parameters are the Planck 2018 best fit to TT,TE,EE+lowE+lensing (Planck Collaboration 2020,
A&A 641, A6, table 1, "Plik best fit").
"""

import sys

import camb
import numpy as np
from astropy.io import fits

LMAX = 6143
PARAMETERS = {
    "H0": 67.32,
    "ombh2": 0.022383,
    "omch2": 0.12011,
    "tau": 0.0543,
    "As": 1e-10 * np.exp(3.0448),
    "ns": 0.96605,
    "mnu": 0.06,
}

# Lensing moves power down from well above the last multipole that we keep.
setup = camb.set_params(**PARAMETERS, lmax=LMAX + 2000, lens_potential_accuracy=8)
spectra = camb.get_results(setup).get_lensed_scalar_cls(LMAX, CMB_unit="muK", raw_cl=True)

names = ["TEMPERATURE", "GRADIENT", "CURL", "G-T"]  # HEALPix's names for TT, EE, BB and TE
table = fits.BinTableHDU.from_columns(
    [fits.Column(name, "E", "uK^2", array=cl) for name, cl in zip(names, spectra.T, strict=True)]
)
table.header["COMMENT"] = f"Lensed C_l from CAMB {camb.__version__} (Lewis & Challinor) for"
for name, value in PARAMETERS.items():
    table.header["COMMENT"] = f"{name} = {value:.6g}"
table.writeto(sys.argv[1], overwrite=True)
