"""The manual's names exist, and what users have stored goes on opening."""

import inspect
import operator
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import hpaberr
from hpaberr import _messages

DATA = Path(__file__).parents[1] / "data"
MANUAL = [
    Path(__file__).parents[2] / "README.md",
    *(Path(__file__).parents[2] / "docs").rglob("*.md"),
]


def test_the_names_and_flags_in_the_manual_exist(cli):
    text = "\n".join(page.read_text("utf-8") for page in MANUAL if page.stem != "architecture")
    names = set(re.findall(r"\bhpaberr\.(\w+(?:\.\w+)?)\(", text))
    assert len(names) > 20
    for name in names:
        operator.attrgetter(name)(hpaberr)

    helps = " ".join(cli(f"{verb} --help").out for verb in ("deboost", "plot", "demo", "estimate"))
    commands = re.findall(r"(?m)^hpaberr (?:.*\\\n)*.*|`(?:hpaberr |--)[^`]*`", text)
    flags = set(re.findall(r"--[a-z-]+", " ".join(commands)))
    assert len(flags) > 20
    # Two belong to an example's script.
    assert flags - set(re.findall(r"--[a-z-]+", helps)) <= {"--hard", "--symmetric"}


@pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote the pickles")
def test_released_pickles_open():
    kernel = pickle.loads((DATA / "kernel.pickle").read_bytes())
    want = hpaberr.Kernel(0.1, 4).apply(np.ones(15))
    np.testing.assert_allclose(kernel.apply(np.ones(15)), want, atol=1e-14)

    # Its frame is None, so that the file does not depend on astropy's release.
    estimator = pickle.loads((DATA / "estimator.pickle").read_bytes())
    sky, mask = hpaberr.sample_sky(4), np.linspace(0, 1, 192)
    want = hpaberr.estimate_velocity(sky, hpaberr.cmb_spectrum(8), mask=mask, nsims=6)
    np.testing.assert_allclose(estimator(sky).beta, want.beta)


@pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote the pickles")
@pytest.mark.filterwarnings("ignore:.*first-order")
def test_released_pickles_of_every_class_open_and_keep_their_simulations(monkeypatch):
    data = (DATA / "filtered.pickle").read_bytes()
    classes = "Kernel Table Piece Band VelocityEstimator PixelNoise Experiment Filter Quadratic"
    for name in [*classes.split(), "Calibration", "Simulation", "Window"]:
        assert name.encode() in data + (DATA / "estimator.pickle").read_bytes()
    kernel, estimator, sky, alm, beta = pickle.loads(data)
    np.testing.assert_allclose(kernel.apply(np.ones((3, 15))), alm, atol=1e-14)
    monkeypatch.setattr("hpaberr.estimate.estimator.calibrate", None)
    np.testing.assert_allclose(estimator(sky).modulation.beta, beta, rtol=1e-4)


def objects_to_pickle():
    kernel = hpaberr.Kernel(0.01, 40).compress(1e-3).inverse()
    kernel.apply(np.ones((3, 861)))
    options = {"mask": np.arange(192) > 40, "noise_variance": np.linspace(1, 2, 192), "nsims": 6}
    estimator = hpaberr.VelocityEstimator(hpaberr.cmb_spectrum(8), separate=True, **options)
    estimator(hpaberr.sample_sky(4))
    return kernel, estimator


@pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote the pickles")
@pytest.mark.filterwarnings("ignore:.*first-order")
def test_new_pickles_hold_a_number_and_plain_data(monkeypatch):
    kernel, estimator = objects_to_pickle()
    fresh = pickle.dumps((kernel, estimator))
    modules = set(re.findall(rb"hpaberr[\w.]*", fresh))
    assert modules == {b"hpaberr.kernel.stored", b"hpaberr.estimate.estimator"}

    sky, alm = hpaberr.sample_sky(4), np.ones((3, 861))
    monkeypatch.setattr("hpaberr.estimate.estimator.calibrate", None)
    for data in (fresh, (DATA / "format1.pickle").read_bytes()):
        own_kernel, own_estimator = pickle.loads(data)
        assert own_kernel.nbytes == kernel.nbytes
        np.testing.assert_allclose(own_kernel.apply(alm), kernel.apply(alm), atol=1e-13)
        np.testing.assert_allclose(own_estimator(sky).beta, estimator(sky).beta, rtol=1e-3)


def test_a_pickle_from_a_later_release_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("hpaberr._pickles.FORMAT", 2)
        data = pickle.dumps(hpaberr.Kernel(0.1, 2))
    with pytest.raises(ValueError, match="upgrade hpaberr"):
        pickle.loads(data)


def test_every_warning_can_be_silenced_by_one_class():
    kinds = [kind for kind in vars(_messages).values() if isinstance(kind, type)]
    assert all(issubclass(k, hpaberr.HpaberrWarning) for k in kinds if issubclass(k, Warning))
    with warnings.catch_warnings():  # any other warning is an error
        warnings.simplefilter("ignore", hpaberr.HpaberrWarning)
        hpaberr.boost_map(hpaberr.sample_sky(32), tol=1e-6)
    with pytest.warns(hpaberr.HpaberrWarning, match="ignored"):
        hpaberr.boost_map(hpaberr.sample_sky(32), tol=1e-6)


def test_help_is_readable():
    for module in (hpaberr, hpaberr.plot):
        for name in module.__all__:
            if callable(thing := getattr(module, name)) and thing is not hpaberr.HpaberrWarning:
                assert not re.search(r"numpy\._|\b_[A-Z]|ForwardRef", str(inspect.signature(thing)))
    assert {name for name in dir(hpaberr) if name[0] != "_"} <= {*hpaberr.__all__, "plot"}
