"""Redraw Figs. 1 to 6 of Chluba (2011, arXiv:1102.3415), and print its Table 1 and other numbers.

Usage: python examples/paper.py [FOLDER]
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

import hpaberr
from hpaberr import kernel_element, plot


def panels(count: int) -> tuple[Figure, np.ndarray]:
    """A row of axes, with room for their legends and for the size of the type."""
    inches = (pyplot.rcParams["font.size"] / 10) ** 0.8
    size = inches * np.array([1.5 + 4 * count, 3.5])
    figure, (row,) = pyplot.subplots(1, count, figsize=size, layout="constrained", squeeze=False)
    return figure, row


def figures() -> Iterator[Figure]:
    figure, (axes,) = panels(1)
    l = np.arange(41)
    for beta in (0.001, 0.01, 0.1, 0.5, 0.9, 0.99):
        axes.semilogy(l, np.abs(kernel_element(l, 0, 0, beta)), ".-", label=f"β = {beta}")
    axes.set(xlabel="$l$", ylabel="$|K|$", title="$l'$ = 0, $m$ = 0", ylim=(1e-24, 3))
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    yield figure

    unit = "μK: the ripples alone, without the 2.7 K monopole"
    yield plot.panels(hpaberr.sample_sky(), method="rotate", cmap="RdBu_r", unit=unit)

    figure, (left, right) = panels(2)
    plot.kernel([100, 500, 1000, 2000, 3000], 1e-3, ax=left)
    plot.kernel(500, [1e-3, 2e-3, 5e-3, 1e-2], ax=right)
    yield figure

    figure, row = panels(2)
    for axes, l_in in zip(row, (2000, 3000), strict=True):
        plot.kernel(l_in, 0.01, ax=axes)
    yield figure

    figure, row = panels(3)
    for axes, l_in in zip(row, (1000, 2000, 3000), strict=True):
        plot.kernel(l_in, 1e-3, l_in // 20 * np.array([0, 5, 10, 15, 19]), order=6, ax=axes)
    yield figure

    figure, row = panels(3)
    for axes, l_in in zip(row, (750, 2000, 3000), strict=True):
        for order in (0, 1, 2, 4, None):
            plot.kernel(l_in, 1e-3, order=order, ax=axes)
    for axes in row[:-1]:
        axes.get_legend().remove()  # the three are the same
    yield figure


def table_1() -> None:
    print("Table 1, at beta = 0.001 in the photon convention")
    print("   l'  dl     k = 0     k = 6       exact")
    for l in (1500, 2000, 2500, 3000):
        for step in (0, 1):
            first, sixth, exact = (
                kernel_element(l + step, l, 0, 1e-3, order=order, convention="photon")
                for order in (0, 6, None)
            )
            print(f"{l:5d} {step:3d} {first:9.5f} {sixth:9.5f} {exact:11.7f}")


def cluster_electron() -> None:
    monopole = hpaberr.apparent_monopole(0.1, T0=1)
    quadrupole = hpaberr.kinematic_alm(2, 0.1, T0=1)[2].real / np.sqrt(4 * np.pi)
    print(f"\nAn electron, beta = 0.1: T0'/T0 = {monopole:.6f}, a_20/sqrt(4 pi) = {quadrupole:.6f}")


def signal_to_noise(beta: float, lmax: int = 3000) -> None:
    cl, l = hpaberr.cmb_spectrum()[0], np.arange(2, lmax + 1)
    # The covariance varies slowly with m, so one m stands for the 40 around it.
    m, step = np.arange(20, lmax, 40)[:, None, None], np.arange(1, 11)[:, None]
    scale = np.sqrt(cl[l] * cl[l + step])
    full, first = (
        hpaberr.covariance(cl, l, l + step, m, beta, first_order=switch) / scale
        for switch in (False, True)
    )
    squares = 2 * 40 * (full**2).sum(axis=(0, 2))
    miss = np.linalg.norm(full[:, 0] - first[:, 0]) / np.linalg.norm(full[:, 0])
    print(f"\nThe covariance at beta = {beta:.3g}, up to l = {lmax}")
    print(f"  first order differs from the full kernel by {miss:.3%} rms at (l, l + 1)")
    print(f"  S/N = {np.sqrt(squares[0]):.2f} from (l, l + 1)")
    print(f"  (l, l + 2) to (l, l + 10) add {np.sqrt(squares.sum() / squares[0]) - 1:.3%}")


def asymmetry(beta: float) -> None:
    cl, north, band = hpaberr.cmb_spectrum()[0], hpaberr.doppler_map(64, beta) > 1, slice(2, 3001)
    ahead, behind = (
        hpaberr.boost_cl(cl, beta, mask=half) / cl.clip(1e-30) for half in (north, ~north)
    )
    whole = hpaberr.boost_cl(cl, beta)[band] / cl[band] - 1
    print(f"\nThe mean change of C_l from l = 2 to 3000, at beta = {beta:.3g}")
    print(f"  between the hemispheres: {(ahead - behind)[band].mean() / beta:.1f} beta")
    print(f"  on the full sky: {whole.mean() / beta**2:.1f} beta^2")


def main(folder: str = ".") -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, figure in enumerate(figures(), 1):
        figure.savefig(Path(folder, f"fig{number}.png"), dpi=80)
        pyplot.close(figure)
    table_1()
    cluster_electron()
    for beta in (1e-3, hpaberr.SOLAR_DIPOLE.beta):
        signal_to_noise(beta)
    asymmetry(hpaberr.SOLAR_DIPOLE.beta)


if __name__ == "__main__":
    main(*sys.argv[1:])
