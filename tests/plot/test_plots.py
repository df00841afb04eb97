"""Plots, films and a notebook's tables."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from PIL import Image

import lagrange as lg
from elements import Kepler, Label, State
from gauges import Canonical, Osculating
from lagrange.constants import YEAR
from tests.support import close

GAUGES = [Osculating(), Canonical()]


@pytest.fixture(autouse=True)
def _closing():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def path():
    return lg.io.load_example("larmor").propagate()


def texts(figure):
    figure.canvas.draw()
    return [text.get_text() for text in figure.findobj(plt.Text)]


def test_a_trajectory_goes_on_the_users_axes_with_its_gauges_and_units(path):
    figure, axes = plt.subplots(3, 2)
    figure.suptitle("mine")
    assert path.plot(axes, gauges=GAUGES, title=r"$\bad$") is figure
    assert {"mine", "osculating gauge", "canonical gauge", "i (deg)"} <= {*texts(figure)}
    close(axes[1, 0].lines[1].get_ydata(), np.degrees(path.to(Kepler, Canonical()).i), 1e-14)
    assert "velocity x (m/s)" in texts(path.plot(elements=State, si=True))
    with pytest.raises(ValueError, match="must hold 6"):
        path.plot(axes[0])


def test_the_osculating_conic_alone_is_tangent(path):
    lines = {line.get_label(): line.get_xydata() for line in lg.plot.conics(path, index=8, gauges=GAUGES).axes[0].lines}
    whole = lg.plot.conics(path, index=9).axes[0].lines[1].get_xydata()

    def angle(points):
        return abs(np.angle((points[1] - points[-2]) @ [1, 1j] / ((whole[9] - whole[7]) @ [1, 1j])))

    close([lines[name][0] for name in ("osculating", "canonical")], [lines["the path"][-1]] * 2, 1e-12)
    assert angle(lines["osculating"]) < 0.01 < 0.03 < angle(lines["canonical"])


def test_a_film_has_its_frames_and_is_written_whole_or_not_at_all(path, tmp_path):
    lg.plot.animation(path, tmp_path / "orbit.gif", gauges=GAUGES, frames=4)
    with Image.open(tmp_path / "orbit.gif") as film:
        assert film.n_frames == 4
    with pytest.raises(ValueError, match="must end in"):
        lg.plot.animation(path, tmp_path / "orbit.mp4")
    assert [file.name for file in tmp_path.iterdir()] == ["orbit.gif"]


def test_secular_rates_are_drawn_and_tabulated_by_term():
    """The node turns at −(3/2) n J2 (R/p)² cos i."""
    rates = lg.secular_rates(lg.System(1, lg.J2(1e-9, 0.64)), Kepler(1, 0.6, np.pi / 3, 0, 0, 0))
    shown = texts(rates.plot(si=True))
    assert {"j2", "rate of raan (arcsec/yr)", "Secular rates of mean elements in the osculating gauge"} <= {*shown}
    assert f" {np.degrees(-7.5e-10) * 3600 * YEAR:+.4g}" in shown
    assert "<td>j2</td>" in rates._repr_html_()
    assert "<td>-7.5e-10</td>" in rates._repr_html_()


def test_a_notebooks_table_names_the_gauge_and_keeps_names_as_text(path):
    assert "osculating gauge" in path._repr_html_()
    assert path._repr_html_().count("<tr>") == 8
    changes = lg.Changes(np.arange(6.0), Kepler, Label("<script>"))
    assert "&lt;script&gt;" in changes._repr_html_()
