"""The dipole at the map's own weight and beam, and the cards that describe the channel."""

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from reference import white_alm
from survey_files import rows, save, table, units

import hpaberr
from hpaberr import boost_map

NSIDE = 16
SKY = 1e-5 * hp.alm2map(white_alm(12)[0], NSIDE)
DIPOLE = hpaberr.kinematic_map(NSIDE, frequency=217 * u.GHz)
WEIGHT = f"--doppler-weight {hpaberr.effective_doppler_weight(217 * u.GHz)}"


def write(values, unit="K_CMB", name="I_STOKES", **cards):
    save(table({name: values}, NSIDE=NSIDE, **units(unit), **cards), overwrite=True)


def warnings(cli, flags="", verb="deboost"):
    lines = cli(f"{verb} in.fits out.fits --overwrite {flags}").err.splitlines()
    return " ".join(line for line in lines if "warning" in line)


@pytest.mark.parametrize("kind", ["map", "alm"])
@pytest.mark.parametrize("fwhm", [0, 300])
def test_the_dipole_is_that_of_the_weight_and_the_beam(cli, fwhm, kind):
    beam = 0.991 * hp.gauss_beam(np.radians(fwhm / 60), 64)
    np.savetxt("beam.txt", list(enumerate(beam)))
    alm = hp.almxfl(hp.map2alm(DIPOLE, 8, iter=9), beam / beam[0])
    if kind == "map":
        write(hp.alm2map(alm, NSIDE))
    else:
        hp.write_alm("in.fits", alm)
        fits.setval("in.fits", "TUNIT2", value="K_CMB", ext=1)
        fits.setval("in.fits", "TUNIT3", value="K_CMB", ext=1)
    warnings(cli, f"--dipole {WEIGHT} --beam beam.txt")
    left = rows(["I_STOKES"]) if kind == "map" else hp.alm2map(hp.read_alm("out.fits"), NSIDE)
    assert np.abs(left).max() < 1e-8
    assert "the dipole was subtracted" in cli(f"deboost in.fits new.fits {WEIGHT}").err


@pytest.mark.parametrize("flags", ["", "--dipole"])
@pytest.mark.parametrize("monopole", [0, 2.7255])
def test_a_deboost_removes_the_dipole_once(cli, monopole, flags):
    write(monopole + DIPOLE)
    assert not warnings(cli, f"--frequency 217 {flags}")
    assert np.abs(rows(["I_STOKES"]) - monopole).max() < 1e-8


def test_the_dipole_stays_if_the_user_says_so_and_is_not_invented(cli):
    write(SKY + DIPOLE)
    warnings(cli, "--frequency 217 --no-dipole")
    assert rows(["I_STOKES"]).std() > 0.9 * DIPOLE.std()
    write(SKY)
    assert "--force" in cli.fails("deboost in.fits new.fits --dipole")
    warnings(cli, "--dipole --force")
    assert rows(["I_STOKES"]).std() > 0.9 * DIPOLE.std()


@pytest.mark.parametrize(
    ("card", "gigahertz"),
    [(card, 217) for card in ("217", 217, "217 GHz", 2.17e11, (217000, "[MHz]"))]
    + [("W-band", 94), ((0.85, "[mm]"), 352.697)],
)
def test_the_frequency_in_the_header(cli, card, gigahertz):
    write(SKY, FREQ=card)
    assert not warnings(cli, "--beta 0.1", "boost")
    want = boost_map(SKY, beta=0.1, frequency=gigahertz * u.GHz)
    np.testing.assert_allclose(rows(["I_STOKES"])[0], want, rtol=1e-5, atol=1e-9)
    assert "not 143 GHz" in cli.fails("boost in.fits new.fits --frequency 143")
    for flags in (f"--frequency {1.02 * gigahertz}", "--frequency 143 --force", "--as-mask"):
        assert not warnings(cli, flags)
    warnings(cli, "--beta 0.1 --doppler-weight 1", "boost")
    np.testing.assert_allclose(rows(["I_STOKES"])[0], boost_map(SKY, beta=0.1), atol=1e-9)


def test_an_antenna_temperature_has_no_dipole_of_known_size(cli):
    write(SKY, "mK", TEMPTYPE="ANTENNA")
    assert "thermodynamic" in cli.fails("deboost in.fits out.fits --dipole --doppler-weight 1")
    write(1e3 * (SKY + DIPOLE), "mK", TEMPTYPE="THERMO")
    assert not warnings(cli, "--dipole --frequency 217")
    write(SKY, "K_CMB", TEMPTYPE="ANTENNA")
    assert "TEMPTYPE" in cli.fails("deboost in.fits new.fits")
    assert not warnings(cli, "--force")


@pytest.mark.parametrize("name", ["T", "SIGNAL", "xyz"])
@pytest.mark.parametrize("card", ["Q", "u", 2])
def test_a_lone_map_that_the_header_calls_q_or_u_is_refused(cli, card, name):
    write(SKY, name=name, STOKES=card)
    assert "half of the polarisation" in cli.fails("boost in.fits out.fits")


def test_the_ordering_of_another_file_is_kept(cli):
    write(hp.reorder(SKY, r2n=True), ORDERING="NESTED", INORDER="RING")
    warnings(cli)
    assert fits.getval("out.fits", "INORDER", 1) == "RING"


def test_a_radio_sky_in_kelvin_is_a_sky(cli):
    write(30 + 1e4 * SKY, "K", "TEMPERATURE")
    assert not warnings(cli, "--frequency 0.408 --spectrum synchrotron")
    assert "--spectrum" in cli.fails("boost in.fits new.fits --frequency 0.408")


def test_maps_in_an_image_are_refused_for_that(cli):
    fits.writeto("in.fits", np.array([SKY] * 3), fits.Header({"NSIDE": NSIDE, "ORDERING": "RING"}))
    assert "as an image" in cli.fails("boost in.fits out.fits")
