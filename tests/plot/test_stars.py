import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.modeling.models import BlackBody
from PIL import Image

from hpaberr import plot
from hpaberr.plot._starlight import (
    LUX_AT_ZERO,
    black_body,
    catalogue,
    cmb_as_star,
    crowded,
    starlight,
)

WAVES = np.arange(380, 781) * u.nm


def luminance(kelvin):
    """In cd/m², for an eye that is a Gaussian, which is within a few percent above 2500 K."""
    eye = 1.019 * np.exp(-285.4 * (WAVES.to_value(u.um) - 0.559) ** 2)
    radiance = BlackBody(kelvin * u.K)(WAVES).to("W / (m2 nm sr)", u.spectral_density(WAVES))
    return 683 * (radiance.value * eye).sum()


@pytest.mark.parametrize("kelvin", [3000, 5800, 4e4, 1e9])
def test_luminance(kelvin):
    assert black_body(np.array(kelvin))[0] == pytest.approx(luminance(kelvin), rel=0.04)


def test_colours():
    ember, daylight, hot = black_body(np.array([1500, 6500, 3e4]))[1]
    assert ember[0] > 2 * ember[1] > 10 * ember[2]
    np.testing.assert_allclose(daylight, 1, atol=0.03)
    assert hot[2] > hot[1] > hot[0]


@pytest.mark.parametrize("doppler", [0.6, 2, 2000])
def test_a_star_dead_ahead_brightens_and_then_fades(doppler):
    stars = catalogue()
    assert (len(stars.flux), stars.names[0]) == (8874, "Sirius")
    vector = np.tanh(np.log(doppler)) * stars.coords[0].cartesian.xyz.value
    gain = luminance(doppler * stars.kelvin[0]) / luminance(stars.kelvin[0]) / doppler**2
    assert starlight(vector)[1][0] == pytest.approx(gain * stars.flux[0], rel=0.03)
    assert (gain > 1) == (doppler == 2)


def test_the_glare_of_the_cmb_is_its_sum_over_the_sky():
    theta = np.arange(0.5, 300) * 1e-5
    doppler = 1 / (1000 * (1 - np.sqrt(1 - 1e-6) * np.cos(theta)))
    lux = sum(
        luminance(2.7255 * d) * 2 * np.pi * t * 1e-5 for d, t in zip(doppler, theta, strict=True)
    )
    assert cmb_as_star(np.arccosh(1000))[0] * LUX_AT_ZERO == pytest.approx(lux, rel=0.03)
    assert cmb_as_star(np.arctanh(0.999))[0] == 0


def dot_named(axes, name):
    """The place of the dot at the end of a name's leading line, or of the largest dot beside it."""
    (label,) = (text for text in axes.texts if text.get_text() == name)
    dots = axes.collections[-1]
    places, sizes = np.asarray(dots.get_offsets()), dots.get_sizes()
    centre = np.array(label.get_position())
    half = np.ptp(axes.transData.inverted().transform(label.get_window_extent()), axis=0) / 2
    for start, end in (line.get_xydata() for line in axes.lines[1:]):
        if (np.abs(start - centre) < 1.4 * half).all():
            large = places[sizes > 15]
            return large[np.hypot(*(large - end).T).argmin()]
    is_beside = (np.abs(places - centre) < half + 4 * half[1]).all(axis=1)
    return places[is_beside][sizes[is_beside].argmax()]


def test_orion_is_upright_and_shrinks_by_the_doppler_factor():
    figure = plot.stars([0, 0.6])
    assert figure.get_figwidth() / figure.get_figheight() == pytest.approx(16 / 9)
    rest, fast = (
        np.array([dot_named(axes, name) for name in ("Betelgeuse", "Rigel")])
        for axes in figure.axes
    )
    betelgeuse, rigel = rest
    assert betelgeuse[0] < 0 < rigel[0]
    assert rigel[1] < 0 < betelgeuse[1]
    angle = SkyCoord(88.793, 7.407, unit="deg").separation(SkyCoord(84, 0, unit="deg")).rad
    assert np.hypot(*betelgeuse) == pytest.approx(
        np.tan(angle / 2) / np.tan(np.radians(70 / 4)), 1e-3
    )
    np.testing.assert_allclose(fast, rest / 2)
    ends = np.array(figure.axes[0].collections[0].get_segments())[:, 0]
    assert np.hypot(*(ends - betelgeuse).T).min() < 1e-9


def test_the_stars_that_become_brightest_have_names():
    stars = catalogue()
    assert {"Mira", "Tiaki"} <= set(stars.names)
    assert stars.designations[stars.names.index("Tiaki")] == "β Gru"
    assert "" not in stars.names


def test_crowded_stars_add_their_light():
    places = np.array([[0.5, 0.5], [0.6, 0.4], [40, 40]])
    dots = crowded(places, np.array([1e-3, 3e-3, 2e-3]), np.eye(3))
    np.testing.assert_allclose(dots.flux, [4e-3, 2e-3])
    np.testing.assert_allclose(dots.colour[0], [0.25, 0.75, 0])


def test_the_glow_has_its_true_size():
    (axes,) = plot.stars(np.sqrt(1 - 1e-6), fov=1).axes
    (image,) = axes.images
    opacity = image.get_array()[200, :, 3]
    radius = image.get_extent()[1] * np.mean(opacity > 0.5)
    # It is half opaque near 1000 K, where D = 2γ / (1 + γ²θ²).
    theta = np.sqrt(2000 * 2.7255 / 1000 - 1) / 1000
    assert radius == pytest.approx(np.degrees(theta) / 0.5, rel=0.05)


@pytest.mark.slow
def test_the_commands(cli):
    assert cli("demo --stars --beta 0.3 --direction 187 -60 --grid").out == "hpaberr-stars.png\n"
    cli("demo --stars --beta 0.99 0.9999 0.99999")
    assert "--web" in cli.fails("demo --stars --explore")
    plot.animate_stars("stars.gif", frames=3)
    with Image.open("stars.gif") as gif:
        assert (gif.n_frames, gif.size) == (3, (800, 450))
