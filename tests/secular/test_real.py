"""Two dead satellites over 26 years, against their element sets."""

import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "docs" / "figures" / "dead_satellites.py"


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("name", "exact"), [("telstar-401", {"along": 0.9, "i": 0.006}), ("molniya-1-29", {"i": 0.07, "e": 0.002})]
)
def test_an_averaged_run_misses_by_less_than_twice_what_the_exact_one_does(data, name, exact):
    misses = runpy.run_path(str(SCRIPT))["follow"](data / "data" / "tle", name).misses
    assert {key: misses[key] for key, miss in exact.items() if not misses[key] < 2 * miss} == {}
