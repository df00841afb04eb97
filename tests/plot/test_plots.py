"""Plots, films and a notebook's tables."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from PIL import Image

import lagrange as lg
from elements import Kepler, Label, State
from gauges import Canonical, GeneralisedLagrange, Osculating
from lagrange._dynamics.agreement import why_gauges_agree
from lagrange.constants import YEAR
from lagrange.plot._style import gauge_styles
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


def test_a_gauge_keeps_its_colour_wherever_it_stands_in_a_list(path):
    for gauges in (GAUGES, GAUGES[::-1]):
        for figure in (path.plot(gauges=gauges), lg.plot.conics(path, gauges=gauges)):
            colours = {line.get_label().removesuffix(" gauge"): line.get_color() for line in figure.axes[0].lines}
            assert [colours[gauge.name] for gauge in GAUGES] == [lg.plot.gauge_style(g)["color"] for g in GAUGES]
    names = ["osculating", "canonical", "energy", "energy(j2)", *"abcde"]
    assert len({style["color"] for style in gauge_styles(names)} - {"#000000"}) == len(names)


def test_a_comparison_enlarges_a_tiny_phi_by_the_factor_that_it_states():
    """In a weak field b, Φ = −b × r/2. So a circle of radius 1 has g = 1 + factor × b/2, and p = g²."""
    system = lg.System(1, lg.UniformMagneticField([2e-8, 0, 0]))
    start = State([0, 1, 0], [0, 0, 1.0001])
    result = lg.compare(system, start, np.linspace(0, 6, 9), gauges=GAUGES)
    figure = result.plot()
    assert "Φ enlarged 10,000,000 times" in [text.get_text() for text in figure.axes[-1].texts]
    conics = {line.get_label(): np.hypot(*line.get_xydata().T) for line in figure.axes[-1].lines}
    semi_latus = {name: 2 / (1 / conics[name][0] + 1 / conics[name][360]) for name in ("osculating", "canonical")}
    assert semi_latus == pytest.approx({"osculating": 1, "canonical": 1.1**2}, abs=1e-3)
    close(figure.axes[0].lines[0].get_ydata(), result.element_difference["canonical"]["a"], 1e-20)


@pytest.mark.parametrize("field", [2e-8, -2e-8])
def test_the_labels_of_arrows_on_one_line_stay_apart(field):
    """On this circle Φ lies along v. The sign of the field decides whether g is longer or shorter than v."""
    system = lg.System(1, lg.UniformMagneticField([field, 0, 0]))
    figure = lg.compare(system, State([0, 1, 0], [0, 0, 1.0001]), np.linspace(0, 6, 9), gauges=GAUGES).plot()
    figure.draw_without_rendering()
    v, g, phi = (next(text for text in figure.axes[-1].texts if text.get_text() == name) for name in "vgΦ")
    assert g.get_window_extent().count_overlaps([v.get_window_extent(), phi.get_window_extent()]) == 0


def test_gauges_are_said_to_agree_only_where_they_must():
    magnetic, oblate = lg.System(1, lg.UniformMagneticField([0, 0, 1])), lg.System(1, lg.J2(0.1, 1))
    assert "by a theorem" in why_gauges_agree(magnetic, [*GAUGES, GeneralisedLagrange()])
    assert why_gauges_agree(magnetic, [*GAUGES, GeneralisedLagrange(exact=False)]) == ""
    assert "The osculating and canonical gauges agree here" in why_gauges_agree(oblate, GAUGES)
