"""What a column is: by the user's word, or by its name, unit, header and values."""

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from reference import boosted_map, error, source
from survey_files import (
    ALM,
    BOOST,
    COUNTS,
    DOPPLER,
    LEVELS,
    MAPS,
    MASK,
    SOURCES,
    VECTOR,
    WANT,
    rows,
    save,
    stokes,
    table,
    units,
    warnings,
)

from hpaberr import boost_map

SPT = {"WEIGHTED": False, "MAPTYPE": "HEALPIX"}
MATRIX = {"TT": 4, "TQ": 0.3, "TU": -0.2, "QQ": 2.2, "QU": 0.4, "UU": 1.8}


@pytest.mark.parametrize(
    ("role", "power"), [("variance", 2), ("weight", -2), ("RMS", 1), ("label", 0)]
)
def test_the_user_names_the_noise(cli, role, power):
    save(table({"T": MAPS[0], "Q_STOKES": LEVELS}))
    assert not warnings(cli(f"{BOOST} --role q_stokes={role}"))
    np.testing.assert_allclose(rows(["Q_STOKES"])[0], LEVELS[SOURCES] * DOPPLER**power)


def test_the_user_names_the_skies(cli):
    save(table(dict(zip("CAB", MAPS[[2, 0, 1]], strict=True))))
    assert "--role" in cli.fails(BOOST)
    assert not warnings(cli(f"{BOOST} --lmax 16 --role A=I --role B=Q --role 0=U"))
    assert error(rows("ABC"), WANT) < 1e-9


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--role T", "NAME=ROLE"),
        ("--role T=sky", "variance, weight"),
        ("--role X=I", "out of T, NAME"),
        ("--role T=I --role T=Q", "two roles"),
        ("--role NAME=rms", "one real number"),
        ("--missing inf", "finite"),
    ],
)
def test_bad_roles(cli, flags, message):
    save(table({"T": MAPS[0], "NAME": COUNTS.astype("S2")}))
    assert message in cli.fails(f"{BOOST} {flags}")


@pytest.mark.parametrize("flags", ["", "--doppler-weight 3", "--frequency 353"])
def test_an_index_only_moves_and_a_grain_temperature_takes_d(cli, flags):
    extra = {"I_BETA_MEAN": LEVELS / 9, "QU_T_MEAN": np.full(768, 19.5), "I_T_STDDEV": LEVELS}
    save(table(stokes("") | extra, **units("uK", "uK", "uK", "NONE", "K", "K")))
    assert not warnings(cli(f"{BOOST} {flags}"))
    want = [LEVELS[SOURCES] / 9, 19.5 * DOPPLER, LEVELS[SOURCES] * DOPPLER]
    np.testing.assert_allclose(rows(extra), want, rtol=1e-6)


def test_a_bare_temperature_in_a_model_is_an_emitters(cli):
    columns = {"I_ML": MAPS[0], "TEMP_ML": np.full(768, 20.0), "BETA_ML": LEVELS / 9}
    save(table(columns, **units("uK_RJ", "K")))
    assert "TEMP_ML: boosted as temperature" in cli(f"{BOOST} --doppler-weight 3").err
    np.testing.assert_allclose(rows(["TEMP_ML"])[0], 20 * DOPPLER, rtol=1e-6)


def test_weights_beside_the_stokes_parameters(cli):
    weights = {f"WEI_{key}": LEVELS * MASK for key in "IQU"}
    save(table(stokes("") | weights))
    assert not warnings(cli(BOOST))
    np.testing.assert_allclose(rows(weights), [(LEVELS * MASK)[SOURCES] / DOPPLER**2] * 3)
    want = boost_map(np.ma.array(MAPS, mask=[MASK == 0] * 3), VECTOR)  # a zero weight is a gap
    np.testing.assert_allclose(rows(stokes("")), want.data, atol=1e-12)


@pytest.mark.parametrize(
    ("cards", "flags", "power"),
    [
        (SPT, "", -2),
        ({"TUNIT7": "K^-2"}, "", -2),
        ({}, "--role UU=weight", -2),
        ({"TUNIT4": "K^2"}, "", 2),
        ({}, "", 2),
    ],
)
def test_one_matrix_takes_one_power(cli, cards, flags, power):
    save(table(stokes("") | {k: np.full(768, float(v)) for k, v in MATRIX.items()}, **cards))
    assert not warnings(cli(f"{BOOST} {flags}"))
    tt, tq, tu, qq, qu, uu = rows(MATRIX) / DOPPLER**power
    # These do not change under a rotation.
    invariants = [tt, np.hypot(tq, tu), qq + uu, qq * uu - qu**2]
    np.testing.assert_allclose(
        invariants, np.outer([4, 0.13**0.5, 4, 3.8], np.ones(768)), rtol=1e-5
    )


@pytest.mark.parametrize("cards", [SPT | {"WEIGHTED": True}, units("1/K")])
def test_a_sky_times_its_weights_is_refused(cli, cards):
    save(table({"T": MAPS[0] * LEVELS, "TT": LEVELS}, **cards))
    assert "solve for the sky" in cli.fails(BOOST)


@pytest.mark.parametrize(
    ("columns", "cards"),
    [
        ({"T": LEVELS}, units("K^2")),
        ({"T": MAPS[0], "II_COV": LEVELS}, units("K", "K^-2")),
        ({"T": MAPS[0], "I_RMS": MAPS[1]}, {}),
        ({"T": MAPS[0], "I_NU_PEAK": LEVELS}, units("K", "GHz")),
        ({"BETA": 50 * LEVELS}, {}),
    ],
)
def test_a_guess_that_the_file_does_not_bear_out_names_the_flag(cli, columns, cards):
    save(table(columns, **cards))
    assert f"--role {list(columns)[-1]}=" in cli.fails(BOOST)


@pytest.mark.parametrize("count", [2, 3, 4, 6])
def test_no_pol_makes_every_sky_a_scalar(cli, count):
    scale = np.arange(1, count + 1)[:, None]
    hp.write_map("in.fits", scale * (MAPS[0] + 100), dtype=float, coord="G", column_units="K")
    if count < 4:
        assert "--no-pol" in cli.fails(BOOST)
    assert not warnings(cli(f"{BOOST} --no-pol --lmax 16 --overwrite"))
    assert error(hp.read_map("out.fits", field=None), scale * (WANT[0] + 100 * DOPPLER)) < 1e-9


def test_an_apodised_mask_gets_the_hint(cli):
    save(table({"T": 0.9 * MASK * LEVELS / LEVELS.max()}))
    assert "--as-mask" in cli.fails(BOOST)


@pytest.mark.parametrize("nside", [16, 32])
def test_a_probability_keeps_its_sum_and_its_sign(cli, nside):
    def density(directions):
        return np.exp(30 * (np.array([0.6, 0, 0.8]) @ directions - 1))

    rest = density(hp.pix2vec(16, np.arange(3072)))
    save(table({"PROB": rest / rest.sum()}, NSIDE=16, **units("pix-1")))
    assert not warnings(cli(f"{BOOST} --nside-out {nside}"))
    (got,) = rows(["PROB"])
    sources, doppler = source(np.array(hp.pix2vec(nside, np.arange(len(got)))), VECTOR)
    assert got.min() >= 0
    assert got.sum() == pytest.approx(1, abs=1e-12)
    assert error(got, density(sources) * doppler**2 / rest.sum() * (16 / nside) ** 2) < 0.01


def test_counts_beside_a_sky_keep_their_own_weight(cli):
    save(table({"T": MAPS[0], "N": np.full(768, 5, np.int16)}))
    assert "now holds float64" in cli(f"{BOOST} --role N=counts --doppler-weight 4 --lmax 16").err
    assert error(rows("TN"), [boosted_map(ALM[:1], VECTOR, 8, 4)[0], 5 * DOPPLER**2]) < 1e-4


@pytest.mark.parametrize("mark", [-32768, -99.99, 9999])
def test_an_undeclared_sentinel(cli, mark):
    gaps = np.arange(768) % 11 == 0
    save(table({"T": np.where(gaps, mark, MAPS[0]).astype(np.float32)}))
    assert f"hold {mark} are gaps" in cli("plot in.fits --beta 0.1").err
    assert "are gaps" not in cli(f"{BOOST} --missing nan").err
    assert not warnings(cli(f"{BOOST} --overwrite"))
    want = boost_map(np.where(gaps, np.nan, MAPS[0]), VECTOR)
    np.testing.assert_allclose(rows("T")[0], np.nan_to_num(want, nan=mark), atol=1e-3)


def test_zeros_around_a_patch_are_gaps(cli):
    is_seen = hp.pix2vec(16, np.arange(3072))[2] > 0.4
    sky = hp.alm2map(ALM, 16)
    save(table(stokes("", sky * is_seen), NSIDE=16))
    assert not warnings(cli(BOOST))
    want = boost_map(np.where(is_seen, sky, np.nan), VECTOR)
    np.testing.assert_allclose(rows(stokes("")), np.nan_to_num(want), atol=1e-9)


def test_a_matrix_of_variances_and_weights_is_refused(cli):
    matrix = {key: np.full(768, float(value)) for key, value in MATRIX.items()}
    save(table(stokes("") | matrix, TUNIT4="K^2", TUNIT7="1/K^2"))
    assert "--role TT=" in cli.fails(BOOST)


@pytest.mark.parametrize(
    "columns", [{"T": 1.0 * MASK}, {"ANY": 1 * MASK}, {"WEIGHT": LEVELS * MASK, "ERROR": LEVELS}]
)
def test_masks_and_footprints_move_as_masks(cli, columns):
    save(table(columns))
    assert not warnings(cli(BOOST))
    np.testing.assert_array_equal(rows(columns), np.array([*columns.values()])[:, SOURCES])


def test_counts_are_boosted_alone_and_only_moved_beside_a_sky(cli):
    save(table({"COUNTS": COUNTS}))
    cli(BOOST)
    assert error(rows(["COUNTS"])[0], boost_map(COUNTS, VECTOR, doppler_weight=2)) < 1e-12
    save(table({"T": MAPS[0], "COUNTS": COUNTS}), overwrite=True)
    cli(f"{BOOST} --overwrite")
    np.testing.assert_array_equal(rows(["COUNTS"])[0], COUNTS[SOURCES])


@pytest.mark.parametrize("unit", ["K", ""])
def test_an_unknown_column_is_a_sky_if_it_has_the_skys_unit(cli, unit):
    save(table({"T": MAPS[0], "ODD": MAPS[0]}, **units("K", unit)))
    assert not warnings(cli(BOOST))
    sky, odd = rows(["T", "ODD"])
    np.testing.assert_array_equal(odd, sky if unit else MAPS[0][SOURCES])


@pytest.mark.parametrize("nsides", [[8, 8], [8, 4]])
def test_the_bands_of_a_cube_describe_its_new_pixels(cli, nsides):
    bands = fits.table_to_hdu(Table({"NSIDE": nsides, "NPIX": [768] * 2, "E_MIN": [1.0, 2.0]}))
    bands.name = "BANDS"
    save(table({"CHANNEL0": LEVELS, "CHANNEL1": LEVELS}, BANDSHDU="BANDS"), bands)
    is_uniform = nsides == [8, 8]
    assert ("is not the map" in cli(f"{BOOST} --no-pol --nside-out 16").err) != is_uniform
    want = [[16, 16] if is_uniform else nsides, [3072] * 2, [1, 2]]
    np.testing.assert_array_equal(rows(["NSIDE", "NPIX", "E_MIN"], 2), want)


def test_a_suffix_in_capitals(cli):
    save(table({"T": MAPS[0]}))
    cli("boost in.fits O.FITS.GZ")
    assert (cli.folder / "O.FITS.GZ").read_bytes()[:2] == b"\x1f\x8b"
    assert "gzip" in cli.fails("boost in.fits O.FITS.BZ2")


@pytest.mark.parametrize("ordering", ["RING", "NESTED"])
def test_counts_are_summed_into_larger_pixels_and_their_variances_too(cli, ordering):
    counts = np.random.default_rng(0).poisson(100, 12 * 32**2).astype(float)
    columns = {"COUNTS": counts, "COUNTS_VAR": np.full(len(counts), 100.0)}
    save(table(columns, NSIDE=32, ORDERING=ordering))
    cli("boost in.fits out.fits --beta 1e-6 --nside-out 8 --role COUNTS=counts")
    want = hp.ud_grade(counts, 8, order_in=ordering, power=-2)
    np.testing.assert_allclose(rows(columns), [want, np.full(768, 1600)], rtol=1e-4)
    if ordering == "RING":
        flags = "--nside-out 12 --role COUNTS=counts --overwrite"
        assert not warnings(cli(f"{BOOST} {flags}"))
        assert rows(["COUNTS"]).sum() == pytest.approx(np.sum(want), rel=2e-3)


def test_a_density_does_not_scale_with_the_pixels(cli):
    save(table({"PROBDENSITY": np.full(768, 1 / (4 * np.pi))}, **units("sr-1")))
    cli(f"{BOOST} --nside-out 16")
    assert 4 * np.pi * rows(["PROBDENSITY"]).mean() == pytest.approx(1)


def test_counts_alone_take_the_users_weight(cli):
    save(table({"CHANNEL0": np.full(768, 5.0), "CHANNEL1": np.full(768, 7.0)}))
    assert not warnings(cli(f"{BOOST} --role channel*=counts --doppler-weight 3.5"))
    assert error(rows(["CHANNEL0", "CHANNEL1"]), np.outer([5, 7], DOPPLER**3.5)) < 1e-6


@pytest.mark.parametrize("roles", ["", "--role TEMP=temperature --role ERR_TEMP=rms"])
def test_the_error_of_a_temperature_goes_with_it(cli, roles):
    columns = {"I_ML": MAPS[0], "TEMP": np.full(768, 20.0), "ERR_TEMP": np.ones(768)}
    save(table(columns, **units("uK_RJ", "K", "K")))
    cli(f"{BOOST} --frequency 545 --spectrum dust {roles}")
    np.testing.assert_allclose(rows(["ERR_TEMP"])[0], DOPPLER)


@pytest.mark.parametrize(
    ("beside", "flags"), [("BETA", "--doppler-weight 3"), ("HITS", "--frequency 353")]
)
def test_a_temperature_that_may_be_either_takes_the_factor_that_is_given(cli, beside, flags):
    save(table({"TEMP": 20 + MAPS[0] / 9, beside: LEVELS / 9}, **units("K")))
    output = cli(f"{BOOST} {flags}")
    assert "TEMP: boosted as scalar" in output.err
    assert not warnings(output)


def test_huge_numbers(cli):
    save(table({"NHI": (1e20 * (20 + MAPS[0])).astype(np.float32)}))
    assert not warnings(cli(f"{BOOST} --role NHI=I"))
    save(table({"T": np.where(MASK, MAPS[0], -1e30)}), overwrite=True)
    assert "--missing -1e+30" in cli.fails(f"{BOOST} --overwrite")
    cli(f"{BOOST} --overwrite --missing -1e+30")
    np.testing.assert_array_equal(rows("T")[0] == -1e30, MASK[SOURCES] == 0)
