"""What a user's type checker learns."""

import re
from pathlib import Path

import pytest

import hpaberr

PROGRAM = """
import numpy as np, hpaberr
class Quantity:
    unit: str
reveal_type(hpaberr.boost_map([0.0], beta=0.1))
reveal_type(hpaberr.deboost_map(map=np.ma.MaskedArray(np.zeros(12))))
reveal_type(hpaberr.boost_alm(np.zeros(1), lmax=0))
reveal_type(hpaberr.deboost_alm(Quantity()))
hpaberr.boost_map(np.zeros(12), nested=True)
"""


@pytest.mark.slow
def test_return_types(monkeypatch, tmp_path):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(Path(hpaberr.__file__).parents[1])
    options = ["--config-file=", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    report = api.run([*options, "-c", PROGRAM])[0]
    wanted = ["ndarray.*floating", "MaskedArray", "ndarray.*complexfloating", "Quantity"]
    for want, found in zip(wanted, re.findall('type is "(.*)"', report), strict=True):
        assert re.search(want, found)
    assert set(re.findall(r":(\d+): error", report)) == {"9"}  # the misspelt keyword alone
