"""Shared machines: pinned threads, limits on memory, and what goes wrong there."""

import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import healpy as hp
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.utils import iers
from reference import OBLIQUE, boosted_alm, error, white_alm

import hpaberr
from hpaberr import _machine
from hpaberr.estimate import _simulations

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's affinity and limits")


def run(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@linux
@pytest.mark.parametrize("given", [slice(None), slice(-1, None)])
def test_workers_get_the_jobs_processors_when_openmp_pins(given):
    job = set(sorted(os.sched_getaffinity(0))[given])
    code = f"""if True:
        import os
        os.sched_setaffinity(0, {job})
        import healpy
        from hpaberr._threads import Workers
        assert Workers().nthreads == {len(job)}
        assert Workers().call(lambda: os.sched_getaffinity(0)) == {job}"""
    result = run(code, OMP_PROC_BIND="spread", OMP_PLACES="threads", OMP_NUM_THREADS="")
    assert result.returncode == 0, result.stderr


@linux
def test_a_limit_on_the_address_space_is_seen():
    code = """if True:
        import resource, hpaberr
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**28, resource.RLIM_INFINITY))
        hpaberr.doppler_map(2048)"""
    (allowed,) = re.findall(r"ulimit -v allows (\S+) GiB more", run(code).stderr)
    assert 0.1 < float(allowed) <= 0.3  # the limit leaves 0.25 GiB, less what Python has since used


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_limit_on_any_enclosing_cgroup_is_seen(tmp_path, monkeypatch, line, file):
    (tmp_path / "cgroup").write_text(f"3:cpu:/other\n{line}\n")
    (tmp_path / file).parent.joinpath("step").mkdir(parents=True)
    (tmp_path / file).write_text(f"{2**28}\n")
    (tmp_path / file.replace("job", "job/step")).write_text("max\n")
    monkeypatch.setattr(_machine, "_PROC", tmp_path)
    monkeypatch.setattr(_machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_machine, "_cgroup_limit", _machine._cgroup_limit.__wrapped__)
    with pytest.raises(ValueError, match=r"cgroup allows 0\.2 GiB"):
        hpaberr.doppler_map(2048)


@pytest.mark.filterwarnings("ignore:.*first-order")
@pytest.mark.parametrize(("free", "threads"), [(2e8, 1), (4e8, 2)])
def test_only_as_many_simulations_run_as_fit(monkeypatch, free, threads):
    seen, simulate = set(), _simulations.simulate

    def watched(*arguments):
        seen.add(threading.get_ident())
        time.sleep(0.02)
        return simulate(*arguments)

    monkeypatch.setattr(_simulations, "simulate", watched)
    monkeypatch.setattr(_machine, "free_memory", lambda: free)
    sky, mask = hpaberr.sample_sky(8), np.arange(768) > 99
    hpaberr.estimate_velocity(sky, hpaberr.cmb_spectrum(), mask=mask, nsims=8, nthreads=4)
    assert len(seen) == threads


def test_a_thread_that_cannot_start_is_one_line_or_a_traceback(cli, monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    hp.write_map("in.fits", hpaberr.sample_sky(128), dtype=float)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert "can't start new thread" in cli.fails("boost in.fits out.fits --nthreads 2")
    _, output = cli._run("boost in.fits out.fits --nthreads 2 --traceback")
    assert "Traceback" in output.err
    assert "in refuse" in output.err


def test_threads_leave_astropys_settings_as_they_were():
    points = SkyCoord(np.arange(2000), 10, unit="deg")
    with iers.conf.set_temp("auto_download", True):
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(lambda _: hpaberr.aberrate(points), range(60)))
        assert iers.conf.auto_download


def test_nothing_unstable_in_ducc0_is_needed(monkeypatch):
    alm = white_alm(12)
    want = boosted_alm(alm, 0.5 * OBLIQUE, 12)
    monkeypatch.setattr("ducc0.misc", None)
    assert error(hpaberr.boost_alm(alm, 0.5 * OBLIQUE, method="remap"), want) < 1e-11
