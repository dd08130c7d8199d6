import itertools

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import (
    OBLIQUE,
    boosted_map,
    cmb_alm,
    error,
    ragged_mask,
    source,
    source_pixels,
    white_alm,
)

import hpaberr
from hpaberr import boost_map, cmb_spectrum
from hpaberr._lorentz.motion import Motion
from hpaberr._lorentz.rays import LorentzMap, SourceBands, Tracer
from hpaberr._native import gaps as native_gaps
from hpaberr._sphere.grids import healpix_rings

NSIDE = 64
NOISE = np.random.default_rng(0).normal(size=(3, 12 * NSIDE**2))
SMOOTH = white_alm(40, 3)


def rings(maps, velocity, **options):
    return boost_map(maps, velocity, method="rings", **options)


@pytest.mark.parametrize(
    ("like", "fwhm", "band"),
    [(128, 0, 3), (512, 0, 3), (1024, 0, 3), (512, 0, 2), (512, 20, 3), (256, 60, 3), (2048, 5, 3)],
)
def test_real_skies_are_as_exact_as_by_the_harmonic_route(like, fwhm, band):
    alm, vector = cmb_alm(cmb_spectrum(), 128, fwhm, band, like), 1.23e-3 * like / 128 * OBLIQUE
    sky, want = hp.alm2map(alm, 128), boosted_map(alm, vector, 128)
    got, harmonic = rings(sky, vector), boost_map(sky, vector, method="direct")
    for rows in (0, slice(1, 3)):
        assert error(got[rows], want[rows]) < 1.25 * error(harmonic[rows], want[rows])


@pytest.mark.parametrize(
    "vector", [0.01 * OBLIQUE, 0.9 * OBLIQUE, [0, 0, -0.5], [0.5994, 0.7992, 0]]
)
@pytest.mark.parametrize(("nside", "nside_out", "weight"), [(64, 64, 1), (75, 20, 0), (48, 99, 3)])
def test_a_smooth_sky_has_no_bad_pixel(vector, nside, nside_out, weight):
    sky, options = hp.alm2map(SMOOTH, nside), {"nside_out": nside_out, "doppler_weight": weight}
    want = boosted_map(SMOOTH, vector, nside_out, weight)
    doppler = source(np.array(hp.pix2vec(nside_out, np.arange(want.shape[1]))), vector)[1]
    ours, harmonic = (
        (boost_map(sky, vector, method=method, **options) - want) / doppler**weight
        for method in ("rings", "remap")
    )
    assert ours.std() < harmonic.std()
    assert np.abs(ours).max() < min(np.abs(harmonic).max(), 1e-3 * sky.std())


@pytest.mark.parametrize("beta", [1e-300, -1e-12, 1e-7, 2e-5])
def test_a_vanishing_speed_changes_nothing(beta):
    assert error(rings(NOISE, beta * OBLIQUE), NOISE) < 1e-13 + 1e3 * abs(beta)


@pytest.mark.parametrize("beta", [1e-5, -3e-6, 1e-8])
@pytest.mark.parametrize("nest", [False, True])
def test_a_small_shift_has_the_size_and_sign_of_a_real_one(beta, nest):
    sky = hp.alm2map(SMOOTH, NSIDE)
    want = boosted_map(SMOOTH, beta * OBLIQUE, NSIDE) - sky
    got = rings(hp.reorder(sky, r2n=True) if nest else sky, beta * OBLIQUE, nest=nest)
    change = (hp.reorder(got, n2r=True) if nest else got) - sky
    assert max(map(error, change, want)) < 0.01


@pytest.mark.parametrize("beta", [0.003, 0.02, 0.5])
def test_noise_keeps_its_rms_even_at_the_poles(beta):
    got = rings(NOISE, beta * OBLIQUE, doppler_weight=0)
    np.testing.assert_allclose(got.std(axis=1), 1, rtol=0.02)
    assert np.abs(got).max() < 6


@pytest.mark.parametrize("scale", [1e-200, 1e-6, 1e12])
def test_neither_the_unit_nor_the_monopole_matters(scale):
    sky, vector = NOISE[0] * scale, 0.1 * OBLIQUE
    monopole = hpaberr.doppler_map(NSIDE, vector) * 1e6 * scale
    assert (
        error((rings(sky + 1e6 * scale, vector) - monopole) / scale, rings(NOISE[0], vector)) < 1e-6
    )


def test_orderings_precisions_and_threads_agree():
    before, vector = NOISE.copy(), 0.3 * OBLIQUE
    want = rings(NOISE, vector, nthreads=1)
    np.testing.assert_array_equal(rings(NOISE, vector, nthreads=3), want)
    nested = rings(hp.reorder(NOISE, r2n=True), vector, nest=True)
    np.testing.assert_array_equal(hp.reorder(nested, n2r=True), want)
    single = rings(NOISE.astype(">f4"), vector)
    assert single.dtype == np.float32
    assert error(single, want) < 2e-6
    np.testing.assert_array_equal(NOISE, before)


def test_frequency():
    sky, options = hp.alm2map(SMOOTH, NSIDE), {"frequency": 353 * u.GHz}
    exact = boost_map(sky, 0.2 * OBLIQUE, lmax=40, **options)
    assert error(rings(sky, 0.2 * OBLIQUE, **options), exact) < 3e-5


def test_auto_takes_it_unless_the_analysis_is_specified():
    sky, vector = hpaberr.sample_sky(128), 1e-3 * OBLIQUE
    np.testing.assert_array_equal(boost_map(sky, vector), rings(sky, vector))
    for options in ({"lmax": 200}, {"iter": 0}):
        harmonic = boost_map(sky, vector, method="direct", **options)
        assert error(boost_map(sky, vector, **options), harmonic) < 1e-11


@pytest.mark.parametrize("nest", [False, True])
def test_gaps_spoil_no_more_than_by_the_harmonic_route(nest):
    alm, vector = cmb_alm(cmb_spectrum(), 128, 5, like=2048), 0.02 * OBLIQUE
    keep = ragged_mask(128, 100, 1.5)
    sky, want = np.where(keep, hp.alm2map(alm, 128), np.nan), boosted_map(alm, vector, 128)
    got = rings(hp.reorder(sky, r2n=True) if nest else sky, vector, nest=nest)
    got, seen = hp.reorder(got, n2r=True) if nest else got, keep[source_pixels(128, vector)]
    assert (np.isnan(got) == ~seen).all()
    harmonic = boost_map(sky, vector, method="direct")
    for rows in (0, slice(1, 3)):
        assert error(got[rows, seen], want[rows, seen]) < error(
            harmonic[rows, seen], want[rows, seen]
        )


@pytest.mark.parametrize(
    "known", [[], [0], [-1], slice(1, None), slice(None, -1), slice(0, None, 2)]
)
def test_gaps_of_any_shape(known):
    sky = np.full(12 * 32**2, np.nan)
    sky[known] = 3
    got = rings(sky, 0.1 * OBLIQUE, doppler_weight=0)
    np.testing.assert_allclose(got, sky[source_pixels(32, 0.1 * OBLIQUE)])


def test_the_filling_reads_only_its_own_arrays(monkeypatch):
    laplacian, calls = native_gaps.laplacian, []

    def checked(x, links, out):
        calls.append(0 <= links.min() <= links.max() < len(x))
        laplacian(x, links, out)

    monkeypatch.setattr(native_gaps, "laplacian", checked)
    rings(np.where(ragged_mask(NSIDE, 20, 3), NOISE[0], np.nan), 0.01)
    assert set(calls) == {True}


def test_it_makes_no_more_b_modes_than_the_harmonic_route():
    alm, vector = cmb_alm(cmb_spectrum(), 128, 20, like=512), 5e-3 * OBLIQUE
    alm[2] = 0
    sky, want = hp.alm2map(alm, 128), boosted_map(alm, vector, 128)
    ours, harmonic = (
        hp.anafast(boost_map(sky, vector, method=method) - want, lmax=256, iter=0)[2]
        for method in ("rings", "direct")
    )
    assert ours[2:].sum() < harmonic[2:].sum()


def test_it_does_not_bias_a_measured_velocity():
    alm, vector = cmb_alm(cmb_spectrum()[0], 128), 0.004 * OBLIQUE
    sky = hp.alm2map(alm[0], 128)
    exact = hpaberr.estimate_velocity(boosted_map(alm, vector, 128)[0], cmb_spectrum(), lmax=256)
    ours, harmonic = (
        hpaberr.estimate_velocity(boost_map(sky, vector, method=method), cmb_spectrum(), lmax=256)
        for method in ("rings", "direct")
    )
    shift = np.linalg.norm(ours.beta - exact.beta)
    assert shift < 1.25 * np.linalg.norm(harmonic.beta - exact.beta)


def test_there_is_no_seam_where_the_polar_caps_begin():
    alm, vector = cmb_alm(cmb_spectrum()[0], 128, 120), 3e-3 * OBLIQUE
    sky, want = hp.alm2map(alm[0], 128), boosted_map(alm, vector, 128)[0]
    seams = np.abs(np.abs(hp.pix2ring(128, np.arange(len(sky))) - 256) - 128) < 2
    ours, harmonic = (
        error(boost_map(sky, vector, method=method)[seams], want[seams])
        for method in ("rings", "direct")
    )
    assert ours < 1.25 * harmonic


@settings(max_examples=40)
@example(0.6461779019184578, 0.7, 0.6875)  # a pixel within 1e-4 of its width from an edge
@given(st.floats(-1 + 1e-12, 1 - 1e-12), st.floats(0, np.pi), st.floats(-np.pi, np.pi))
def test_bands_of_sources_share_out_the_pixels(beta, theta, phi):
    grid, lorentz_map = healpix_rings(6), LorentzMap.to_rest(Motion(beta, theta, phi))
    edges, found = [0, *grid.theta[::5], np.pi], []
    for north, south in itertools.pairwise(edges):
        arcs = SourceBands(lorentz_map, grid).between(north, south)
        rays, location = Tracer(lorentz_map).angles(grid, arcs)
        found += rays.targets().tolist()
        assert (np.abs(location[:, 0] - (north + south) / 2) < (south - north) / 2 + 1e-6).all()
    assert sorted(found) == list(range(grid.npix))
