"""plot.view, against healpy's projections and a boost in real space."""

import io

import healpy as hp
import numpy as np
import pytest
from matplotlib import pyplot
from reference import OBLIQUE, mollweide, pixel_centres, source

import hpaberr
from hpaberr import plot

SLOPE = np.array([0.3, 0.5, -0.4])
SMOOTH = 1 + SLOPE @ hp.pix2vec(32, np.arange(12 * 32**2))
ROT = (50, -20, 30)


@pytest.mark.parametrize(
    ("projection", "projector", "fov"),
    [
        ("mollweide", hp.projector.MollweideProj(rot=ROT), None),
        ("orthographic", hp.projector.OrthographicProj(rot=ROT, half_sky=True), None),
        ("gnomonic", hp.projector.GnomonicProj(rot=ROT), 40),
        ("cartesian", hp.projector.CartesianProj(rot=ROT), 90),
    ],
)
def test_the_projections_are_healpys(projection, projector, fov):
    _, (mine, other) = pyplot.subplots(2)
    options = {"projection": projection, "rot": ROT, "fov": fov, "xsize": 200, "cmap": "planck"}
    assert plot.view(SMOOTH, 0.6 * OBLIQUE, ax=mine, **options) is mine
    assert not other.images
    (image,) = mine.images
    raster = image.get_array()
    assert raster.shape[1] == 200
    assert image.get_cmap().name == "planck"
    y, x = pixel_centres(raster)
    _, right, _, top = image.get_extent()
    rest, doppler = source(np.array(projector.xy2vec(right * x, top * y)), 0.6 * OBLIQUE)
    assert np.percentile(np.abs(raster.compressed() / doppler - 1 - SLOPE @ rest), 99) < 2e-3


def test_q_u_and_p_come_from_a_spin_2_boost():
    sky = hp.smoothing(hpaberr.sample_sky(32, pol=True), np.radians(25))
    boosted = hpaberr.boost_map(sky, 0.8 * OBLIQUE, nside_out=512, method="remap")
    for stokes, want in {"Q": boosted[1], "U": boosted[2], "P": np.hypot(*boosted[1:])}.items():
        raster = plot.view(sky, 0.8 * OBLIQUE, stokes=stokes, xsize=600).images[0].get_array()
        want = hp.get_interp_val(want, *hp.vec2ang(mollweide(raster).T))
        assert np.std(raster.compressed() - want) < 0.05 * want.std()


def test_the_raster_follows_the_dpi():
    axes = plot.view(SMOOTH)
    axes.figure.savefig(io.BytesIO(), dpi=250, format="raw")
    assert axes.images[0].get_array().shape[1] >= 250 * axes.bbox.width / axes.figure.dpi - 2


def test_where_the_sky_shrinks_it_is_averaged():
    noise = np.random.default_rng(0).normal(size=12 * 128**2)
    options = {"projection": "gnomonic", "fov": 8, "xsize": 40, "doppler_weight": 0}
    ahead = plot.view(noise, [0.99, 0, 0], **options).images[0].get_array()
    # A pixel there covers 0.2° × 14 at rest, which is 38 of the map's pixels.
    assert 0.05 < ahead[15:25, 15:25].std() < 0.25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"projection": "aitoff"}, "mollweide"),
        ({"fov": 30}, "drop fov"),
        ({"rot": "north"}, "lon, lat"),
        ({"stokes": "Q"}, "QU or IQU"),
        ({"xsize": 10**6}, "xsize"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        plot.view(SMOOTH, **options)
    assert not pyplot.get_fignums()
