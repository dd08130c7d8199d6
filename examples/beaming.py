"""Lesson: the sky ahead shrinks and brightens, and the sky behind is magnified and fades.

Both change by the same factor, sqrt((1 + β) / (1 − β)).
"""

from astropy import units as u
from astropy.coordinates import SkyCoord

import hpaberr


def main(nside: int = 128, beta: float = 0.8) -> None:
    apex = SkyCoord(0, 0, unit="deg", frame="galactic")
    for name, centre in (("ahead", apex), ("behind", apex.directional_offset_by(0, 180 * u.deg))):
        rim = hpaberr.aberrate(centre.directional_offset_by(0, 1 * u.deg), apex, beta)
        print(f"a spot of radius 1 degree {name} is seen with {rim.separation(centre).deg:.2f}")
    doppler = hpaberr.doppler_map(nside, apex, beta)
    print(f"temperatures change by factors from {doppler.min():.2f} to {doppler.max():.2f}")

    sky = hpaberr.sample_sky(nside)
    look = {"view": "fore-aft", "grid": True, "cmap": "RdBu_r", "unit": "μK, without the monopole"}
    figure = hpaberr.plot.panels(sky, [0, beta], apex, **look)
    figure.savefig("beaming.png")


if __name__ == "__main__":
    main()
