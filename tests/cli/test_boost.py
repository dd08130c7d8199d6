import gzip
import subprocess
import sys

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from reference import boosted_alm, boosted_map, error, source_pixels, white_alm

import hpaberr
from hpaberr import boost_map

ALM = white_alm(16, 3)
MAPS = hp.alm2map(ALM, 8)
VECTOR = 0.2 * hp.ang2vec(30, -40, lonlat=True)
MOTION = "--beta 0.2 --direction 30 -40"
WANT = boosted_map(ALM, VECTOR, 8)


def write(maps=MAPS, name="in.fits", **options):
    hp.write_map(name, maps, **{"dtype": np.float64, "coord": "G", "overwrite": True, **options})


def read(name="out.fits", **options):
    return hp.read_map(name, field=None, **options)


def test_boost_and_deboost(cli):
    write(column_units="mK", extra_header=[("TELESCOP", "mine", "kept")])
    cli(f"boost in.fits out.fits.gz {MOTION} --lmax 16")
    assert error(read("out.fits.gz"), WANT) < 1e-9
    assert gzip.decompress((cli.folder / "out.fits.gz").read_bytes()).startswith(b"SIMPLE")
    before, after = fits.getheader("in.fits", 1), fits.getheader("out.fits.gz", 1)
    assert [tuple(card) for card in after.cards[: len(before)]] == [tuple(c) for c in before.cards]
    assert "beta = 0.2" in str(after["HISTORY"])

    cli("deboost in.fits back.fits --beta -2e-1 --direction 30 -40 --lmax 16")
    assert error(read("back.fits"), WANT) < 1e-9


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--beta 0.1", {"beta": 0.1}),
        ("--speed 3000", {"beta": 3000 * u.km / u.s}),
        ("--speed 3e6m/s", {"beta": 3000 * u.km / u.s}),
        (
            "--direction 10 20 --frame C",
            {"velocity": SkyCoord(10, 20, unit="deg"), "beta": 369.82 * u.km / u.s},
        ),
        ("--coord E --no-pol --iter 1", {"coord": "E", "pol": False, "iter": 1}),
        ("--frequency 217 --nthreads 1", {"frequency": 217 * u.GHz}),
        ("--frequency 100 --spectrum tsz", {"frequency": 100 * u.GHz, "spectrum": "tsz"}),
        ("--doppler-weight 0 --method pixel", {"doppler_weight": 0, "method": "pixel"}),
        ("--nside-out 3", {"nside_out": 3}),
    ],
)
def test_flags_mean_what_the_arguments_do(cli, flags, options):
    write()
    cli(f"boost in.fits out.fits {flags}")
    assert error(read(), boost_map(MAPS, **options)) < 1e-13


@pytest.mark.parametrize(
    ("word", "coord"),
    [
        ("galactic", "G"),
        ("c", "C"),
        ("Q", "C"),
        ("Celestial", "C"),
        ("EQUATORIAL", "C"),
        ("E", "E"),
        ("ECLIPTIC", "E"),
        ("CEL", "C"),
        ("EQU", "C"),
        ("J2000", "C"),
        ("GAL", "G"),
        ("ecl", "E"),
        (None, "G"),
    ],
)
def test_coordsys(cli, word, coord):
    write(coord=word)
    assert ("assuming Galactic" in cli("boost in.fits out.fits").err) == (word is None)
    assert error(read(), boost_map(MAPS, coord=coord)) < 1e-13


def test_nested_iau_single_precision_with_checksums(cli):
    flip = np.array([[1], [1], [-1]])
    write(
        hp.reorder(MAPS * flip, r2n=True),
        nest=True,
        dtype=np.float32,
        extra_header=[("POLCCONV", "IAU")],
    )
    with fits.open("in.fits") as hdus:
        hdus.writeto("summed.fits", checksum=True)
    cli(f"boost summed.fits out.fits {MOTION} --lmax 16")
    assert error(read() * flip, WANT) < 1e-5
    with fits.open("out.fits") as hdus:
        assert [hdus[1].header[key] for key in ("ORDERING", "POLCCONV", "TFORM1")] == [
            "NESTED",
            "IAU",
            "E",
        ]
        assert hdus[1].verify_checksum() == 1


@pytest.mark.parametrize("mark", [-999.0, hp.UNSEEN])
def test_bad_data(cli, mark):
    bad = np.arange(768) < 100
    write(np.where(bad, mark, MAPS), extra_header=[("BAD_DATA", mark), ("POLCCONV", "IAU")])
    cli(f"boost in.fits out.fits {MOTION}")
    for column in ("TEMPERATURE", "U_POLARISATION"):
        values = fits.getdata("out.fits")[column]
        np.testing.assert_array_equal(values == mark, bad[source_pixels(8, VECTOR)])
        assert np.abs(values[values != mark]).max() < 50


@pytest.mark.parametrize("flags", ["", "--field SIGNAL"])
@pytest.mark.parametrize("hits", [False, True])
def test_partial_sky(cli, hits, flags):
    cut = np.where(np.arange(768) < 200, [MAPS[0], np.arange(768) + 1], hp.UNSEEN)
    write(cut[: 1 + hits], partial=True, column_names=["SIGNAL", "N_OBS"][: 1 + hits])
    cli(f"boost in.fits out.fits {MOTION} {flags}")
    got, counts = np.atleast_2d(read()), cut if flags else cut[:, source_pixels(8, VECTOR)]
    np.testing.assert_allclose(got[0], boost_map(cut[0], VECTOR), atol=1e-12)
    np.testing.assert_array_equal(got[1:], counts[1 : 1 + hits])
    assert fits.getheader("out.fits", 1)["INDXSCHM"] == "EXPLICIT"


def test_field_leaves_the_other_columns_and_says_so(cli):
    hits = np.arange(768)
    write([MAPS[0], hits], column_names=["TEMPERATURE", "N_OBS"], dtype=[np.float64, np.int32])
    fits.append("in.fits", np.eye(3), fits.Header({"EXTNAME": "BEAM"}))
    notes = cli(f"boost in.fits out.fits {MOTION} --lmax 16 --field 0").err
    assert "copied unchanged: N_OBS, extension 2 (BEAM)" in notes
    assert "warning: N_OBS stayed in place" in notes
    assert error(read()[0], WANT[0]) < 1e-9
    np.testing.assert_array_equal(fits.getdata("out.fits")["N_OBS"], hits)
    np.testing.assert_array_equal(fits.getdata("out.fits", "BEAM"), np.eye(3))

    cli("boost in.fits fine.fits --nside-out 16 --field 0")
    assert read("fine.fits").shape == (3072,)
    np.testing.assert_array_equal(read("fine.fits", hdu="UNCHANGED"), hits)

    assert "--role" in cli.fails("boost in.fits hits.fits --field n_obs")
    notes = cli("boost in.fits hits.fits --field n_obs --doppler-weight 1").err
    assert "now holds float64" in notes
    np.testing.assert_array_equal(read("hits.fits"), [MAPS[0], boost_map(hits)])


def test_stokes_columns_are_found_in_any_order(cli):
    write(
        [MAPS[2], MAPS[0] * 0, MAPS[0], MAPS[1]],
        column_names=["U_Stokes", "TMASK", "I_STOKES", "Q_STOKES"],
    )
    cli(f"boost in.fits out.fits {MOTION} --lmax 16")
    assert error(read()[[2, 3, 0]], WANT) < 1e-9
    cli(f"boost in.fits qu.fits {MOTION} --lmax 16 --field 3,0")
    assert error(read("qu.fits")[[2, 3, 0]], [MAPS[0], *WANT[1:]]) < 1e-9
    cli(f"boost in.fits uq.fits {MOTION} --lmax 16 --field u_stokes,q_stokes")
    np.testing.assert_array_equal(read("uq.fits"), read("qu.fits"))


def test_an_intensity_at_a_frequency_needs_its_spectrum(cli):
    write(column_units="MJy/sr")
    assert "--spectrum" in cli.fails("boost in.fits out.fits --frequency 545")
    assert "warning" not in cli("boost in.fits out.fits --frequency 545 --spectrum dust").err


def test_a_partial_sky_with_text_and_vector_columns(cli):
    pixels = np.arange(200)
    others = {"NAME": pixels.astype("S4"), "SED": np.outer(pixels, [1.0, 2, 3]), "OK": pixels > 9}
    table = fits.table_to_hdu(Table({"PIXEL": pixels, "SIGNAL": MAPS[0, :200], **others}))
    table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=8)
    table.writeto("in.fits")
    cli(f"boost in.fits moved.fits {MOTION}")
    got = Table.read("moved.fits")
    sources = source_pixels(8, VECTOR)
    np.testing.assert_array_equal(got["PIXEL"], np.flatnonzero(sources < 200))
    for name, values in others.items():
        np.testing.assert_array_equal(np.asarray(got[name]), values[sources[sources < 200]])

    cli(f"boost in.fits out.fits {MOTION} --field SIGNAL")
    got = Table.read("out.fits")
    assert len(got) > 200
    for name, values in others.items():
        np.testing.assert_array_equal(np.asarray(got[name][:200]), values)


@pytest.mark.parametrize("name", ["map", "masked"])
def test_wmap(cli, wmap, name):
    cli("boost", wmap[name], "out.fits")
    np.testing.assert_array_equal(read(), boost_map(read(wmap[name])))
    assert fits.getheader("out.fits", 1)["TFORM1"] == "1024E"


@pytest.mark.parametrize(("mmax", "lmax_out"), [(16, 16), (16, 20), (16, 9), (4, 16)])
def test_alm_files(cli, mmax, lmax_out):
    alm = ALM * (hp.Alm.getlm(16)[1] <= mmax)
    hp.write_alm("in.fits", list(alm), mmax=mmax)
    cli(f"boost in.fits out.fits {MOTION} --lmax-out {lmax_out}")
    assert error(hp.read_alm("out.fits", hdu=(1, 2, 3)), boosted_alm(alm, VECTOR, lmax_out)) < 1e-11


def test_overwriting(cli):
    write()
    before = (cli.folder / "in.fits").read_bytes()
    assert "--overwrite" in cli.fails("boost in.fits in.fits")
    assert (cli.folder / "in.fits").read_bytes() == before
    cli("boost in.fits in.fits --overwrite")
    assert error(read("in.fits"), boost_map(MAPS)) < 1e-13


def test_a_failed_write_leaves_the_old_file(cli, monkeypatch):
    def fill_the_disk(self, path, **options):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    write()
    (cli.folder / "out.fits").write_text("old")
    monkeypatch.setattr(fits.HDUList, "writeto", fill_the_disk)
    assert "out.fits: No space" in cli.fails("boost in.fits out.fits --overwrite")
    assert (cli.folder / "out.fits").read_text() == "old"


@pytest.mark.parametrize("length", [0, 4, 100, 2880, 3000, 5760, 9000, 25930, 28900])
@pytest.mark.parametrize("zipped", [False, True])
def test_truncated_files(cli, length, zipped):
    write()
    fits.append("in.fits", np.ones(900))
    path = cli.folder / "in.fits"
    path.write_bytes(
        gzip.compress(path.read_bytes())[: length // 2] if zipped else path.read_bytes()[:length]
    )
    assert "in.fits" in cli.fails("boost in.fits out.fits")


@pytest.mark.parametrize(
    ("card", "value", "message"),
    [
        ("NSIDE", 16, "768 pixels"),
        ("NSIDE", "many", "NSIDE"),
        ("ORDERING", "NUNIQ", "ORDERING"),
        ("COORDSYS", "Z", "--coord"),
        ("POLCCONV", "?", "POLCCONV"),
        ("INDXSCHM", "EXPLICIT", "pixel numbers"),
        ("INDXSCHM", "SPARSE", "convert to EXPLICIT"),
        ("NSIDE", "inf", "NSIDE"),
    ],
)
def test_bad_headers(cli, card, value, message):
    write()
    fits.setval("in.fits", card, value=value, ext=1)
    assert message in cli.fails("boost in.fits out.fits")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("boost absent.fits out.fits", "No such file"),
        ("boost absent.fits in.fits", "No such file"),  # and not that in.fits may be overwritten
        ("boost image.fits out.fits", "is an image"),
        ("boost cl.fits out.fits", "no HEALPix map"),
        ("boost odd.fits out.fits", "--field"),
        ("boost in.fits nowhere/out.fits", "folder"),
        ("boost in.fits out.fits --beta 370", "--speed"),
        ("boost in.fits out.fits --speed 4e5", "below 1"),
        ("boost in.fits out.fits --speed 3kg", "km/s"),
        ("boost in.fits out.fits --direction 0 100", "latitude"),
        ("boost in.fits out.fits --frame C", "--direction"),
        ("boost in.fits out.fits --field 7", "TEMPERATURE"),
        ("boost in.fits out.fits --field 0,1", "Q and U together"),
        ("boost in.fits out.fits --field 1", "mixes Q with U"),
        ("boost in.fits out.fits --as-mask --frequency 100", "no Doppler factor"),
        ("boost in.fits out.fits --spectrum tsz", "--frequency"),
        ("boost in.fits out.fits.zip", ".fits.gz"),
        ("estimate in.fits --noise -5", "--noise"),
        ("boost in.fits out.fits --lmax-out 5", "is a map"),
        ("boost in.fits out.fits --nside-out 1048576", "limit"),
        ("plot in.fits -o out.xyz", "xyz"),
        ("plot in.fits --animate -o out.png", ".gif"),
        ("demo --explore", "screen"),
    ],
)
def test_one_clear_line(cli, command, message):
    write()
    write(name="odd.fits", column_names=["A", "B", "C"])
    fits.writeto("image.fits", np.ones((20, 40)))
    hp.write_cl("cl.fits", np.ones(48))
    assert message in cli.fails(command)


@pytest.mark.parametrize("command", ["", "boost", "deboost", "estimate", "plot", "demo"])
def test_help_has_examples(cli, command):
    assert f"examples:\n  hpaberr {command}" in cli(f"{command} --help").out


def test_as_a_module():
    output = subprocess.check_output([sys.executable, "-m", "hpaberr", "--version"], text=True)
    assert output.split() == ["hpaberr", hpaberr.__version__]
