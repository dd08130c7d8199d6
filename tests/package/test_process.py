"""Threads, forks, interrupts, progress bars and imports."""

import multiprocessing
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from reference import OBLIQUE

import hpaberr
from hpaberr import _threads, boost_map

METHODS = ["auto", "rings", "rotate", "direct", "remap", "pixel"]
MAPS = np.random.default_rng(0).normal(size=(3, 12 * 64**2))
MAPS[0, ::5000] = 1e4  # so that the default has sharp pixels to move
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def boost(method, **options):
    return boost_map(MAPS, 0.01 * OBLIQUE, method=method, **options)


@pytest.mark.parametrize("method", METHODS)
def test_results_do_not_depend_on_threads(method):
    want = boost(method, nthreads=1)
    with ThreadPoolExecutor(3) as pool:
        for got in pool.map(lambda n: boost(method, nthreads=n), [2, 3, 7]):
            np.testing.assert_array_equal(got, want)


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork():
    want = [boost(method) for method in METHODS]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.map_async(boost, METHODS).get(120), want)


def test_default_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 3, 5}, raising=False)
    for value, want in [("2", 2), ("1,4", 1), ("64", 3), ("", 3), ("many", 3)]:
        monkeypatch.setenv("OMP_NUM_THREADS", value)
        assert _threads.default_threads() == want


def test_progress_is_shown_only_when_asked_or_watched(capsys, monkeypatch):
    monkeypatch.setattr(_threads, "_PATIENCE", 0)
    boost("direct")
    assert capsys.readouterr() == ("", "")
    hpaberr.deboost_map(MAPS, progress=True)
    assert set(re.findall(r"\r(\w.*?):", capsys.readouterr().err)) == {"deboosting"}
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    boost("direct", progress=False)
    assert capsys.readouterr() == ("", "")
    boost("direct")
    assert "boosting" in capsys.readouterr().err


def test_a_kernels_progress_names_the_work_in_hand(capsys, monkeypatch):
    monkeypatch.setattr(_threads, "_PATIENCE", 0)
    kernel = hpaberr.Kernel(0.1, 4, progress=True)
    assert set(re.findall(r"\r(\w.*?):", capsys.readouterr().err)) == {"making the kernel"}
    kernel.apply(np.ones(15))
    assert set(re.findall(r"\r(\w.*?):", capsys.readouterr().err)) == {"boosting"}


@posix
@pytest.mark.slow
def test_ctrl_c_stops_long_work():
    code = (
        "import numpy as np, hpaberr, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "hpaberr.boost_alm(np.ones(4001 * 2001), [0.9, 0, 0], method='direct', progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as child:
        try:
            seen = b""
            while b"boosting" not in seen and child.poll() is None:
                seen += child.stderr.read1()
            time.sleep(0.5)  # past the checks, and into the work
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(Path(hpaberr.__file__).parent, tmp_path / "unbuilt", ignore=compiled)
    run = subprocess.run(
        [sys.executable, "-c", "import unbuilt"], cwd=tmp_path, capture_output=True
    )
    assert b"pip install -e ." in run.stderr


@pytest.mark.parametrize("value", ["", "2,1"])
def test_the_thread_counts_that_job_scripts_leave(value):
    code = "import hpaberr, os; print(hpaberr.boost_map([2] * 12, doppler_weight=0)[0].round(6))"
    code += "; print(repr(os.environ['OMP_NUM_THREADS']))"
    environment = os.environ | {"OMP_NUM_THREADS": value}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert output.split() == ["2.0", repr(value)]
