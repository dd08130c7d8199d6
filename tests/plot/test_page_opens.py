"""A quick look at the page in a browser. test_page.py has the rest, which are slow."""

import healpy as hp
import numpy as np
import pytest

from hpaberr import plot

pytestmark = pytest.mark.xdist_group("browser")


def test_the_page_draws_and_reads_a_boosted_map(browser):
    sky = 2 + hp.pix2vec(16, np.arange(12 * 16**2))[0]
    browser.open(plot.page(sky, cmap="gray", min=0, max=8).html)
    browser.set(typed=0.6)
    picture = browser.pixels()
    assert picture[len(picture) // 2, 320, 0] == pytest.approx(2 * 3 / 8, abs=0.01)
    assert float(browser.point(0, 0).split()[0]) == pytest.approx(2 * 3, abs=0.02)
    browser.press("PAGE_DOWN")
    assert "real stars" in browser["words"].text
