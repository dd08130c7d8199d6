"""The examples run, at a small size, and say what they should."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import healpy as hp
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_a_folder_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_one_liner(capsys):
    runpy.run_path(str(ROOT / "examples" / "one_liner.py"))["main"](16)
    says = r"rms of 47 uK\n.* by 0\.48 uK\n.* leaves 0\.000\d+ uK"
    assert re.search(says, capsys.readouterr().out)
    assert Path("one_liner.png").stat().st_size > 10000


@pytest.mark.slow
def test_the_beam_mends_the_sky_and_makes_the_noise_lopsided():
    found = runpy.run_path(str(ROOT / "examples" / "observed_map.py"))["main"](128, 2)
    auto, cross = found["deboosted with the beam"]
    assert abs(cross).max() < 3e-4
    assert 0.01 < auto[6] < 0.02  # at l = 2100
    for name in ("as observed", "deboosted without the beam"):
        assert abs(found[name][1]).max() > 0.005


@pytest.mark.slow
def test_the_suns_motion_is_in_plancks_sky(real_data):
    subprocess.run([sys.executable, real_data / "planck" / "unpack.py", "."], check=True)
    main = runpy.run_path(str(ROOT / "examples" / "planck_velocity.py"))["main"]
    (seen, error), (left, _) = main(["smica.fits", "mask.fits", "beam.txt", "--nsims", "20"])
    assert 70 < error < 150
    assert abs(seen - 370) < 2 * error < seen
    assert seen - left == pytest.approx(370, rel=0.15)


@pytest.mark.slow
def test_our_motion_explains_half_of_the_quasars_dipole(real_data):
    main = runpy.run_path(str(ROOT / "examples" / "quasar_dipole.py"))["main"]
    seen, at_rest = main(real_data / "catwise" / "quasars_nside64.fits.gz")
    assert np.linalg.norm(seen) == pytest.approx(0.0152, abs=2e-4)
    ours = 5.893 * 369.82 / 299792.458 * hp.ang2vec(264.021, 48.253, lonlat=True)
    assert np.linalg.norm(seen - at_rest - ours) < 0.02 * np.linalg.norm(ours)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*first-order estimate")
def test_the_measured_velocity_has_the_error_that_is_forecast(capsys):
    runpy.run_path(str(ROOT / "examples" / "measure_velocity.py"))["main"](32, 60, 40, 60)
    words = r"is (\d+) km/s\n.*\n  both: .* (\S+) \+/- (\d+), scatter (\d+), reported (\d+)"
    found = re.search(words, capsys.readouterr().out).groups()
    forecast, mean, error, scatter, reported = map(float, found)
    assert abs(mean - 370) < 3 * error
    assert scatter == pytest.approx(reported, rel=0.4)  # 3σ, for so few skies
    assert reported == pytest.approx(forecast, rel=0.4)


@pytest.mark.slow
@pytest.mark.parametrize(("nside", "most"), [(16, 2), (32, 1.3)])
def test_on_beamed_skies_the_default_is_near_the_better_of_the_other_routes(nside, most):
    """docs/accuracy.md states both bounds. The default takes the ring route from nside 32."""
    assert runpy.run_path(str(ROOT / "benchmarks" / "sweep.py"))["main"](".", nside, 1) < most


@pytest.mark.slow
def test_the_paper(capsys):
    runpy.run_path(str(ROOT / "examples" / "paper.py"))["main"]("figures")
    output = capsys.readouterr().out
    assert "3000   0   1.00000  -0.26021  -0.2602217" in output
    shares = re.findall(r"add (\S+)%", output)
    assert [0 < float(share) < 1 for share in shares] == [True, True]
    assert len(list(Path("figures").glob("fig?.png"))) == 6


@pytest.mark.slow
def test_the_benchmark_reports_small_errors():
    command = [sys.executable, ROOT / "benchmarks" / "benchmark.py", "--nside", "16", "--slow"]
    output = subprocess.check_output(
        [*command, "--only", "alm", "maps", "observed", "kernel", "auto", "file"],
        encoding="utf-8",
        env={**os.environ, "PYTHONUTF8": "1"},
    )
    assert re.search(r"lmax 47, T \| \S+ s, \de-1[2-6]", output)
    assert re.search(r"`lmax=32` \| \S+ s, \de-1[1-6]", output)
    assert re.search(r"`method=\"rotate\"`, lmax 16 \| \S+ s, \de-1[2-6]", output)
    assert output.count("times the boost of I, Q and U") == 2


@pytest.mark.slow
def test_the_pictures_and_the_constants_of_the_methods(capsys):
    runpy.run_path(str(ROOT / "benchmarks" / "methods.py"))["main"](".", nside=32)
    rows = {
        name: cells
        for _, name, *cells, _ in (line.split("|") for line in capsys.readouterr().out.splitlines())
    }
    assert float(rows[" nothing "][1]) < 1e-4
    assert float(rows[" no unmixing "][1]) > 3
    assert float(rows[" no estimate at the poles "][2]) > 100
    assert {path.name for path in Path().glob("*.png")} - {"dust.png"} == {"rings.png", "sharp.png"}


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{p.name}" for p in sorted(ROOT.glob("docs/*.md")))]
)
def test_the_code_in_the_manual_runs(page):
    text, names = (ROOT / page).read_text("utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        if "pixell" not in block:  # test_pixell.py runs that
            exec(block, names)
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [link for link in links if not (ROOT / page).parent.joinpath(link).exists()] == []
