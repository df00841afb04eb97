"""The explorer's page, in a real browser."""

import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import lagrange as lg
from elements import Kepler, State
from gauges import Canonical, Custom
from lagrange.cli import main
from lagrange.io import load_example
from tests.support import close

TITLE = '</title></script><img src=x onerror="document.title=1"> $title & <b>bold</b>'
FIELD = np.array([0, 0, 0.2])


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explorer")
    text = load_example("larmor").text.replace('"Larmor precession of Hamilton\'s vector"', f"'{TITLE}'")
    (folder / "orbit.toml").write_text(text, encoding="utf-8")
    assert main(["explore", str(folder / "orbit.toml"), "--out", str(folder / "page.html")]) == 0
    return folder / "page.html"


@pytest.fixture(scope="module")
def browser():
    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium is on the PATH, and CHROMIUM names none")
    with sync_playwright() as playwright:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic"]
        yield (browser := playwright.chromium.launch(executable_path=program, args=flags))
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a file. At the end there must have been no error, and no request but that."""
    context, faults = browser.new_context(offline=True), []
    context.set_default_timeout(120_000)

    def opened(file, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url != file.as_uri() and faults.append(request.url))
        page.goto(file.as_uri())
        page.frames[-1].wait_for_selector("#orbit canvas")
        return page

    yield opened
    context.close()
    assert faults == []


def traces(page, plot="orbit"):
    script = "id => document.getElementById(id).data.filter(t => t.meta).map(t => [t.meta, [t.x, t.y, t.z ?? t.y]])"
    return {name: np.array(points, float).T for name, points in page.evaluate(script, plot)}


def vector(arrow):
    return arrow[2] - arrow[0]


def sine(a, b):
    return np.linalg.norm(np.cross(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)


def test_the_controls_move_the_body_and_its_conics(visit, file):
    page, example = visit(file), load_example("larmor")
    page.fill("#time", "90")
    shown, path = traces(page), example.propagate()
    r, v = np.asarray(path.position[90]), np.asarray(path.velocity[90])
    close(shown["bodies"][1], r, 1e-6)
    assert page.inner_text("#time-shown") == "t = 9.45"

    momentum = v + np.cross(FIELD, r) / 2
    for k, g in enumerate((v, momentum)):
        conic, L = shown[f"conic {k}"], np.cross(r, g)
        close(conic[0], r, 1e-6)
        assert sine(conic[1] - conic[-2], g) < 1e-3
        assert sine(vector(shown[f"L {k}"]), L) < 1e-6
        assert sine(vector(shown[f"u {k}"]), g - np.cross(L, r) / (L @ L) / np.linalg.norm(r)) < 1e-5
    assert sine(conic[1] - conic[-2], v) > 0.02
    assert "phi 0" not in shown
    assert sine(vector(shown["phi 1"]), np.cross(FIELD, r)) < 1e-6
    close(vector(shown["g 1"]) + vector(shown["phi 1"]), vector(shown["v"]), 1e-9)

    close(traces(page, "elements")["e 1"][:, 1], path.to(Kepler, Canonical()).e, 1e-9)
    assert (
        page.evaluate("document.getElementById('elements').layout.shapes.map(s => s.x0)") == [pytest.approx(9.45)] * 6
    )
    page.check("#differences")
    close(traces(page, "elements")["a 1"][:, 1], path.to(Kepler, Canonical()).a - path.to(Kepler).a, 1e-8)

    page.fill("#strength", "0")
    close(traces(page)["conic 1"], traces(page)["conic 0"], 1e-12)
    assert abs(traces(page)["bodies"][1] - r).max() > 0.1
    page.get_by_label("canonical |").uncheck()
    assert [name for name in traces(page) | traces(page, "elements") if name.endswith(" 1")] == []
    page.uncheck("#vectors")
    page.uncheck("#velocities")
    assert traces(page).keys() == {"path", "travelled", "bodies", "conic 0"}

    page.click("#play")
    page.wait_for_function("() => document.getElementById('time').valueAsNumber > 92")
    page.click("#play")
    paused = page.input_value("#time")
    page.wait_for_timeout(300)
    assert page.input_value("#time") == paused


def test_on_a_phone_it_fits_and_the_title_stays_text(visit, file):
    page = visit(file, width=375)
    assert page.title() == page.inner_text("h1") == TITLE
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("#orbit").bounding_box()["width"] > 330


def test_in_a_notebook_the_largest_page_works_and_names_stay_text(visit, tmp_path):
    example, gauge = load_example("larmor"), Custom(lambda r, g, t: 0.1 * r, name=TITLE)
    view = lg.explore(example.system, example.initial, [0, 1e6], gauges=[gauge] * 6, strengths=np.linspace(0, 1, 11))
    assert len(view.html.encode()) < 8e6
    (tmp_path / "cell.html").write_text(view._repr_html_(), encoding="utf-8")
    frame = visit(tmp_path / "cell.html").frames[-1]
    assert TITLE in frame.inner_text("#gauges")
    assert "first 20 periods" in frame.inner_text("#notes")


def test_the_page_is_small(file):
    assert file.stat().st_size < 8e6


@pytest.mark.exhaustive
def test_a_strength_that_fails_is_left_out():
    with pytest.warns(UserWarning, match="strength 1000 is left out"):
        view = lg.explore(lg.System(1, lg.J2(0.01, 0.5)), Kepler(1, 0.2, 0.1, 0, 0, 0), [0, 9], strengths=[1, 1000])
    assert "The strength 1000 is left out" in view.html


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [1]}, "must span some time"),
        ({"gauges": []}, "gauges must be a list"),
        ({"strengths": range(12)}, "1 to 11 strengths"),
        ({"initial": State(np.eye(3), [0, 1, 0])}, "one orbit"),
        ({"system": lg.NBody([1, 1])}, "of one body"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        lg.explore(**{"system": lg.System(1), "initial": State([1, 0, 0], [0, 1, 0]), "times": [0, 1]} | change)


def test_examples_are_listed_and_copied_but_overwrite_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["examples"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == lg.io.example_names()
    assert main(["examples", "Two_Ellipses"]) == 0
    assert lg.io.load_scenario("two-ellipses.toml").gauges[0].name == "first ellipse"
    (tmp_path / "two-ellipses.toml").write_text("edited")
    assert main(["examples", "two-ellipses"]) == 2
    assert (tmp_path / "two-ellipses.toml").read_text() == "edited"
