import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.utils.masked import Masked
from reference import OBLIQUE, boosted_map, error, gaussian_alm, source_pixels

from hpaberr import boost_map, boost_mask, cmb_spectrum, deboost_mask

VECTOR = 0.1 * OBLIQUE


def cut(nside):
    return np.abs(hp.pix2vec(nside, np.arange(12 * nside**2))[2]) < 0.3


@pytest.mark.parametrize("method", ["auto", "rotate", "direct", "remap", "pixel"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_gaps_move_with_the_sky_and_keep_their_marks(method, dtype):
    maps = np.random.default_rng(0).normal(size=(3, 768)).astype(dtype)
    maps[0, cut(8)], maps[0, :9], maps[1, 700:] = hp.UNSEEN, np.nan, np.nan
    got, moved = boost_map(maps, VECTOR, method=method), maps[:, source_pixels(8, VECTOR)]
    np.testing.assert_array_equal(np.isnan(got), np.isnan(moved))
    np.testing.assert_array_equal(got == dtype(hp.UNSEEN), moved == dtype(hp.UNSEEN))
    assert np.abs(got[got > -1e30]).max() < 10


@pytest.mark.parametrize("nest", [False, True])
def test_masked_arrays_stay_masked(nest):
    order = hp.nest2ring(8, np.arange(768)) if nest else slice(None)
    order_out = hp.nest2ring(16, np.arange(3072)) if nest else slice(None)
    values, want = (
        np.where(cut(8), 1e9, 1.0)[order],
        cut(8)[source_pixels(8, VECTOR, 16)][order_out],
    )
    for sky in (np.ma.array(values, mask=cut(8)[order]), Masked(values * u.K, cut(8)[order])):
        got = boost_map(sky, VECTOR, nest=nest, nside_out=16, doppler_weight=0)
        assert type(got) is type(sky)
        np.testing.assert_array_equal(got.mask, want)
        np.testing.assert_allclose(np.asarray(got)[~want], 1)


def test_a_map_with_no_data_at_all():
    assert np.isnan(boost_map(np.full(48, np.nan), VECTOR)).all()


@pytest.mark.parametrize("beta", [1.23e-3, 0.02, 0.3])
@pytest.mark.parametrize("lmax", [None, 128])
def test_a_cut_barely_disturbs_the_rest(beta, lmax):
    alm = gaussian_alm(cmb_spectrum(128), 0)
    got = boost_map(np.where(cut(64), hp.UNSEEN, hp.alm2map(alm, 64)), beta * OBLIQUE, lmax=lmax)
    latitude = np.arcsin(hp.pix2vec(64, source_pixels(64, beta * OBLIQUE))[2])
    clear = np.abs(latitude) > np.arcsin(0.3) + 5 * hp.nside2resol(64)
    for row, want in zip(got, boosted_map(alm, beta * OBLIQUE, 64), strict=True):
        assert error(row[clear], want[clear]) < 0.01


def test_masked_wmap(wmap):
    maps = hp.read_map(wmap["masked"], field=None)
    got = boost_map(maps, VECTOR)
    np.testing.assert_array_equal(hp.mask_bad(got), hp.mask_bad(maps)[:, source_pixels(32, VECTOR)])
    assert hp.ma(got[0]).std() == pytest.approx(hp.ma(maps[0]).std(), rel=0.1)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32])
@pytest.mark.parametrize("nside", [1, 5, 16])
def test_boost_mask(dtype, nside):
    labels = np.random.default_rng(0).integers(0, 3, 12 * nside**2).astype(dtype)
    got = boost_mask(labels, 5 * VECTOR)
    assert got.dtype == dtype
    np.testing.assert_array_equal(got, labels[source_pixels(nside, 5 * VECTOR)])


def test_one_gap_in_a_nested_map_of_several_blocks():
    sky = np.ones(12 * 64**2)
    sky[0] = np.nan
    want = hp.reorder(hp.reorder(sky, n2r=True)[source_pixels(64, VECTOR / 100)], r2n=True)
    np.testing.assert_allclose(boost_map(sky, VECTOR / 100, nest=True, doppler_weight=0), want)


def test_deboost_mask():
    labels = np.arange(12 * 16**2, dtype=np.int16)
    got = deboost_mask(labels, 5 * VECTOR, nside_out=8)
    assert got.dtype == np.int16
    np.testing.assert_array_equal(got, source_pixels(16, -5 * VECTOR, 8))
