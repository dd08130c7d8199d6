"""The ordering, the frame, and cards that we do not understand."""

import os
import signal
import subprocess
import sys

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import FK4, FK5, SkyCoord
from astropy.io import fits
from reference import boosted_map, error, white_alm
from survey_files import ALM, BOOST, COUNTS, MAPS, VECTOR, WANT, rows, save, stokes, table, warnings

from hpaberr import boost_fits, boost_map, deboost_alm, deboost_fits, deboost_map

NESTED = hp.reorder(MAPS[0], r2n=True)


def without(hdu, *keys):
    for key in keys:
        del hdu.header[key]
    return hdu


@pytest.mark.parametrize(
    "cards", [{"NEST": True}, {"HPXNEST": True, "HPXNSIDE": 8}, {"SCHEME": "nested"}, {"NESTED": 1}]
)
def test_any_card_that_gives_the_ordering(cli, cards):
    save(without(table({"T": NESTED}, **cards), "ORDERING", "NSIDE"))
    assert f"from the card {next(iter(cards))}" in cli(f"{BOOST} --lmax 16 --nside-out 4").err
    assert error(hp.read_map("out.fits"), boosted_map(ALM[:1], VECTOR, 4)[0]) < 1e-9
    assert fits.getheader("out.fits", 1).get("HPXNSIDE", 4) == 4


@pytest.mark.parametrize("cards", [{"ORDERING": "RING", "NEST": False}, {"ORDERING": "ODD"}, {}])
def test_the_user_settles_the_ordering(cli, cards):
    hdu = without(table({"T": NESTED}), "ORDERING")
    hdu.header.update(cards)
    save(hdu)
    cli(f"{BOOST} --lmax 16 --ordering nested")
    boost_fits("in.fits", "again.fits", VECTOR, lmax=16, nest=True)
    for name in ("out.fits", "again.fits"):
        assert error(hp.read_map(name), WANT[0]) < 1e-9
        assert fits.getheader(name, 1).get("NEST", True) is True


@pytest.mark.parametrize("command", [BOOST, "plot in.fits --beta 0.1"])
def test_a_header_that_lies_about_the_ordering(cli, command):
    save(table(stokes("", hp.reorder(hp.alm2map(ALM, 32), r2n=True)), NSIDE=32))
    assert "--ordering nested" in cli.fails(command)
    assert not warnings(cli(f"{command} --ordering nested --overwrite"))


@pytest.mark.parametrize(
    ("cards", "flag"),
    [
        ({"NEST": True}, "--ordering"),
        ({"FRAME": "ICRS"}, "--coord"),
        ({"COORDSYS": "", "REFFRAME": "SUPERODD"}, "--coord"),
        ({"COORDSYS": "", "EQUINOX": 2000.0}, "--coord"),
    ],
)
def test_cards_that_disagree_or_are_not_understood(cli, cards, flag):
    save(table({"T": MAPS[0]}, **cards))
    assert flag in cli.fails(BOOST)


@pytest.mark.parametrize(
    ("cards", "frame"),
    [
        ({"COORDSYS": "", "RADECSYS": "FK5", "EQUINOX": 2000.0}, "icrs"),
        ({"COORDSYS": "GAL", "RADECSYS": "FK5", "EQUINOX": 2000.0}, "galactic"),
        ({"COORDSYS": "", "RADESYS": "FK5", "EQUINOX": 1975.0}, FK5(equinox="J1975")),
        ({"COORDSYS": "C", "EQUINOX": 1950.0}, FK4()),
        ({"COORDSYS": "", "FRAME": "ecliptic"}, "E"),
    ],
)
def test_any_card_that_gives_the_frame(cli, cards, frame):
    save(table({"T": MAPS[0]}, **cards))
    assert not warnings(cli("boost in.fits out.fits --beta 0.2"))
    assert error(rows("T")[0], boost_map(MAPS[0], beta=0.2, coord=frame)) < 1e-12


def test_nside_follows_from_a_table_of_every_pixel(cli):
    order = np.random.default_rng(0).permutation(768)
    save(without(table({"HPXPIXEL": order, "T": MAPS[0, order]}), "NSIDE", "PIXTYPE"))
    cli(f"{BOOST} --lmax 16")
    pixels, values = rows(["HPXPIXEL", "T"])
    assert error(values, WANT[0, pixels.astype(int)]) < 1e-9
    save(without(table({"HPXPIXEL": order[:99], "T": MAPS[0, :99]}), "NSIDE"), overwrite=True)
    assert "no NSIDE card" in cli.fails(f"{BOOST} --overwrite")


def test_cards_are_kept_unless_they_describe_the_old_layout(cli):
    own = {"TSYS143": 30.0, "TCMB0": 2.7255, "TOBS12": 5}
    hdu = table({"LEFT": MAPS[1], "T": MAPS[0]}, TISWGT1=True, TISWGT2=False, **own)
    save(hdu)
    fits.setval("in.fits", "THEAP", value=768 * 16, ext=1)
    cli(f"{BOOST} --field T --nside-out 16 --lmax 16")
    with fits.open("out.fits") as hdus:
        header = hdus[1].header
        assert {key: header.get(key) for key in own} == own
        assert [header.get(key) for key in ("TISWGT1", "TISWGT2", "THEAP")] == [False, None, None]
        assert hdus[2].header["TISWGT1"] is True
    assert error(rows("T"), boosted_map(ALM[:1], VECTOR, 16)) < 1e-9


@pytest.mark.parametrize("checksum", [False, True])
def test_an_ascii_table_is_copied(cli, checksum):
    columns = [
        fits.Column("BEAM", "E10.4", array=[1, 0.5]),
        fits.Column("ID", "A2", array=["a", "b"]),
    ]
    save(table({"T": MAPS[0]}), fits.TableHDU.from_columns(columns), checksum=checksum)
    cli(BOOST)
    assert [tuple(row) for row in fits.getdata("out.fits", 2)] == [(1, "a"), (0.5, "b")]


@pytest.mark.parametrize("nside", [8, 16])
def test_the_positions_of_new_pixels_are_worked_out(cli, nside):
    def places(nside, pixels):
        lon, lat = hp.pix2ang(nside, pixels, lonlat=True)
        return {"GLON": lon, "DEC": SkyCoord(lon, lat, unit="deg", frame="galactic").icrs.dec.deg}

    pixels = np.arange(200, 400)
    save(table({"PIXEL": pixels, "T": MAPS[0, pixels], "PHI": 1.0 * pixels} | places(8, pixels)))
    assert "PHI" in cli(f"{BOOST} --nside-out {nside}").err
    want = places(nside, rows(["PIXEL"])[0])
    np.testing.assert_allclose(rows(want), list(want.values()), atol=1e-6)


def test_a_region_that_no_longer_holds_is_not_dropped_in_silence(cli):
    pixels = hp.query_disc(8, [0, 0, 1], 0.5)
    save(table({"PIX": pixels, "T": MAPS[0, pixels]}, HPX_REG="DISK(0.,90.,28.6)"))
    assert "gammapy" in warnings(cli(BOOST))


def test_a_file_at_a_size_that_takes_the_ring_route(cli):
    alm = white_alm(40, 3)
    save(table(stokes("", hp.alm2map(alm, 64)), NSIDE=64))
    cli(BOOST)
    assert 1e-8 < error(rows(stokes("")), boosted_map(alm, VECTOR, 64)) < 3e-5


def test_the_beam_applies_to_the_skies_alone_and_is_recorded(cli):
    save(table(stokes("") | {"N": 1.0 * COUNTS}))
    command = "deboost in.fits out.fits --beta 0.02 --role N=counts --overwrite"
    assert cli(command).err.count("give --fwhm") == 1
    counts = rows("N")
    assert "--fwhm" not in cli(f"{command} --fwhm 600").err
    assert error(rows(stokes("")), deboost_map(MAPS, beta=0.02, beam=10 * u.deg)) < 1e-12
    np.testing.assert_array_equal(rows("N"), counts)
    assert "beam = a FWHM of 600.0 arcmin" in str(fits.getheader("out.fits", 1)["HISTORY"])

    beam = [hp.gauss_beam(fwhm, 40) for fwhm in (0.1, 0.2)]
    deboost_fits("in.fits", "out.fits", beta=0.02, beam=beam, roles={"N": "label"}, overwrite=True)
    assert error(rows(stokes("")), deboost_map(MAPS, beta=0.02, beam=beam)) < 1e-12
    hp.write_alm("in.fits", list(ALM), overwrite=True)
    cli("deboost in.fits out.fits --fwhm 600 --overwrite")
    assert error(hp.read_alm("out.fits", (1, 2, 3)), deboost_alm(ALM, beam=10 * u.deg)) < 1e-12


def test_names_of_files(cli):
    save(table({"T": MAPS[0]}))
    assert "names a folder" in cli.fails("boost in.fits results/")
    with pytest.raises(IsADirectoryError):
        boost_fits("in.fits", "results/")
    cli("plot in.fits --beta -1e-1 -o -1.png")
    assert (cli.folder / "-1.png").exists()


def test_a_short_write_points_to_the_disk(cli, monkeypatch):
    def write(*_, **__):
        raise OSError("73728 requested and 35200 written")

    save(table({"T": MAPS[0]}))
    monkeypatch.setattr(fits.HDUList, "writeto", write)
    assert "the disk has room" in cli.fails(BOOST)


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(
    ("number", "moment"),
    [(signal.SIGINT, "open:.hpaberr-"), (1, "open:.hpaberr-"), (15, "open:.hpaberr-")],
)
def test_a_signal_leaves_one_line_and_no_draft(cli, number, moment):
    save(table({"T": MAPS[0]}))
    event, text = moment.split(":")
    (cli.folder / "sitecustomize.py").write_text(
        "import os, signal, sys\nseen = []\n"
        # Under nohup, or in the background, these are inherited as ignored.
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL)\n"
        "def hook(event, arguments):\n"
        f"    if event == {event!r} and {text!r} in str(arguments[0]):\n"
        "        seen.append(1)\n"
        f"        if len(seen) == 2: os.kill(os.getpid(), {int(number)})\n"
        "sys.addaudithook(hook)\n"
    )
    done = subprocess.run(
        [sys.executable, "-B", "-m", "hpaberr", *BOOST.split()],
        env=os.environ | {"PYTHONPATH": str(cli.folder)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (130, "hpaberr: error: interrupted\n")
    assert sorted(path.name for path in cli.folder.iterdir()) == ["in.fits", "sitecustomize.py"]
