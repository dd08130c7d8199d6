import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from reference import OBLIQUE, boosted_alm, boosted_map, gaussian_alm

from hpaberr import SOLAR_DIPOLE, boost_cl, cmb_spectrum, covariance, kernel_element

CL = cmb_spectrum()


@pytest.mark.parametrize("weight", [1, 3])
def test_covariance_is_that_of_modes_boosted_in_real_space(weight):
    cl, m, l = CL[0, :15], 2, np.arange(15)
    kernel = np.zeros((15, 15))
    for l_in in range(m, 15):
        mode = np.eye(1, hp.Alm.getsize(14), hp.Alm.getidx(14, l_in, m), complex)
        kernel[m:, l_in] = boosted_alm(mode, [0, 0, 0.2], 14, weight)[
            0, hp.Alm.getidx(14, l[m:], m)
        ].real
    got = covariance(cl, l[:, None], l, -m, 0.2, doppler_weight=weight)
    np.testing.assert_allclose(got, kernel * cl @ kernel.T, rtol=0, atol=1e-9)


def test_first_order_is_the_papers_formula():
    l, m, cl = np.arange(5, 3000), 5, CL[0]
    want = (
        -1e-3
        * (l + 1)
        * np.sqrt(((l + 1) ** 2 - m**2) / (4 * (l + 1) ** 2 - 1))
        * (cl[l + 1] - cl[l])
    )
    np.testing.assert_allclose(covariance(CL, l + 1, l, m, 1e-3, first_order=True), want, rtol=1e-7)
    photon = covariance(CL, l, l + 1, m, 1e-3, first_order=True, convention="photon")
    np.testing.assert_allclose(photon, -want, rtol=1e-7)
    assert list(covariance(cl, 9, [9, 11], 0, 1e-3, first_order=True)) == [cl[9], 0]


@pytest.mark.parametrize("weight", [1, 3])
def test_first_order_holds_for_the_covariance_where_it_fails_for_the_kernel(weight):
    l = np.arange(1500, 3001)
    full, first = (
        covariance(CL, l, l + 1, 0, 1e-3, first_order=switch, doppler_weight=weight) / CL[0, l]
        for switch in (False, True)
    )
    assert np.linalg.norm(full - first) < 0.01 * np.linalg.norm(first)
    assert kernel_element(3001, 3000, 0, 1e-3, order=0) > 4 * kernel_element(3001, 3000, 0, 1e-3)


@pytest.mark.parametrize("weight", [1, 0, 3, (1, 3), (4.5, -1)])
@pytest.mark.parametrize("beta", [0.01, 0.8])
def test_boost_cl_is_the_sum_over_modes_boosted_in_real_space(beta, weight):
    lmax = 6
    l = hp.Alm.getlm(lmax)[0]
    mixing = np.random.default_rng(0).normal(size=(lmax + 1, 3, 3))
    mixing[:2, 1:] = 0
    pairs = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]
    cl = np.einsum("lik,ljk->ijl", mixing, mixing)[pairs]
    want = 0
    for place in range(len(l)):
        for column in mixing[l[place]].T:
            alm = np.zeros((3, len(l)), complex)
            alm[:, place] = column
            seen = [boosted_alm(alm, [0, 0, beta], lmax, d) for d in np.ravel(weight)]
            want = want + hp.alm2cl(seen[0], seen[-1])
    got = boost_cl(cl, beta * OBLIQUE, doppler_weight=weight)
    np.testing.assert_allclose(got, want, rtol=0, atol=1e-11 * np.abs(want).max())


@pytest.mark.parametrize(("beta", "l"), [(1.23e-3, 2900), (0.1, 300), (0.6, 2)])
def test_boost_cl_of_a_long_spectrum_is_the_mean_of_the_covariance(beta, l):
    want = covariance(CL[0, :3001], l, l, np.arange(-l, l + 1), beta).mean()
    assert boost_cl(CL[0, :3001], beta)[l] == pytest.approx(want, rel=1e-10)


def test_shapes_and_units():
    assert (
        boost_cl(CL[:, :50] * u.uK**2).unit
        == covariance(CL * u.uK**2, 5, 6, 0, 0.1).unit
        == u.uK**2
    )
    assert boost_cl(CL[0, :50]).shape == (50,)
    np.testing.assert_array_equal(boost_cl(CL, 0), CL)


def test_hemispheres_differ_at_first_order_and_the_full_sky_at_second():
    l = np.arange(400)
    cl = np.append([0, 0], 1 / l[2:] ** 2.0)
    north = OBLIQUE @ hp.pix2vec(32, np.arange(12288)) > 0
    ahead, behind = (boost_cl(cl, 1e-3 * OBLIQUE, mask=mask)[100] for mask in (north, ~north))
    assert (ahead - behind) / cl[100] == pytest.approx(2e-3, rel=1e-3)
    assert abs(boost_cl(cl, 1e-3)[100] / cl[100] - 1) < 1e-6


@pytest.mark.parametrize("weight", [1, 3])
@pytest.mark.slow
def test_the_shift_on_a_patch_against_simulations(weight):
    l, vector = np.arange(181), 0.01 * OBLIQUE
    cl = np.append([0, 0], np.exp(-l[2:] / 40))
    mask = np.clip(np.array([0, 0, 1.0]) @ hp.pix2vec(128, np.arange(12 * 128**2)), 0, None)
    seen = 0
    for seed in range(12):  # opposite boosts of one sky, so that cosmic variance cancels
        alm = gaussian_alm(cl, seed)
        maps = [boosted_map(alm, sign * vector, 128, weight)[0] * mask for sign in (1, -1)]
        seen = seen + np.array([hp.anafast(sky, lmax=180, iter=0) for sky in maps])
    measured = ((seen[0] - seen[1]) / (seen[0] + seen[1]))[40:160].mean()
    predicted = (
        boost_cl(cl, vector, mask=mask, doppler_weight=weight)[40:160] / cl[40:160] - 1
    ).mean()
    assert measured == pytest.approx(predicted, rel=0.05)


@pytest.mark.slow
def test_cross_spectra_on_a_patch_against_simulations():
    l, vector, weights = np.arange(91), 0.01 * OBLIQUE, (1.5, 4)
    cl = np.array([1, 0.5, 0.3, 0.6])[:, None] * np.exp(-l / [[30], [50], [20], [40]]) * (l > 1)
    x, _, z = hp.pix2vec(64, np.arange(12 * 64**2))
    masks, seen = [np.clip(z, 0, None) ** 2, np.clip(z + x, 0, None) ** 2], 0
    for seed in range(16):  # opposite boosts of one sky, so that cosmic variance cancels
        alm, spectra = gaussian_alm(cl, seed), []
        for sign in (1, -1):
            maps = [
                boosted_map(alm, sign * vector, 64, d) * w
                for d, w in zip(weights, masks, strict=True)
            ]
            spectra.append(hp.anafast(*maps, lmax=90, iter=0)[:4, 25:75])
        seen = seen + np.array(spectra)
    measured = ((seen[0] - seen[1]) / (seen[0] + seen[1])).mean(axis=1)
    predicted = boost_cl(cl, vector, mask=masks, doppler_weight=weights)[:, 25:75] / cl[:, 25:75]
    np.testing.assert_allclose(measured, predicted.mean(axis=1) - 1, rtol=0.05)


def test_the_field_of_spt_3g():
    """candl's likelihood has β⟨cos θ⟩ = −4.826e-4 for the real window; this is its outline."""
    ra, dec = hp.pix2ang(256, np.arange(12 * 256**2), lonlat=True)
    field = (np.abs((ra + 180) % 360 - 180) < 50) & (dec > -70) & (dec < -42)
    got = boost_cl(CL, mask=[field, field], coord="C")
    shift = boost_cl(np.ones(9), mask=field, coord="C", doppler_weight=(1, 2))[5] - 1
    assert shift == pytest.approx(-4.88e-4, abs=1e-6)
    assert shift == pytest.approx(-4.826e-4, rel=0.015)
    np.testing.assert_allclose(got, boost_cl(CL, mean_cosine=shift / SOLAR_DIPOLE.beta), rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask": np.ones(12), "mean_cosine": 0}, "drop one"),
        ({"mean_cosine": 2}, "between"),
        ({"mask": np.eye(2, 12)}, "overlap"),
        ({"mask": [np.ones(12), np.ones(48)]}, "ud_grade"),
        ({"doppler_weight": (1, 2, 3)}, "two maps"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        boost_cl(CL, **options)
