"""The manual's recipe for pixell's maps, and its table of equivalents."""

import re
from pathlib import Path

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from reference import boosted_at, error

import hpaberr

pytestmark = pytest.mark.slow


def test_the_recipe_for_rectangular_maps():
    pytest.importorskip("pixell")
    text, names = (Path(__file__).parents[2] / "docs" / "equivalents.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    apex = hpaberr.SOLAR_DIPOLE.direction.icrs.cartesian.xyz.value * hpaberr.SOLAR_DIPOLE.beta
    dec, ra = np.array(names["sky"].posmap()).reshape(2, -1)[:, ::13]
    want = boosted_at(names["alm"], apex, np.pi / 2 - dec, ra % (2 * np.pi))
    assert error(np.array(names["seen"]).reshape(3, -1)[:, ::13], want) < 1e-10


def test_pixells_default_is_150_ghz_in_microkelvin():
    aberration, enmap = (pytest.importorskip(f"pixell.{name}") for name in ("aberration", "enmap"))
    grid, apex = enmap.fullsky_geometry(shape=(32, 64), variant="fejer1"), np.array([1, 0.4])
    theirs = aberration.boost_map(
        enmap.zeros(*grid), apex, 0.01, dipole=True, aberrate=False, spin=[0]
    )
    options = {"coord": "C", "frequency": 150 * u.GHz, "T0": 2.72548e6 * u.uK}
    ours = hpaberr.kinematic_map(256, SkyCoord(*apex, unit="rad"), 0.01, **options).value
    dec, ra = np.array(enmap.posmap(*grid))
    assert error(hp.get_interp_val(ours, np.pi / 2 - dec, ra), np.array(theirs)) < 1e-4
