"""What a file says in a card, a unit or its values is not dropped."""

import healpy as hp
import numpy as np
import pytest
from astropy.coordinates import FK4, FK5, BarycentricMeanEcliptic
from astropy.io import fits
from astropy.table import Table
from reference import error
from survey_files import (
    ALM,
    BOOST,
    COUNTS,
    DOPPLER,
    LEVELS,
    MAPS,
    SOURCES,
    VECTOR,
    rows,
    save,
    table,
    units,
    warnings,
)

from hpaberr import boost_fits, boost_map

PATCH = hp.query_disc(8, [1, 0, 0], 0.7)
PARTIAL = {"INDXSCHM": "EXPLICIT", "OBJECT": "PARTIAL"}


@pytest.mark.parametrize("key", ["BUNIT", "TUNIT1"])
@pytest.mark.parametrize("unit", ["MJy/sr", "cm-2 s-1 sr-1 MeV-1", "ph cm-2 s-1 keV-1"])
def test_an_intensity(cli, key, unit):
    save(table({"FLUX": LEVELS}, **{key: unit}))
    assert "the sky is an intensity" in cli.fails(BOOST)
    assert not warnings(cli(f"{BOOST} --overwrite --doppler-weight 4"))
    assert error(rows(["FLUX"])[0], boost_map(LEVELS, VECTOR, doppler_weight=4)) < 1e-12


@pytest.mark.parametrize(
    ("name", "unit", "power"),
    [("INV_SIGMA", "1/K", -1), ("INV_RMS", "", -1), ("INV_SIGMA2", "", -2)],
)
def test_an_inverse_rms(cli, name, unit, power):
    save(table({"I": MAPS[0], name: LEVELS}, **units("K", unit)))
    cli(BOOST)
    assert error(rows([name])[0], LEVELS[SOURCES] * DOPPLER**power) < 1e-12


@pytest.mark.parametrize(
    ("cards", "frame", "is_noted"),
    [
        ({"COORDSYS": "C", "EPOCH": 1950.0}, FK4(), False),
        ({"COORDSYS": "C", "EPOCH": 2016.0}, FK5(equinox="J2016"), True),
        ({"COORDSYS": "C", "EPOCH": 2016.0, "RADESYS": "ICRS"}, "C", False),
        ({"COORDSYS": "EQUATORIAL B1950"}, FK4(), False),
        ({"COORDSYS": "J2000 ECLIPTIC"}, BarycentricMeanEcliptic(), False),
        ({"COORDSYS": "ECLIPTIC, EQUINOX J2000"}, "E", False),
    ],
)
def test_the_frame(cli, cards, frame, is_noted):
    save(table({"T": MAPS[0]}, **cards))
    assert ("--coord" in cli("boost in.fits out.fits --beta 0.1").err) == is_noted
    assert error(rows("T")[0], boost_map(MAPS[0], beta=0.1, coord=frame)) < 1e-12


def test_a_frame_that_is_called_unknown(cli):
    save(table({"T": MAPS[0]}, COORDSYS="unknown"))
    assert "COORDSYS = 'UNKNOWN' names no frame: assuming Galactic" in cli(BOOST).err


def seen_patch():
    return np.flatnonzero(np.isin(SOURCES, PATCH))


def test_the_nside_of_the_bands_overrides_the_card(cli):
    bands = fits.BinTableHDU(Table({"CHANNEL": [0], "NSIDE": [8]}), name="BANDS")
    save(table({"PIX": PATCH, "CHANNEL0": LEVELS[PATCH]}, NSIDE=32, **PARTIAL), bands)
    assert not warnings(cli(f"{BOOST} --role CHANNEL0=counts"))
    np.testing.assert_array_equal(rows(["PIX"])[0], seen_patch())
    assert fits.getval("out.fits", "NSIDE", 1) == 8


def test_the_mark_of_gaps_has_the_columns_new_type(cli):
    save(table({"PIXEL": PATCH, "SIGNAL": COUNTS[PATCH]}, BAD_DATA=-32768, **PARTIAL))
    cli(f"{BOOST} --role SIGNAL=counts")
    assert repr(fits.getval("out.fits", "BAD_DATA", 1)) == "-32768.0"


def test_pixel_numbers_are_known_by_their_values(cli):
    save(table({"LABEL": PATCH % 3, "CELL": PATCH}))
    assert "taking CELL for the numbers of the pixels" in cli(f"{BOOST} --as-mask").err
    np.testing.assert_array_equal(
        rows(["CELL", "LABEL"]), [seen_patch(), SOURCES[seen_patch()] % 3]
    )
    save(table({"ID": np.arange(len(PATCH)), "CELL": PATCH}), overwrite=True)
    assert "ID, CELL may each" in cli.fails(f"{BOOST} --as-mask --overwrite")


@pytest.mark.parametrize("name", ["PROBABILITY", "SIGNAL", "T"])
def test_a_probability_is_known_by_its_sum(cli, name):
    blob = np.clip(hp.pix2vec(8, np.arange(768))[0] - 0.5, 0, None) ** 3
    save(table({name: blob / blob.sum()}))
    assert "boosted as counts" in cli(BOOST).err
    want = boost_map(blob, VECTOR, doppler_weight=2)
    assert error(rows([name])[0], want / want.sum()) < 1e-12


@pytest.mark.parametrize("values", [1.0 * COUNTS, np.clip(MAPS[0] / 99, 0, 1)])
def test_a_lone_signal_that_looks_like_counts_or_a_mask_is_refused(cli, values):
    save(table({"SIGNAL": values}))
    assert "--role SIGNAL=counts, or for a mask use --as-mask" in cli.fails(BOOST)


@pytest.mark.parametrize(("others", "weight", "taken"), [({}, 1, 1), ({"T": MAPS[0]}, 3, 2)])
def test_counts_take_the_users_weight_if_there_is_no_sky(cli, others, weight, taken):
    save(table({"N": LEVELS} | others))
    said = cli(f"{BOOST} --role N=counts --doppler-weight {weight}").err
    assert f"N: boosted as counts, with the Doppler weight {taken}" in said
    assert error(rows("N")[0], boost_map(LEVELS, VECTOR, doppler_weight=taken)) < 1e-12


@pytest.mark.parametrize("options", [{"method": "best"}, {"tol": 5}, {"iter": -1}])
def test_a_mask_with_a_bad_option_is_refused(cli, options):
    save(table({"MASK": COUNTS}))
    with pytest.raises(ValueError, match=next(iter(options))):
        boost_fits("in.fits", "out.fits", as_mask=True, **options)


def test_refusals_give_the_true_reason(cli):
    save(fits.CompImageHDU(MAPS[0].astype("f4"), fits.Header({"ORDERING": "RING"})))
    assert "HEALPix maps as an image" in cli.fails(BOOST)
    save(fits.BinTableHDU(Table({"real": ALM[0].real, "imag": ALM[0].imag})), overwrite=True)
    assert "a column of their index" in cli.fails(BOOST)
