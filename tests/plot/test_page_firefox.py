"""Firefox draws the page as Chromium does."""

import json
import os
import shutil
import subprocess

import healpy as hp
import numpy as np
import pytest
from browser import decoded

from hpaberr import plot

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

PREFERENCES = {
    "browser.dom.window.dump.enabled": True,
    "dom.allow_scripts_to_close_windows": True,
    "webgl.force-enabled": True,
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
}
VIEWS = ["#sky=stars&beta=0.9", "#sky=map&beta=0.6&view=all-sky"]
SIZE = "<style>main { flex: none; width: 600px; height: 360px }</style>"
#: It prints each view, and closes the browser.
REPORT = f"""<script type="module">
const pause = (time) => new Promise((then) => setTimeout(then, time));
const frame = () => new Promise(requestAnimationFrame);
while (!document.querySelector("[data-ready], #message:not([hidden])")) await pause(50);
for (const view of {json.dumps(VIEWS)}) {{
  const followed = new Promise((then) => addEventListener("hashchange", then));
  location.hash = view;
  await followed, await frame(), await frame();
  dump(`\\n${{document.getElementById("sky").toDataURL()}}\\n`);
}}
close();
</script>"""


def in_firefox(html, folder):
    firefox = shutil.which("firefox-esr") or shutil.which("firefox")
    if not (firefox and shutil.which("xvfb-run")):
        (pytest.fail if os.environ.get("HPABERR_TEST_PROGRAMS") else pytest.skip)("no Firefox")
    lines = (f'user_pref("{key}", {json.dumps(value)});' for key, value in PREFERENCES.items())
    (folder / "user.js").write_text("\n".join(lines))
    (folder / "page.html").write_text(html + REPORT, "utf-8")
    screen = ["xvfb-run", "-a", "-s", "-screen 0 800x760x24", "timeout", "120"]
    done = subprocess.run(
        [*screen, firefox, "--no-remote", "--profile", folder, (folder / "page.html").as_uri()],
        env=os.environ | {"HOME": str(folder), "LIBGL_ALWAYS_SOFTWARE": "1"},
        capture_output=True,
        text=True,
    )
    return [decoded(line) for line in done.stdout.splitlines() if line.startswith("data:image")]


def test_the_stars_and_a_map_are_the_same_in_both_browsers(browser, tmp_path):
    x, y, z = hp.pix2vec(32, np.arange(12 * 32**2))
    html = plot.page(2 + np.sin(9 * x) * np.cos(7 * y) + z / 2).html + SIZE
    for view, theirs in zip(VIEWS, in_firefox(html, tmp_path), strict=True):
        browser.open(html, (800, 700), view)
        ours = browser.pixels()
        assert ours.std() > 0.03
        assert np.abs(theirs - ours).sum() < 0.02 * ours.sum()
