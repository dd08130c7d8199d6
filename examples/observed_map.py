"""Follow an observed CMB map to the rest frame, and compare the power in two opposite caps.

This is Planck's 143 GHz channel, with its beam and its noise, scaled to a small map. Every l is
divided by one factor, and β is multiplied by it, so that the sky shifts by as many pixels. The
factor also multiplies every asymmetry, so they are divided by it again.
"""

import functools
import itertools

import healpy as hp
import numpy as np
from matplotlib import pyplot

import hpaberr

APEX = np.array([0.0, 0.6, 0.8])
PLANCK_NSIDE = 2048
FWHM = np.radians(7.3 / 60)
DEPTH = np.radians(33 / 60)  # μK rad
BANDS = 8


def power_in_caps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The cross-power toward the apex and away from it, in bands of l up to 1.25 nside."""
    nside = hp.get_nside(one)
    cosine = APEX @ hp.pix2vec(nside, np.arange(len(one)))
    powers = []
    for side in (cosine, -cosine):
        cap = np.clip(side - 0.55, 0, None) ** 2
        maps = (np.nan_to_num(half) * cap for half in (one, other))
        cl = hp.anafast(*maps, lmax=nside * 5 // 4, iter=0)
        powers.append(cl[1:].reshape(BANDS, -1).sum(axis=1))
    return np.array(powers)


def spectra(halves: np.ndarray) -> np.ndarray:
    """The auto-spectrum of the whole, and the cross-spectrum of its halves, in each cap."""
    whole = halves.mean(axis=0)
    return np.array([power_in_caps(whole, whole), power_in_caps(*halves)])


def main(nside: int = 256, skies: int = 4) -> dict[str, np.ndarray]:
    """Return the excess of power ahead, in each band, as Planck would see it."""
    np.random.seed(1)  # noqa: NPY002  (healpy draws from this generator)
    rng = np.random.default_rng(1)
    factor = PLANCK_NSIDE // nside
    velocity = hpaberr.SOLAR_DIPOLE.beta * factor * APEX
    cl = hpaberr.cmb_spectrum()[0, ::factor][: 3 * nside] * factor**2
    fwhm = FWHM * factor
    sigma = np.sqrt(2) * DEPTH / hp.nside2resol(PLANCK_NSIDE)  # in each half of the data
    is_cut = np.abs(APEX @ hp.pix2vec(nside, np.arange(12 * nside**2))) < 0.15

    def observe(alm: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The telescope comes last: its beam, then its noise, and then the analyst's mask."""
        return np.where(is_cut, np.nan, hp.alm2map(alm, nside, fwhm=fwhm, inplace=False) + noise)

    powers: dict[str, np.ndarray] = {}
    for _ in range(skies):
        alm = hp.synalm(cl)
        noise = rng.normal(0, sigma, (2, 12 * nside**2))
        # With each sign of each half's noise, chance correlations cancel as in very many skies.
        for signs in itertools.product((1, -1), repeat=2):
            signed = noise * np.c_[list(signs)]
            seen = observe(hpaberr.boost_alm(alm, velocity), signed)
            deboost = functools.partial(hpaberr.deboost_map, seen, velocity, pol=False)
            cases = {
                "at rest": observe(alm, signed),
                "as observed": seen,
                "deboosted without the beam": deboost(),
                "deboosted with the beam": deboost(beam=fwhm),
            }
            for name, halves in cases.items():
                powers[name] = powers.get(name, 0) + spectra(halves)
    ratios = {name: power[:, 0] / power[:, 1] for name, power in powers.items()}
    chance = ratios.pop("at rest")  # what the same skies at rest make of the two caps
    means = {name: (ratio / chance - 1) / factor for name, ratio in ratios.items()}

    figure, pair = pyplot.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    l = (np.arange(BANDS) + 0.5) * 1.25 * PLANCK_NSIDE / BANDS
    for name, (auto, cross) in means.items():
        pair[0].plot(l, 100 * auto, label=name)
        pair[1].plot(l, 100 * cross)
        worst = [one[np.abs(one).argmax()] for one in (auto, cross)]
        print(f"{name}: up to {worst[0]:+.2%} in the auto-spectrum, {worst[1]:+.2%} in the cross")
    for axes, title in zip(pair, ("auto-spectrum", "cross-spectrum of two halves"), strict=True):
        axes.axhline(0, color="0.7", zorder=0)
        axes.set(title=title, xlabel="multipole l")
    pair[0].set_ylabel("excess of power ahead, in %")
    pair[0].legend()
    figure.savefig("observed_map.png", dpi=90)
    return means


if __name__ == "__main__":
    main()
