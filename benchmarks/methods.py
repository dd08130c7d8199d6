"""Draw the pictures of docs/ring-route.md and docs/sharp-pixels.md, and try the route's constants.

Usage: python benchmarks/methods.py [FOLDER]

This is for maintainers, so it reaches into the package's private modules.
"""

import contextlib
import importlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import healpy as hp
import numpy as np
from matplotlib import pyplot
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import hpaberr

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import reference
from reference import OBLIQUE

poles, strip, unmix = (
    importlib.import_module(f"hpaberr._map_routes.rings.{name}")
    for name in ("poles", "strip", "unmix")
)


def aliasing_picture(nside: int = 64, ring_order: int = 140) -> Figure:
    """Where a ring's orders alias, and how an order differs from its alias along θ."""
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    ring = np.arange(1, 2 * nside + 1)
    _, length, cos_theta, sin_theta, shifted = hp.ringinfo(nside, ring)
    theta = np.degrees(np.arccos(cos_theta))
    edge = 3 * sin_theta
    left.fill_between(theta, 0, edge, color="#cfe0f0", label="orders that the sky has")
    left.fill_between(theta, length / nside - edge, edge, color="#f3c49a", label="aliased pairs")
    left.plot(theta, length / nside / 2, "k--", label="N/2")
    left.set(xlabel="θ in degrees", ylabel="m / nside", xlim=(0, 90), ylim=(0, 3.1))
    left.legend(loc="upper left")

    # One mode alone shows in its own order and, with the sign σ of each ring, in N − m.
    lmax = ring_order + 6
    alm = np.zeros(hp.Alm.getsize(lmax), complex)
    alm[hp.Alm.getidx(lmax, lmax, ring_order)] = 1
    sky = hp.alm2map(alm, nside)
    belt = np.arange(round(1.4 * nside), round(2.6 * nside))
    start, length, cos_theta, _, shifted = hp.ringinfo(nside, belt)
    phi = (np.arange(4 * nside) + 0.5 * shifted[:, None]) * np.pi / (2 * nside)
    values = sky[start[:, None] + np.arange(4 * nside)]
    theta = np.degrees(np.arccos(cos_theta))
    for m, name, style in (
        (4 * nside - ring_order, "its alias N − m", {"color": "#e08a3c", "linewidth": 0.8}),
        (ring_order, "its own order m", {"color": "#1f5f9f", "linewidth": 2}),
    ):
        right.plot(theta, (values * np.cos(m * phi)).mean(axis=1), label=name, **style)
    right.set(xlabel="θ in degrees", ylabel="Re c(θ)", ylim=(-1.1, 1.5))
    right.set_title(f"one mode: l = {lmax}, m = {ring_order}, N = {4 * nside}")
    right.legend(loc="upper center", ncols=2)
    return figure


def sharp_picture(nside: int = 128) -> Figure:
    """The error around some sources that the pixels do not resolve, by three methods."""
    velocity = 0.004 * OBLIQUE
    alm = reference.cmb_alm(hpaberr.cmb_spectrum()[0], nside, 3 * hp.nside2resol(nside, True))
    centres = hp.ang2vec([-10, 3, 11], [6, -8, 9], lonlat=True)
    shape = centres, np.array([3e4, 1e5, 1e4]), 1.2 * hp.nside2resol(nside)
    seen = np.array(hp.pix2vec(nside, np.arange(12 * nside**2)))
    rest, doppler = reference.source(seen, velocity)
    smooth = hp.alm2map(alm[0], nside)
    sky = smooth + reference.spots(*shape, *reference.angles(seen))
    want = reference.boosted_map(alm, velocity, nside)[0]
    want += doppler * reference.spots(*shape, *reference.angles(rest))

    figure, row = pyplot.subplots(1, 3, figsize=(10, 3.4), layout="constrained")
    lon, lat = np.meshgrid(np.linspace(20, -20, 400), np.linspace(-20, 20, 400))
    pixels = hp.ang2pix(nside, lon, lat, lonlat=True)
    for axes, method in zip(row, ("rings", "pixel", "auto"), strict=True):
        miss = np.abs(hpaberr.boost_map(sky, velocity, method=method) - want) / smooth.std()
        image = axes.imshow(miss[pixels], origin="lower", norm=LogNorm(1e-6, 10, clip=True))
        axes.set(title=f'method="{method}"', xticks=[], yticks=[])
    figure.colorbar(image, label="error over the CMB's rms", shrink=0.9)
    return figure


def dust_picture(folder: Path) -> Figure:
    """Real dust around the Galactic centre and Orion, magnified eight times by three methods."""
    sky = hp.read_map(next(folder.glob("pysm_dust_*.fits")))
    figure, grid = pyplot.subplots(2, 3, figsize=(10, 4.6), layout="constrained")
    for column, method in zip(grid.T, ("rings", "pixel", "auto"), strict=True):
        seen = hpaberr.boost_map(sky, 0, nside_out=512, method=method)
        column[0].set_title(f'method="{method}"')
        for axes, (lon, lat) in zip(column, ((0, 0), (208, -16)), strict=True):
            lons, lats = np.meshgrid(
                lon + np.linspace(18, -18, 450), lat + np.linspace(-12, 12, 300)
            )
            values = seen[hp.ang2pix(512, lons, lats, lonlat=True)].clip(1)
            image = axes.imshow(
                values, origin="lower", cmap="magma", norm=LogNorm(20, 3e4, clip=True)
            )
            axes.set(xticks=[], yticks=[])
    grid[0, 0].set_ylabel("the Galactic centre")
    grid[1, 0].set_ylabel("Orion")
    figure.colorbar(image, ax=grid, label="μK at 353 GHz", shrink=0.9)
    return figure


@contextlib.contextmanager
def changed(module: Any, name: str, value: Any) -> Iterator[None]:
    """One constant, with every table that was made from it forgotten."""

    def forget() -> None:
        for thing in (*vars(poles).values(), *vars(strip).values()):
            getattr(thing, "cache_clear", lambda: None)()

    usual = getattr(module, name)
    setattr(module, name, value)
    forget()
    yield
    setattr(module, name, usual)
    forget()


def constants_table(nside: int) -> None:
    """The error with one thing changed, over the usual error, for beams of 0 to 6 pixels."""
    velocity = hpaberr.SOLAR_DIPOLE.beta * 1024 / nside * OBLIQUE
    skies = []
    for pixels in (0, 3, 6):
        fwhm = pixels * hp.nside2resol(1024, arcmin=True)
        alm = reference.cmb_alm(hpaberr.cmb_spectrum()[0], nside, fwhm, like=1024)
        skies.append((hp.alm2map(alm[0], nside), reference.boosted_map(alm, velocity, nside)[0]))

    def errors() -> np.ndarray:
        boosted = [(hpaberr.boost_map(sky, velocity, method="rings"), want) for sky, want in skies]
        return np.array([reference.error(*pair) for pair in boosted])

    first, second, last = unmix._PASSES
    trials = {
        "no unmixing": (unmix, "_PASSES", ()),
        "no first pass": (unmix, "_PASSES", (second, last)),
        "no last pass": (unmix, "_PASSES", (first, second)),
        "the first pass to 2.2 nside": (unmix, "_PASSES", ((1, 2.2), second, last)),
        "the first pass to 2.7 nside": (unmix, "_PASSES", ((1, 2.7), second, last)),
        "each cutoff raised by 0.1 nside, not 0.03": (unmix, "_SOFTNESS", 0.1),
        "the filter's Kaiser window of shape 6, not 9": (unmix, "_WINDOW", np.kaiser(67, 6)[1:-1]),
        "16 spare orders in each ring, not 48": (unmix, "_MARGIN", 16),
        "no estimate at the poles": (poles, "blend", lambda *_: None),
        "that estimate alone to ring 8, not 16": (poles, "_RINGS_TRUSTED", 8),
        "its matrix regularised by 1e-10, not 1e-13": (poles, "_RIDGE", 1e-10),
        "the square root of its P(κ)": (
            poles,
            "_prior",
            lambda k, usual=poles._prior: usual(k) ** 0.5,
        ),
        "1.25 cells for each sample along φ, not 1.7": (strip, "_OVERSAMPLING", 1.25),
        "the kernel K of shape 15, not 17.5": (strip, "_SHAPE", 15),
        "the grid's filter tapered 40% wider": (strip, "_ENVELOPE", 1.4 * strip._ENVELOPE),
        "no allowance for the kink at z = ±2/3": (strip, "_kink", lambda: ([-1, 1], [0, 0])),
    }
    usual = errors()
    print("| Change | No beam | 3 pixels | 6 pixels |\n|---|---|---|---|")
    print("| nothing |", " | ".join(f"{one:.0e}" for one in usual), "|")
    for name, change in trials.items():
        with changed(*change):
            ratios = errors() / usual
        print(f"| {name} |", " | ".join(f"{float(f'{one:.2g}'):g}" for one in ratios), "|")


def main(folder: str = ".", nside: int = 256) -> None:
    aliasing_picture().savefig(Path(folder, "rings.png"), dpi=90)
    sharp_picture().savefig(Path(folder, "sharp.png"), dpi=90)
    if data := os.environ.get("HPABERR_TEST_DATA"):
        dust_picture(Path(data)).savefig(Path(folder, "dust.png"), dpi=90)
    constants_table(nside)


if __name__ == "__main__":
    main(*sys.argv[1:])
