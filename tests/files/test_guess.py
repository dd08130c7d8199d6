"""The guess at a column's role needs evidence, and a unit outranks a name."""

import healpy as hp
import numpy as np
import pytest
from survey_files import (
    BOOST,
    COUNTS,
    DOPPLER,
    LEVELS,
    MAPS,
    MASK,
    SOURCES,
    VECTOR,
    rows,
    save,
    stokes,
    table,
    units,
    warnings,
)

from hpaberr import boost_map
from hpaberr._inputs.options import Options
from hpaberr._inputs.unit_names import UnitName
from hpaberr.files._guess import ColumnInfo, guess
from hpaberr.files._names import Name


def guessed(*columns):
    info = [
        ColumnInfo(Name.parsed(name), UnitName.parsed(unit), 1, "floats") for name, unit in columns
    ]
    return guess(info, Options())


@pytest.mark.parametrize(
    ("name", "unit", "role", "letters", "is_sure"),
    [
        ("TEMPERATURE", "", "sky", "I", True),
        ("Q-POLARISATION", "", "sky", "Q", True),
        ("stokesU", "", "sky", "U", True),
        ("Q_ML_FULL", "", "sky", "Q", True),
        ("u353", "", "sky", "U", True),
        ("Q_MASKED", "", "sky", "Q", True),
        ("TMASKINP", "", "label", "", True),
        ("I_MASK", "", "label", "", True),
        ("N_OBS", "", "label", "", True),
        ("BETA_RMS", "", "label", "", True),
        ("QU_BETA_MEAN", "NONE", "label", "", True),
        ("GLON", "deg", "place", "", True),
        ("II_COV", "MJy2 sr-2", "variance", "II", True),
        ("QU_COV", "(K_CMB)^2", "variance", "QU", True),
        ("ERROR", "cm-2 s-1 sr-1", "rms", "", True),
        ("II", "/K^2", "weight", "II", True),
        ("II", "1.0 1 / K2", "weight", "II", True),
        ("TQ", "", "variance", "IQ", True),
        ("QQ", "counts", "label", "QQ", True),
        ("IVAR", "", "weight", "", True),
        ("IVAR_HM1", "", "weight", "", True),
        ("IVAR_HM1", "uK^-2", "weight", "", True),
        ("DEPTH", "(MJy/sr)^2", "variance", "", True),
        ("Q_RMS", "mK2", "variance", "Q", False),
        ("I_RMS", "", "rms", "I", True),
        ("SERROR", "", "rms", "", True),
        ("WEI_Q", "", "weight", "Q", True),
        ("I_T_STDDEV", "K", "rms", "I", True),
        ("PROB", "pix-1", "counts", "", True),
        ("WHITE", "", "unknown", "", True),
        ("H_ALPHA", "R", "unknown", "", True),
        ("FLUX", "Jy/pix", "unknown", "", True),
    ],
)
def test_a_column_beside_a_sky(name, unit, role, letters, is_sure):
    _, one = guessed(("I_STOKES", "K"), (name, unit))
    assert (one.role.name, one.stokes, one.doubt is None) == (role, letters, is_sure)


@pytest.mark.parametrize(
    ("name", "unit", "is_sure"), [("DUST", "uK_RJ", True), ("2DLLH", "", True), ("T", "s", False)]
)
def test_a_lone_column_is_a_sky_unless_its_unit_is_not(name, unit, is_sure):
    (one,) = guessed((name, unit))
    assert (one.role.name, one.doubt is None) == ("sky", is_sure)


@pytest.mark.parametrize("stated", [("K", "K-2", "K", "K2"), ("", "", "", "")])
def test_noise_that_is_named_for_its_band(cli, stated):
    noise = {"IVAR_100": LEVELS * MASK, "VARIANCE_143": LEVELS}
    columns = {"I_100": MAPS[0], "IVAR_100": LEVELS * MASK, "I_143": MAPS[0]} | noise
    save(table(columns, **units(*stated)))
    assert not warnings(cli(BOOST))
    want = [(LEVELS * MASK)[SOURCES] / DOPPLER**2, LEVELS[SOURCES] * DOPPLER**2]
    np.testing.assert_allclose(rows(noise), want)
    np.testing.assert_allclose(rows(["I_143"])[0], boost_map(MAPS[0], VECTOR))  # it has no gaps


@pytest.mark.parametrize("name", ["POL_IVAR", "P_WEIGHT", "QU_IVAR"])
def test_one_weight_for_q_and_u_makes_no_gap_in_i(cli, name):
    save(table(stokes("") | {name: LEVELS * MASK}))
    assert not warnings(cli(BOOST))
    want = boost_map(np.ma.array(MAPS, mask=[0 * MASK, MASK == 0, MASK == 0]), VECTOR)
    np.testing.assert_allclose(rows(stokes("")), want.data, atol=1e-12)


def test_an_infinite_variance_is_a_gap_and_keeps_its_mark(cli):
    noise = {f"{key}_COV": np.where(MASK, level, np.inf) for key, level in (("QQ", 2), ("QU", 0.1))}
    noise["UU_COV"] = noise["QQ_COV"]
    save(table(stokes("") | noise))
    cli(BOOST)
    got = rows(noise)
    assert (np.isposinf(got) == (MASK[SOURCES] == 0)).all()
    np.testing.assert_allclose(got[0] + got[2], np.where(MASK[SOURCES], 4 * DOPPLER**2, np.inf))


@pytest.mark.parametrize("ordering", ["RING", "NESTED"])
@pytest.mark.parametrize("is_partial", [False, True])
def test_a_probability_with_gaps_keeps_its_sum_in_larger_pixels(cli, ordering, is_partial):
    pixels = hp.query_disc(16, [0.6, 0, 0.8], 0.16, nest=ordering == "NESTED")
    values = np.arange(1, len(pixels) + 1) / np.arange(1, len(pixels) + 1).sum()
    whole = np.full(3072, hp.UNSEEN)
    whole[pixels] = values
    columns = {"PROB": values, "PIXEL": pixels} if is_partial else {"PROB": whole}
    save(table(columns, NSIDE=16, ORDERING=ordering, TUNIT1="pix-1"))
    cli(f"{BOOST} --nside-out 4")
    (got,) = rows(["PROB"])
    assert got[got != hp.UNSEEN].sum() == pytest.approx(1)
    assert 1 < (got != hp.UNSEEN).sum() < 9


@pytest.mark.parametrize("unit", ["Jy/sr", "uK_RJ"])
def test_an_intensity_asks_for_its_doppler_factor(cli, unit):
    save(table({"INTENSITY": MAPS[0]}, TUNIT1=unit))
    for flags in ("", "--frequency 90"):
        said = cli.fails(f"{BOOST} {flags}")
        assert "--doppler-weight" in said
        assert "--spectrum" in said
    for flags in ("--doppler-weight 1", "--frequency 90 --spectrum cmb"):
        assert not warnings(cli(f"{BOOST} {flags} --overwrite"))
    assert not warnings(cli("plot in.fits --beta 0.1"))


def test_magnitudes_take_no_doppler_factor(cli):
    save(table({"SIGNAL": 20 + MAPS[0] / 9}, TUNIT1="mag/arcsec2"))
    assert "--doppler-weight 0" in cli.fails(BOOST)


@pytest.mark.parametrize(("unit", "scale"), [("K", 1e-6), ("uK", 1)])
def test_q_and_u_are_converted_to_one_unit_and_back(cli, unit, scale):
    save(table({"Q": scale * MAPS[1], "U": MAPS[2]}, **units(unit, "10**-6 K")))
    cli(BOOST)
    want = boost_map(MAPS[1:], VECTOR) * [[scale], [1]]
    np.testing.assert_allclose(rows("QU"), want, rtol=1e-8)
    save(table({"Q": MAPS[1], "U": MAPS[2]}, **units("K", "Jy/sr")), overwrite=True)
    assert "one unit" in cli.fails(f"{BOOST} --doppler-weight 1 --overwrite")


def test_whole_numbers_with_no_unit_may_be_many_things(cli):
    save(*(table({"T": 1.0 * COUNTS, "ODD": MAPS[0]}) for _ in range(18)))
    said = cli.fails(BOOST)
    assert "T[6] and 12 more" in said
    assert "--as-mask" in said
    assert not warnings(cli(f"{BOOST} --doppler-weight 2"))


def test_ordinary_layouts_draw_no_warning(cli, wmap, galaxy):
    noise = {f"{key}_COV": LEVELS for key in ("II", "IQ", "IU", "QQ", "QU", "UU")}
    stated = units(*["K_CMB"] * 3, "", *["(K_CMB)^2"] * 6)
    save(table(stokes("") | {"HITS": COUNTS} | noise, **stated))
    for file in ("in.fits", wmap["map"], wmap["masked"]):
        assert not warnings(cli("boost", file, "out.fits", "--overwrite"))
    # These have a FREQ card, and so need their Doppler factor.
    assert not warnings(cli("boost", galaxy, "out.fits", "--overwrite", "--doppler-weight", 1))


def test_a_small_positive_sky_with_zeros_around_it_is_no_mask(cli):
    """As TOAST writes one."""
    save(table({"TEMPERATURE": 1e-4 * (20 + MAPS[0]).clip(1) * MASK}, TUNIT1="K"))
    assert "--as-mask" not in warnings(cli(BOOST))
