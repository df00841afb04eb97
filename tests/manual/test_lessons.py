"""The lessons run, draw and pass their own checks."""

import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

LESSONS = sorted((Path(__file__).parents[2] / "lessons").glob("*.py"))


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson(lesson, monkeypatch):
    plt.close("all")
    monkeypatch.setattr(plt, "show", lambda: None)
    runpy.run_path(str(lesson))
    assert plt.get_fignums()
    assert all(part in lesson.read_text("utf-8") for part in ("?", "Check", "assert", "Exercise"))
    plt.close("all")
