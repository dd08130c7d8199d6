"""One line boosts a map, and one more takes the boost away."""

import numpy as np

import hpaberr


def main(nside: int = 256) -> None:
    rest = hpaberr.sample_sky(nside, pol=True)  # or healpy.read_map("my.fits", field=None)

    seen = hpaberr.boost_map(rest)  # the Sun's motion, unless you give another velocity
    back = hpaberr.deboost_map(seen)

    print(f"the sky has an rms of {rest[0].std():.0f} uK")
    print(f"the Sun's motion changes it by {np.std(seen[0] - rest[0]):.2f} uK")
    print(f"deboosting leaves {np.std(back[0] - rest[0]):.2g} uK")
    hpaberr.plot.difference(rest, unit="μK").savefig("one_liner.png")


if __name__ == "__main__":
    main()
