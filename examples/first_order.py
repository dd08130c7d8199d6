"""Lesson: first order in β fails for the kernel once lβ > 1, but holds for the covariance.

The kernel shifts each mode by lβ of its own wavelength, which is no small change. But a shifted
isotropic sky is still isotropic: its statistics feel only the stretch, which is of order β.
"""

import numpy as np
from matplotlib import pyplot

import hpaberr


def main(lmax: int = 3000, beta: float = 1e-3) -> None:
    cl, l = hpaberr.cmb_spectrum()[0], np.arange(2, lmax + 1)
    kernels = [hpaberr.kernel_element(l + 1, l, 0, beta, order=order) for order in (None, 0)]
    covariances = [
        hpaberr.covariance(cl, l, l + 1, 0, beta, first_order=switch) / cl[l]
        for switch in (False, True)
    ]

    figure, panels = pyplot.subplots(2, sharex=True, figsize=(6, 5.5), layout="constrained")
    curves = {"kernel": kernels, "covariance over $C_l$": covariances}
    for axes, (name, (exact, first)) in zip(panels, curves.items(), strict=True):
        miss = np.abs(first - exact).max() / np.abs(exact).max()
        print(f"{name.split()[0]}: first order is off by up to {miss:.1%} of the largest value")
        axes.plot(l, exact, label="exact")
        axes.plot(l, first, "--", label="first order")
        axes.set_ylabel(name)
    panels[0].set_title(f"from $l$ to $l + 1$, at β = {beta:g} and $m$ = 0")
    panels[0].legend()
    panels[1].set_xlabel("$l$")
    figure.savefig("first_order.png")


if __name__ == "__main__":
    main()
