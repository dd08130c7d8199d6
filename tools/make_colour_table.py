"""Recompute the colours of black bodies. It needs colour-science: pip install colour-science.

python tools/make_colour_table.py hpaberr/data/black_body.csv
"""

import sys

import colour
import numpy as np
from scipy import constants

observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
wavelength = observer.wavelengths * 1e-9
kelvin = np.geomspace(300, 3e8, 361)

x = constants.h * constants.c / (constants.k * np.outer(kelvin, wavelength))
radiance = 2 * constants.h * constants.c**2 / wavelength**5 / np.expm1(x)
xyz = 683 * radiance @ observer.values * (wavelength[1] - wavelength[0])
rgb = np.maximum(xyz @ colour.RGB_COLOURSPACES["sRGB"].matrix_XYZ_to_RGB.T, 0)
rgb = colour.cctf_encoding(rgb / rgb.max(axis=1, keepdims=True), "sRGB")

np.savetxt(
    sys.argv[1],
    np.column_stack([np.log(kelvin), np.log(xyz[:, 1]), rgb]),
    ["%.6f", "%.5f", "%.3f", "%.3f", "%.3f"],
    ",",
    header="Black bodies for the CIE 1931 standard observer, in sRGB at full brightness.\n"
    "ln(T / K),ln(luminance / (cd/m^2)),red,green,blue",
)
