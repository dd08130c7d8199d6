"""Lesson: near the speed of light, the stars crowd into a bright patch ahead."""

import healpy as hp
import numpy as np

import hpaberr


def main(nside: int = 128, count: int = 1500) -> None:
    rng, pixels = np.random.default_rng(1), np.arange(12 * nside**2)
    sky = np.zeros(len(pixels))
    for star in rng.choice(pixels, count):
        centre = hp.pix2vec(nside, star)
        sky[hp.query_disc(nside, centre, np.radians(0.6), inclusive=True)] = rng.lognormal(0, 0.7)

    ahead = hp.pix2vec(nside, pixels)[0] > np.cos(np.radians(30))
    for beta in (0, 0.6, 0.95):
        # Total intensity has Doppler weight 4, and the pixel route keeps the night black.
        seen = hpaberr.boost_map(sky, [beta, 0, 0], doppler_weight=4, method="pixel")
        print(f"beta = {beta}: {seen[ahead].sum() / seen.sum():.0%} of the light is within 30 deg")

    figure = hpaberr.plot.panels(
        sky, [0, 0.6, 0.95], [1, 0, 0], doppler_weight=4, method="pixel", cmap="gray", min=0, max=2
    )
    figure.savefig("star_field.png")


if __name__ == "__main__":
    main()
