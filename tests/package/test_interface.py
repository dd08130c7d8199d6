"""What has been released goes on working.

data/interface.json lists the public signatures and flags. Names may be added to it, by running
this file, but none may change or go.
"""

import argparse
import importlib
import inspect
import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import hpaberr
from hpaberr import _messages, _released
from hpaberr.cli import _parser

DATA = Path(__file__).parents[1] / "data"
MODULES = """alm cli estimate estimate.estimator estimate.result frequency geometry kernel
    files kernel.elements kernel.stored maps monopole plot sample spectra velocity"""


def signature(function):
    """The positional parameters by their place, and the others by their name."""
    if function is hpaberr.HpaberrWarning:
        return {}
    return {
        p.name if p.kind == p.KEYWORD_ONLY else str(place): str(p.replace(annotation=p.empty))
        for place, p in enumerate(inspect.signature(function).parameters.values())
    }


def functions():
    found = {}
    for module in ["hpaberr", *(f"hpaberr.{name}" for name in MODULES.split())]:
        for name in importlib.import_module(module).__all__:
            thing = getattr(importlib.import_module(module), name)
            whole = module in ("hpaberr", "hpaberr.plot", "hpaberr.cli")
            found[f"{module}.{name}"] = signature(thing) if whole and callable(thing) else {}
            for key, member in vars(thing).items() if whole and isinstance(thing, type) else ():
                if not key.startswith("_") or key in ("__call__", "__neg__", "__add__"):
                    found[f"{module}.{name}.{key}"] = signature(member) if callable(member) else {}
    return found


def flags():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    found = {}
    for command, parser in commands.choices.items():
        entry = found[f"hpaberr {command}"] = {}
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                entry[flag] = f"nargs={action.nargs} default={action.default}"
                entry |= {f"{flag} {choice}": "" for choice in action.choices or ()}
    return found


def test_signatures_and_flags_are_kept():
    now = functions() | flags()
    for name, released in json.loads((DATA / "interface.json").read_text("utf-8")).items():
        assert {key: now[name].get(key) for key in released} == released, name
        if " " not in name and released:  # a new parameter needs a default
            assert all("=" in now[name][key] for key in now[name].keys() - released), name


@pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote the pickles")
def test_released_pickles_open():
    kernel = pickle.loads((DATA / "kernel.pickle").read_bytes())
    want = hpaberr.Kernel(0.1, 4).apply(np.ones(15))
    np.testing.assert_allclose(kernel.apply(np.ones(15)), want, atol=1e-14)

    # Its frame is None, so that the file does not depend on astropy's release.
    estimator = pickle.loads((DATA / "estimator.pickle").read_bytes())
    sky, mask = hpaberr.sample_sky(4), np.linspace(0, 1, 192)
    with pytest.warns(UserWarning, match="first-order"):
        want = hpaberr.estimate_velocity(sky, hpaberr.cmb_spectrum(8), mask=mask, nsims=6)
        np.testing.assert_allclose(estimator(sky).beta, want.beta)


@pytest.mark.skipif(np.__version__ < "2", reason="numpy 2 wrote the pickles")
@pytest.mark.filterwarnings("ignore:.*first-order")
def test_released_pickles_of_every_class_open_and_keep_their_simulations(monkeypatch):
    data = (DATA / "filtered.pickle").read_bytes()
    for kind in _released.PICKLED:
        assert kind.__name__.encode() in data + (DATA / "estimator.pickle").read_bytes()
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
            if callable(thing := getattr(module, name)) and signature(thing):
                assert not re.search(r"numpy\._|\b_[A-Z]|ForwardRef", str(inspect.signature(thing)))
    assert {name for name in dir(hpaberr) if name[0] != "_"} <= {*hpaberr.__all__, "plot"}


if __name__ == "__main__":
    entries = (functions() | flags()).items()
    lines = (f"{json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in entries)
    (DATA / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
