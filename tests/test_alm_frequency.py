"""a_lm are boosted exactly at a frequency."""

import astropy.units as u
import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from reference import boosted_alm, error, white_alm

from hpaberr import boost_alm, boost_fits, deboost_alm

VECTOR = np.array([0.36, -0.48, 0.8])
NU = 217 * u.GHz


def two_powers(nu):
    """At NU, its factor is (D² + D⁵) / 2."""
    ratio = (nu / NU).to_value(u.one)
    return ratio + ratio**-2


@pytest.mark.parametrize("method", ["auto", "rotate", "direct", "remap"])
@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize("beta", [0.001, 0.1, 0.6])
def test_against_quadrature(method, rows, beta):
    alm = white_alm(14, rows)
    want = sum(boosted_alm(alm, beta * VECTOR, 20, weight) for weight in (2, 5)) / 2
    options = {"frequency": NU, "spectrum": two_powers, "method": method}
    assert error(boost_alm(alm, beta * VECTOR, lmax_out=20, **options), want) < 1e-10


def test_a_deboost_undoes_it():
    alm = white_alm(14, 3)
    seen = boost_alm(alm, 0.1 * VECTOR, frequency=NU, lmax_out=50)
    assert error(deboost_alm(seen, 0.1 * VECTOR, frequency=NU, lmax_out=14), alm) < 1e-10


def test_a_file_of_a_lm(cli):
    alm = white_alm(14)[0]
    hp.write_alm("in.fits", alm)
    boost_fits("in.fits", "out.fits", 0.1 * VECTOR, frequency=NU, spectrum=two_powers)
    want = sum(boosted_alm(alm[None], 0.1 * VECTOR, 14, weight) for weight in (2, 5)) / 2
    assert error(hp.read_alm("out.fits"), want[0]) < 1e-10
    assert "217" in str(fits.getheader("out.fits", 1)["HISTORY"])
