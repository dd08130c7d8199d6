"""The lessons run, and each answer is that of a closed form."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import j0

LESSONS = Path(__file__).resolve().parents[2] / "docs" / "lessons"
LIGHT = 299792.458
SUN = 369.82 / LIGHT
T0 = 2.7255


def arccos(value):
    return math.degrees(math.acos(value))


COS_30 = math.sqrt(3) / 2
ANSWERS = {
    "1-aberration": [arccos(1 / 7), arccos((COS_30 - 0.99) / (1 - 0.99 * COS_30)), arccos(35 / 37)],
    "2-doppler-factor": [3 * 3600, arccos(0.4 / 0.8), 3**-0.5],
    "3-dipole": [
        1e6 * T0 * 29.8 / LIGHT,
        1e6 * T0 * SUN**2,
        T0 * math.atanh(0.9) * math.sqrt(0.19) / 0.9,
        LIGHT * math.hypot(*np.random.default_rng(7).normal(0, 0.002, 3)),
    ],
    "4-ripples": [60 * math.degrees(SUN), 19**-0.5, 100 * (((1 + SUN) / (1 - SUN)) ** 2 - 1)],
    "5-kernel": [200, 0.001 / math.sqrt(3), j0(2) ** 2],
    "6-our-motion": [5.8934 * SUN, 0.015 / 5.8934 * LIGHT, 3e-6 / (0.375 * SUN) ** 2],
}
#: All that each lesson prints.
PRINTS = {
    "1-aberration": r"25.8 deg\n\[ 7\.  25.8 81.1\] deg\n.* 20.5 arcseconds.\n",
    "2-doppler-factor": r".*D = 2.29\n.*D = 0.44\n",
    "3-dipole": r"a dipole of 3.36 mK, .*\(264.0°, 48.3°\)\na speed of 370 km / s\n",
    "4-ripples": "",
    "5-kernel": r".* agrees to \de-1\d μK\n",
    "6-our-motion": r".*: 3\d{3} km / s ± \d{3} km / s\na dipole of 0.07\d\n.* gives 0.075\n",
}


def answers(name):
    return re.findall(r"<details><summary>Answer(.*?)</details>", text(name), re.DOTALL)


def text(name):
    return (LESSONS / f"{name}.md").read_text("utf-8")


def test_every_lesson_has_its_answers_here():
    assert sorted(path.stem for path in LESSONS.glob("[0-9]*.md")) == list(ANSWERS)


@pytest.mark.parametrize("name", ANSWERS)
def test_the_answers_in_words(name):
    for answer, want in zip(answers(name), ANSWERS[name], strict=True):
        (stated,) = re.findall(r"\*\*([\d.]+)\*\*", answer)
        assert float(stated) == round(want, len(stated.partition(".")[2]))


@pytest.mark.parametrize("name", ANSWERS)
def test_each_lesson_asks_for_one_idea(name):
    assert text(name).count("<summary>Discussion</summary>") == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ANSWERS)
def test_the_lesson_runs_and_its_code_gives_the_answers(name, capsys):
    names = {}
    for cell in re.findall(r"```{code-cell}\n(.*?)```", text(name), re.DOTALL):
        exec(cell, names)
    printed = capsys.readouterr().out
    assert re.fullmatch(PRINTS[name], printed, re.DOTALL)
    for answer, want in zip(answers(name), ANSWERS[name], strict=True):
        exec(re.search(r"```python\n(.*?)```", answer, re.DOTALL)[1], names)
        assert float(capsys.readouterr().out.split()[0]) == pytest.approx(want, rel=0.005)
