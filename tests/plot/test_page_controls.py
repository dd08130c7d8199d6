"""The page as a teacher and a student use it: keys, taps, labels and saved pictures."""

import decimal
import time

import healpy as hp
import numpy as np
import pytest
from browser import decoded

from hpaberr import plot

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

SMOOTH = 2 + hp.pix2vec(16, np.arange(3072))[2]
#: It notes the box of each text that is drawn on a canvas, and keeps a saved picture.
SPY = """window.written = [];
const fillText = CanvasRenderingContext2D.prototype.fillText;
CanvasRenderingContext2D.prototype.fillText = function (words, x, y) {
  written.push({ canvas: this.canvas, words, x, y, half: this.measureText(words).width / 2 });
  fillText.call(this, words, x, y);
};
HTMLAnchorElement.prototype.click = function () { window.saved = this.href; };"""
SAVED_WORDS = """document.getElementById("save").click();
return written.filter(({ canvas }) => canvas === written.at(-1).canvas)
    .map(({ words, x, y, half }) => [words, x, y, half]);"""


@pytest.fixture(scope="module")
def stars():
    return plot.page().html


def test_as_many_steps_down_as_up_lead_to_rest(browser, stars):
    browser.open(stars)
    browser.press(*"]]][[[")
    assert browser["readout"].text.startswith("β = 0 ·")


def test_in_the_tour_the_arrows_look_around_and_orion_is_named(browser, stars):
    browser.open(stars, (900, 700))
    browser.run(SPY)
    browser.press("PAGE_DOWN")
    before = browser.state("look")
    assert "Orion" in browser.run("return written.map(({ words }) => words)")
    browser.press("RIGHT", "UP")
    assert browser.state("step") == [1]
    assert browser.state("look") != before


def test_the_last_step_keeps_the_focus(browser, stars):
    browser.open(stars, fragment="#step=8")
    browser["next"].send_keys(" ")
    assert browser.state("step") == [9]
    assert browser["next"].get_attribute("aria-disabled") == "true"
    assert browser.run("return document.activeElement.id") == "next"


def test_the_speed_of_light_is_refused_with_a_reason(browser, stars):
    browser.open(stars, (900, 700))
    browser.run("arguments[0].select()", browser["typed"])
    browser.press("1", "TAB")
    assert "up to γ = 1000" in browser["unread"].text
    browser.press("TAB")
    assert browser["typed"].get_attribute("value") == "0"


def test_the_constellations_are_drawn_beside_the_glow(browser, stars):
    browser.open(stars, (900, 700), "#beta=0.9999995&zoom=200")
    with_lines = browser.pixels("marks")
    browser.set(figures=False)
    assert (with_lines != browser.pixels("marks")).any()


@pytest.mark.parametrize("size", [(1280, 720), (900, 700), (740, 360)])
def test_no_words_of_a_saved_picture_overlap(browser, stars, size):
    browser.open(stars, size, "#step=6")
    browser.pixels()
    browser.run(SPY)
    words = browser.run(SAVED_WORDS)
    assert any(text.startswith("half of the sky:") for text, *_ in words)
    for n, (_, x, y, half) in enumerate(words):
        for _, other_x, other_y, other_half in words[:n]:
            assert abs(x - other_x) > half + other_half or abs(y - other_y) >= 14


def test_an_apex_under_the_captions_has_an_arrow(browser, stars):
    browser.open(stars, (1280, 720), "#sky=cmb&beta=0.5&look=30,-35")
    is_green = np.abs(browser.pixels("marks") * 255 - [0x7F, 0xE0, 0xA8]).max(axis=2) < 30
    script = (
        'return [...document.querySelectorAll(".over > *")].map((one) => [one.offsetWidth, one])'
    )
    for width, caption in browser.run(script):
        x, y, height = (int(caption.rect[key]) for key in ("x", "y", "height"))
        is_green[y : y + height, x : x + width] = False
    assert is_green.sum() > 15


def test_another_tap_or_reset_clears_the_reading(browser, stars):
    def tap():
        time.sleep(0.4)  # or it would be a double tap
        browser.touch([(200, 200)], [(200, 200)])
        browser.pixels()
        return browser["probe"].is_displayed()

    browser.open(stars, (390, 700))
    assert [tap(), tap(), tap()] == [True, False, True]
    browser.run(SPY + 'document.getElementById("save").click()')
    pinned = decoded(browser.run("return saved"))
    browser.press("r")
    assert not browser["probe"].is_displayed()
    browser.run('document.getElementById("save").click()')
    np.testing.assert_array_equal(decoded(browser.run("return saved")), pinned)


def test_a_phone_held_sideways_shows_that_the_options_scroll(browser):
    browser.open(plot.page(SMOOTH).html, (740, 360))
    assert not browser["below"].is_displayed()
    browser["more"].click()
    browser.pixels()
    assert browser["below"].is_displayed()
    browser.run("arguments[0].scrollTop = 1e4", browser["controls"])
    browser.pixels()
    assert not browser["below"].is_displayed()
    script = """return Math.min(...[...document.querySelectorAll("body *")]
        .map((one) => parseFloat(getComputedStyle(one).fontSize)))"""
    assert browser.run(script) >= 12


def test_beside_a_compact_source_every_digit_is_right(browser, galaxy):
    sky = hp.read_map(galaxy).astype(float)
    around = np.median(sky[hp.get_all_neighbours(64, np.arange(len(sky)))], axis=0)
    sharpest = np.argsort(np.abs(np.log(sky / around)))[::-1]
    browser.open(plot.page(sky).html, (500, 500))
    beside_m31 = hp.ang2pix(64, 121.6406, -20.7424, lonlat=True)
    for n, pixel in enumerate([beside_m31, *sharpest[[3, 30, 100, 300, 1000, 3000, 10000]]]):
        lon, lat = hp.pix2ang(64, pixel, lonlat=True)
        browser.run(f'location.hash = "beta=0&look={lon},{lat}&zoom=100"')
        number, sign, error = browser.point(n % 2, 0).split()[:3]
        digits = decimal.Decimal(number.lstrip("≈"))
        is_padded = number.startswith("≈") and "." not in number
        last_digit = 10.0 ** (digits.normalize() if is_padded else digits).as_tuple().exponent
        assert abs(float(digits) - sky[pixel]) <= (float(error) if sign == "±" else last_digit)


def test_a_reading_keeps_its_zeros_and_stands_apart_from_its_unit(browser):
    browser.open(plot.page(SMOOTH, unit="10^-3 MJy/sr").html, (900, 700))
    assert browser.point(0, 0).startswith("2.00 × 10^-3 MJy/sr · ")


def test_matplotlib_draws_the_mathematics_of_a_label(browser):
    unit, title = r"$\langle T\rangle$", r"$\bar{n}$ of quasars"
    browser.open(plot.page(SMOOTH, unit=unit, title=title).html, (900, 700))
    browser.point(0, 0)
    for name, label in (("unit", unit), ("probe", unit), ("name", title)):
        image = browser[name].find_element("tag name", "img")
        assert image.get_attribute("alt") == label
        assert 10 < image.rect["height"] < 25
    browser.run(SPY)
    assert not any("$" in text for text, *_ in browser.run(SAVED_WORDS))
    assert "$" not in browser["which"].text + browser.driver.title
