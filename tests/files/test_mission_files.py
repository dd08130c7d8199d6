"""Files in the layouts of Planck, WMAP, HEALPix and the gamma-ray formats."""

import bz2
import lzma
import zipfile

import healpy as hp
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from reference import boosted_alm, boosted_map, error, source_pixels, white_alm
from survey_files import (
    ALM,
    BOOST,
    COUNTS,
    DOPPLER,
    MAPS,
    MASK,
    SOURCES,
    VECTOR,
    WANT,
    rows,
    save,
    stokes,
    table,
)

from hpaberr import boost_map
from hpaberr.files._map_file import MapFile
from hpaberr.files._options import FileOptions


def test_every_set_and_mask_of_a_planck_map_moves(cli):
    columns = stokes("") | {"TMASK": MASK, "HITS": COUNTS} | stokes("_INP", 2 * MAPS)
    save(table(columns), table({"INT_BEAM": np.ones(41)}), table(stokes("", -MAPS)))
    notes = cli(f"{BOOST} --lmax 16").err
    assert error(rows(stokes("")), WANT) < 1e-9
    assert error(rows(stokes("_INP")), 2 * WANT) < 1e-9
    assert error(rows(stokes(""), 3), -WANT) < 1e-9
    np.testing.assert_array_equal(rows(["TMASK", "HITS"]), [MASK[SOURCES], COUNTS[SOURCES]])
    np.testing.assert_array_equal(rows(["INT_BEAM"], 2), 1)
    header = fits.getheader("out.fits", 1)
    assert (header["TFORM4"], header["TFORM5"]) == ("B", "I")
    for text in (notes, str(header["HISTORY"])):
        assert "TMASK[1], HITS[1]: moved by nearest pixel" in text
        assert all(name in text for name in columns)


@pytest.mark.parametrize(("convention", "nest"), [("COSMO", False), ("IAU", True)])
def test_covariances_go_as_the_products_of_the_fields(cli, convention, nest):
    """A smooth field's outer product is a covariance, and its boost is known."""
    alm, sign = white_alm(3, 3), np.array([[1], [1], [-1 if convention == "IAU" else 1]])
    rest, seen = (sign * maps for maps in (hp.alm2map(alm, 64), boosted_map(alm, 3 * VECTOR, 64)))
    if nest:
        rest, seen = hp.reorder(rest, r2n=True), hp.reorder(seen, r2n=True)
    pairs = {f"{'IQU'[a]}{'IQU'[b]}_COV": (a, b) for a in range(3) for b in range(a, 3)}
    columns = {name: rest[a] * rest[b] for name, (a, b) in pairs.items()}
    save(table(columns, NSIDE=64, POLCCONV=convention, ORDERING="NESTED" if nest else "RING"))
    assert "and rotated" in cli(f"{BOOST} --beta 0.6 --method rings").err
    for got, (a, b) in zip(rows(pairs), pairs.values(), strict=True):
        assert error(got, seen[a] * seen[b]) < 0.04  # a quarter of a pixel, in a field of l = 6
    # A mean has less noise than a sample, and the same correlations.
    sampled = rows(pairs)
    cli(f"{BOOST} --beta 0.6 --overwrite")
    averaged = rows(pairs)
    trace = [0, 3, 5]
    assert error(averaged * sampled[trace].sum(0) / averaged[trace].sum(0), sampled) < 0.04


@pytest.mark.parametrize(("name", "power"), [("II_COV", 2), ("I_RMS", 1), ("IVAR", -2)])
def test_noise_takes_the_skys_factor(cli, name, power):
    noise = np.where(MASK, COUNTS, hp.UNSEEN).astype(np.float32)
    save(table({"I_STOKES": MAPS[0], name: noise}))
    x = 353 / 20.83661912 / 2.7255  # hν/kT0
    at_353 = np.sinh(x / 2) ** 2 / (DOPPLER * np.sinh(x / 2 / DOPPLER) ** 2)
    undone = DOPPLER * np.sinh(x / 2) ** 2 / np.sinh(x * DOPPLER / 2) ** 2
    for command, factor in [
        (BOOST, DOPPLER),
        (f"{BOOST} --frequency 353", at_353),
        (f"de{BOOST} --frequency 353 --beta -0.2", 1 / undone),
    ]:
        cli(f"{command} --overwrite")
        want = np.where(MASK[SOURCES], COUNTS[SOURCES] * factor**power, hp.UNSEEN)
        np.testing.assert_allclose(rows([name])[0], want, rtol=1e-6)


def test_as_mask(cli):
    masks = np.array([MASK, 1 - MASK, COUNTS / 99], np.float32)
    save(table(stokes("", masks)))
    assert "--as-mask" in cli.fails(BOOST)
    cli(f"{BOOST} --as-mask --overwrite --nside-out 4")
    np.testing.assert_array_equal(rows(stokes("")), masks[:, source_pixels(8, VECTOR, 4)])


@pytest.mark.parametrize("names", [["HITS"], ["GAL040", "GAL060"]])
def test_files_of_counts_or_masks_stay_so(cli, names):
    save(table(dict.fromkeys(names, COUNTS)))
    cli(BOOST)
    np.testing.assert_array_equal(rows(names), [COUNTS[SOURCES]] * len(names))


@pytest.mark.parametrize(
    "names", [("TEMPERATURE", "Q_POLARISATION", "U_POLARISATION"), ("CUT",) * 3]
)
def test_a_cut_sky_in_three_extensions(cli, names):
    pixels = np.arange(100, 500, dtype=np.int32)
    cards = {
        "INDXSCHM": "EXPLICIT",
        "POLAR": True,
        "OBS_NPIX": 400,
        "FIRSTPIX": 100,
        "LASTPIX": 499,
    }
    common = {"N_OBS": COUNTS[pixels], "SERROR": np.ones(400, np.float32)}
    save(
        *(
            table({"PIXEL": pixels, "SIGNAL": row[pixels], **common}, EXTNAME=name, **cards)
            for row, name in zip(MAPS, names, strict=True)
        )
    )
    assert "not rotated" in cli(BOOST).err
    want = boost_map(np.where(np.isin(range(768), pixels), MAPS, np.nan), VECTOR)
    seen = np.flatnonzero(np.isin(SOURCES, pixels))
    for number, row in enumerate(want, 1):
        got = rows(["PIXEL", "SIGNAL", "N_OBS", "SERROR"], number)
        np.testing.assert_allclose(
            got, [seen, row[seen], COUNTS[SOURCES[seen]], DOPPLER[seen]], rtol=1e-6
        )
        header = fits.getheader("out.fits", number)
        assert [header[k] for k in ("OBS_NPIX", "FIRSTPIX", "LASTPIX")] == [
            len(seen),
            *seen[[0, -1]],
        ]


PATCH = np.arange(96, 480)
PARTIAL = {
    "OBJECT alone": ({"N": PATCH, "T": MAPS[0, PATCH]}, {"OBJECT": "PARTIAL"}),
    "PIX, last and unsorted": ({"T": MAPS[0, PATCH[::-1]], "PIX": PATCH[::-1]}, {}),
    "floats": ({"PIXEL": PATCH * 1.0, "T": MAPS[0, PATCH]}, {}),
    "unsigned": ({"PIXEL": PATCH.astype(np.uint32), "T": MAPS[0, PATCH]}, {}),
    "packed": ({"PIXEL": PATCH.reshape(-1, 8), "T": MAPS[0, PATCH].reshape(-1, 8)}, {}),
    "grains": ({"PIXEL": PATCH[::4], "T": MAPS[0, PATCH].reshape(-1, 4)}, {"GRAIN": 4}),
    "a range": ({"T": MAPS[0, PATCH]}, {"FIRSTPIX": 96, "LASTPIX": 479}),
}


@pytest.mark.parametrize("name", PARTIAL)
def test_ways_to_mark_a_partial_sky(cli, name):
    save(table(PARTIAL[name][0], **PARTIAL[name][1]))
    cli(BOOST)
    data, header = fits.getdata("out.fits", header=True)
    index = set(data.names) - {"T"}
    pixels = data[index.pop()] if index else np.arange(header["FIRSTPIX"], header["LASTPIX"] + 1)
    got = np.full(768, hp.UNSEEN)
    got[pixels.ravel()] = data["T"].ravel()
    want = boost_map(np.where(np.isin(range(768), PATCH), MAPS[0], hp.UNSEEN), VECTOR)
    np.testing.assert_allclose(got, want, atol=1e-12)
    assert header.get("GRAIN", 1) == 1


@pytest.mark.parametrize("mark", [None, -999.0])
def test_nulls_are_stored_values(cli, mark):
    packed = np.where(MASK, np.round(MAPS[0] / 0.02), -32768).astype(np.int16)
    cards = {
        f"{k}{n}": v
        for k, v in {"TSCAL": 0.02, "TZERO": 5, "TNULL": -32768}.items()
        for n in (1, 2)
    }
    save(table({"T": packed, "DEPTH": packed}, **cards, **({"BAD_DATA": mark} if mark else {})))
    cli(BOOST)
    want = boost_map(np.where(MASK, packed * 0.02 + 5, np.nan), VECTOR)
    np.testing.assert_allclose(rows(["T"])[0], np.nan_to_num(want, nan=mark or hp.UNSEEN))
    np.testing.assert_allclose(rows(["DEPTH"])[0], packed[SOURCES] * 0.02 + 5)
    header = fits.getheader("out.fits", 1)
    assert [header.get(key) for key in cards] == [None, 0.02, None, 5, None, -32768]
    assert header["TFORM2"] == "I"


def test_zeros_without_hits_are_gaps(cli):
    save(table({"T": (MAPS[0] + 100) * MASK, "HITS": COUNTS * MASK}))
    cli(BOOST)
    want = boost_map(np.where(MASK, MAPS[0] + 100, np.nan), VECTOR)
    np.testing.assert_allclose(rows(["T"])[0], np.nan_to_num(want))


def test_the_cards_are_true_of_the_result(cli):
    cards = {"ORDER": 3, "RESOLUTN": 3, "NPIX": 768, "LASTPIX": 767, "TDMAX1": 1.0, "DATAMAX": 1.0}
    save(table({"T": MAPS[0].reshape(-1, 64), "OK": MASK.reshape(-1, 64) > 0}, TUNIT1="K", **cards))
    cli("boost in.fits out.fits.gz --nside-out 16 --coord C")
    header = fits.getheader("out.fits.gz", 1)
    assert [header.get(key) for key in cards] == [4, 4, 3072, 3071, None, None]
    assert [header[key] for key in ("COORDSYS", "TUNIT1", "TFORM2")] == ["C", "K", "64L"]
    assert (cli.folder / "out.fits.gz").read_bytes()[10:19] == b"out.fits\0"


@pytest.mark.parametrize(("place", "damaged"), [(None, False), (8000, True), (3700, False)])
def test_checksums_are_verified(cli, place, damaged):
    save(table({"T": MAPS[0]}), checksum=True)
    data = bytearray((cli.folder / "in.fits").read_bytes())
    if place:
        data[data.index(b"COORDSYS") + 60 if place < 5760 else place] ^= 1
    (cli.folder / "in.fits").write_bytes(data)
    if damaged:
        assert "DATASUM" in cli.fails(f"{BOOST} --coord G")
    assert "warning" not in cli(f"{BOOST} --coord G {'--force' * damaged}").err


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, None])
def test_other_compressions(cli, pack):
    save(table({"T": MAPS[0]}))
    data = (cli.folder / "in.fits").read_bytes()
    if pack:
        (cli.folder / "in.fits").write_bytes(pack(data))
    else:
        with zipfile.ZipFile("in.fits", "w") as archive:
            archive.writestr("map.fits", data)
    cli(f"{BOOST} --lmax 16")
    assert error(rows(["T"]), WANT[:1]) < 1e-9


@pytest.mark.parametrize("names", [("index=l^2+l+m+1", "alm (real)", "alm (imaginary)"), "ABC"])
def test_alm_by_any_names(cli, names):
    l, m = hp.Alm.getlm(16)
    save(fits.table_to_hdu(Table([l * l + l + m + 1, ALM[0].real, ALM[0].imag], names=list(names))))
    cli(BOOST)
    assert error(hp.read_alm("out.fits"), boosted_alm(ALM[:1], VECTOR, 16)[0]) < 1e-11


def test_half_a_polarisation_is_never_boosted_in_silence(cli):
    save(table({"Q_STOKES": MAPS[1]}))
    assert "half of the polarisation" in cli.fails(BOOST)
    assert "half of the polarisation" in cli.fails(f"{BOOST} --field 0")


@pytest.mark.parametrize("checksum", [False, True])
def test_tables_that_are_no_maps_are_copied(cli, checksum):
    notes = np.array(["abc", "hello", "x"], object)
    others = [
        fits.table_to_hdu(Table({"INDEX": np.arange(20), "FLUX": np.arange(20.0)})),
        fits.table_to_hdu(Table({"TEMPERATURE": np.arange(768.0)})),
        fits.BinTableHDU.from_columns([fits.Column("NOTE", "PA()", array=notes)]),
    ]
    save(
        table({"T": MAPS[0]}),
        *others,
        fits.table_to_hdu(Table({"N_OBS": COUNTS})),
        checksum=checksum,
    )
    cli(BOOST)
    np.testing.assert_array_equal(rows(["INDEX", "FLUX"], 2), [range(20)] * 2)
    np.testing.assert_array_equal(rows(["TEMPERATURE"], 3)[0], range(768))
    assert ["".join(note) for note in fits.getdata("out.fits", 4)["NOTE"]] == list(notes)
    np.testing.assert_array_equal(rows(["N_OBS"], 5)[0], COUNTS[SOURCES])
    with fits.open("out.fits") as hdus:
        assert [hdu.verify_checksum() for hdu in hdus] == [1 if checksum else 2] * 6


@pytest.mark.parametrize("flags", ["", "--field T"])
def test_text_of_varying_length(cli, flags):
    notes = np.array([str(count**3) for count in range(768)], object)
    hdu = fits.BinTableHDU.from_columns(
        [fits.Column("T", "D", array=MAPS[0]), fits.Column("NOTE", "PA()", array=notes)]
    )
    hdu.header["ORDERING"] = "RING"
    save(hdu, checksum=True)
    cli(f"{BOOST} {flags}")
    got = ["".join(note) for note in fits.getdata("out.fits")["NOTE"]]
    assert got == list(notes if flags else notes[SOURCES])


def test_a_survey_table(cli):
    place = {"HPXINDEX": np.arange(768), "GLON": hp.pix2ang(8, np.arange(768), lonlat=True)[0]}
    save(table(place | {"FLUX": MAPS[0], "FLUX_ERR": np.ones(768)}, FIRSTPIX="N/A"))
    cli(f"{BOOST} --lmax 16")
    np.testing.assert_array_equal(rows(place), list(place.values()))
    assert error(rows(["FLUX", "FLUX_ERR"]), [WANT[0], DOPPLER]) < 1e-9


def test_what_may_be_a_sky_is_not_moved_in_silence(cli):
    save(table({"SPECTRA": MAPS.T}))
    assert "several values" in cli.fails(BOOST)
    save(table({"T": MAPS[0], "POL1": MAPS[1]}), overwrite=True)
    assert "note: POL1" in cli(BOOST).err
    hp.write_alm("in.fits", list(ALM), overwrite=True)
    assert "without the other" in cli.fails(f"{BOOST} --field 0,1 --overwrite")


def test_one_unit_in_two_spellings(cli):
    save(table({"Q": MAPS[1], "U": MAPS[2]}, TUNIT1="MJy/sr", TUNIT2="MJy sr-1"))
    cli(f"{BOOST} --lmax 16 --doppler-weight 1")
    assert error(rows("QU"), WANT[1:]) < 1e-9


@pytest.mark.parametrize("bits", [1, 11])
@pytest.mark.parametrize("nside", [8, 16])
def test_bits_stay_bits(cli, bits, nside):
    flags = np.random.default_rng(0).random((768, bits)) > 0.5
    columns = [fits.Column("T", "D", array=MAPS[0]), fits.Column("FLAGS", f"{bits}X", array=flags)]
    save(fits.BinTableHDU.from_columns(columns, table({"T": MAPS[0]}).header))
    cli(f"{BOOST} --nside-out {nside}")
    got = fits.getdata("out.fits")
    assert got.formats == ["D", f"{bits}X"]
    np.testing.assert_array_equal(got["FLAGS"], flags[source_pixels(8, VECTOR, nside)])


@pytest.mark.parametrize("nside", [4, 16])
@pytest.mark.filterwarnings("ignore:Field 1 has a repeat count of 0")  # from older astropy
def test_a_column_of_no_width_fits_any_table(cli, nside):
    columns = [
        fits.Column("T", "D", array=MAPS[0]),
        fits.Column("X", "0E", array=np.ones((768, 0))),
    ]
    save(fits.BinTableHDU.from_columns(columns, table({"T": MAPS[0]}).header), checksum=True)
    cli(f"{BOOST} --field 0 --nside-out {nside} --lmax 16")
    assert error(rows(["T"]), boosted_map(ALM[:1], VECTOR, nside)) < 1e-8
    assert fits.getdata("out.fits").formats == ["D", "0E"]


def test_a_value_without_hits_is_still_data(cli):
    """An inpainted map has a sky where it has no hits."""
    save(table({"T": np.append(0, MAPS[0, 1:]), "HITS": np.append(1, (COUNTS * MASK)[1:])}))
    cli(BOOST)
    assert error(rows("T")[0], boost_map(np.append(0, MAPS[0, 1:]), VECTOR)) < 1e-12


def test_a_gap_in_an_iau_u_holds_its_mark_at_every_step():
    u = np.where(MASK, MAPS[2], hp.UNSEEN)
    hdus = fits.HDUList([fits.PrimaryHDU(), table({"Q": MAPS[1], "U": u}, POLCCONV="IAU")])
    (sky,) = MapFile(hdus, 1, FileOptions.checked("in.fits")).skies()
    np.testing.assert_array_equal(sky.maps().data[1], np.where(MASK, -MAPS[2], hp.UNSEEN))


def test_each_extension_is_boosted_in_its_own_frame(cli):
    save(table({"T": MAPS[0]}), table({"T": MAPS[0]}, COORDSYS="C"))
    cli(f"{BOOST} --lmax 16")
    vector = 0.2 * SkyCoord(30, -40, unit="deg", frame="galactic").icrs.cartesian.xyz.value
    assert error(rows("T"), WANT[:1]) < 1e-9
    assert error(rows("T", 2), boosted_map(ALM[:1], vector, 8)) < 1e-9
