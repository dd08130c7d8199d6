"""What a user's type checker learns."""

import re
from pathlib import Path

import pytest

import hpaberr

PROGRAM = """
import numpy as np, hpaberr
hpaberr.boost_map([0.0], beta=0.1).std()
hpaberr.deboost_alm(np.zeros(1), lmax=0).unit
hpaberr.boost_map(np.zeros(12), nested=True)
hpaberr.deboost_map(np.zeros(12), nested=True)
"""


@pytest.mark.slow
def test_a_misspelt_keyword_is_the_only_error(monkeypatch, tmp_path):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(Path(hpaberr.__file__).parents[1])
    options = ["--config-file=", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    report = api.run([*options, "-c", PROGRAM])[0]
    assert set(re.findall(r":(\d+): error", report)) == {"5", "6"}
