"""The lessons run, draw and pass their own checks."""

import ast
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

LESSONS = sorted((Path(__file__).parents[2] / "lessons").glob("*.py"))


QUICK = ("brackets", "lense-thirring")
"""The others run in `make test-all`, and whenever the manual is built."""


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_its_parts(lesson):
    text = lesson.read_text("utf-8")
    assert "?" in ast.get_docstring(ast.parse(text))
    assert all(part in text for part in ("# Check\n", "assert", "# Exercises\n", "# Answers\n"))


@pytest.mark.parametrize(
    "lesson",
    [pytest.param(each, id=each.stem, marks=() if each.stem in QUICK else pytest.mark.exhaustive) for each in LESSONS],
)
def test_a_lesson(lesson, monkeypatch):
    plt.close("all")
    monkeypatch.setattr(plt, "show", lambda: None)
    runpy.run_path(str(lesson))
    assert plt.get_fignums()
    plt.close("all")
