"""Lesson: near the speed of light the real stars crowd ahead, turn blue, and at last fade.

A star at T looks like one at D T, in a solid angle that is D² smaller. So it brightens to the eye
only until its peak has left the visible band.
"""

import numpy as np
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.modeling.models import BlackBody

import hpaberr

APEX = SkyCoord(84, 0, unit="deg")  # in Orion
BETELGEUSE, KELVIN = SkyCoord(88.79, 7.41, unit="deg"), 3600 * u.K


def main(speeds: tuple[float, ...] = (0, 0.6, 0.95)) -> None:
    for beta in (*speeds, 0.9999):
        doppler = hpaberr.doppler_factor(BETELGEUSE, APEX, beta)
        angle = hpaberr.aberrate(BETELGEUSE, APEX, beta).separation(APEX).deg
        green = BlackBody(doppler * KELVIN)(550 * u.nm) / BlackBody(KELVIN)(550 * u.nm) / doppler**2
        print(
            f"beta = {beta}: Betelgeuse is {angle:.2f} deg from the apex, at "
            f"{doppler * KELVIN:.0f}, and {2.5 * np.log10(green):z.1f} magnitudes brighter"
        )
    hpaberr.plot.stars(speeds, APEX).savefig("star_field.png")


if __name__ == "__main__":
    main()
