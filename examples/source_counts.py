"""Lesson: a moving observer counts more sources ahead (Ellis & Baldwin 1984).

With fluxes S ∝ ν^α and counts N(>S) ∝ S^−x, the dipole is [2 + x (1 − α)] β. The 2 comes from the
crowding, and the rest from sources that the Doppler factor lifts over the flux cut.
"""

import healpy as hp
import numpy as np
from astropy.coordinates import SkyCoord
from matplotlib import pyplot

import hpaberr

ALPHA, X = -0.75, 1.0  # radio astronomers would call this α = +0.75


def main(count: int = 3_000_000, beta: float = 0.02) -> None:
    rng, apex = np.random.default_rng(0), hpaberr.SOLAR_DIPOLE.direction
    lon, lat = rng.uniform(0, 2 * np.pi, count), np.arcsin(rng.uniform(-1, 1, count))
    sources = SkyCoord(lon, lat, unit="rad", frame="galactic")
    flux = 0.8 * rng.uniform(size=count) ** (-1 / X)  # it starts below the cut, which is at 1

    bright = flux * hpaberr.doppler_factor(sources, apex, beta) ** (1 - ALPHA) > 1
    seen = hpaberr.aberrate(sources[bright], apex, beta)

    dipole = 3 * seen.cartesian.xyz.value.mean(axis=1)
    (lon,), (lat,) = hp.vec2ang(dipole, lonlat=True)
    size, noise = np.linalg.norm(dipole), np.sqrt(3 / len(seen))
    print(f"measured: {size:.3f} +/- {noise:.3f} toward ({lon:.0f}, {lat:.0f})")
    print(f"expected: {(2 + X * (1 - ALPHA)) * beta:.3f} toward (264, 48)")

    counts = np.bincount(hp.ang2pix(8, seen.l.deg, seen.b.deg, lonlat=True), minlength=768)
    title = f"Source counts at β = {beta}"
    hp.mollview(
        counts / counts.mean(), title=title, unit="over the mean", cmap="RdBu_r", min=0.9, max=1.1
    )
    pyplot.savefig("source_counts.png")


if __name__ == "__main__":
    main()
