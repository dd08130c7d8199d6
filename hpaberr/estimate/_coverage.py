"""Which pixels count, and how much: from the mask, the gaps and the noise to a window."""

import numpy as np

from .._messages import note, percent
from .._threads import Workers
from .._types import Array
from ._data import ObservedSky, PixelNoise
from ._experiment import Experiment
from ._filter import Filter, unusable_pixels
from ._window import Window


def window_for(
    sky: ObservedSky,
    mask: Array | None,
    noise: PixelNoise | None,
    experiment: Experiment,
    workers: Workers,
) -> Window | None:
    """What takes maps to a_lm, and None for a_lm. Undeclared gaps are added to the sky's own."""
    if mask is not None:
        sky.check_fits("mask", len(mask))
    variance = None if noise is None else sky.variance(noise, experiment.unit)
    if sky.nside is None:
        return None

    gaps = np.zeros(12 * sky.nside**2, bool) if sky.gaps is None else sky.gaps.copy()
    if variance is not None:
        gaps |= unusable_pixels(variance, experiment, sky.rows)
    used = ~gaps if mask is None else ~gaps & (mask > 0)
    for value, pixels in sky.fill_values(used, workers).items():
        gaps |= pixels
        sky.gaps = pixels if sky.gaps is None else sky.gaps | pixels
        note(
            f"the sky is exactly {'zero' if value == 0 else f'{value:g}'} in "
            f"{percent(pixels.mean())} of its pixels, which were taken as a gap"
        )
    if variance is not None:
        variance[:, gaps] = 0

    weights = np.where(gaps, 0, 1.0 if mask is None else mask)
    if not weights.max() > 0:
        raise ValueError("every pixel is masked or missing: check the mask")
    is_uniform = weights.min() == weights.max()
    if variance is None and (is_uniform or _is_apodised(mask, gaps)):
        return Window(sky.nside, None if is_uniform else weights, workers)
    return Filter(
        sky.nside, None if is_uniform else weights, variance, experiment, sky.rows, workers
    )


def _is_apodised(mask: Array | None, gaps: Array) -> bool:
    """Whether the mask has values between its ends, and hides the hard edge of every gap."""
    return mask is not None and not np.isin(mask, (0, mask.max())).all() and not mask[gaps].any()
