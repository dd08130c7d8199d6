"""The default call on a bright sky: its square root, and where the result is checked."""

import healpy as hp
import numpy as np
import pytest
import skies
from hypothesis import given
from hypothesis import strategies as st
from reference import OBLIQUE, angles, boosted_map, cmb_alm, error, source, source_pixels, spots

from hpaberr import boost_map, cmb_spectrum, doppler_map
from hpaberr._lorentz.emission import NO_MODULATION
from hpaberr._lorentz.motion import Motion
from hpaberr._map_routes.job import MapJob
from hpaberr._map_routes.sharp import blocks
from hpaberr._threads import Workers

NSIDE = 64
PIXEL = hp.nside2resol(NSIDE)
SHIFT = 2 * PIXEL * OBLIQUE


def vectors(nside):
    return np.array(hp.pix2vec(nside, np.arange(12 * nside**2)))


def over_the_ring_route(sky, want):
    return error(boost_map(sky, SHIFT), want) / error(boost_map(sky, SHIFT, method="rings"), want)


def galaxy_and_cmb(fwhm, cmb_level, seed=0):
    sky, want = skies.observed("galaxy", NSIDE, fwhm, SHIFT, seed=seed)
    alm = cmb_alm(cmb_spectrum()[0], NSIDE, fwhm * hp.nside2resol(512, arcmin=True), like=512)
    cmb = hp.alm2map(alm[0], NSIDE)
    scale = cmb_level * np.median(sky) / cmb.std()
    return sky + scale * cmb, want + scale * boosted_map(alm, SHIFT, NSIDE)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("cmb_level", [0, 2])
@pytest.mark.parametrize(
    ("fwhm", "most"), [(1.5, 0.65), (1.9, 0.65), (2.3, 0.65), (2.8, 1.3), (4, 1.3)]
)
def test_a_beamed_galaxy_beside_the_ring_route(fwhm, most, cmb_level, seed):
    assert over_the_ring_route(*galaxy_and_cmb(fwhm, cmb_level, seed)) < most


@pytest.mark.parametrize("hot", [0, 1e3])
def test_a_sky_that_is_cut_sharply_stays_linear(hot):
    alm = hp.almxfl(skies.bare_alm("galaxy", NSIDE)[0], np.arange(6 * NSIDE + 1) <= 2 * NSIDE)
    sky, want = hp.alm2map(alm, NSIDE), boosted_map(alm[None], SHIFT, NSIDE)[0]
    linear = error(boost_map(sky, SHIFT, method="rings"), want)
    sky[3000] += hot * sky.std()
    far = (vectors(NSIDE)[:, 3000] @ vectors(NSIDE) < np.cos(8 * PIXEL))[
        source_pixels(NSIDE, SHIFT)
    ]
    assert error(boost_map(sky, SHIFT)[far], want[far]) < 1.3 * linear


def test_hot_pixels_do_not_make_a_large_map_take_its_root():
    """Only a sample of its tiles is measured for the choice, and they read past their edges."""
    nside = 512
    sky = hp.alm2map(cmb_alm(cmb_spectrum()[0], nside, 10)[0], nside)
    hot = sky.copy()
    hot[np.random.default_rng(0).integers(0, len(sky), 2000)] += 100 * sky.std()
    change = boost_map(hot, SHIFT / 8) - boost_map(sky, SHIFT / 8)
    assert np.median(np.abs(change)) < 6e-5 * sky.std()


def test_single_precision_keeps_its_digits_in_the_root():
    sky, _ = galaxy_and_cmb(2, 0)
    sky = sky.astype(np.float32)
    single, double = (boost_map(sky.astype(dtype), 1e-7 * OBLIQUE) for dtype in ("f4", "f8"))
    np.testing.assert_allclose(single, double, rtol=3e-7)


@pytest.mark.parametrize("fwhm", [1.3, 2])
@pytest.mark.parametrize(("beta", "nside_out"), [(1.23e-3, 64), (0.03, 128), (0.03, 32), (0.9, 64)])
def test_a_bright_source_leaves_distant_noise_alone(beta, nside_out, fwhm):
    centre = np.array([0.6, 0.48, 0.64])
    noise = np.random.default_rng(0).normal(size=12 * NSIDE**2)
    sky = noise + spots(centre[None], [300], fwhm * PIXEL, *angles(vectors(NSIDE)))
    options = {"velocity": beta * OBLIQUE, "nside_out": nside_out, "doppler_weight": 0}
    change = boost_map(sky, **options) - boost_map(noise, **options)
    is_far = centre @ source(vectors(nside_out), beta * OBLIQUE)[0] < np.cos(25 * PIXEL)
    assert change[is_far].std() < 0.025


@pytest.mark.parametrize("beta", [1e-9, 1.23e-3, 0.1])
def test_magnified_dust_has_no_dark_specks(galaxy, beta):
    sky = hp.read_map(galaxy).astype(float)
    seen = boost_map(sky, beta * OBLIQUE, nside_out=256, doppler_weight=0)
    around, _ = hp.get_interp_weights(64, *angles(source(vectors(256), beta * OBLIQUE)[0]))
    # Free-free has pixels of nearly zero all over, and the sky between them dips as deep.
    most = 10 if "dust" in str(galaxy) else 0.005 * len(seen)
    assert np.count_nonzero(seen < sky[around].min(axis=0) / 2) <= most
    jacobian = doppler_map(256, beta * OBLIQUE, doppler_weight=2)
    assert (seen * jacobian).mean() == pytest.approx(sky.mean(), rel=2e-3)


@given(st.integers(1, 70), st.integers(1, 90), st.floats(-0.99, 0.99), st.integers(0, 99))
def test_a_visit_reaches_each_pixel_of_its_blocks_once(nside, nside_out, beta, seed):
    beta = beta if abs(beta) > 1e-6 else 1e-6  # the reference needs a direction
    motion = Motion.toward(OBLIQUE, beta)
    job = MapJob(
        "rings",
        True,
        Workers(),
        motion,
        NO_MODULATION,
        0,
        np.dtype(float),
        nside,
        nside_out,
        None,
        None,
        1e-12,
    )
    marked = np.random.default_rng(seed).random(len(blocks.no_blocks(nside))) < 0.03
    visits = np.zeros(12 * nside_out**2, int)
    runs = blocks.Runs(job)
    for pixels in runs.visit(blocks.with_neighbours(marked), lambda traced: traced.pixels):
        visits[pixels] += 1
    assert visits.max() <= 1
    assert visits[
        marked[source_pixels(blocks.nside_of_blocks(nside), beta * OBLIQUE, nside_out)]
    ].all()
