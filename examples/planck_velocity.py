"""Find the Sun's motion in Planck's CMB map, deboost the map, and look for it again.

Usage: python examples/planck_velocity.py MAP MASK BEAM [--symmetric] [--hard]

MAP is a cleaned temperature map in K_CMB, such as SMICA's, and MASK holds 0 and 1 at the same
nside. BEAM is a text table of l and B_l, or a FITS file whose last extension is the beam, as in
SMICA's own file. It should include the pixel window.
"""

import argparse
from pathlib import Path

import healpy as hp
import numpy as np
from astropy.io import fits

import hpaberr

#: Planck used this Doppler weight for its mix of 143 and 217 GHz (arXiv:1303.5087).
WEIGHT = 2.5
#: Below lmin the sky has an asymmetry of its own, which looks like a modulation.
MULTIPOLES = {"lmin": 500, "lmax": 1400}


def symmetric(mask: np.ndarray) -> np.ndarray:
    """w(n) w(−n). A fault that is the same at opposite points then looks like no velocity."""
    nside = hp.get_nside(mask)
    opposite = hp.vec2pix(nside, *-np.array(hp.pix2vec(nside, np.arange(len(mask)))))
    return mask * mask[opposite]


def tapered(mask: np.ndarray) -> np.ndarray:
    """The mask, rising smoothly from its edge over about 0.6°."""
    depth = np.clip(2 * hp.smoothing(mask, np.radians(0.6), iter=0) - 1, 0, 1)
    return mask * depth**2 * (3 - 2 * depth)


def read_beam(path: Path) -> np.ndarray:
    if ".fits" in path.suffixes:
        return fits.getdata(path, -1).field(0).ravel()
    return np.loadtxt(path)


def main(argv: list[str] | None = None) -> list[tuple[float, float]]:
    """Return the speed toward the Solar apex and its error in km/s, before and after."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("map", "mask", "beam"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--symmetric", action="store_true", help="cut opposite points together")
    parser.add_argument("--hard", action="store_true", help="no taper; this is slower")
    parser.add_argument("--nsims", type=int, default=100)
    args = parser.parse_args(argv)

    sky = hp.ma(hp.read_map(args.map, dtype=np.float64)) * 1e6  # μK, as the spectrum is
    beam = read_beam(args.beam)
    mask = hp.read_map(args.mask, dtype=np.float64)
    mask = mask if args.hard else tapered(mask)
    mask = symmetric(mask) if args.symmetric else mask

    estimator = hpaberr.VelocityEstimator(
        hpaberr.cmb_spectrum()[0],
        beam=beam,
        doppler_weight=WEIGHT,
        mask=mask,
        separate=True,
        nsims=args.nsims,
        **MULTIPOLES,
    )
    at_rest = hpaberr.deboost_map(sky, beam=beam, doppler_weight=WEIGHT)

    print(f"Toward the Solar apex, where the dipole gives {hpaberr.SOLAR_DIPOLE.speed:.0f}:")
    found = []
    for name, one in (("as observed", sky), ("after a deboost", at_rest)):
        result = estimator(one)
        parts = [part.along() for part in (result, result.aberration, result.modulation)]
        both, aberration, modulation = (f"{v.value:.0f} +/- {e.value:.0f}" for v, e in parts)
        print(f"{name}: {both} km/s (aberration {aberration}, modulation {modulation})")
        print(f"    {result}")
        found.append((float(parts[0][0].value), float(parts[0][1].value)))
    return found


if __name__ == "__main__":
    main()
