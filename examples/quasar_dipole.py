"""Fit the dipole of CatWISE's quasars, and see how much of it our motion explains.

Usage: python examples/quasar_dipole.py COUNTS [MASK]

COUNTS is a Galactic HEALPix map of the number of quasars in each pixel. MASK is a map that is 0
where the sky is cut, and is by default the second column of COUNTS. The sample, and its x and α,
are those of Secrest et al. (2022), ApJL 937, L31.
"""

import sys

import healpy as hp
import numpy as np

import hpaberr

#: N(>S) ∝ S^−x at the flux limit, and S ∝ ν^−α.
X, ALPHA = 1.89, 1.06
#: Ellis & Baldwin (1984): aberration gives the 2, and sources that cross the limit give the rest.
WEIGHT = 2 + X * (1 + ALPHA)


def dipole(counts: np.ndarray) -> np.ndarray:
    """The dipole over the monopole, fitted to the pixels that are not NaN.

    WISE scans along ecliptic meridians, so the fit has a term in the ecliptic latitude too.
    """
    (known,) = np.nonzero(np.isfinite(counts))
    directions = np.array(hp.pix2vec(hp.get_nside(counts), known))
    latitude = np.abs(np.arcsin(hp.Rotator(coord="GE")(directions)[2]))
    terms = np.column_stack([np.ones(len(known)), *directions, latitude - latitude.mean()])
    monopole, *vector, _ = np.linalg.lstsq(terms, counts[known], rcond=None)[0]
    return np.array(vector) / monopole


def describe(name: str, vector: np.ndarray) -> None:
    (lon,), (lat,) = hp.vec2ang(vector, lonlat=True)
    print(f"{name}: {np.linalg.norm(vector):.4f} toward ({lon:.0f}, {lat:.0f}) deg")


def main(counts_file: str, mask_file: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Return the dipole as it is seen, and after a deboost."""
    mask = hp.read_map(mask_file) if mask_file else hp.read_map(counts_file, field=1)
    counts = np.where(mask > 0, hp.read_map(counts_file), np.nan)  # a zero would be data

    seen = dipole(counts)
    at_rest = dipole(hpaberr.deboost_map(counts, doppler_weight=WEIGHT))
    describe("as observed", seen)
    describe("after a deboost", at_rest)
    describe("our motion's part", seen - at_rest)
    print(f"That is {np.linalg.norm(seen - at_rest) / np.linalg.norm(seen):.0%} of the dipole.")
    return seen, at_rest


if __name__ == "__main__":
    main(*sys.argv[1:])
