"""The built manual on a phone. HPABERR_TEST_SITE names the folder that Sphinx wrote."""

import json
import os
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

#: What runs off the screen, which equations scroll, and what scrolls with nothing to show it.
FAULTS = """
document.querySelectorAll("details").forEach((answer) => (answer.open = true));
const parts = [...document.querySelectorAll("article *")]
    .filter((one) => one.getClientRects().length);
const clips = (one) => getComputedStyle(one).overflowX !== "visible";
const scrolls = (one) => /auto|scroll/.test(getComputedStyle(one).overflowX)
    && one.scrollWidth > one.clientWidth + 2;
const isClipped = (one) => one.tagName !== "ARTICLE"
    && (clips(one.parentElement) || isClipped(one.parentElement));
const hasCue = (one) => getComputedStyle(one).backgroundAttachment.includes("local");
const runsOff = (one) => one.getBoundingClientRect().right > innerWidth;
const words = (some) => some.map((one) => `${one.tagName} ${one.textContent.slice(0, 60)}`);
return [
    ...words(parts.filter((one) => runsOff(one) && !isClipped(one))),
    ...words(parts.filter((one) => scrolls(one) && (one.matches(".equation") || !hasCue(one)))),
];
"""


@pytest.fixture(scope="module")
def site():
    folder = os.environ.get("HPABERR_TEST_SITE")
    if not folder:
        pytest.skip("set HPABERR_TEST_SITE to the folder of the built manual")
    return Path(folder).resolve()


@pytest.mark.parametrize("width", [360, 1280])
def test_every_page_fits_with_its_answers_open(browser, site, width):
    metrics = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.driver.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
    pages = [page for page in sorted(site.rglob("*.html")) if page.name != "fly.html"]
    assert len(pages) > 50
    faults = {}
    for page in pages:
        browser.driver.get(page.as_uri())
        faults[str(page.relative_to(site))] = browser.run(FAULTS)[:6]
    assert {page: found for page, found in faults.items() if found} == {}


def test_the_notebooks_hold_no_progress_bars(site):
    notebooks = sorted(site.glob("lessons/*.ipynb"))
    assert len(notebooks) == 6
    for path in notebooks:
        cells = json.loads(path.read_text("utf-8"))["cells"]
        outputs = json.dumps([cell.get("outputs") for cell in cells])
        assert "image/png" in outputs
        assert not any(sign in outputs for sign in ("step/s", "jupyter.widget", '"stderr"'))


def test_a_heading_of_the_reference_stays_on_one_line(browser, site):
    metrics = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.driver.get((site / "generated/hpaberr.effective_doppler_weight.html").as_uri())
    script = """const name = document.createRange();
        name.selectNode(document.querySelector("article h1").firstChild);
        return name.getClientRects().length;"""
    assert browser.run(script) == 1


def test_the_names_of_functions_have_room(site):
    page = (site / "lessons/2-doppler-factor.html").read_text("utf-8")
    assert 'rspace="0.17em">cos</mo>' in page
    assert "<mi>cos</mi>" not in page
