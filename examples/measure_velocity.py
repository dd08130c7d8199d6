"""Recover the Sun's motion from Planck-like simulations, without the dipole.

At the default size this takes about a quarter of an hour on two cores.
"""

import healpy as hp
import numpy as np
from astropy import units as u

import hpaberr

FWHM = 7.3 * u.arcmin  # about that of the 143 GHz channel
NOISE = np.radians(33 / 60) ** 2  # 33 μK arcmin


def main(nside: int = 1024, lmax: int = 1900, skies: int = 40, nsims: int = 150) -> None:
    cl = hpaberr.cmb_spectrum(int(1.1 * lmax))[0]
    # 70% of the sky. A hard edge would leak large scales into the small ones that hold the signal.
    height = np.abs(hp.pix2vec(nside, np.arange(12 * nside**2))[2])
    mask = np.sin(np.pi / 2 * np.clip((height - 0.28) / 0.04, 0, 1)) ** 2
    model = {"lmax": lmax, "beam": FWHM, "noise": NOISE}
    estimator = hpaberr.VelocityEstimator(cl, mask=mask, nsims=nsims, **model)
    beam, rng = hp.gauss_beam(FWHM.to_value(u.rad), len(cl) - 1), np.random.default_rng(0)
    l, m = hp.Alm.getlm(len(cl) - 1)

    results = []
    for _ in range(skies):
        modes = rng.normal(size=len(l)) + 1j * rng.normal(size=len(l)) * (m > 0)
        alm = hpaberr.boost_alm(modes * np.sqrt(cl[l] / np.where(m > 0, 2, 1)))
        sky = hp.alm2map(alm * beam[l], nside)
        sky += rng.normal(0, np.sqrt(NOISE / hp.nside2pixarea(nside)), len(sky))
        results.append(estimator(sky))

    speeds, errors = np.transpose([[part.value for part in one.along()] for one in results])
    forecast = hpaberr.forecast_velocity_error(cl, fsky=mask.mean(), **model).value
    print(f"the first sky: {results[0]!r}")
    print(f"toward the Solar apex, in km/s (the truth is {hpaberr.SOLAR_DIPOLE.speed.value:.0f}):")
    # Every sky shares the Monte Carlo error of the mean field.
    mean_error = errors[0] * np.sqrt(1 / skies + 1 / nsims)
    print(f"  mean of {skies} skies {speeds.mean():.0f} +/- {mean_error:.0f}")
    print(f"  scatter {speeds.std(ddof=1):.0f}, reported {errors[0]:.0f}, forecast {forecast:.0f}")
    hpaberr.plot.estimate(results[0]).figure.savefig("measure_velocity.png", dpi=90)


if __name__ == "__main__":
    main()
