import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from reference import OBLIQUE, boosted_alm, error, source, white_alm

from hpaberr import apparent_monopole, kinematic_alm, kinematic_map

N = np.array(hp.pix2vec(8, np.arange(768)))


def test_apparent_monopole_of_a_uniform_sky():
    assert apparent_monopole(0.6, T0=2) == pytest.approx(2 * np.arctanh(0.6) * 0.8 / 0.6, rel=1e-15)
    assert apparent_monopole(0) == 2.7255
    assert apparent_monopole(T0=2725.5 * u.mK).to_value(u.K) == pytest.approx(apparent_monopole())


@pytest.mark.parametrize("beta", [1e-3, 0.9])
def test_leakage_from_a_sky(beta):
    alm = white_alm(20, 3)
    leak = boosted_alm(alm[:1], beta * OBLIQUE, 2)[0, 0].real / np.sqrt(4 * np.pi)
    alone = apparent_monopole(beta)
    assert apparent_monopole(beta * OBLIQUE, alm=alm) == pytest.approx(alone + leak, rel=1e-12)
    got = apparent_monopole(beta * OBLIQUE, alm=alm[0] * u.mK)
    assert got == pytest.approx(alone + leak / 1e3, rel=1e-12)


def test_kinematic_map_and_its_multipoles():
    vector = 0.4 * OBLIQUE
    want = 2.7255 * (source(N, vector)[1] - 1)
    assert error(kinematic_map(8, vector), want) < 1e-14
    assert error(hp.alm2map(kinematic_alm(40, vector), 8), want) < 1e-13
    assert kinematic_map(1, T0=1 * u.mK).unit == kinematic_alm(1, T0=1 * u.mK).unit == u.mK


@pytest.mark.parametrize("beta", [1e-9, 1e-3])
def test_kinematic_multipoles_have_the_papers_leading_terms(beta):
    want = [-(beta**2) / 6, beta / np.sqrt(3), 2 * beta**2 / (3 * np.sqrt(5))]
    np.testing.assert_allclose(
        kinematic_alm(2, beta, T0=1)[:3] / np.sqrt(4 * np.pi), want, rtol=1e-5
    )


def test_kinematic_map_at_a_frequency():
    x = 0.0479924307337 * 217 / 2.7255
    doppler = source(N, 0.3 * OBLIQUE)[1]
    excess = 1 / np.expm1(x / doppler) - 1 / np.expm1(x)
    want = 2.7255 * excess / (x * np.exp(x) / np.expm1(x) ** 2)
    assert error(kinematic_map(8, 0.3 * OBLIQUE, frequency=217 * u.GHz), want) < 1e-10

    y_term = kinematic_map(8, 1e-3, frequency=217 * u.GHz) - kinematic_map(8, 1e-3)
    assert error(y_term, 2.7255 * (1e-3 * N[2]) ** 2 * (x / 2 / np.tanh(x / 2) - 1)) < 2e-3
