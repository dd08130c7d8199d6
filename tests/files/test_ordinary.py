"""Ordinary files go through with no refusal and no warning, and their headers are obeyed."""

import itertools

import astropy.units as u
import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from reference import error, ragged_mask
from survey_files import rows, save, table, units

import hpaberr


@pytest.mark.parametrize("nside", [1, 4, 16, 32])
def test_what_healpy_writes_is_never_refused(cli, nside):
    choices = [False, True], [1, 3], [None, "K_CMB", "uK"], [False, True], [np.float32, float]
    for nest, count, unit, is_masked, dtype in itertools.product(*choices):
        sky = hpaberr.sample_sky(nside, pol=True)[:count] * (1e-6 if unit == "K_CMB" else 1)
        if is_masked:
            sky[:, ~ragged_mask(nside, 3)] = hp.UNSEEN
        stored = sky[:, hp.nest2ring(nside, np.arange(sky.shape[1]))] if nest else sky
        hp.write_map("in.fits", stored, nest, dtype, column_units=unit, overwrite=True)
        hpaberr.deboost_fits("in.fits", "out.fits", overwrite=True)
        got = np.atleast_2d(hp.read_map("out.fits", field=None))
        assert error(got, hpaberr.deboost_map(sky)) < 1e-4


def test_a_nested_map_with_no_card_is_read_as_nested(cli):
    sky = hp.smoothing(hpaberr.sample_sky(32), 0.1)
    hdu = table({"T": hp.reorder(sky, r2n=True)}, NSIDE=32)
    del hdu.header["ORDERING"]
    save(hdu)
    hpaberr.boost_fits("in.fits", "out.fits", beta=0.1)
    assert error(hp.reorder(rows("T")[0], n2r=True), hpaberr.boost_map(sky, beta=0.1)) < 1e-9


def test_each_table_has_its_own_frequency_and_history(cli):
    sky = hpaberr.sample_sky(8)
    bands = [100, 143, 217] * 10
    tables = [table({"T": sky}, FREQ=nu, **units("uK_CMB")) for nu in bands]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto("in.fits")
    hpaberr.boost_fits("in.fits", "out.fits", beta=0.1)
    for number, nu in enumerate(bands[:3], 1):
        want = hpaberr.boost_map(sky, beta=0.1, frequency=nu * u.GHz)
        assert error(fits.getdata("out.fits", number)["T"], want) < 1e-9
    assert len(fits.getheader("out.fits", 30)["HISTORY"]) < 15


def test_another_packages_units_count():
    class Intensity(np.ndarray):
        units = "MJy/sr"

    with pytest.raises(ValueError, match="doppler_weight"):
        hpaberr.boost_map(hpaberr.sample_sky(4).view(Intensity))
