import os
from pathlib import Path

import hypothesis
import matplotlib
import pytest
from browser import started
from matplotlib import pyplot

from hpaberr.cli import main

# Idle threads of BLAS and OpenMP would spin, and slow the other processes that run the tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("HPABERR_TEST_DATA")
    if not folder:
        pytest.skip("set HPABERR_TEST_DATA to the folder of the real maps")
    return Path(folder).resolve()


@pytest.fixture(scope="session", params=["dust", "freefree"])
def galaxy(request, real_data):
    """The file of a template from the tests of the Python Sky Model (Thorne et al. 2017)."""
    (file,) = real_data.glob(f"pysm_{request.param}_*.fits")
    return file


@pytest.fixture(scope="session")
def wmap(real_data):
    """The WMAP 7-year W band files of healpy's tests (NASA / WMAP Science Team)."""
    files = sorted(real_data.glob("wmap*.fits"))
    (mask,) = (file for file in files if "analysis_mask" in file.name)
    (masked,) = (file for file in files if "masked" in file.name)
    (whole,) = set(files) - {mask, masked}
    return {"map": whole, "masked": masked, "mask": mask}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with started(tmp_path_factory.mktemp("browser")) as chrome:
        yield chrome


class Shell:
    """Runs the hpaberr command in a folder of its own."""

    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys

    def _run(self, line, *more):
        self._capsys.readouterr()
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return status, self._capsys.readouterr()

    def __call__(self, *words):
        status, output = self._run(*words)
        assert status == 0, output.err
        return output

    def fails(self, *words):
        """The one line of an error that leaves no file behind."""
        before = set(self.folder.iterdir())
        status, output = self._run(*words)
        assert status != 0
        assert (output.out, output.err.count("\n")) == ("", 1)
        assert set(self.folder.iterdir()) == before
        return output.err


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Shell(tmp_path, capsys)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
