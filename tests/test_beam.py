"""A beam stays with the observer. The truth is a boost in real space, smoothed afterwards."""

import functools

import healpy as hp
import numpy as np
import pytest
import skies
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from reference import (
    OBLIQUE,
    boosted_alm,
    cmb_alm,
    error,
    ragged_mask,
    source_pixels,
    spots,
    white_alm,
)

import hpaberr
from hpaberr import boost_alm, boost_map, cmb_spectrum, deboost_alm, deboost_map

NSIDE = 64
LMAX = 3 * NSIDE - 1
VECTOR = 0.01 * OBLIQUE
PIXEL = hp.nside2resol(NSIDE)


def smoothed(alm, beam):
    beams = np.broadcast_to(beam, (len(alm), np.shape(beam)[-1]))
    return np.array([hp.almxfl(row, one) for row, one in zip(alm, beams, strict=True)])


@functools.cache
def cmb(weight=1):
    alm = cmb_alm(cmb_spectrum(), NSIDE, like=512)
    return alm, boosted_alm(alm, VECTOR, LMAX, weight)


def pair(fwhm, weight=1):
    """IQU at rest and as observed, through one beam."""
    beam = hp.gauss_beam(fwhm * PIXEL, LMAX)
    return [hp.alm2map(smoothed(alm, beam), NSIDE) for alm in cmb(weight)]


def cap_spectra(maps):
    cap = np.clip(OBLIQUE @ hp.pix2vec(NSIDE, np.arange(12 * NSIDE**2)) - 0.3, 0, None) ** 2
    return hp.anafast(maps * cap, lmax=2 * NSIDE, iter=0)[:2, 1:].reshape(2, 8, -1).sum(axis=2)


@pytest.mark.parametrize("method", ["auto", "rotate", "remap"])
@pytest.mark.parametrize("rows", [slice(0, 1), slice(1, 3), slice(0, 3)])
def test_alm(rows, method):
    l = np.arange(81)
    beam = np.array([hp.gauss_beam(0.2, 80), 1 / (1 + (l / 20) ** 4), np.exp(-l / 9)])[rows]
    alm = hp.resize_alm(list(white_alm(40, 3)), 40, 40, 80, 80)[rows]
    alm = np.array(alm)
    rest, seen = smoothed(alm, beam), smoothed(boosted_alm(alm, 3 * VECTOR, 80), beam)
    assert error(deboost_alm(seen, 3 * VECTOR, beam=beam, method=method), rest) < 1e-9
    assert error(boost_alm(rest, 3 * VECTOR, beam=beam, method=method), seen) < 1e-9
    assert error(deboost_alm(seen, 3 * VECTOR), rest) > 1e-3


def test_noise_far_past_the_beam_stays_where_it_is():
    alm = white_alm(200)
    rest, seen = (
        smoothed(a, hp.gauss_beam(0.2, 200)) for a in (alm, boosted_alm(alm, VECTOR, 200))
    )
    l = hp.Alm.getlm(200)[0]
    noisy = seen + white_alm(200, seed=1) * (l > 100)
    assert error(deboost_alm(noisy, VECTOR, beam=0.2)[:, l < 60], rest[:, l < 60]) < 1e-9
    with pytest.raises(ValueError, match="remap route would spread"):
        deboost_alm(noisy, VECTOR, beam=0.2, method="remap")


@pytest.mark.parametrize("fwhm", [2, 2.85, 4])
def test_the_spectra_on_the_forward_cap(fwhm):
    rest, seen = pair(fwhm)
    want = cap_spectra(rest)
    got = cap_spectra(deboost_map(seen, VECTOR, beam=fwhm * PIXEL * u.rad))
    np.testing.assert_allclose(got, want, rtol=1e-3)
    assert np.abs(cap_spectra(deboost_map(seen, VECTOR)) / want - 1).max() > 0.02
    forward = cap_spectra(boost_map(rest, VECTOR, beam=hp.gauss_beam(fwhm * PIXEL, LMAX)))
    np.testing.assert_allclose(forward, cap_spectra(seen), rtol=1e-3)


def check_under_mask(keep):
    rest, seen = pair(2.85)
    seen[:, ~keep] = hp.UNSEEN
    got, plain = (deboost_map(seen, VECTOR, beam=beam) for beam in (2.85 * PIXEL, None))
    known = keep[source_pixels(NSIDE, -VECTOR)]
    assert ((got != hp.UNSEEN) == known).all()
    ours, theirs = (np.median(np.abs(one - rest)[:, known], axis=1) for one in (got, plain))
    assert (ours < theirs).all()


def test_under_a_ragged_mask():
    check_under_mask(ragged_mask(NSIDE, 50, 2))


def test_under_wmaps_mask(wmap):
    check_under_mask(hp.ud_grade(hp.read_map(wmap["mask"]), NSIDE) > 0)


def test_orderings_precisions_units_and_resolutions():
    rest, seen = pair(3)
    options = {"velocity": VECTOR, "beam": 3 * PIXEL}
    want = deboost_map(seen, nthreads=1, **options)
    assert error(want, rest) < 5e-4
    np.testing.assert_array_equal(deboost_map(seen, nthreads=3, **options), want)
    nested = deboost_map(hp.reorder(seen, r2n=True), nest=True, **options)
    np.testing.assert_array_equal(hp.reorder(nested, n2r=True), want)
    single = deboost_map(seen.astype("f4"), **options)
    assert single.dtype == np.float32
    assert error(single, want) < 1e-5
    assert error(deboost_map(seen * 1e-200, **options) * 1e200, want) < 1e-5
    assert error(deboost_map([seen, seen], **options)[1], want) < 1e-12
    alm = smoothed(cmb()[0], hp.gauss_beam(3 * PIXEL, LMAX))
    assert error(deboost_map(seen, nside_out=40, **options), hp.alm2map(alm, 40)) < 5e-4


def test_at_a_frequency():
    rest, seen = pair(3, hpaberr.effective_doppler_weight(217 * u.GHz))
    options = {"velocity": VECTOR, "frequency": 217 * u.GHz}
    assert error(deboost_map(seen, beam=3 * PIXEL, **options), rest) < 5e-4
    assert error(deboost_map(seen, **options), rest) > 2e-3


def test_a_galaxy_and_noise():
    alm = skies.bare_alm("galaxy", NSIDE)
    beam = hp.gauss_beam(3 * PIXEL, 6 * NSIDE)
    rest, seen = (
        hp.alm2map(smoothed(one, beam)[0], NSIDE)
        for one in (alm, boosted_alm(alm, VECTOR, 6 * NSIDE))
    )
    got = deboost_map(seen, VECTOR, beam=beam)
    assert error(got, rest) < 0.2 * error(deboost_map(seen, VECTOR), rest)
    noise = np.random.default_rng(0).normal(0, np.median(seen) / 10, len(seen))
    moved = deboost_map(seen + noise, VECTOR, beam=beam) - got
    assert moved.std() == pytest.approx(noise.std(), rel=0.02)


@pytest.mark.filterwarnings("ignore:.*first-order estimate")
def test_estimating_and_deboosting_in_turn_converges():
    cl, beam = cmb_spectrum(500)[0], hp.gauss_beam(np.radians(1), 500)
    alm = cmb_alm(cl, 167)
    seen = hp.alm2map(smoothed(boosted_alm(alm, 0.06 * OBLIQUE, 500), beam)[0], 128)
    total, steps = np.zeros(3), []
    for _ in range(3):
        sky = deboost_map(seen, total, beam=1 * u.deg)
        result = hpaberr.estimate_velocity(sky, cl, beam=1 * u.deg, lmax=230)
        total = total + result.beta
        steps.append(np.linalg.norm(result.beta))
    sigma = np.sqrt(result.covariance[0, 0])
    assert steps[2] < min(steps[1], sigma)
    assert np.linalg.norm(total - 0.06 * OBLIQUE) < 4 * sigma


@pytest.mark.parametrize("padding", [0, 80])
def test_a_beam_that_ends_early_goes_on_as_a_gaussian(padding):
    whole = hp.gauss_beam(0.1, 99)
    short = np.pad(whole[:25], (0, padding))
    for boost, sky in ((deboost_alm, white_alm(40)), (deboost_map, hpaberr.sample_sky(16))):
        got, want, plain = (boost(sky, 0.01 * OBLIQUE, beam=b) for b in (short, whole, None))
        assert error(got, want) < error(plain, want) / 20


def test_a_correction_that_would_magnify_the_noise_is_refused():
    for boost, sky in ((deboost_alm, white_alm(40)), (deboost_map, hpaberr.sample_sky(16))):
        with pytest.raises(ValueError, match="magnify noise and errors"):
            boost(sky, 0.2 * OBLIQUE, beam=0.3)


@pytest.mark.parametrize(
    ("beam", "says"),
    [
        (np.zeros(99), "positive"),
        (np.full(99, np.nan), "finite"),
        (5, "unit"),
        (5 * u.K, "angle"),
        ([5, 7, 9] * u.arcmin, "one FWHM"),
    ],
)
def test_a_bad_beam_is_refused(beam, says):
    for boost, sky in ((deboost_alm, white_alm(9)), (boost_map, np.ones(192))):
        with pytest.raises(ValueError, match=says):
            boost(sky, beam=beam)


def test_rows_of_noise_and_beam_follow_an_eb_sky():
    cl = cmb_spectrum(300)
    alm = cmb_alm(cl, 100)[1:]
    noise = np.outer([1e-4, 5e-7], np.ones(301))
    beam = [hp.gauss_beam(fwhm, 300) for fwhm in (0.001, 0.002)]
    alm = smoothed(alm, beam) + np.sqrt(noise[:, :1] / 2) * white_alm(299, 2, seed=1)
    two = hpaberr.estimate_velocity(alm, cl, noise=noise, beam=beam)
    three = hpaberr.estimate_velocity(alm, cl, noise=[0 * cl[0], *noise], beam=[0 * cl[0], *beam])
    np.testing.assert_allclose(two.covariance, three.covariance)
    np.testing.assert_allclose(two.beta, three.beta)


def test_the_first_order_on_a_patch_says_where_it_ends():
    with pytest.raises(ValueError, match=r"first order.* l = 2000"):
        hpaberr.boost_cl(cmb_spectrum(), 0.01, mean_cosine=-0.9)
    with pytest.raises(ValueError, match=r"first order.*no multipole"):
        hpaberr.boost_cl(cmb_spectrum(100), 0.1, mean_cosine=-0.9)


def table_of(beam, first=0, scale=1):
    l = np.arange(first, len(beam))
    return np.column_stack(
        [l, scale * beam[first:], 0.01 * scale * np.sin(l), 1e-3 * scale + 0 * l]
    )


@pytest.mark.parametrize("first", [0, 1, 2])
@pytest.mark.parametrize("scale", [1, 2e-7, 300])
def test_a_table_with_a_column_of_l(first, scale):
    rest, seen = pair(3)
    beam = hp.gauss_beam(3 * PIXEL, LMAX)
    table = table_of(beam, first, scale)
    for form in (table, table[:, :2], table.T, table[::-1], Table(table)):
        assert error(deboost_map(seen, VECTOR, beam=form), rest) < 5e-4
    errors = [
        hpaberr.forecast_velocity_error(cmb_spectrum(), beam=b, noise=1) for b in (table, beam)
    ]
    assert errors[0].value == pytest.approx(errors[1].value, rel=0.01)


@pytest.mark.parametrize("l", [np.arange(50, 149), np.linspace(0, 0.1, 99)])
def test_a_table_that_lacks_the_low_l_is_refused(l):
    with pytest.raises(ValueError, match="column of l that starts near 0"):
        boost_map(np.ones(192), beam=np.column_stack([l, np.exp(-np.arange(99) / 50)]))


@pytest.mark.parametrize("rows", [None, 1, 3])
@pytest.mark.parametrize("form", ["fwhm", "radians", "rows", "ragged", "tables"])
def test_each_map_of_a_stack_has_its_own_beam(form, rows):
    widths = np.array([2, 3, 4, 5, 3.5]) * PIXEL
    windows = [hp.gauss_beam(width, 2 * LMAX) for width in widths]
    beam = {
        "fwhm": widths * u.rad,
        "radians": list(widths),
        "rows": np.array(windows),
        "ragged": [hp.gauss_beam(width, 2 * LMAX + n) for n, width in enumerate(widths)],
        "tables": [table_of(window) for window in windows],
    }[form]
    sky = pair(5)[1][0 if rows is None else slice(rows)]
    bands = [30, 70, 100, 143, 217] * u.GHz
    got = deboost_map([sky] * 5, VECTOR, frequency=bands, beam=beam, pol=rows is not None)
    for one, band, window in zip(got, bands, windows, strict=True):
        want = deboost_map(sky, VECTOR, frequency=band, beam=window)
        assert error(one, want) < 1e-6


def test_three_rows_for_three_polarised_maps_are_in_doubt():
    sky = pair(4)[1]
    rows = np.array([hp.gauss_beam(width * PIXEL, LMAX) for width in (2, 3, 4)])
    with pytest.raises(ValueError, match="one for each map, or for T, E and B"):
        deboost_map([sky] * 3, VECTOR, beam=rows)
    each = deboost_map([sky] * 3, VECTOR, beam=rows[:, None])
    assert error(each[2], deboost_map(sky, VECTOR, beam=rows[2])) < 1e-12
    with pytest.raises(ValueError, match="3 rows for 2 maps"):
        deboost_map(sky[:2], VECTOR, beam=rows, pol=False, frequency=[30, 70] * u.GHz)


@pytest.mark.parametrize("rows", [slice(0, 1), slice(1, 3)])
def test_hot_pixels_and_zeros_are_as_without_a_beam(rows):
    rest, seen = (maps[rows] for maps in pair(3))
    directions = np.array(hp.pix2vec(NSIDE, np.arange(seen.shape[1])))
    hot = np.random.default_rng(0).integers(0, seen.shape[1], 20)
    seen[:, hot] += 1e4 * rest.std()
    seen[:, directions[2] > 0.9] = 0
    got, plain = (deboost_map(seen, VECTOR, beam=beam) for beam in (3 * PIXEL, None))
    assert (plain == 0).any()
    np.testing.assert_array_equal(got == 0, plain == 0)
    far = (directions[:, hot].T @ directions).max(axis=0) < np.cos(10 * PIXEL)
    far &= directions[2] < 0.8
    assert error(got[:, far], rest[:, far]) < 0.3 * error(plain[:, far], rest[:, far])


def test_a_positive_map_stays_positive():
    assert boost_map(skies.lognormal(NSIDE, VECTOR)[0], VECTOR, beam=3 * PIXEL).min() >= 0


@pytest.mark.parametrize("null", [70.02, 100.001, 150.01, 191.01])
def test_a_beam_with_a_null_is_no_worse_than_none(null):
    beam = np.sinc(np.arange(LMAX + 1) / null) ** 2
    rest, seen = (hp.alm2map(smoothed(alm[:1], beam)[0], NSIDE) for alm in cmb())
    got = deboost_map(seen, VECTOR, beam=beam)
    assert error(got, rest) < error(deboost_map(seen, VECTOR), rest)


def test_a_wide_beam_smooths_the_dipole_that_the_monopole_makes():
    beam = hp.gauss_beam(0.2, 47)
    got = boost_map(np.ones(3072), 1e-3, beam=beam, method="direct")
    assert hp.fit_dipole(got)[1][2] == pytest.approx(1e-3 * beam[1], rel=2e-4)


SOLAR = hpaberr.SOLAR_DIPOLE.beta * OBLIQUE


def through_beam(beam, like, nside=256):
    """The CMB's a_lm, on a map that mimics one of nside `like`, and the beam scaled to it."""
    beam = np.interp(np.arange(4 * nside) * like / nside, np.arange(len(beam)), beam)
    return smoothed(cmb_alm(cmb_spectrum(), nside, like=like), beam), beam


def check_local_term(alm, beam, velocity=SOLAR, boost=boost_map, exact=boost_alm):
    sky = hp.alm2map(alm, 256)
    want = hp.alm2map(exact(alm, velocity, beam=beam) - exact(alm, velocity), 256)
    got = boost(sky, velocity, beam=beam) - boost(sky, velocity)
    assert error(got[0], want[0]) < 0.1
    assert error(got[1:], want[1:]) < 0.1
    polar = np.r_[60:2000, -2000:-60]
    assert error(got[1:, polar], want[1:, polar]) < 0.2


@pytest.fixture
def no_legendre_transform(monkeypatch):
    monkeypatch.delattr("hpaberr._map_routes.beam.exact.exact_term")


@pytest.mark.usefixtures("no_legendre_transform")
@pytest.mark.parametrize("fwhm", [2, 4])
def test_the_local_term_of_a_gaussian(fwhm):
    alm, beam = through_beam(hp.gauss_beam(fwhm * hp.nside2resol(1024), 4096), 1024)
    check_local_term(alm, beam)
    check_local_term(alm, beam, boost=deboost_map, exact=deboost_alm)


@pytest.mark.usefixtures("no_legendre_transform")
def test_the_local_term_of_plancks_beams(real_data):
    check_local_term(*through_beam(np.loadtxt(real_data / "beams" / "planck_143.dat")[:, 1], 2048))
    lfi = fits.getdata(real_data / "beams" / "planck_lfi_rimo_part.fits", "BEAMWF_070X070")["BL"]
    check_local_term(*through_beam(lfi.ravel(), 1024))


def test_the_two_terms_agree_where_they_meet():
    alm, beam = through_beam(hp.gauss_beam(3 * hp.nside2resol(1024), 4096), 1024, 128)
    sky = hp.alm2map(alm, 128)
    local, exact = (
        boost_map(sky, beta * OBLIQUE, beam=beam) - boost_map(sky, beta * OBLIQUE)
        for beta in (0.00299999, 0.00300001)
    )
    assert 1e-3 < error(local[0], exact[0]) < 0.1
    assert 1e-3 < error(local[1:], exact[1:]) < 0.1


@pytest.mark.usefixtures("no_legendre_transform")
def test_the_local_term_smooths_the_dipole_that_the_monopole_makes():
    beam = hp.gauss_beam(0.04, 600)
    got = boost_map(np.ones(12 * 128**2), 1e-3, beam=beam) - boost_map(np.ones(12 * 128**2), 1e-3)
    assert hp.fit_dipole(got)[1][2] == pytest.approx(1e-3 * (beam[1] - 1), rel=0.01)


@pytest.mark.usefixtures("no_legendre_transform")
def test_a_deboost_through_the_beam_leaves_no_false_velocity():
    cl, beam = cmb_spectrum(767)[0], hp.gauss_beam(2.5 * hp.nside2resol(256), 767)
    alm = cmb_alm(cl, 256)
    rest, seen = (
        hp.alm2map(smoothed(a, beam)[0], 256) for a in (alm, boosted_alm(alm, SOLAR, 767))
    )
    estimator = hpaberr.VelocityEstimator(cl, beam=beam, lmax=512)
    false = [
        estimator(deboost_map(seen, SOLAR, beam=b)).beta - estimator(rest).beta
        for b in (beam, None)
    ]
    with_beam, without = 299792.458 * np.linalg.norm(false, axis=1)
    assert with_beam < 15 < without


@pytest.mark.parametrize(("nside", "beta"), [(64, 0.01), (128, 1.23e-3)])
@pytest.mark.parametrize(("start", "end"), [(1, 3), (0, 3), (1, 2.5), (1.5, 2.1)])
def test_a_cosine_taper_does_better_than_no_beam(start, end, nside, beta):
    lmax = 3 * nside - 1
    beam = (
        np.cos(np.pi / 2 * np.clip((np.arange(lmax + 1) / nside - start) / (end - start), 0, 1))
        ** 2
    )
    alm = cmb_alm(cmb_spectrum()[0], nside)
    rest, seen = (
        hp.alm2map(smoothed(a, beam)[0], nside)
        for a in (alm, boosted_alm(alm, beta * OBLIQUE, lmax))
    )
    with_beam, without = (
        error(boost_map(rest, beta * OBLIQUE, beam=b), seen) for b in (beam, None)
    )
    assert with_beam < without


@pytest.mark.parametrize(("fwhm", "height"), [(0.7, 1e3), (1, 30), (2.1, 1e3)])
def test_a_beam_that_does_nothing_leaves_sharp_pixels_as_they_were(fwhm, height):
    """The pixels to hide are chosen once, so a source's flanks do not spread with the beam."""
    rng = np.random.default_rng(0)
    centres = rng.normal(size=(60, 3))
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    places = hp.pix2ang(NSIDE, np.arange(12 * NSIDE**2))
    sky = rng.normal(size=12 * NSIDE**2)
    sky += spots(centres, np.full(60, height), fwhm * PIXEL, *places)
    plain = boost_map(sky, 0.008 * OBLIQUE)
    np.testing.assert_allclose(boost_map(sky, 0.008 * OBLIQUE, beam=1e-7), plain, atol=1e-6)
