"""The page in a real headless Chromium, against boosts made in Python."""

import decimal
import itertools
import re
import time

import healpy as hp
import numpy as np
import pytest
from astropy import units as u
from browser import decoded
from matplotlib import colormaps
from PIL import Image
from reference import gaussian_alm, source

from hpaberr import boost_map, doppler_map, plot
from hpaberr.plot._starlight import black_body, catalogue, dot, starlight

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

SLOPE = np.array([0.3, 0.5, -0.4])
SMOOTH = 1 + SLOPE @ hp.pix2vec(32, np.arange(12 * 32**2))
HOSTILE = '</script><img src=x onerror="document.title=1">$data<!--'


@pytest.fixture(scope="module")
def stars():
    return plot.page()


@pytest.fixture(scope="module")
def smooth():
    """Grey from 0 to 4, so that a pixel's level is its value."""
    return plot.page(SMOOTH, direction=hp.ang2vec(40, 25, lonlat=True), cmap="gray", min=0, max=4)


def axes(lon, lat):
    """Ahead, east and north."""
    ahead = hp.ang2vec(lon, lat, lonlat=True)
    east = hp.ang2vec(lon + 90, 0, lonlat=True)
    return np.array([ahead, east, np.cross(ahead, east)])


def rays(picture, look, zoom=1):
    """The direction of each pixel in first person, which is stereographic and 60° across."""
    height, width = picture.shape[:2]
    down, right = np.mgrid[:height, :width].reshape(2, -1) + 0.5 - [[height / 2], [width / 2]]
    angle = 2 * np.arctan(
        np.hypot(down, right) * np.tan(np.radians(15)) / zoom / (min(height, width) / 2)
    )
    bearing = np.arctan2(-down, -right)
    local = [np.cos(angle), np.sin(angle) * np.cos(bearing), np.sin(angle) * np.sin(bearing)]
    return axes(*look).T @ local


def assert_shows(picture, directions, beta, apex=(40, 25), weight=1, aberration=True):
    rest, doppler = source(directions, max(beta, 1e-12) * axes(*apex)[0])
    if not aberration:
        rest, doppler = directions, 1 / source(directions, -beta * axes(*apex)[0])[1]
    want = np.minimum((1 + SLOPE @ rest) * doppler**weight / 4, 1)
    assert np.ptp(want) > 0.1
    assert np.abs(picture[..., 0].ravel() - want).max() < 0.007


@pytest.mark.parametrize(("beta", "gamma", "doppler"), [(0, 1, 1), (0.6, 1.25, 2)])
def test_a_map_has_its_boosted_values(browser, smooth, beta, gamma, doppler):
    browser.open(smooth.html)
    browser.set(typed=beta)
    picture = browser.pixels()
    assert_shows(picture, rays(picture, (40, 25)), beta)
    assert browser["readout"].text == (
        f"β = {beta} · γ = {gamma:.2f} · D ahead = {doppler:.2f} · D behind = {1 / doppler:.2f} · "
        f"half of the sky within {np.degrees(np.arccos(beta)):.3g}°"
    )
    assert browser["field"].text.endswith("× 60°")


def test_the_switches_the_apex_and_the_whole_sky(browser, smooth):
    browser.open(smooth.html)
    browser.set(typed=0.6, lon=100, lat=-10, aberration=False)
    seen = rays(browser.pixels(), (40, 25))
    assert_shows(browser.pixels(), seen, 0.6, (100, -10), aberration=False)
    browser.set(aberration=True, brightness=False)
    assert_shows(plain := browser.pixels(), seen, 0.6, (100, -10), weight=0)
    browser.set(grid=True)
    theta, phi = np.degrees(hp.vec2ang(source(seen, 0.6 * axes(100, -10)[0])[0].T))
    away = np.minimum(
        np.abs((theta + 15) % 30 - 15), np.abs((phi + 15) % 30 - 15) * np.sin(np.radians(theta))
    )
    drawn = np.abs(browser.pixels() - plain).max(axis=2).ravel() > 0.02
    assert drawn[(away < 0.03) & (np.abs(theta - 90) < 70)].all()  # meridians fade near a pole
    assert not drawn[away > 0.6].any()

    browser.set(grid=False, brightness=True, view="all-sky")
    picture = browser.pixels()
    height, width = picture.shape[:2]
    down, right = (np.mgrid[:height, :width] + 0.5 - [[[height / 2]], [[width / 2]]]) / (
        0.98 * width / 4
    )
    inside = right**2 / 4 + down**2 < 0.97
    local = hp.projector.MollweideProj().xy2vec(right[inside], -down[inside])
    assert_shows(picture[inside], axes(0, 0).T @ local, 0.6, (100, -10))


def test_the_mouse_keys_and_touch_at_a_phones_width(browser, smooth):
    from selenium.webdriver import ActionChains, Keys

    def check(zoom):
        picture = browser.pixels()
        assert_shows(picture, rays(picture, browser.state("look"), zoom), 0.5)

    browser.open(smooth.html, (360, 640))
    assert browser.run("return document.documentElement.scrollWidth") == 360
    assert browser["sky"].size["height"] > 360
    assert "Touch" in browser["help"].text
    browser.set(typed=np.tanh(np.arctanh(0.5) - 0.1))
    browser["sky"].send_keys("]")
    check(1)
    ActionChains(browser.driver).drag_and_drop_by_offset(browser["sky"], 60, -30).perform()
    browser["sky"].send_keys(Keys.LEFT, "-")
    check(0.8)
    assert browser.state("look") == pytest.approx([58.5, 20], abs=1.5)
    ActionChains(browser.driver).move_to_element(browser["sky"]).perform()
    browser.driver.execute_cdp_cmd(
        "Input.dispatchMouseEvent",
        {"type": "mouseWheel", "x": 99, "y": 99, "deltaX": 0, "deltaY": 200},
    )
    check(zoom := 0.8 * np.exp(-0.4))
    browser.touch([(100, 200)], [(150, 200)])
    browser.touch([(100, 200), (200, 200)], [(100, 200), (300, 200)])
    check(2 * zoom)
    clicked = source(axes(*browser.state("look"))[:1].T, 0.5 * axes(40, 25)[0])[0]
    ActionChains(browser.driver).double_click(browser["sky"]).perform()
    want = np.ravel(hp.vec2ang(clicked.T, lonlat=True))
    np.testing.assert_allclose(browser.state("apex"), want, atol=0.4)

    browser["more"].click()
    sizes = """const controls = "button, select, label, input:not([type=checkbox])";
        return [...document.querySelectorAll(controls)].filter((one) => one.offsetWidth)
            .map((one) => Math.min(one.offsetWidth, one.offsetHeight))"""
    assert min(browser.run(sizes)) >= 44


def test_at_the_top_speed_the_whole_sky_is_a_spot_and_the_cmb_glows(browser, smooth):
    from selenium.webdriver import Keys

    browser.open(smooth.html)
    browser["speed"].send_keys(Keys.END)
    assert browser["readout"].text.startswith("β = 0.9999995 · γ = 1000 ")
    browser["sky"].send_keys("+" * 24)
    browser.set(brightness=False)
    picture, beta = browser.pixels(), np.sqrt(1 - 1e-6)
    assert_shows(picture, seen := rays(picture, (40, 25), 1.25**24), beta, weight=0)

    kelvin = 2.7255 * source(seen, beta * axes(40, 25)[0])[1]
    assert kelvin.max() > 5400
    hot = kelvin > 1600
    browser.set(which="stars")
    browser.set(brightness=True)
    colours = browser.pixels().reshape(-1, 3)
    assert np.quantile(np.abs(colours[hot] - black_body(kelvin[hot])[1]), 0.99) < 0.01

    browser.set(which="cmb")  # which has no glow, so that the bar is true of every pixel
    low, high = legend(browser)
    bar = colormaps["RdBu_r"](np.log(kelvin / low) / np.log(high / low))[:, :3]
    np.testing.assert_allclose(browser.pixels().reshape(-1, 3), bar, atol=0.03)


@pytest.mark.parametrize(("beta", "presses"), [(0, 0), (0.7, 4), (0.9995, 14)])
def test_the_stars_have_their_places_colours_and_sizes(browser, beta, presses):
    browser.open(plot.page(beta=beta).html, (900, 800))
    browser["sky"].send_keys("+" * presses or "x")
    picture, vector = browser.pixels(), beta * axes(84, 0)[0]
    seen, flux, colour = starlight(vector)
    forward, east, north = axes(84, 0) @ seen.cartesian.xyz.value
    height, width = picture.shape[:2]
    unit = 1.25**presses * height / 2 / np.tan(np.radians(15))
    places = np.transpose(
        [width / 2, height / 2] - (unit * np.array([east, north]) / (1 + forward)).T
    ).T
    inside = np.flatnonzero(
        (np.abs(places - [width / 2, height / 2]) < height / 2 - 20).all(axis=1)
    )
    checked = 0
    for star in inside[np.argsort(-flux[inside])[:150]]:
        radius = 0.95 * dot(flux[star])[0]
        near = np.hypot(*(places - places[star]).T) < 3 * radius + 3
        if radius < 2 or flux[near].sum() > 1.05 * flux[star]:
            continue
        x, y = places[star].astype(int)
        np.testing.assert_allclose(picture[y, x], colour[star], atol=0.02)
        rows, columns = np.nonzero(picture.max(axis=2) > 0.6)
        own = np.hypot(columns - x, rows - y) < radius + 2
        assert (
            np.hypot(
                columns[own].mean() + 0.5 - places[star, 0],
                rows[own].mean() + 0.5 - places[star, 1],
            )
            < 0.6
        )
        assert np.sqrt(own.sum() / np.pi) == pytest.approx(radius, abs=0.5)
        checked += 1
    assert checked >= 4


def test_a_panorama_is_drawn_as_in_python(browser):
    lat, lon = np.meshgrid(
        np.linspace(89.5, -89.5, 180), np.linspace(179.5, -179.5, 360), indexing="ij"
    )
    photograph = 0.4 + 0.35 * hp.ang2vec(lon.ravel(), lat.ravel(), lonlat=True).reshape(180, 360, 3)
    browser.open(plot.page(photograph, beta=0.5).html)
    picture = browser.pixels()
    rest, doppler = source(rays(picture, (0, 0)), [0.5, 0, 0])
    np.testing.assert_allclose(
        picture.reshape(-1, 3), ((0.4 + 0.35 * rest) * doppler ** (1 / 2.2)).T, atol=0.03
    )


def test_text_stays_text_and_gaps_are_grey_in_a_notebook(browser):
    page = plot.page(np.where(SMOOTH > 1.2, np.nan, SMOOTH + 1e5), title=HOSTILE, unit=HOSTILE)
    browser.open(page._repr_html_(), (700, 660))
    assert browser.run("return [document.title, document.images.length]") == [HOSTILE, 0]
    assert browser["unit"].get_property("textContent") == HOSTILE
    picture = browser.pixels()
    level, grey = (
        1 + SLOPE @ rays(picture, (0, 0)),
        (np.abs(picture - 0.5) < 0.01).all(axis=2).ravel(),
    )
    assert grey[level > 1.23].all()
    assert not grey[level < 1.15].any()
    assert len(np.unique(picture[..., 1])) > 30  # the monopole has not taken the digits


def legend(browser):
    return [float(browser[end].text.replace("−", "-")) for end in ("low", "high")]


def test_the_dipole_rises_out_of_the_ripples(browser):
    browser.open(plot.page(sky="cmb", view="all-sky").html, (900, 700))
    assert 2.725 < legend(browser)[0] < legend(browser)[1] < 2.726

    def warmth():
        """Red less blue along the equator, ahead and behind."""
        picture = browser.pixels()
        band = picture[len(picture) // 2 - 40 : len(picture) // 2 + 40] @ [1, 0, -1]
        return band[:, 400:500].mean(), band[:, 30:80].mean()

    assert np.abs(warmth()).max() < 0.15
    browser.set(measure="km/s", typed=370)
    assert np.ptp(legend(browser)) == pytest.approx(2 * 3.36e-3, rel=0.1)
    assert warmth()[0] > 0.3 > -0.3 > warmth()[1]
    browser.set(measure="gamma", typed=1 / np.sqrt(1 - 0.9**2))
    assert legend(browser) == pytest.approx([0.625, 11.88], rel=0.01)
    assert warmth()[0] > 0.3 > -0.3 > warmth()[1]

    browser.set(which="ripples", typed=1000)
    assert "without the 2.7 K monopole" in browser["note"].text


def test_the_tour_follows_a_clicker_and_survives_a_reload(browser, stars):
    browser.open(stars.html, (900, 700))
    browser["tour"].click()
    lessons = [browser["words"].text]
    for _ in range(8):
        browser.press("PAGE_DOWN")
        lessons.append(browser["words"].text)
    assert len(set(lessons) - {""}) == 9
    assert all(symbol in " ".join(lessons) for symbol in ("speed β", "γ = 1/", "factor D"))
    browser.press("PAGE_UP", "PAGE_UP", "PAGE_UP")
    assert (browser["count"].text, browser["words"].text) == ("6 / 9", lessons[5])
    before = browser.pixels()
    browser.until('location.hash.endsWith("step=6")')
    browser.driver.refresh()
    browser.wait()
    assert browser["words"].text == lessons[5]
    assert np.abs(browser.pixels() - before).mean() < 1e-3


@pytest.mark.parametrize("bad", ["beta=2", "sky=<img src=x>", "step=99", "look=1", "__proto__=1&%"])
def test_the_bad_part_of_a_link_is_named_and_the_rest_is_shown(browser, smooth, bad):
    browser.open(smooth.html, fragment=f"#zoom=3&{bad}&beta=0.3.")
    picture = browser.pixels()
    assert_shows(picture, rays(picture, (40, 25), 3), 0.3)
    assert bad[:5] in browser["unread"].text
    assert browser.run("return document.images.length") == 0


def test_keys_work_after_any_button_and_play_pauses(browser, smooth):
    browser.open(smooth.html, (900, 700))
    for button in ("ahead", "behind", "here", "grid", "more", "fold", "fold", "reset"):
        browser[button].click()
        before = browser["readout"].get_property("value")
        browser.press("]")
        assert browser["readout"].get_property("value") != before
    browser.press("r", "SPACE")
    browser.until('!readout.value.startsWith("β = 0 ")')
    browser["play"].click()
    paused = browser["readout"].text
    browser.pixels()
    assert (browser["readout"].text, browser["play"].text) == (paused, "Play")
    browser["reset"].click()
    assert browser["readout"].text.startswith("β = 0 ")
    browser.set(preset="The Earth's orbit, 30 km/s")
    assert "29.78 km/s" in browser["readout"].text


def test_the_pointer_reads_a_star_and_a_double_click_flies_to_it(browser, stars):
    from selenium.webdriver import ActionChains

    browser.open(stars.html, (900, 800), "#beta=0.6")
    sirius = hp.ang2vec(101.287, -16.716, lonlat=True)
    seen, inverse_doppler = source(sirius[:, None], -0.6 * axes(84, 0)[0])
    forward, east, north = axes(84, 0) @ seen[:, 0]
    unit = browser["sky"].size["height"] / 2 / np.tan(np.radians(15)) / (1 + forward)
    point = ActionChains(browser.driver).move_to_element_with_offset
    browser.pixels()
    point(browser["sky"], round(-east * unit), round(-north * unit)).perform()
    at_rest, as_seen = np.degrees(np.arccos([sirius @ axes(84, 0)[0], forward]))
    assert browser["probe"].text == (
        f"Sirius (α CMa) · RA 101.3°, Dec −16.7° at rest · {at_rest:.1f}° from the apex at rest · "
        f"{as_seen:.1f}° as seen · D = {1 / inverse_doppler[0]:.2f}"
    )
    ActionChains(browser.driver).double_click().perform()
    assert [browser[name].get_property("value") for name in ("lon", "lat")] == ["101.29", "-16.72"]
    assert browser.run("return lon.scrollWidth <= lon.clientWidth")


def test_the_pointer_reads_a_map(browser, smooth):
    from selenium.webdriver import ActionChains

    browser.open(smooth.html, fragment="#beta=0.6")
    browser.pixels()
    ActionChains(browser.driver).move_to_element(browser["sky"]).perform()
    want = 2 * (1 + SLOPE @ axes(40, 25)[0])
    assert float(browser["probe"].text.split()[0]) == pytest.approx(want, abs=0.01)


def test_an_arrow_points_to_an_apex_that_is_out_of_view(browser, smooth):
    browser.open(smooth.html, fragment="#beta=0.5&apex=0,0&look=100,0")
    rows, columns = np.nonzero(browser.pixels("marks") @ [-1, 1, 0] > 0.3)
    assert columns.min() > 600  # longitude rises to the left
    assert rows.mean() == pytest.approx(browser["sky"].size["height"] / 2, abs=2)


def test_crowded_stars_add_their_light(browser, stars):
    """From afar the whole sky is one spot, which must be brighter than its brightest star."""
    browser.open(stars.html, (900, 700), "#beta=0.9999&view=all-sky&on=aberration")
    flux = catalogue().flux
    radius = np.sqrt(np.count_nonzero(browser.pixels().max(axis=2) > 0.6) / np.pi)
    assert 0.95 * dot(flux.sum())[0] - 1 < radius < 2 * 0.95 * dot(flux.sum())[0]
    assert radius > 0.95 * dot(flux[0])[0] + 1


def test_gaps_keep_their_share_of_the_sky(browser):
    holes = np.random.default_rng(1).random(SMOOTH.size) < 0.38
    page = plot.page(np.where(holes, np.nan, SMOOTH), view="all-sky", cmap="autumn")
    browser.open(page.html, (1200, 800))
    picture = browser.pixels()
    grey = (np.abs(picture - 0.5) < 0.01).all(axis=2).sum()
    assert grey / (grey + (picture[..., 0] > 0.99).sum()) == pytest.approx(holes.mean(), abs=0.02)


def test_a_phone_on_its_side_and_a_saved_picture(browser, smooth):
    browser.open(smooth.html, (667, 375), "#step=3")
    size = "return [document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
    assert browser.run(size) == [667, 375]
    assert browser["sky"].size["height"] > 240
    browser["leave"].click()
    browser["fold"].click()
    assert browser["sky"].size["height"] == 375
    shown = browser.pixels()
    browser.run("HTMLAnchorElement.prototype.click = function () { window.saved = this.href }")
    browser.run("save.click()")
    saved = decoded(browser.run("return window.saved"))
    assert np.mean(np.abs(saved - shown).max(axis=2) < 0.01) > 0.85
    assert saved.std() > shown.std() > 0.01


def test_it_says_when_there_is_no_webgl(browser, smooth):
    without = "<script>HTMLCanvasElement.prototype.getContext = () => null</script></head>"
    browser.open(smooth.html.replace("</head>", without))
    assert "WebGL 2" in browser["message"].text


def test_the_ring_holds_half_of_the_sky(browser, smooth):
    browser.open(smooth.html, (900, 700), "#beta=0.95")
    marks = browser.pixels("marks")
    ring = rays(marks, (40, 25))[
        :, np.ravel(marks @ [0.5, 0.5, -1] > 0.25) & np.ravel(marks[..., 0] > 0.9)
    ]
    assert np.median(axes(40, 25)[0] @ ring) == pytest.approx(0.95, abs=1e-3)


def test_no_step_of_the_tour_changes_both_speed_and_zoom(browser, stars):
    browser.open(stars.html, (900, 700))
    seen = []
    for _ in range(9):
        browser.press("PAGE_DOWN")
        picture = browser.pixels()
        if browser["which"].get_property("value") == "stars":
            seen.append((browser["readout"].text, browser["field"].text.split("×")[1]))
    assert all(old[0] == new[0] or old[1] == new[1] for old, new in itertools.pairwise(seen))
    assert "We zoom in" in browser["words"].text
    # The glow is white in the middle, and half as wide as the Moon's 0.52° in a field of 0.8°.
    height, width, _ = picture.shape
    assert picture[height // 2, width // 2].min() > 0.85
    assert np.mean(picture[:, width // 2, 0] > 0.5) * 0.8 == pytest.approx(0.26, abs=0.04)


def test_a_caption_stays_while_it_is_true_and_then_offers_the_way_back(browser, stars):
    browser.open(stars.html, (900, 700), "#step=3")
    words = browser["words"].text
    browser.press("+", "+", "+", "+")
    assert (browser["words"].text, browser["again"].is_displayed()) == (words, False)
    browser.set(typed=0.5)
    assert (browser["words"].text, browser.state("beta")) == ("", [0.5])
    browser.driver.refresh()
    browser.wait()
    browser["again"].click()
    assert (browser["words"].text, browser["count"].text) == (words, "3 / 9")


def test_leaving_the_tour_gives_back_the_view_from_before(browser, smooth):
    browser.open(smooth.html, (900, 700), "#beta=0.3&zoom=2")
    browser.press(*["PAGE_DOWN"] * 9, "ESCAPE")
    picture = browser.pixels()
    assert_shows(picture, rays(picture, (40, 25), 2), 0.3)


@pytest.mark.parametrize("sky", ["map", "stars", "cmb", "ripples"])
def test_each_switch_does_something_or_is_disabled(browser, smooth, sky):
    browser.open(smooth.html, (700, 700), f"#beta=0.6&sky={sky}&zoom=0.5")
    for switch in ("aberration", "brightness", "colour", "figures", "grid"):
        if browser[switch].is_enabled():
            before = browser.pixels() + browser.pixels("marks")
            browser[switch].click()
            assert np.abs(browser.pixels() + browser.pixels("marks") - before).max() > 0.1
            browser[switch].click()
    assert browser["brightness"].is_enabled() == (sky in ("map", "stars"))


def test_the_names_of_the_stars_go_with_them(browser, stars):
    browser.open(stars.html, (900, 700))
    assert browser.pixels("marks").any()
    browser.set(which="cmb")
    assert not browser.pixels("marks").any()


def clumps():
    l = np.arange(100)
    field = hp.alm2map(gaussian_alm((l + 5.0) ** -1.5, 0)[0], 64)
    return np.exp(field / field.std())


@pytest.mark.parametrize("law", [{}, {"frequency": 353 * u.GHz, "spectrum": "dust"}])
def test_the_pointer_and_the_legend_are_true_of_boost_map(browser, law):
    sky, options = clumps(), {"cmap": "gray", "beta": 0.9, "fov": 40}
    browser.open(plot.page(sky, **options, **law).html, (900, 700))
    picture = browser.pixels()
    height, width, _ = picture.shape
    seen = rays(picture, (0, 0), np.tan(np.radians(15)) / np.tan(np.radians(10)))
    boosted = boost_map(sky, [0.9, 0, 0], nside_out=1024, **law)
    want = hp.get_interp_val(boosted, *hp.vec2ang(seen.T)).reshape(height, width)
    for right, down in np.random.default_rng(0).integers(-220, 220, (12, 2)).tolist():
        words = browser.point(right, down).split()[0]
        if words.startswith("≈"):
            continue
        row, column = height // 2 + down, width // 2 + right
        last_digit = 10.0 ** decimal.Decimal(words).normalize().as_tuple().exponent
        nearby = want[row - 1 : row + 2, column - 1 : column + 2]
        assert nearby.min() - last_digit < float(words) < nearby.max() + last_digit

    ticks = [float(tick) for tick in browser["ticks"].text.split()]
    for share, tick in zip((0.25, 0.5), ticks[1:], strict=False):
        assert np.median(picture[np.abs(want / tick - 1) < 0.01]) == pytest.approx(share, abs=0.03)
    assert "logarithm" not in browser["note"].text


def test_the_pointer_of_a_galaxy(browser, galaxy):
    sky = hp.read_map(galaxy)
    browser.open(plot.page(sky, fov=30).html, (900, 700))
    fine = boost_map(sky, 0, nside_out=512)
    for right in range(-400, 400, 97):
        words = browser.point(right, 0).replace("−", "-")
        value, lon, lat = re.findall(r"[-\d.]+(?:e\S+)?", words)[:3]
        assert len(decimal.Decimal(value).normalize().as_tuple().digits) <= 3
        want = [
            hp.get_interp_val(fine, float(lon) + x, float(lat), lonlat=True) for x in (-0.05, 0.05)
        ]
        last_digit = 10.0 ** decimal.Decimal(value).normalize().as_tuple().exponent
        last_digit *= 10 if words.startswith("≈") else 1
        assert min(want) - last_digit < float(value) < max(want) + last_digit


def test_one_lit_pixel_sets_the_scale(browser):
    sky = np.zeros(12 * 512**2)
    sky[1234567] = 7
    lon, lat = hp.pix2ang(512, 1234567, lonlat=True)
    browser.open(plot.page(sky).html, fragment=f"#look={lon},{lat}")
    reading = browser.point(0, 0).split()[0]
    assert reading.startswith("≈")
    assert legend(browser)[1] == pytest.approx(float(reading[1:]), rel=0.6)
    assert "averaged" in browser["note"].text


@pytest.mark.parametrize(("measure", "text"), [("km/s", "300000"), ("gamma", "5000")])
def test_an_impossible_speed_changes_nothing(browser, smooth, measure, text):
    browser.open(smooth.html, (900, 700), "#beta=0.6")
    browser.set(measure=measure)
    browser["typed"].click()
    browser.run("typed.select()")
    browser.press(text, "ENTER")
    assert browser["readout"].text.startswith("β = 0.6 ")
    assert browser["typed"].get_property("validationMessage")
    browser.run("typed.select()")
    browser.press("2", "ENTER")
    assert not browser["readout"].text.startswith("β = 0.6 ")
    assert browser.run("return document.activeElement.id") == "sky"


def test_a_link_stops_play(browser, smooth):
    browser.open(smooth.html, (900, 700))
    browser["play"].click()
    browser.run('location.hash = "beta=0.25"')
    browser.until('play.textContent === "Play"')
    assert browser["readout"].text.startswith("β = 0.25 ")


@pytest.mark.parametrize("view", ["first-person", "all-sky"])
@pytest.mark.parametrize("look", ["40,25", "10,89", "200,-90"])
def test_a_drag_keeps_the_sky_under_the_pointer(browser, smooth, view, look):
    from selenium.webdriver import ActionChains

    def direction(words):
        lon, lat = re.search(r"lon (\S+)°, lat (\S+)°", words.replace("−", "-")).groups()
        return hp.ang2vec(float(lon), float(lat), lonlat=True)

    browser.open(smooth.html, (900, 700), f"#view={view}&look={look}")
    before = direction(browser.point(-120, 60))
    drag = ActionChains(browser.driver, 0).click_and_hold()
    for _ in range(4):
        drag.move_by_offset(60, -35)
    drag.release().perform()
    assert np.degrees(np.linalg.norm(direction(browser.point(120, -80)) - before)) < 0.3
    if view == "all-sky":
        browser["upright"].click()
        assert direction(browser.point(0, -100)) @ [0, 1, 0] == pytest.approx(0, abs=0.01)
        assert browser.state("look") == [0, 0]


def test_keys_that_are_not_meant_for_the_sky(browser, smooth):
    browser.open(smooth.html, (900, 700))
    browser["preset"].send_keys("")
    browser.press(*["DOWN"] * 4)
    assert browser["readout"].text.startswith("β = 0.1 ")
    assert browser.state("apex") == browser.state("look") == [40, 25]
    back = """return sky.dispatchEvent(new KeyboardEvent("keydown",
        {key: "ArrowLeft", altKey: true, bubbles: true, cancelable: true}))"""
    assert browser.run(back)  # nothing has cancelled it


def test_the_largest_pages_are_under_4_mb(cli):
    noise = np.random.default_rng(0).integers(0, 256, (1024, 2048, 3), np.uint8)
    Image.fromarray(noise).save("room.png")
    hp.write_map("sky.fits", SMOOTH, dtype=float)
    for command in ("demo", "plot room.png", "plot sky.fits --norm hist"):
        path = cli.folder / cli(f"{command} --web").out.strip()
        assert path.suffix == ".html"
        assert 1e6 < path.stat().st_size < 4e6
        assert "://" not in path.read_text("utf-8")


PHONE = (360, 640)
#: Records the box of each piece of text that is drawn on a canvas.
SPY = """window.written = [];
    const fill = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (words, x, y) {
        const half = this.measureText(words).width / 2;
        written.push([words, x - half, y - 7, x + half, y + 7]);
        fill.call(this, words, x, y);
    };"""


def tap(browser, x, y):
    for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
        browser.driver.execute_cdp_cmd(
            "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points}
        )


def test_a_flat_sky_reads_to_three_digits(browser):
    browser.open(plot.page(np.where(SMOOTH > 1.69, 99, np.pi), beta=0.1).html)
    assert browser.point(0, 0).split()[0] == f"{np.pi * (1.1 / 0.9) ** 0.5:.2f}"


def test_the_bar_has_arrows_where_it_clips_and_a_key_for_gaps(browser, smooth):
    def shown():
        return [browser[name].is_displayed() for name in ("under", "over", "gaps")]

    browser.open(smooth.html, (900, 700))
    assert shown() == [False, False, False]
    browser.set(typed=0.95)
    assert shown() == [False, True, False]
    browser.open(plot.page(np.where(SMOOTH > 1.6, np.nan, SMOOTH), min=1, max=2).html, (900, 700))
    assert shown() == [True, False, True]


def test_a_law_that_passes_its_table_is_marked_as_off_the_scale(browser):
    law = {"frequency": 353 * u.GHz, "spectrum": "dust"}
    browser.open(plot.page(SMOOTH, beta=0.9999995, cmap="gray", **law).html, (900, 700))
    assert browser.point(200, 0).startswith("off the scale: too faint")
    assert browser["under"].is_displayed()
    assert np.median(browser.pixels()) < 0.01
    browser.open(plot.page(SMOOTH, beta=0.9999995, fov=0.2, **law).html, (900, 700))
    want = 1.3 * doppler_map(1024, 0.9999995, **law)[0]
    assert float(browser.point(0, 0).split()[0]) == pytest.approx(want, rel=0.4)


def test_a_touch_stays_with_the_sky_when_the_options_open(browser, smooth):
    browser.open(smooth.html, PHONE)
    browser.pixels()
    tap(browser, 120, 230)
    before = browser["probe"].text
    assert browser["speed"].size["width"] > 300
    browser.run("more.click()")
    rows, columns = np.nonzero(browser.pixels("marks").min(axis=2) > 0.9)
    assert browser["probe"].text == before != ""
    assert np.ptp(rows) < 20
    assert columns.mean() < 170
    heights = 'return [...document.querySelectorAll(".over")].map((one) => one.offsetHeight)'
    assert sum(browser.run(heights)) < 0.35 * browser["sky"].size["height"]


def test_a_double_tap_zooms_and_keeps_the_apex(browser, smooth):
    browser.open(smooth.html, PHONE)
    browser.pixels()
    now = time.time()
    for n, kind in enumerate(["touchStart", "touchEnd"] * 2):
        event = {"type": kind, "touchPoints": [{"x": 90, "y": 300}] * (1 - n % 2)}
        browser.driver.execute_cdp_cmd(
            "Input.dispatchTouchEvent", event | {"timestamp": now + n / 20}
        )
    assert (browser.state("zoom"), browser.state("apex")) == ([2], [40, 25])


def test_a_picture_from_a_phone_has_the_whole_view_and_whole_captions(browser):
    browser.open(plot.page(SMOOTH, beta=0.5, title="My dust", unit="MJy/sr").html, PHONE)
    whole = browser.pixels().shape
    browser["more"].click()
    browser.pixels()
    browser.run("HTMLAnchorElement.prototype.click = function () { window.saved = this.href }")
    written = browser.run(SPY + "save.click(); return written")
    assert decoded(browser.run("return window.saved")).shape == whole
    assert all(left >= 0 and right <= PHONE[0] for _, left, _, right, _ in written)
    words = " ".join(one[0] for one in written)
    assert all(part in words for part in ("My dust", "within 60°", "MJy/sr"))


@pytest.mark.parametrize("focus", ["speed", "which", "typed", "play"])
def test_the_tours_keys_work_wherever_it_began(browser, stars, focus):
    browser.open(stars.html, (900, 700))
    browser.run("arguments[0].focus()", browser[focus])
    browser.press("PAGE_DOWN", "SPACE", "SPACE", "SPACE", "PAGE_UP")
    assert browser["count"].text == "3 / 9"
    browser.press("SPACE", "SPACE")
    assert "simulated" in browser["words"].text
    assert "simulated" in browser["note"].text
    browser.press("ESCAPE")
    assert browser["options"].is_displayed()


def test_letters_in_a_menu_capitals_and_altgr(browser, smooth):
    browser.open(smooth.html, (900, 700), "#beta=0.6")
    browser.run("which.focus()")
    browser.press("cmb r")
    assert browser["readout"].text.startswith("β = 0.6 ")
    browser.run("sky.focus()")
    browser.press("R", "H")
    assert browser["readout"].text.startswith("β = 0 ")
    assert not browser["controls"].is_displayed()
    browser.run("""sky.dispatchEvent(new KeyboardEvent("keydown",
        {key: "]", ctrlKey: true, altKey: true, bubbles: true}))""")
    assert browser["readout"].text.startswith("β = 0.0997 ")


@pytest.mark.parametrize(
    ("text", "unit", "says"),
    [("1,5", "gamma", "γ = 1.50"), ("370", "km/s", "370 km/s"), ("0,8", "gamma", "β = 0.8 ")],
)
def test_a_number_may_come_before_its_unit(browser, smooth, text, unit, says):
    from selenium.webdriver.support.select import Select

    browser.open(smooth.html, (900, 700))
    browser["typed"].click()
    browser.run("typed.select()")
    browser.press(text)
    Select(browser["measure"]).select_by_value(unit)
    assert says in browser["readout"].text


@pytest.mark.parametrize("size", [(900, 700), PHONE])
@pytest.mark.parametrize("gamma", [2, 200, 240, 1000])
def test_no_label_covers_another(browser, stars, gamma, size):
    browser.open(stars.html, size, f"#beta={np.sqrt(1 - gamma**-2)}&zoom={max(gamma / 4, 0.5):g}")
    browser.pixels()
    browser.run(SPY + 'speed.dispatchEvent(new Event("input"))')
    browser.pixels()
    boxes = {words: box for words, *box in browser.run("return written")}
    assert "apex" in boxes
    assert ("the size of the Moon" in boxes) == (gamma in (200, 240))
    assert any(words.startswith("half of the sky") for words in boxes) or gamma == 2
    for a, b in itertools.combinations(boxes.values(), 2):
        assert a[2] < b[0] or b[2] < a[0] or a[3] < b[1] or b[3] < a[1]


@pytest.mark.parametrize("view", ["first-person", "all-sky"])
def test_scrolling_zooms_toward_the_pointer(browser, smooth, view):
    browser.open(smooth.html, (900, 700), f"#view={view}")
    before = browser.point(-200, 80)
    x, y = 250, browser["sky"].size["height"] // 2 + 80
    wheel = {"type": "mouseWheel", "x": x, "y": y, "deltaX": 0, "deltaY": -400}
    browser.driver.execute_cdp_cmd("Input.dispatchMouseEvent", wheel)
    assert browser.state("zoom")[0] > 2
    places = [re.findall(r"[\d.]+(?=°)", words)[:2] for words in (before, browser.point(-200, 80))]
    np.testing.assert_allclose(*np.array(places, float), atol=0.3)


def test_the_whole_sky_opens_as_maps_show_it(browser):
    browser.open(plot.page(SMOOTH, direction=[0, 1, 1], view="all-sky").html, (900, 700))
    assert re.search(r"lon (0|360)\.0°, lat −?0\.[0-2]°", browser.point(0, 0))


def test_the_cmb_reads_to_enough_digits_to_show_its_dipole(browser):
    browser.open(plot.page(sky="cmb", view="all-sky", beta=1.2336e-3).html, (900, 700))
    low, high = legend(browser)
    ahead, behind = (float(browser.point(right, 0).split()[0]) for right in (0, 430))
    assert low < behind < ahead < high
    assert (ahead, behind) == pytest.approx((2.7255 + 3.36e-3, 2.7255 - 3.36e-3), abs=3e-4)


@pytest.mark.parametrize("measure", ["km/s", "gamma"])
def test_the_number_and_its_unit_agree_after_going_back(browser, smooth, measure):
    from selenium.webdriver.support.select import Select

    browser.open(smooth.html, (900, 700), "#beta=0.6")
    Select(browser["measure"]).select_by_value(measure)
    browser.run("addEventListener('unload', () => {})")  # so that the page is loaded afresh
    browser.driver.get("about:blank")
    browser.driver.back()
    browser.wait()
    browser.pixels()
    shown = browser.run("return [measure.value, +typed.value]")
    assert shown in (["beta", 0.6], ["gamma", 1.25], ["km/s", 179900])


def test_a_speed_that_has_taken_effect_is_converted(browser, smooth):
    browser.open(smooth.html, (900, 700))
    browser.set(measure="km/s")
    browser["typed"].click()
    browser.run("typed.select()")
    browser.press("370", "TAB")
    for unit in ("gamma", "beta"):
        browser.press("UP")
        assert browser["measure"].get_property("value") == unit
        assert "(370 km/s)" in browser["readout"].text


def test_no_menu_cuts_its_choice_on_a_phone(browser, smooth):
    browser.open(smooth.html, PHONE)
    spare = """const [menu] = arguments, copy = menu.cloneNode();
        copy.add(new Option(menu.selectedOptions[0].text));
        copy.style.width = "auto";
        menu.after(copy);
        const spare = menu.offsetWidth - copy.offsetWidth;
        copy.remove();
        return spare;"""
    for name in ("γ = 1000", "The Sun's motion, 370 km/s"):
        browser.set(preset=name)
        assert browser.run(spare, browser["preset"]) >= 0
        assert browser.run("return document.documentElement.scrollWidth") == PHONE[0]


@pytest.mark.parametrize(
    ("step", "change"), [(1, "apex=200,10"), (2, "zoom=4"), (5, "zoom=3"), (8, "zoom=0.6")]
)
def test_a_caption_that_is_no_longer_true_offers_the_way_back(browser, stars, step, change):
    browser.open(stars.html, (900, 700), f"#step={step}&{change}")
    assert browser["words"].text == ""
    browser["again"].click()
    assert browser["words"].text != ""


@pytest.mark.parametrize("size", [PHONE, (667, 375), (1400, 800)])
def test_every_step_opens_with_its_words(browser, stars, size):
    browser.open(stars.html, size)
    for _ in range(9):
        browser.press("PAGE_DOWN")
        assert browser["words"].text != ""


def test_the_whole_sky_opens_upright_after_a_drag(browser, smooth):
    browser.open(smooth.html, (900, 700), "#look=10,-80&roll=170")
    browser.set(view="all-sky")
    assert browser.state("look") == [0, 0]
    assert re.search(r"lon 0\.0°, lat [1-9]", browser.point(0, -100))


@pytest.mark.parametrize("beta", [0.99, 0.995, 0.997, 0.998])
def test_the_ring_keeps_off_the_word_apex(browser, smooth, beta):
    browser.open(smooth.html, (900, 700), f"#beta={beta}")
    browser.pixels()
    browser.run(SPY + 'speed.dispatchEvent(new Event("input"))')
    is_ring = browser.pixels("marks") @ [0.5, 0.5, -1] > 0.25
    boxes = {words: box for words, *box in browser.run("return written")}
    left, top, right, bottom = map(round, boxes["apex"])
    assert is_ring.any() and not is_ring[top:bottom, left:right].any()


@pytest.mark.parametrize("look", ["0,80", "60,70", "300,70", "300,-60"])
def test_no_caption_or_button_covers_the_arrow(browser, smooth, look):
    browser.open(smooth.html, PHONE, f"#beta=0.5&apex=0,0&look={look}")
    is_arrow = browser.pixels("marks") @ [-1, 1, 0] > 0.3
    boxes = """return [...document.querySelectorAll(".over > *, #fold")]
        .map((one) => one.getBoundingClientRect()).map((r) => [r.left, r.top, r.right, r.bottom])"""
    assert is_arrow.any()
    for left, top, right, bottom in np.rint(browser.run(boxes)).astype(int):
        assert not is_arrow[top:bottom, left:right].any()


def test_a_disabled_switch_says_why_and_the_sky_shows_its_focus(browser, smooth):
    browser.open(smooth.html, (900, 700))
    for sky in ("map", "cmb", "stars"):
        browser.set(which=sky)
        for name in ("brightness", "colour", "figures"):
            words = browser.run("return arguments[0].parentElement.innerText", browser[name])
            assert ("(" in words) != browser[name].is_enabled()
    outlines = [
        browser.run(f"{name}.focus(); return getComputedStyle(sky).outlineStyle")
        for name in ("sky", "play")
    ]
    assert outlines == ["solid", "none"]


def test_a_maps_own_words_are_shown_whole_and_plainly(browser):
    title = "HFI_SkyMap_353-psb_2048_R3.01_full_thermal_dust_after_component_separation"
    unit = r"$\mu\mathrm{K}_{\rm CMB}^2\,\mathrm{sr}^{-1}$"
    page = plot.page(SMOOTH, beta=0.5, title=title, unit=unit, coord="E", norm="log")
    browser.open(page.html, PHONE)
    assert browser["name"].text == title
    assert browser["unit"].find_element("tag name", "img").is_displayed()
    assert browser.run("return getComputedStyle(note, '::before').content") == '"·"'
    assert browser["frame"].get_property("textContent") == "Apex (ecliptic)"
    browser.run("HTMLAnchorElement.prototype.click = () => {}")
    written = browser.run(SPY + "save.click(); return written")
    assert all(left >= 0 and right <= PHONE[0] for _, left, _, right, _ in written)
    assert title in "".join(words for words, *_ in written)


def test_numbers_have_one_style(browser, stars):
    browser.open(stars.html, (900, 700), "#sky=ripples&apex=0,-0.02&look=0,-0.02&zoom=1000")
    assert "Dec 0.0°" in browser.point(0, 0)
    browser.set(preset="γ = 100")
    assert "γ = 100 · D ahead = 200 · D behind = 0.0050 " in browser["readout"].text
    browser.set(preset="γ = 1000")
    assert browser.point(0, 0).endswith("D = 2000")
    browser.open(plot.page(1e-7 * SMOOTH).html, (900, 700))
    assert browser.point(0, 0).startswith("1.30×10⁻⁷ ")
