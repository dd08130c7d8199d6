"""Whole files from Python."""

from pathlib import Path

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from reference import boosted_alm, error
from survey_files import (
    ALM,
    BOOST,
    COUNTS,
    DOPPLER,
    MAPS,
    SOURCES,
    VECTOR,
    WANT,
    rows,
    save,
    stokes,
    table,
)

from hpaberr import boost_fits, deboost_fits

pytestmark = pytest.mark.usefixtures("cli")


def test_it_says_what_it_did_with_each_column(capsys):
    columns = stokes("") | {"HITS": COUNTS, "DEPTH": COUNTS / 7}
    save(table(columns), fits.ImageHDU(np.eye(2), name="BEAM"))
    done = boost_fits("in.fits", Path("out.fits"), VECTOR, lmax=16, roles={"DEPTH": "rms"})
    assert done == dict.fromkeys(stokes(""), "boosted as I, Q, U") | {
        "HITS": "moved by nearest pixel",
        "DEPTH": "moved by nearest pixel, times the Doppler factor, not rotated",
        "extension 2 (BEAM)": "copied unchanged",
    }
    assert error(rows(columns), [*WANT, COUNTS[SOURCES], COUNTS[SOURCES] / 7 * DOPPLER]) < 1e-9
    assert capsys.readouterr() == ("", "")


def test_every_form_of_velocity_and_the_inverse():
    save(table({"T": MAPS[0]}, COORDSYS="C"))
    apex = SkyCoord(30, -40, unit="deg")
    for call, *velocity in [(boost_fits, apex.galactic, 0.2), (deboost_fits, -VECTOR)]:
        call("in.fits", "out.fits", *velocity, lmax=16, field=0, overwrite=True)
        assert error(rows("T"), WANT[:1]) < 1e-9


def test_alm():
    hp.write_alm("in.fits", list(ALM))
    done = boost_fits("in.fits", "out.fits", VECTOR, coord="G", lmax_out=12)
    assert done["extension 3"] == "boosted as T, E, B"
    assert error(hp.read_alm("out.fits", (1, 2, 3)), boosted_alm(ALM, VECTOR, 12)) < 1e-11


def test_a_spectrum_that_is_a_function():
    save(table({"T": MAPS[0], "II_COV": np.ones(768)}))
    options = {"frequency": 30 * u.GHz, "spectrum": lambda nu: nu.value**-1.0, "lmax": 16}
    boost_fits("in.fits", "out.fits", VECTOR, **options)
    assert error(rows(["T", "II_COV"]), [WANT[0] * DOPPLER**3, DOPPLER**8]) < 1e-9


def test_the_share_that_was_averaged_is_told(cli):
    sky = hp.alm2map(ALM[0], 32)
    sky[: len(sky) // 10] = sky.max()
    save(table({"T": sky}, NSIDE=32))
    share = cli(f"{BOOST} --beta 0.01").err.split("; ")[1]
    assert share.endswith("% of T averaged over the pixels' areas\n")
    assert 10 < float(share.split("%")[0]) < 13


def test_guesses_and_errors_name_arguments_and_not_flags():
    save(table({"T": np.where(COUNTS < 9, -32768, MAPS[0]), "X": MAPS[1]}, COORDSYS=""))
    said = str(boost_fits("in.fits", "out.fits")["notes"])
    assert "-32768" in said and "--" not in said
    with pytest.raises(FileExistsError, match="overwrite=True"):
        boost_fits("in.fits", "out.fits")
    with pytest.raises(ValueError, match="as_mask=True applies no"):
        boost_fits("in.fits", "new.fits", as_mask=True, doppler_weight=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": MAPS}, "boost_map"),
        ({"roles": ["T"]}, "dict"),
        ({"missing": "none"}, "real number"),
        ({"overwrite": "no"}, "True or False"),
        ({"nside_out": 2.5}, "integer"),
    ],
)
def test_refusals(options, message):
    save(table({"T": MAPS[0]}))
    with pytest.raises(TypeError, match=message):
        boost_fits(**{"source": "in.fits", "destination": "out.fits"} | options)
    assert not Path("out.fits").exists()


def test_odd_forms_of_the_arguments():
    save(table({"T": MAPS[0]}))
    with pytest.raises(ValueError, match="one value for the whole file"):
        boost_fits("in.fits", "out.fits", frequency=[1 * u.GHz, 2 * u.GHz])
    with pytest.raises(ValueError, match="lists no column"):
        boost_fits("in.fits", "out.fits", field="")
    assert "boosted" in boost_fits("in.fits", "out.fits", missing=np.float32("nan"))["T"]


def test_the_history_names_no_weight_that_a_frequency_replaced():
    save(table({"T": MAPS[0]}))
    boost_fits("in.fits", "out.fits", frequency=94 * u.GHz)
    history = str(fits.getheader("out.fits", 1)["HISTORY"])
    assert "frequency = 94" in history
    assert "doppler_weight" not in history
