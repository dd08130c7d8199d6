"""The README's code gives the right sky, and each accuracy that it quotes is met."""

import re
from pathlib import Path

import healpy as hp
import numpy as np
import pytest
import reference
import skies
from reference import OBLIQUE, error

import hpaberr

README = (Path(__file__).resolve().parents[2] / "README.md").read_text("utf-8")
SOLAR = hpaberr.SOLAR_DIPOLE.beta * OBLIQUE


def assert_quoted(words, measured):
    """The README gives this error or a larger, to the digits it shows, where the words have {}."""
    pattern = re.escape(words).replace(r"\{\}", r"([\d.]+)(e-\d+|%)")
    digits, exponent = re.search(pattern, " ".join(README.split())).groups()
    in_its_unit = measured / (0.01 if exponent == "%" else float("1" + exponent))
    assert round(in_its_unit, len(digits.partition(".")[2])) <= float(digits)


def cmb_error(nside, fwhm):
    alm = reference.cmb_alm(hpaberr.cmb_spectrum()[0], nside, fwhm)
    pixels = np.arange(0, 12 * nside**2, 97)
    want = reference.boosted_at(alm, SOLAR, *hp.pix2ang(nside, pixels))[0]
    return error(hpaberr.boost_map(hp.alm2map(alm[0], nside), SOLAR)[pixels], want)


def test_the_code_gives_the_boost_that_real_space_does():
    names = {}
    for block in re.findall(r"```python\n(.*?)```", README, re.DOTALL):
        exec(block, names)
    vector = names["beta"] * hp.ang2vec(names["theta"], names["phi"])
    want = reference.boosted_alm(names["alm"][None], vector, 128)[0]
    assert error(names["boosted"], want) < 1e-11
    assert error(names["same"], want) < 1e-11

    apex = hpaberr.Velocity(names["SkyCoord"](30, 45, unit="deg"), 0.5).direction.galactic
    vector = 0.5 * hp.ang2vec(apex.l.deg, apex.b.deg, lonlat=True)
    want = reference.boosted_map(hp.map2alm(names["sky"])[None], vector, 128)[0]
    width = reference.pixel_widths(128, vector, 128)
    assert error(names["seen"][width < 1.25], want[width < 1.25]) < 0.02
    # Where the sky has shrunk, each pixel lies between its sample and its true mean.
    mean = reference.area_mean(names["sky"], vector, 128, parts=8)[0]
    between = np.clip(names["seen"], np.minimum(want, mean), np.maximum(want, mean))
    assert error(names["seen"][width > 1.25], between[width > 1.25]) < 0.02


def test_the_cmb_at_nside_512():
    assert_quoted("`healpy.synfast` is {} off", cmb_error(512, 0))
    assert_quoted("it is only {} off", cmb_error(512, 3 * hp.nside2resol(512, arcmin=True)))


@pytest.mark.slow
@pytest.mark.parametrize("nside", [1024, 2048])
def test_the_beamed_cmb(nside):
    assert_quoted(f"at nside {nside}, good to {{}}", cmb_error(nside, 5))


@pytest.mark.slow
def test_the_alm():
    alm = reference.white_alm(3071)
    measured = error(hpaberr.boost_alm(alm, SOLAR), reference.boosted_alm(alm, SOLAR, 3071))
    assert_quoted("lmax 3071, good to {}", measured)


@pytest.mark.slow
def test_the_galaxy():
    for masked, words in ((False, "is {} off on the whole sky"), (True, "{} off under a ragged")):
        pairs = (skies.observed("galaxy", 128, 3, 16 * SOLAR, 0, masked, n) for n in range(5))
        errors = [skies.misses(hpaberr.boost_map(sky, 16 * SOLAR), want)[0] for sky, want in pairs]
        assert_quoted(words, np.median(errors))
