import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import CartesianDifferential, CartesianRepresentation, SkyCoord
from reference import error

import hpaberr

# As pysm3 defines them: units of their own, with prefixes.
K_CMB, K_RJ = u.def_unit(["K_CMB", "Kcmb"]), u.def_unit("K_RJ")
UK_CMB = u.def_unit("uK_CMB", 1e-6 * K_CMB)
SKY = hpaberr.sample_sky(16)


def test_k_cmb_is_thermodynamic_temperature():
    options = {"frequency": 217 * u.GHz}
    seen = hpaberr.boost_map(SKY * UK_CMB, **options)
    assert seen.unit == UK_CMB
    np.testing.assert_array_equal(seen.value, hpaberr.boost_map(SKY, **options))
    dipole = hpaberr.kinematic_map(4, T0=2.7255e6 * UK_CMB, **options)
    assert error(dipole.to_value(K_CMB), hpaberr.kinematic_map(4, **options)) < 1e-12
    alm = hp.map2alm(SKY)
    assert hpaberr.apparent_monopole(0.5, T0=0, alm=alm * UK_CMB) == pytest.approx(
        hpaberr.apparent_monopole(0.5, T0=0, alm=alm * 1e-6)
    )
    stack = hpaberr.boost_map([SKY * UK_CMB, SKY / 1000 * u.mK], pol=False)
    assert error(stack[1].value, stack[0].value) < 1e-12


@pytest.mark.parametrize(("sky", "cl"), [(UK_CMB, u.uK), (u.uK, UK_CMB)])
def test_the_estimator_takes_k_cmb(sky, cl):
    spectrum = hpaberr.cmb_spectrum()
    got = hpaberr.estimate_velocity(SKY * sky, spectrum * cl**2, noise=60 * sky * u.arcmin)
    want = hpaberr.estimate_velocity(SKY, spectrum, noise=np.radians(1) ** 2)
    np.testing.assert_allclose(got.beta, want.beta)


def test_k_rj_is_not():
    with pytest.raises(ValueError, match="K_RJ"):
        hpaberr.boost_map(SKY * K_RJ, frequency=217 * u.GHz)
    with pytest.raises(ValueError, match="must be a temperature"):
        hpaberr.kinematic_map(4, T0=2.7 * K_RJ, frequency=217 * u.GHz)


def test_a_transverse_velocity_is_not_dropped_in_silence():
    def state(velocity):
        speed = CartesianDifferential(velocity * u.km / u.s)
        return SkyCoord(CartesianRepresentation([1, 2, 2] * u.au, differentials=speed))

    with pytest.raises(ValueError, match=r"point\.galactic\.velocity"):
        hpaberr.doppler_map(2, state([30, 0, 0]))
    whole = hpaberr.doppler_map(2, state([10, 20, 20]).velocity, coord="C")
    np.testing.assert_allclose(
        hpaberr.doppler_map(2, state([10, 20, 20]), coord="C"), whole, rtol=1e-14
    )
