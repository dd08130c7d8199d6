"""Where a file's sky is averaged, its other columns describe the averaged map."""

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from reference import OBLIQUE, pixel_widths

from hpaberr import boost_fits

NSIDE = 64
NPIX = 12 * NSIDE**2


def moved(tmp_path, columns, beta, nest=False, partial=False, **options):
    names = [key.partition(":")[0] for key in columns]
    hp.write_map(
        tmp_path / "in.fits",
        list(columns.values()),
        coord="G",
        nest=nest,
        partial=partial,
        column_names=names,
        column_units=[key.partition(":")[2] for key in columns],
        dtype=[values.dtype for values in columns.values()],
    )
    boost_fits(tmp_path / "in.fits", tmp_path / "out.fits", beta * OBLIQUE, **options)
    maps = np.atleast_2d(hp.read_map(tmp_path / "out.fits", field=None, dtype=float))
    return dict(zip(names, maps, strict=True))


@pytest.mark.parametrize("layout", ["ring", "nested", "gaps", "partial"])
@pytest.mark.parametrize(("beta", "nside_out"), [(1.23e-3, 32), (0.03, 32), (0.8, 64), (0.1, 16)])
def test_the_noise_columns_describe_the_noise_of_the_sky(tmp_path, beta, nside_out, layout):
    rng = np.random.default_rng(0)
    variance = rng.choice([1.0, 9.0], NPIX)
    columns = {
        "T:uK": rng.normal(size=NPIX) * np.sqrt(variance),
        "II_COV:uK^2": variance,
        "T_RMS:uK": np.sqrt(variance),
        "T_IVAR:uK^-2": 1 / variance,
    }
    is_gap = rng.random(NPIX) < (0.3 if layout in ("gaps", "partial") else 0)
    for values in list(columns.values())[: 1 if layout == "gaps" else None]:
        values[is_gap] = hp.UNSEEN
    nest, partial = layout == "nested", layout == "partial"
    out = moved(tmp_path, columns, beta, nest, partial, nside_out=nside_out)
    width = pixel_widths(NSIDE, beta * OBLIQUE, nside_out)
    is_known = out["T"] != hp.UNSEEN
    for low, high in [(1.25, 1.6), (1.6, np.inf)]:
        zone = is_known & (low < width) & (width < high)
        if zone.any():
            scatter, stated = out["T"][zone] ** 2, out["II_COV"][zone]
            assert scatter.mean() == pytest.approx(stated.mean(), rel=0.1)
    is_mean = is_known & (width > 1.6)  # a sample mixes the noise of several pixels
    assert np.mean((out["T"] ** 2 / out["II_COV"])[is_mean]) == pytest.approx(1, abs=0.08)
    np.testing.assert_allclose(out["T_RMS"][is_known] ** 2, out["II_COV"][is_known], rtol=1e-9)
    np.testing.assert_allclose(1 / out["T_IVAR"][is_known], out["II_COV"][is_known], rtol=1e-9)


def test_a_matrix_of_weights_is_the_inverse_of_the_mean_covariance(tmp_path):
    depth = np.random.default_rng(0).choice([1.0, 4.0], NPIX)
    columns = {f"{key}_STOKES:uK": np.zeros(NPIX) for key in "IQU"}
    columns |= {f"{key}_IVAR:uK^-2": k * depth for key, k in [("QQ", 2), ("QU", 0.5), ("UU", 1)]}
    out = moved(tmp_path, columns, 1e-12, nside_out=16)
    weight = 16 / hp.ud_grade(1 / depth, 16)
    for key, k in [("QQ", 2), ("QU", 0.5), ("UU", 1)]:
        np.testing.assert_allclose(np.median(out[f"{key}_IVAR"] / weight), k, rtol=1e-3)


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
@pytest.mark.parametrize(("beta", "nside_out"), [(1.23e-3, 8), (0.3, 20)])
def test_hits_add_up(tmp_path, beta, nside_out, dtype):
    hits = np.random.default_rng(0).integers(500, 1500, NPIX).astype(dtype)
    sky = np.random.default_rng(0).normal(size=NPIX)
    out = moved(tmp_path, {"T:uK": sky, "HITS": hits}, beta, nside_out=nside_out)
    assert out["HITS"].sum() == pytest.approx(hits.sum(dtype=float), rel=1e-3)
    assert fits.getdata(tmp_path / "out.fits")["HITS"].dtype.kind == np.dtype(dtype).kind


def test_a_method_that_samples_leaves_the_noise_of_one_pixel(tmp_path):
    columns = {"T:uK": np.random.default_rng(0).normal(size=NPIX), "II_COV:uK^2": np.ones(NPIX)}
    out = moved(tmp_path, columns, 1e-9, nside_out=16, method="rings")
    np.testing.assert_allclose(out["II_COV"], 1, rtol=1e-6)


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize("mean", [0.3, 20])
@pytest.mark.parametrize("nside_out", [7, 16, 50, 100])
def test_counts_add_up_at_any_nside(tmp_path, nside_out, mean, partial):
    counts = 1.0 * np.random.default_rng(0).poisson(mean, NPIX)
    counts[: partial * NPIX // 3] = hp.UNSEEN
    options = {"nside_out": nside_out, "roles": {"N": "counts"}}
    out = moved(tmp_path, {"N": counts}, 1.23e-3, partial=partial, **options)["N"]
    total = counts[counts != hp.UNSEEN].sum()
    assert out[out != hp.UNSEEN].sum() == pytest.approx(total, rel=0.005 if partial else 0.001)


def test_a_patch_of_counts_that_fills_its_new_pixels(tmp_path):
    counts = np.where(
        np.arange(NPIX) < NPIX // 3, np.random.default_rng(0).poisson(9, NPIX), hp.UNSEEN
    )
    counts = hp.reorder(counts, n2r=True)  # four whole faces
    out = moved(tmp_path, {"N": counts}, 0, partial=True, nside_out=8, roles={"N": "counts"})["N"]
    assert out[out != hp.UNSEEN].sum() == pytest.approx(counts[counts != hp.UNSEEN].sum(), rel=1e-3)
