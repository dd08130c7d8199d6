"""Draw the default's error beside that of two other routes, as docs/accuracy.md shows it.

Usage: python benchmarks/sweep.py [FOLDER]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot

import hpaberr

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import skies
from reference import OBLIQUE

STYLES = {
    "rings": {"color": "#e08a3c", "linewidth": 4, "label": '"rings"'},
    "pixel": {"color": "#777777", "label": '"pixel"'},
    "auto": {"color": "#1f5f9f", "label": "the default"},
}
USUAL = {"fwhm": 2.0, "beta": 0.03, "noise": 0.0}
#: In pixels. A sky with a narrower beam is not resolved.
LEAST_BEAM = 1.5
#: Above this the default holds means over pixels, while the reference holds their centres.
MOST_BETA = 0.1
SWEEPS = {
    "fwhm": ("beam's FWHM, in pixels", "linear", [0, 1, 1.5, 2, 2.5, 3, 4, 5]),
    "beta": ("β", "log", [1.23e-3, 0.01, 0.03, 0.1, 0.3, 0.9]),
    "noise": ("noise, over the median pixel", "log", [0.01, 0.1, 1, 10, 100]),
}


def misses(nside: int, seeds: int, masked: bool, fwhm: float, beta: float, noise: float) -> Any:
    """[sky, method, rms or C_l or light], for the Galaxy, its Q and U, and a sky of sources."""
    vector = beta * OBLIQUE
    out = []
    for kind in ("galaxy", "polarisation", "sources"):
        for seed in range(seeds):
            sky, want = skies.observed(kind, nside, fwhm, vector, noise, masked, seed)
            results = [hpaberr.boost_map(sky, vector, method=method) for method in STYLES]
            light = [np.nansum(got - want) / np.nansum(np.abs(want)) for got in results]
            out.append(
                [(*skies.misses(got, want), one) for got, one in zip(results, light, strict=True)]
            )
    return np.abs(out)


def main(folder: str = ".", nside: int = 64, seeds: int = 3) -> float:
    """Return the most by which the default loses to another route, on any beamed, slow sky."""
    figure, grid = pyplot.subplots(
        3, 3, figsize=(10, 7.8), sharex="col", sharey="row", layout="constrained"
    )
    worst = 0.0
    for column, (name, (label, scale, values)) in zip(grid.T, SWEEPS.items(), strict=True):
        for masked, line in ((False, "-"), (True, "--")):
            found = np.array([misses(nside, seeds, masked, **USUAL | {name: v}) for v in values])
            cases = [USUAL | {name: value} for value in values]
            is_sampled = [c["fwhm"] >= LEAST_BEAM and c["beta"] <= MOST_BETA for c in cases]
            rings, pixel, default = found[is_sampled, ..., 0].transpose(2, 0, 1)
            worst = max(worst, float((default / np.minimum(rings, pixel)).max()))
            for row, axes in enumerate(column):
                for curve, style in zip(
                    np.median(found, 1)[..., row].T, STYLES.values(), strict=True
                ):
                    axes.plot(values, curve, line, **style | ({"label": ""} if masked else {}))
                axes.set(xscale=scale, yscale="log")
        column[-1].set_xlabel(label)
    grid[0, 0].set_ylabel("relative rms error")
    grid[1, 0].set_ylabel("|relative error| of $C_l$ at l = 2 nside")
    grid[2, 0].set_ylabel("|relative error| of the total light")
    grid[0, 0].legend(title="dashed: under a mask")
    figure.savefig(Path(folder, "sweep.png"), dpi=90)
    print(f"On slow, beamed skies its rms error is at most {worst:.2f} times the better other's.")
    return worst


if __name__ == "__main__":
    main(*sys.argv[1:])
