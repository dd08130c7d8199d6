import io
import re

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from reference import OBLIQUE, boosted_map, gaussian_alm

from hpaberr import cmb_spectrum, estimate_velocity, sample_sky
from hpaberr._inputs import unit_names
from hpaberr._io import spectrum_file

CL = cmb_spectrum(400)
L = np.arange(401)
TT, EE, BB, TE = CL * L * (L + 1) / (2 * np.pi)
SKY = boosted_map(gaussian_alm(CL[:, :129], 0), 0.01 * OBLIQUE, 64)


def table(columns, header="", start=2, **options):
    text = io.StringIO()
    np.savetxt(text, np.transpose(columns)[start:], "%.7e", header=header, **options)
    return text.getvalue()


CAMB = table([L, TT, EE, BB, TE], "   L    TT   EE   BB   TE")
TABLES = {
    "camb": CAMB,
    "planck": table([L, TT, TE, EE, BB, TT * 1e-10], "L TT TE EE BB PP"),
    "class": table(
        [L, *(row / 2.7255e6**2 for row in (TT, EE, TE, BB))],
        "dimensionless total lensed [l(l+1)/2pi] C_l's\nfor l=2 to 400\n\n 1:l 2:TT 3:EE 4:TE 5:BB",
    ),
    "nameless": table([L, TT, TE, EE, BB]),
    "csv": table(
        [L, *CL], "Best fit, 2018\nell,Cl_TT,Cl_EE,Cl_BB,Cl_TE", 0, delimiter=",", comments=""
    ),
    "no l": table(CL, start=0),
    "windows": "\ufeff" + CAMB.replace("\n", "\r\n") + "\r\n",
    "spreadsheet": table([L, TT, EE, BB, TE], "l;TT;EE;BB;TE", delimiter=";", comments="").replace(
        ".", ","
    ),
    "fortran": CAMB.replace("e", "D"),
    "pandas": table([L - 2, L, TT, EE, BB, TE], ",ell,TT,EE,BB,TE", delimiter=",", comments=""),
    "pandas, no l": table([L, TT, TE, EE, BB], ",TT,TE,EE,BB", 0, delimiter=",", comments=""),
    "titled with a year": "2018\n" + CAMB,
    "new camb": table([L, TT, TE, EE, BB], "L TxT TxE ExE BxB", 0),
    "l last, with text": "model TT EE BB TE L\n"
    + "".join(f"lcdm {line}\n" for line in table([TT, EE, BB, TE, L]).splitlines()),
    "text with spaces": "model,ell,D_TT [a b],D_EE,D_BB,D_TE,\n"
    + "".join(f"best fit,{row},\n" for row in table([L, TT, EE, BB, TE], delimiter=",").split()),
    "descending": table(np.array([L, TT, EE, BB, TE])[:, :1:-1], "L TT EE BB TE", 0),
    "r": '"l" "TT" "EE" "BB" "TE"\n' + table([L - 1, L, TT, EE, BB, TE]),
    "padded": CAMB + "\0" * 100,
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", TABLES)
def test_text_tables(tmp_path, name, encoding):
    (tmp_path / "cl").write_bytes(
        TABLES[name].lstrip("\ufeff" * (encoding != "utf-8")).encode(encoding)
    )
    cl, unit = spectrum_file.read(tmp_path / "cl", None)
    assert unit == ("relative" if name == "class" else None)
    np.testing.assert_allclose(cl * unit_names.TEMPERATURES[unit or "uK"] ** 2, CL, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("K_CMB", "K"),
        ("Kcmb", "K"),
        ("mK,thermodynamic", "mK"),
        ("uK_CMB", "uK"),
        ("µK", "uK"),
        ("muK", "uK"),
        ("10**-6 K", "uK"),
        ("K (CMB)", "K"),
        ("unknown", None),
        ("MJy/sr", None),
        ("K_RJ", None),
        ("mK, antenna", None),
        ("micro-Kelvin", "uK"),
        ("$\\mu K_{CMB}$", "uK"),
    ],
)
def test_units(text, unit):
    assert unit_names.temperature_key(unit_names.UnitName.parsed(text).microkelvins()) == unit


def components(output):
    return [float(number) for number in re.findall(r"toward [xyz]: +(\S+)", output.out)]


def expect(*arguments, **options):
    return pytest.approx(estimate_velocity(*arguments, **options).beta * 299792.458, abs=0.6)


def test_estimate_with_each_kind_of_spectrum(cli):
    hp.write_map("k.fits", SKY * 1e-6, column_units="K_CMB", coord="G", dtype=float)
    hp.write_cl("cl.fits", CL * 1e-12)
    (cli.folder / "class.dat").write_text(TABLES["class"])
    (cli.folder / "camb.dat").write_text(CAMB)
    want = expect(SKY, CL)
    for flags in (
        "--plot apex.png",
        "--cl cl.fits",
        "--cl class.dat",
        "--cl camb.dat --cl-unit uK",
    ):
        assert components(cli(f"estimate k.fits {flags}")) == want
    assert (cli.folder / "apex.png").stat().st_size > 10000
    assert "--cl-unit" in cli.fails("estimate k.fits --cl camb.dat")


def test_estimate_with_a_mask_in_another_ordering(cli):
    mask = np.abs(hp.pix2vec(64, np.arange(49152))[2]) > 0.2
    hp.write_map("sky.fits", SKY[0], dtype=float)
    hp.write_map("mask.fits", hp.reorder(mask * 1.0, r2n=True), nest=True, dtype=np.float32)
    output = cli("estimate sky.fits --mask mask.fits --nsims 12 --fwhm 5 --noise 60 --lmax 100")
    noise = np.radians(1) ** 2
    assert components(output) == expect(
        SKY[0], CL, mask=mask, nsims=12, beam=5 * u.arcmin, noise=noise, lmax=100
    )
    assert "--map-unit" in output.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table([L[:200], TT[:200]]), "--cl-kind"),
        (table([L, TT], "l C_l"), "--cl-kind"),
        (table([L[::10], TT[::10]]), "no bins"),
        (CAMB[:-40], "line 400"),
        (table([L, TT]), "--no-pol"),
        ("", "no table"),
        (table([L - 2, TT], ",TT", delimiter=",", comments=""), "numbers the rows"),
    ],
    ids=["short", "mislabelled", "binned", "cut", "TT", "empty", "row numbers"],
)
def test_it_asks_instead_of_guessing(cli, text, message):
    hp.write_map("sky.fits", SKY, dtype=float)
    (cli.folder / "cl.txt").write_text(text)
    assert message in cli.fails("estimate sky.fits --cl cl.txt")


def test_a_map_in_unknown_units(cli):
    hp.write_map("sky.fits", SKY[0] / 1000, dtype=float)
    assert "--map-unit" in cli.fails("estimate sky.fits")
    assert components(cli("estimate sky.fits --map-unit mK")) == expect(SKY[0], CL)


@pytest.mark.parametrize(
    "text",
    [
        table([L, TT, EE, TE], "L TT EE TE"),
        table([L, TT, EE, TE]),
        table([L, TT, EE, TE, 1e3 * TT, 10 * TE]),
    ],
    ids=["named", "old CAMB", "old CAMB with lensing"],
)
def test_a_table_without_bb(tmp_path, text):
    (tmp_path / "cl").write_text(text)
    cl, _ = spectrum_file.read(tmp_path / "cl", None)
    np.testing.assert_allclose(cl, CL * [[1], [1], [0], [1]], rtol=1e-6)


@pytest.mark.parametrize(
    "columns",
    [
        dict(zip(["TEMPERATURE", "GRADIENT", "CURL", "TG"], CL, strict=True)),
        dict(
            zip(["Temperature C_l", "E-mode C_l", "B-mode C_l", "T-E cross-corr."], CL, strict=True)
        ),
        {"Index": L + 1, "C_l": CL[0]},
        {"note": L.astype(str), "D_ELL": TT, "ELL": L},
    ],
)
def test_fits_spectra(tmp_path, columns):
    Table(columns).write(tmp_path / "cl.fits")
    cl, _ = spectrum_file.read(tmp_path / "cl.fits", None)
    np.testing.assert_allclose(cl, CL[: 4 if len(columns) == 4 else 1], rtol=1e-12)


@pytest.mark.parametrize("value", ["-5", "nan", ""])
def test_only_the_multipoles_in_use_are_judged(cli, value):
    hp.write_map("sky.fits", SKY[0], dtype=float)
    lines = [f"{l},{value if l == 90 else TT[l]}" for l in range(4, 401)]
    (cli.folder / "cl.csv").write_text("\n".join(["l,Dl", *lines]))
    command = "estimate sky.fits --cl cl.csv"
    assert components(cli(f"{command} --lmin 4 --lmax 80")) == expect(SKY[0], CL, lmin=4, lmax=80)
    assert re.search("--cl .* l = 90", cli.fails(f"{command} --lmin 4"))
    assert re.search("l = 2: .* --lmin", cli.fails(f"{command} --lmax 80"))


def test_one_unit_spelled_twice_and_a_choice_of_masks(cli):
    units = ["mK", "mK,thermodynamic", "mK_CMB"]
    hp.write_map("sky.fits", SKY / 1000, column_units=units, dtype=float)
    hp.write_map("masks.fits", np.ones((2, 49152)), column_names=["GAL040", "GAL060"], dtype=float)
    output = cli("estimate sky.fits --mask masks.fits")
    assert components(output) == expect(SKY, CL)
    assert re.search("mask is GAL040, .*GAL060.*--mask-field", output.err)


@pytest.mark.parametrize(
    "text",
    [
        "l\tDl\n" + "".join(f"{l}\t{1000 * TT[l]:,.0f}\n" for l in L[2:]),
        "l,Dl\n" + "".join(f'{l},"{1000 * TT[l]:,.2f}"\n' for l in L[2:]),
        table([L, 1000 * EE, 1000 * TT], "l EE_lensed TT_lensed"),
        table([L, 1000 * CL[0], 1000 * TT], "l Cl Dl"),
        table([L, 3 * TT, 1000 * TT], "l sigma Dl"),
    ],
    ids=["thousands", "quoted thousands", "suffixes", "both kinds", "an error first"],
)
@pytest.mark.parametrize("kind", [None, "dl"])
def test_the_right_column_in_the_right_scale(tmp_path, text, kind):
    (tmp_path / "cl").write_text(text)
    cl, _ = spectrum_file.read(tmp_path / "cl", kind)
    np.testing.assert_allclose(cl, 1000 * CL[:1], rtol=1e-6)


def test_one_missing_value_in_a_spectrum_is_named(cli):
    hp.write_map("map.fits", sample_sky(32), dtype=float, column_units="uK")
    lines = [f"{l} {'N/A' if l == 20 else c}" for l, c in enumerate(cmb_spectrum(400)[0])]
    (cli.folder / "cl.txt").write_text("\n".join(lines))
    assert "no finite value at l = 20" in cli.fails("estimate map.fits --cl cl.txt")
    assert "as C_l" in cli("estimate map.fits --cl cl.txt --lmin 21").err
