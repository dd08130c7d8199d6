"""Files as missions publish them: their beams, their dipoles, their masks and their history."""

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import Table
from reference import error
from survey_files import (
    ALM,
    BOOST,
    COUNTS,
    MAPS,
    VECTOR,
    rows,
    save,
    stokes,
    table,
    units,
    warnings,
)

from hpaberr import (
    boost_alm,
    boost_fits,
    boost_map,
    deboost_fits,
    deboost_map,
    kinematic_map,
    sample_sky,
)

L = np.arange(41)
BEAM = 1 / (1 + (L / 12) ** 2)
DEBOOST = "deboost in.fits out.fits --overwrite --beta 0.02"


def write_beams():
    np.savetxt("plain.txt", BEAM)
    np.savetxt("table.txt", np.c_[L, 5e-7 * BEAM, 1e-9 * BEAM][2:], header="l B_l error")
    np.savetxt("sheet.csv", np.c_[L + 1, L, BEAM], delimiter=";", header="row;ell;bl", comments="")
    np.savetxt("turned.txt", np.c_[BEAM * L / 99, BEAM, L], header="error B_l l")
    hp.write_cl("healpix.fits", [BEAM, BEAM, BEAM])
    parts = {"BANDPASS_143": {"WAVENUMBER": L / 7}, "BEAMWF_100X100": {"NOMINAL": [BEAM**2]}}
    parts["BEAMWF_143X143"] = {"NOMINAL": [BEAM], "EIGEN_1": [BEAM / 100]}
    model = [fits.table_to_hdu(Table(columns)) for columns in parts.values()]
    for hdu, name in zip(model, parts, strict=True):
        hdu.name = name
    fits.HDUList([fits.PrimaryHDU(), *model]).writeto("model.fits")


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("plain.txt", "column 0 of plain.txt"),
        ("table.txt", "B_l of table.txt"),
        ("sheet.csv", "bl of sheet.csv"),
        ("turned.txt", "B_l of turned.txt"),
        ("healpix.fits", "TEMPERATURE, GRADIENT, CURL (for T and polarisation) of healpix.fits[1]"),
        ("model.fits[beamwf_143x143]", "NOMINAL of model.fits[BEAMWF_143X143]"),
        ("model.fits[3]", "NOMINAL of model.fits[BEAMWF_143X143]"),
    ],
)
def test_a_beams_file(cli, name, says):
    save(table(stokes("")))
    write_beams()
    want = deboost_map(MAPS, beta=0.02, beam=BEAM)
    assert f"B_l up to l = 40, from {says}" in cli(DEBOOST, "--beam", name).err
    assert error(rows(stokes("")), want) < 2e-4 < error(deboost_map(MAPS, beta=0.02), want) / 10
    done = deboost_fits("in.fits", "again.fits", beta=0.02, beam=cli.folder / name)
    assert says in done["beam"]
    np.testing.assert_array_equal(fits.getdata("again.fits"), fits.getdata("out.fits"))


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--beam model.fits", "one out of BEAMWF_100X100, BEAMWF_143X143"),
        ("--beam model.fits[7]", "7 is not one table"),
        ("--beam model.fits[1]", "column of l"),
        ("--beam in.fits", "holds no beam"),
        ("--beam absent.txt", "No such file"),
        ("--beam 5", "use --fwhm"),
        ("--beam plain.txt --fwhm 5", "not allowed with"),
    ],
)
def test_a_file_that_is_no_beam_is_refused(cli, flags, says):
    save(table(stokes("")))
    write_beams()
    assert says in cli.fails(f"{DEBOOST} {flags}")


def test_plancks_own_beams(cli, real_data):
    sky = sample_sky(64)
    save(table({"T": sky}, NSIDE=64))
    model, text = (real_data / "beams" / n for n in ("planck_lfi_rimo_part.fits", "planck_143.dat"))
    beams = {f"{model}[BEAMWF_044X044]": fits.getdata(model, 2)["BL"], text: np.loadtxt(text)[:, 1]}
    for name, beam in beams.items():
        assert not warnings(cli(DEBOOST, "--beam", name))
        assert error(rows("T")[0], deboost_map(sky, beta=0.02, beam=beam)) < 1e-12


def test_the_estimator_reads_a_beams_file(cli):
    save(table({"T": hp.smoothing(sample_sky(64), 0.02)}, NSIDE=64, TUNIT1="uK"))
    np.savetxt("beam.txt", list(enumerate(hp.gauss_beam(0.02, 200))))
    output = cli("estimate in.fits --beam beam.txt")
    assert "column 1 of beam.txt" in output.err
    assert output.out == cli("estimate in.fits --fwhm", np.degrees(0.02) * 60).out


def test_scalars_may_each_have_a_beam(cli):
    save(table({"A": MAPS[0], "B": MAPS[1]}, **units("uK", "uK")))
    deboost_fits("in.fits", "out.fits", beta=0.02, pol=False, beam=[5, 10] * u.deg)
    assert error(rows("B")[0], deboost_map(MAPS[1], beta=0.02, beam=10 * u.deg)) < 1e-12


def black_body(kelvin, gigahertz):
    return 1 / np.expm1(0.0479924307 * gigahertz / kelvin)


@pytest.mark.parametrize(("unit", "size"), [("K_CMB", 1), ("uK", 1e6)])
@pytest.mark.parametrize("nest", [False, True])
def test_the_dipole_at_a_frequency(cli, unit, size, nest):
    """The truth is the intensity of a black body at T0 D, in linearised units."""
    apex = hp.ang2vec(264.021, 48.253, lonlat=True)
    beta = 369.82 / 299792.458
    doppler = np.sqrt(1 - beta**2) / (1 - beta * apex @ hp.pix2vec(8, np.arange(768), nest))
    slope = (black_body(2.7256, 217) - black_body(2.7254, 217)) / 2e-4
    seen = size * (black_body(2.7255 * doppler, 217) - black_body(2.7255, 217)) / slope
    seen[:20] = hp.UNSEEN
    maps = stokes("", [seen, 0 * seen, 0 * seen])
    save(table(maps, **units(unit, unit, unit), ORDERING="NESTED" if nest else "RING"))

    output = cli("deboost in.fits rest.fits --dipole --frequency 217")
    assert "after the dipole was subtracted" in output.err
    rest = np.array(hp.read_map("rest.fits", None, nest=None))
    assert (rest[0, :20] == hp.UNSEEN).all()
    assert abs(rest[:, 20:]).max() < 1e-10 * size
    boost_fits("rest.fits", "out.fits", dipole=True, frequency=217 * u.GHz)
    np.testing.assert_allclose(rows(maps), list(maps.values()), atol=1e-9 * size)


def test_the_dipole_comes_after_the_boost_at_the_new_nside(cli):
    save(table(stokes(""), **units("mK", "mK", "mK")))
    cli(f"{BOOST} --dipole --nside-out 16")
    want = boost_map(MAPS, VECTOR, nside_out=16)
    want[0] += kinematic_map(16, VECTOR, T0=2725.5)
    assert error(rows(stokes("")), want) < 1e-12


def test_the_dipole_in_a_lm(cli):
    hp.write_alm("in.fits", list(ALM))
    fits.setval("in.fits", "TUNIT2", value="mK", ext=1)
    cli(f"{BOOST} --dipole")
    got = np.array(hp.read_alm("out.fits", (1, 2, 3))) - boost_alm(ALM, VECTOR)
    assert error(hp.alm2map(got[0], 8), kinematic_map(8, VECTOR, T0=2725.5)) < 1e-9
    assert abs(got[1:]).max() < 1e-12


@pytest.mark.parametrize(
    ("unit", "flags", "says"),
    [
        ("", "", "I_STOKES has no unit"),
        ("uK_RJ", "", "thermodynamic temperature"),
        ("MJy/sr", "", "thermodynamic temperature"),
        ("K", "--field Q_STOKES,U_STOKES", "is for a temperature"),
        ("K", "--as-mask", "drop --dipole"),
    ],
)
def test_a_dipole_needs_a_temperature(cli, unit, flags, says):
    save(table(stokes(""), **units(unit, unit, unit)))
    assert says in cli.fails(f"{BOOST} --dipole {flags}")


def test_a_dipole_that_is_not_there_is_not_removed(cli):
    save(table({"T": MAPS[0]}, **units("uK")))
    assert "no dipole" in cli.fails("deboost in.fits out.fits --dipole")
    cli("deboost in.fits out.fits --dipole --force")


@pytest.mark.parametrize("flags", ["", "--dipole", "--frequency 217", "--frequency 217 --dipole"])
def test_a_monopole_gives_its_dipole_once(cli, flags):
    save(table({"T": np.full(768, 2.7255e6)}, **units("uK")))
    assert not warnings(cli(f"boost in.fits out.fits {flags}"))
    dipole = np.linalg.norm(hp.fit_dipole(rows("T")[0])[1])
    assert dipole == pytest.approx(3362.08, abs=0.1)  # Planck 2018 I, table 2


@pytest.mark.parametrize("is_inpainted", [False, True])
def test_zeros_that_fill_a_masks_cut_are_a_gap(cli, is_inpainted):
    mask = np.abs(hp.pix2vec(8, np.arange(768))[2]) > 0.3
    counts = np.where(mask | is_inpainted, COUNTS, 0)
    counts[[0, 384]] = 0
    save(table({"N": counts, "MASK": mask.astype(np.uint8)}))
    cli(f"{BOOST} --role N=counts")
    want = boost_map(np.where(mask | is_inpainted, counts, np.nan), VECTOR, doppler_weight=2)
    assert error(rows("N")[0], np.nan_to_num(want)) < 1e-12


def test_a_deboost_that_is_repeated_is_refused(cli):
    save(table({"A": MAPS[0], "B": MAPS[1]}, **units("uK", "uK")))
    again = "in.fits in.fits --overwrite --no-pol"
    for command in ("deboost --field A", "deboost --field B", "boost", "deboost"):
        verb, _, flags = command.partition(" ")
        cli(f"{verb} {again} {flags}")
    cli(f"deboost {again} --beta 0.01")
    same = f"deboost {again} --speed 369 --direction 167.94 -6.94 --frame C"
    assert "--force" in cli.fails(same)
    cli(f"{same} --force")
