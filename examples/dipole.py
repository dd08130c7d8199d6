"""Lesson: the CMB dipole is the 2.7 K monopole, seen in motion."""

import healpy as hp
import numpy as np

import hpaberr


def main(nside: int = 64) -> None:
    uniform = np.full(12 * nside**2, 2.7255)
    _, dipole = hp.fit_dipole(hpaberr.boost_map(uniform))
    (lon,), (lat,) = hp.vec2ang(dipole, lonlat=True)
    print(f"a dipole of {np.linalg.norm(dipole) * 1e6:.0f} uK toward ({lon:.2f}, {lat:.2f})")

    # Each multipole is about β/2 of the one before.
    power = hp.alm2cl(hpaberr.kinematic_alm(4))
    for l in range(1, 5):
        print(f"l = {l}: an rms of {np.sqrt((2 * l + 1) * power[l] / (4 * np.pi)) * 1e6:.4g} uK")

    hpaberr.plot.dipole().savefig("dipole.png")


if __name__ == "__main__":
    main()
