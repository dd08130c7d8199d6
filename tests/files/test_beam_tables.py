"""A table of beams is read rightly or refused, in Python and in the shell alike."""

import astropy.units as u
import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from reference import error, white_alm
from survey_files import rows, save, stokes, table, units

from hpaberr import boost_map

NSIDE = 8
L = np.arange(41)
BEAM, NARROW, WIDE = (hp.gauss_beam(fwhm, L[-1]) for fwhm in (0.17, 0.12, 0.24))
MAPS = hp.alm2map(white_alm(12, 3), NSIDE)
BOOST = "boost in.fits out.fits --overwrite --beta 0.05 --beam"


@pytest.fixture(autouse=True)
def sky(cli):
    save(table(stokes("", MAPS), **units("K", "K", "K")))


def warnings(output):
    return [line for line in output.err.splitlines() if "warning" in line]


def assert_boosted_with(beam, names=None):
    names = names or list(stokes(""))
    assert error(rows(names), boost_map(MAPS[-len(names) :], beta=0.05, beam=beam)) < 1e-9


@pytest.mark.parametrize(
    "heading",
    ["l B_l^2", "ell W_l", "l b_l**2", "l B²", "l Wl", "The window W_l = B_l^2 of the band"],
)
def test_a_window_gives_its_square_root(cli, heading):
    np.savetxt("w.txt", np.c_[L, BEAM**2], header=heading, encoding="utf-8")
    output = cli(BOOST, "w.txt")
    assert "the square root of the window" in output.err and not warnings(output)
    assert_boosted_with(BEAM)


@pytest.mark.parametrize(
    "heading",
    ["ell transfer_function", "l window", "l B_l", "beam function", "l B_l(fwhm=2)", "lowl bl"],
)
def test_other_headings_are_those_of_a_beam(cli, heading):
    np.savetxt("b.txt", np.c_[L, BEAM], header=heading)
    assert not warnings(cli(BOOST, "b.txt"))
    assert_boosted_with(BEAM)


def test_a_column_named_b_l_is_the_beam_whatever_the_prose_says(cli):
    np.savetxt("b.txt", np.c_[L, BEAM], header="This is B_l: multiply a spectrum by B_l^2")
    assert not warnings(cli(BOOST, "b.txt"))
    assert_boosted_with(BEAM)


def test_plancks_windows(cli):
    beams = {"TT": BEAM, "EE": NARROW, "BB": WIDE, "TE": np.sqrt(BEAM * NARROW)}
    hdus = [fits.PrimaryHDU()]
    for source, beam in beams.items():
        columns = {f"{source}_2_{to}": [beam**2 * (1 if to == source else 1e-4)] for to in beams}
        hdus.append(fits.BinTableHDU(Table(columns), name=source))
    fits.HDUList(hdus).writeto("w.fits")
    for name, want in (("[TT]", BEAM), ("[EE]", NARROW), ("", [BEAM, NARROW, WIDE])):
        assert not warnings(cli(BOOST, f"w.fits{name}"))
        assert_boosted_with(want)


def test_a_window_in_python():
    got = boost_map(MAPS, beta=0.05, beam=Table({"ell": L, "W_l": BEAM**2}))
    assert error(got, boost_map(MAPS, beta=0.05, beam=BEAM)) < 1e-9


@pytest.mark.parametrize("heading", ["ell 90GHz 150GHz 220GHz", "ell 90 GHz 150 GHz 220 GHz"])
def test_a_column_for_each_band(cli, heading):
    np.savetxt("b.txt", np.c_[L, WIDE, BEAM, NARROW], header=heading)
    refusal = cli.fails(BOOST, "b.txt")
    assert "2 (150GHz)" in refusal and "--beam-field" in refusal
    assert not warnings(cli(BOOST, "b.txt", "--frequency", "150"))
    want = boost_map(MAPS, beta=0.05, beam=BEAM, frequency=150 * u.GHz)
    assert error(rows(stokes("")), want) < 1e-9
    for field in ("150ghz", "2"):
        assert not warnings(cli(BOOST, "b.txt", "--beam-field", field))
        assert_boosted_with(BEAM)
    assert "out of ell, 90GHz" in cli.fails(BOOST, "b.txt", "--beam-field", "353GHz")
    assert "holds l" in cli.fails(BOOST, "b.txt", "--beam-field", "ell")
    assert "give that" in cli.fails("boost in.fits new.fits --beam-field 2")


@pytest.mark.parametrize(
    "heading", ["", "l B_T B_P", "l temperature polarization", "l INT_BEAM POL_BEAM"]
)
def test_the_second_of_two_columns_serves_both_e_and_b(cli, heading):
    names = list(stokes(""))[1:]
    save(table(dict(zip(names, MAPS[1:], strict=True)), **units("K", "K")), overwrite=True)
    np.savetxt("b.txt", np.c_[L, WIDE, BEAM], header=heading)
    assert not warnings(cli(BOOST, "b.txt"))
    assert_boosted_with(BEAM, names)
    got = boost_map(MAPS[1:], beta=0.05, beam=np.loadtxt("b.txt"))
    assert error(got, rows(names)) < 1e-9


REPEATED = np.r_[0:8, 7:41]
UNEVEN = np.r_[0:20, 20:41:4]


@pytest.mark.parametrize(
    "numbers",
    [
        np.c_[BEAM, L],
        np.c_[L, BEAM][REPEATED],
        np.c_[BEAM, L][REPEATED][::-1],
        np.c_[L, BEAM, 1e-4 * L],
        np.c_[L, BEAM, np.exp(L / 9) * 1e-5],
    ],
)
def test_l_is_found_wherever_it_is(cli, numbers):
    np.savetxt("b.txt", numbers)
    assert not warnings(cli(BOOST, "b.txt"))
    assert_boosted_with(BEAM)
    assert_boosted_with(numbers)


@pytest.mark.parametrize(
    "numbers",
    [
        np.c_[L, BEAM][UNEVEN],
        np.c_[BEAM, L][UNEVEN],
        np.c_[BEAM, L][UNEVEN][::-1],
        np.c_[np.arange(len(UNEVEN)), L[UNEVEN], BEAM[UNEVEN]],
    ],
)
def test_uneven_steps_in_l_give_the_same_beam(cli, numbers):
    np.savetxt("b.txt", numbers)
    assert not warnings(cli(BOOST, "b.txt"))
    want = boost_map(MAPS, beta=0.05, beam=BEAM)
    correction = error(boost_map(MAPS, beta=0.05), want)
    for got in (rows(stokes("")), boost_map(MAPS, beta=0.05, beam=numbers)):
        assert error(got, want) < correction / 100


@pytest.mark.parametrize(
    ("numbers", "says"),
    [
        (np.c_[BEAM, np.geomspace(1, 40, 41)], "column of l"),
        (np.c_[np.r_[L, L], np.r_[BEAM, WIDE]], "different rows for l"),
    ],
)
def test_a_table_without_a_clear_l_is_refused(cli, numbers, says):
    np.savetxt("b.txt", numbers)
    assert says in cli.fails(BOOST, "b.txt")
    with pytest.raises(ValueError, match=says):
        boost_map(MAPS, beam=numbers)


@pytest.mark.parametrize("beam", [BEAM[: 2 * NSIDE], hp.gauss_beam(0.9, 40).round(6)])
def test_an_ordinary_end_draws_no_warning(cli, beam):
    np.savetxt("b.txt", np.c_[L[: len(beam)], beam])
    assert not warnings(cli("boost in.fits out.fits --beam b.txt"))
