import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from reference import OBLIQUE, boosted_alm, error, white_alm

import hpaberr
from hpaberr import boost_alm, boosted_lmax, deboost_alm

ROUTES = ["rotate", "direct", "remap"]


@pytest.mark.parametrize("weight", [0, 1, 3])
@pytest.mark.parametrize("beta", [1e-3, 0.05, 0.5, 0.9])
@pytest.mark.parametrize("lmax_out", [25, 60])
def test_every_route_matches_real_space(beta, weight, lmax_out):
    alm = white_alm(40, 3)
    want = boosted_alm(alm, beta * OBLIQUE, lmax_out, weight)
    for method in [*ROUTES, "auto"]:
        got = boost_alm(
            alm, beta * OBLIQUE, lmax_out=lmax_out, doppler_weight=weight, method=method
        )
        assert error(got[0], want[0]) < 1e-11, method
        assert error(got[1:], want[1:]) < 1e-11, method


@pytest.mark.slow
def test_default_at_high_lmax():
    alm, vector = white_alm(2047), hpaberr.SOLAR_DIPOLE.beta * OBLIQUE
    assert error(boost_alm(alm, vector), boosted_alm(alm, vector, 2047)) < 1e-11


@pytest.mark.parametrize("method", ROUTES)
@pytest.mark.parametrize(
    "vector", [(0, 0, 0.3), (0, 0, -0.3), (0.3, 0, 0), (0, -0.3, 0), (1e-9, 0, -0.3)]
)
def test_along_the_axes(method, vector):
    alm = white_alm(20, 3)
    got = boost_alm(alm, vector, doppler_weight=-1.5, method=method)
    assert error(got, boosted_alm(alm, np.array(vector), 20, -1.5)) < 1e-11


@pytest.mark.parametrize("method", ROUTES)
@pytest.mark.parametrize("lmax", [0, 1, 2, 3])
@pytest.mark.parametrize("lmax_out", [0, 1, 2, 9])
def test_smallest_bands(method, lmax, lmax_out):
    alm = white_alm(lmax, 3)
    padded = np.array([hp.resize_alm(row, lmax, lmax, 9, 9) for row in alm])
    want = [
        hp.resize_alm(r, 9, 9, lmax_out, lmax_out) for r in boosted_alm(padded, 0.2 * OBLIQUE, 9, 2)
    ]
    got = boost_alm(alm, 0.2 * OBLIQUE, lmax_out=lmax_out, doppler_weight=2, method=method)
    np.testing.assert_allclose(got, want, rtol=0, atol=1e-11)


@pytest.mark.parametrize("offset", [-1, 0, 1])
@pytest.mark.slow
def test_tile_boundaries(offset):
    from hpaberr._alm_routes import direct

    for edge in (direct._CORNER_M, direct._TILE_L, 2 * direct._TILE_L):
        alm = white_alm(edge + offset, 2)
        got = boost_alm(alm, 0.004 * OBLIQUE, doppler_weight=2, method="direct")
        assert error(got, boosted_alm(alm, 0.004 * OBLIQUE, edge + offset, 2)) < 1e-11


@pytest.mark.parametrize("method", ROUTES)
def test_near_the_speed_of_light(method):
    alm, vector = white_alm(6), 0.999 * OBLIQUE
    assert error(boost_alm(alm, vector, method=method), boosted_alm(alm, vector, 6)) < 1e-10


@pytest.mark.parametrize(("beta", "uses_series"), [(1e-3, True), (0.5, False)])
def test_rotate_uses_the_series_where_it_meets_tol(monkeypatch, beta, uses_series):
    from hpaberr._native import series
    from hpaberr.kernel._series import IN_SOFTWARE

    calls, band = [], series.band
    monkeypatch.setattr(series, "band", lambda *args: calls.append(args) or band(*args))
    monkeypatch.setattr(hp, "rotate_alm", None)  # and along z it does not rotate
    alm = white_alm(64)
    got = boost_alm(alm, -beta, method="rotate")
    assert bool(calls) == (uses_series and not IN_SOFTWARE)
    assert error(got, boosted_alm(alm, [0, 0, -beta], 64)) < 1e-11


def test_rotate_leaves_the_series_where_long_double_is_slow(monkeypatch):
    monkeypatch.setattr("hpaberr.kernel._series.IN_SOFTWARE", True)
    monkeypatch.setattr("hpaberr._native.series.band", None)
    alm = white_alm(64)
    assert error(boost_alm(alm, 1e-3, method="rotate"), boosted_alm(alm, [0, 0, 1e-3], 64)) < 1e-11


@pytest.mark.parametrize("method", ROUTES)
@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_tol_is_met(method, tol):
    alm = white_alm(100)
    for beta in (0.005, 0.4):
        got = boost_alm(alm, beta * OBLIQUE, method=method, tol=tol)
        assert error(got, boosted_alm(alm, beta * OBLIQUE, 100)) < tol


@pytest.mark.parametrize("method", ROUTES)
@pytest.mark.parametrize("vector", [0.1 * OBLIQUE, np.array([0, 0, 0.1])])
def test_mmax_below_lmax(method, vector):
    short = np.array([hp.resize_alm(row, 20, 20, 20, 5) for row in white_alm(20, 3)])
    full = np.array([hp.resize_alm(row, 20, 5, 20, 20) for row in short])
    assert (
        error(boost_alm(short, vector, mmax=5, method=method), boosted_alm(full, vector, 20))
        < 1e-11
    )


@pytest.mark.parametrize("method", ROUTES)
def test_forms_of_array(method):
    alm, vector = white_alm(16, 3), 0.1 * OBLIQUE
    want = boosted_alm(alm, vector, 16)
    frozen = alm.copy()
    frozen.flags.writeable = False
    strided = np.repeat(alm, 2, axis=1)[:, ::2]
    for form in (
        list(alm),
        tuple(alm),
        alm.astype(">c16"),
        np.asfortranarray(alm),
        frozen,
        strided,
    ):
        assert error(boost_alm(form, vector, method=method), want) < 1e-11
        np.testing.assert_array_equal(form, white_alm(16, 3))

    single = boost_alm(alm.astype(np.complex64), vector, method=method)
    assert single.dtype == np.complex64
    assert error(single, want) < 1e-5
    assert boost_alm(alm * u.uK, vector, method=method).unit == u.uK
    assert boost_alm(alm[0], vector, method=method).shape == alm[0].shape


def test_scalar_stack():
    alm = np.concatenate([white_alm(12, seed=seed) for seed in range(4)])
    want = np.concatenate([boosted_alm(row[None], 0.2 * OBLIQUE, 12) for row in alm])
    assert error(boost_alm(alm, 0.2 * OBLIQUE, pol=False), want) < 1e-11


def test_zero_speed_copies():
    alm = white_alm(8)
    got = boost_alm(alm, 0)
    np.testing.assert_array_equal(got, alm)
    assert not np.shares_memory(got, alm)


def test_deboost_undoes_a_real_space_boost():
    alm, vector = white_alm(20, 3), 0.3 * OBLIQUE
    seen = boosted_alm(alm, vector, boosted_lmax(20, 0.3), 2)
    assert error(deboost_alm(seen, vector, lmax_out=20, doppler_weight=2), alm) < 1e-11


@pytest.mark.parametrize("beta", [1e-3, 0.1, 0.8])
def test_boosted_lmax_loses_nothing_and_wastes_little(beta):
    lmax = boosted_lmax(50, beta, tol=1e-8)
    seen = boosted_alm(white_alm(50), beta * OBLIQUE, lmax + 20)[0]
    l = hp.Alm.getlm(lmax + 20)[0]
    assert np.linalg.norm(seen[l > lmax]) < 1e-8 * np.linalg.norm(seen)
    assert np.linalg.norm(seen[l > 0.85 * lmax]) > 1e-8 * np.linalg.norm(seen)


@pytest.mark.parametrize("method", ROUTES)
def test_the_imaginary_part_of_a_l0_is_dropped_as_in_healpy(method):
    alm = white_alm(12)
    spoilt = alm + 1j * (hp.Alm.getlm(12)[1] == 0)
    got = boost_alm(spoilt, 0.1 * OBLIQUE, method=method)
    assert error(got, boosted_alm(alm, 0.1 * OBLIQUE, 12)) < 1e-11
