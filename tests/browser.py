"""A real headless Chromium, for the tests of the page and of the manual."""

import base64
import contextlib
import io
import os
import shutil
import urllib.parse

import numpy as np
import pytest
from PIL import Image

FLAGS = """--headless --use-angle=swiftshader --enable-unsafe-swiftshader --disable-quic
    --no-first-run --disable-background-networking --disable-component-update --disable-sync"""


class Browser:
    def __init__(self, driver, folder):
        self.driver, self.folder, self.run = driver, folder, driver.execute_script

    def open(self, html, size=(640, 560), fragment=""):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        (self.folder / "page.html").write_text(html, "utf-8")
        self.driver.get("about:blank")  # or a new fragment alone would not load the page
        self.driver.get((self.folder / "page.html").as_uri() + fragment)
        if html.startswith("<iframe"):
            self.driver.switch_to.frame(0)
        self.wait()

    def wait(self):
        self.until('document.querySelector("[data-ready], #message:not([hidden])")')

    def until(self, condition):
        self.driver.execute_async_script(
            f"const wait = () => {condition} ? arguments[0]() : setTimeout(wait, 20); wait();"
        )

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def set(self, **values):
        for name, value in values.items():
            script = """const [one, value] = arguments;
                one[one.type === "checkbox" ? "checked" : "value"] = value;
                one.dispatchEvent(new Event("input", {bubbles: true}));"""
            self.run(script, self[name], value)

    def state(self, key):
        """Some numbers from the link, once it is up to date."""
        self.driver.execute_async_script("setTimeout(arguments[0], 400)")
        text = dict(urllib.parse.parse_qsl(self.run("return location.hash")[1:]))[key]
        return [float(number) for number in text.split(",")]

    def point(self, right, down):
        """Put the mouse so far from the middle of the sky, and return what the page says of it."""
        from selenium.webdriver import ActionChains

        self.pixels()
        ActionChains(self.driver, 0).move_to_element_with_offset(self["sky"], right, down).perform()
        return self["probe"].text

    def touch(self, *moments):
        for kind, points in zip(
            ("touchStart", "touchMove", "touchEnd"), [*moments, []], strict=True
        ):
            points = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(points)]
            self.driver.execute_cdp_cmd(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points}
            )

    def press(self, *keys):
        """Send keys, by name or as letters, to whatever has the focus."""
        from selenium.webdriver import ActionChains, Keys

        ActionChains(self.driver).send_keys(*(getattr(Keys, key, key) for key in keys)).perform()

    def pixels(self, canvas="sky"):
        script = """const read = () => arguments[1](arguments[0].toDataURL());
            const next = (then) => () => requestAnimationFrame(then);
            next(next(next(read)))();"""
        return decoded(self.driver.execute_async_script(script, self[canvas]))


def decoded(url):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))))[..., :3] / 255


@contextlib.contextmanager
def started(folder):
    # Ubuntu's chromium is a snap, which cannot start its sandbox for an ordinary user.
    names = ("google-chrome", "chromium", "chromium-browser")
    binary = next(filter(None, map(shutil.which, names)), None)
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("HPABERR_TEST_PROGRAMS") else pytest.skip)("no Chromium")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.set_script_timeout(120)
        yield Browser(chrome, folder)
        assert chrome.get_log("browser") == []
