"""The explorer's page, in a real browser."""

import os
import re
import shutil

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import sync_playwright

import lagrange as lg
from elements import Kepler, State
from gauges import Custom
from lagrange._scenarios.scenario import example_path
from lagrange.cli import main
from lagrange.explorer._words import example_caption
from lagrange.io import load_example

TITLE = '</title></script><img src=x onerror="document.title=1"> $title & <b>bold</b>'
FIELD = np.array([0, 0, 0.2])


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explorer")
    text = load_example("larmor").text.replace('"Larmor precession of Hamilton\'s vector"', f"'{TITLE}'")
    (folder / "orbit.toml").write_text(text, encoding="utf-8")
    assert main(["explore", str(folder / "orbit.toml"), "--out", str(folder / "page.html"), "--caption", TITLE]) == 0
    return folder / "page.html"


@pytest.fixture(scope="module")
def browser():
    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium is on the PATH, and CHROMIUM names none")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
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
        page.frames[-1].wait_for_selector("#orbit circle")
        return page

    yield opened
    context.close()
    assert faults == []


def points(page, name, picture="orbit"):
    """The points of a line as it is drawn, in pixels, with y upwards."""
    path = page.get_attribute(f'#{picture} [data-name="{name}"]', "d")
    return np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", path), float) @ [1, -1j]


def spot(page, name):
    x, y = (float(page.get_attribute(f'#orbit [data-name="{name}"]', key)) for key in ("cx", "cy"))
    return x - 1j * y


def arrow(page, name, picture):
    tail, _, tip = points(page, name, picture)
    return tip - tail


def is_drawn(page, name):
    return page.locator(f'[data-name="{name}"]').count() > 0


def misfit(pixels, values):
    """How many pixels a plotted curve is from the values, on the scale that suits them best."""
    return abs(np.polyval(np.polyfit(values, pixels.imag, 1), values) - pixels.imag).max()


@pytest.fixture(scope="module")
def larmor():
    """The position and the velocity at each of the page's frames."""
    example = load_example("larmor")
    path = lg.propagate(example.system, example.initial, np.linspace(0, 63, 2001))
    return np.asarray(path.position), np.asarray(path.velocity)


def test_the_gauge_slider_moves_the_conic_and_the_elements_but_not_the_path(visit, file, larmor):
    """In a magnetic field b, the canonical gauge has Φ = −b × r/2."""
    page, (r, v) = visit(file), larmor
    page.click("#face-on")
    page.fill("#time", "300")
    assert page.inner_text("#time-shown") == "t = 9.45"
    path, centre = points(page, "path"), spot(page, "centre")
    body, phi = spot(page, "body") - centre, -np.cross(FIELD, r) / 2
    normal = np.cross(r[300], v[300]) / np.linalg.norm(np.cross(r[300], v[300]))

    def on_screen(vectors):
        return (vectors @ r[300] + 1j * vectors @ np.cross(normal, r[300])) * body / (r[300] @ r[300])

    for s in (0, 0.4, 1, 1.5):
        page.fill("#gauge", str(s))
        assert (points(page, "path") == path).all()
        assert spot(page, "body") - centre == body
        g = v - s * phi
        x = Kepler.from_state(State(r, g), 1)
        for name, values in {"a": x.a, "e": x.e, "i": x.i, "Ω": x.raan, "ω": x.argp, "M": x.mean_anomaly}.items():
            if (s, name) != (0, "a"):  # which is constant, since the Lorentz force does no work
                assert misfit(points(page, name, "elements"), np.unwrap(values)) < 0.02

        opposite = x[300]._replace(mean_anomaly=x.mean_anomaly[300] + 2).to_state(1).position
        conic = points(page, "conic") - centre
        assert abs(conic[0] - body) < 0.02
        nearest = abs(conic - on_screen(np.asarray(opposite))).argmin()
        along = conic[nearest + 1] - conic[nearest - 1]
        assert abs(((on_screen(np.asarray(opposite)) - conic[nearest]) / along).imag * along) < 0.1
        L = np.cross(r[300], g[300])
        u = g[300] - np.cross(L, r[300]) / (L @ L) / np.linalg.norm(r[300])
        assert abs(np.angle(arrow(page, "u", "orbit") / on_screen(u))) < 2e-3
        if s:
            drawn = {name: arrow(page, name, "triangle") for name in ("v", "g", "phi")}
            assert abs(drawn["g"] + drawn["phi"] - drawn["v"]) < 0.05
            ratio = s * np.linalg.norm(phi[300]) / np.linalg.norm(v[300])
            assert abs(drawn["phi"] / drawn["v"]) == pytest.approx(ratio, rel=2e-3)

    page.check("#differences")
    assert misfit(points(page, "e", "elements"), x.e - Kepler.from_state(State(r, v), 1).e) < 0.02
    page.click("#to-osculating")
    assert (points(page, "conic") == points(page, "osculating conic")).all()


def test_the_other_controls(visit, file, larmor, tmp_path):
    page = visit(file)
    assert is_drawn(page, "magnetic field")
    before = points(page, "path")
    page.drag_and_drop("#orbit", "#orbit", target_position={"x": 50, "y": 90})
    assert abs(points(page, "path") - before).max() > 20
    page.click('[data-name="panel e"]', force=True)
    assert int(page.input_value("#time")) == pytest.approx(1000, abs=15)
    page.uncheck("#vectors")
    assert not is_drawn(page, "u")

    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "picture.png")
    pixels = np.asarray(Image.open(tmp_path / "picture.png").convert("RGB"))
    for half in np.array_split(pixels, 2, axis=1):  # the orbit, and the plots
        assert (half == ImageColor.getrgb(lg.plot.gauge_style("canonical")["color"])).all(axis=-1).sum() > 1000

    page.fill("#strength", "0")
    assert (points(page, "conic") == points(page, "osculating conic")).all()
    assert [is_drawn(page, f"panel {name}") for name in "aeM"] == [False, False, True]

    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 3600)
    advances = []
    for speed in ("0", "2"):
        page.fill("#speed", speed)
        page.fill("#time", "0")
        page.dispatch_event("#play", "click")
        page.clock.run_for(500)
        page.dispatch_event("#play", "click")
        page.clock.run_for(500)
        advances.append(int(page.input_value("#time")))
    r, v = larmor
    revolution = 2 * np.pi / np.mean(np.linalg.norm(np.cross(r, v), axis=1) / (r * r).sum(axis=1)) * 2000 / 63
    assert advances == pytest.approx([revolution / 12, 4 * revolution / 12], rel=0.1)  # in frames; it takes 6 s


def test_two_ellipses_opens_on_both_and_offers_nothing_that_breaks_it(visit, tmp_path):
    assert main(["explore", "two-ellipses", "--out", str(tmp_path / "page.html")]) == 0
    page = visit(tmp_path / "page.html")
    assert "Two equal ellipses" in page.inner_text("#story")
    assert abs(points(page, "conic 0") - points(page, "conic 1")).max() > 100
    assert abs(points(page, "trail") - spot(page, "body")).max() > 100
    assert abs(np.angle(arrow(page, "g", "triangle") / arrow(page, "v", "triangle"))) > 0.1
    assert page.get_attribute("#face-on", "aria-pressed") == "true"
    assert [name for name in "aeiΩωM" if not is_drawn(page, f"panel {name}")] == ["i", "Ω"]
    assert page.is_hidden("#strength")
    for name in ("first", "second"):
        page.get_by_label(f"{name} ellipse").check()
        page.click("#to-chosen")
        assert np.ptp(points(page, "e", "elements").imag) < 0.02
        page.fill("#gauge", end := page.get_attribute("#gauge", "max"))
        assert float(end) > 1
        assert page.evaluate("extent(history(own, chosen, currentView().s)[1])[1]") < 1
    assert (points(page, "conic 1") != points(page, "conic")).any()


def test_a_tiny_phi_is_enlarged_and_said_to_be(visit, tmp_path):
    system = lg.System(1, lg.UniformMagneticField([0, 0, 1e-9]))
    lg.explore(system, load_example("larmor").initial, [0, 9]).save(tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert "Lorentz force" in page.inner_text("#story")
    assert re.search(r"Φ is enlarged [\d,]{9,} times", page.text_content("#orbit"))
    assert abs(points(page, "conic") - points(page, "osculating conic")).max() > 10
    page.fill("#strength", "4")
    page.fill("#gauge", "2")
    assert len(points(page, "conic")) == 721  # the whole of an ellipse, with both sliders at their ends
    page.uncheck("#enlarge")
    assert "enlarged" not in page.text_content("#orbit")
    assert abs(points(page, "conic") - points(page, "osculating conic")).max() < 0.02


@pytest.mark.exhaustive
def test_near_a_circle_the_angles_add_up_to_the_revolutions(visit, tmp_path):
    assert main(["explore", "gravity-probe-b", "--out", str(tmp_path / "page.html")]) == 0
    page = visit(tmp_path / "page.html")
    for s in (0, 0.5, 1):
        argp, anomaly = page.evaluate(f"history(own, 0, {s}).slice(4).map((angles) => angles.at(-1) - angles[0])")
        assert (argp + anomaly) / (2 * np.pi) == pytest.approx(20, abs=0.1)


def test_every_example_has_its_own_caption_which_an_edited_copy_loses():
    texts = [example_path(name).read_text("utf-8") for name in lg.io.example_names()]
    assert len({example_caption(text) for text in texts} - {None}) == len(texts)
    assert example_caption(texts[0].replace("e = 0.3", "e = 0.4")) is None


def test_on_a_phone_it_fits_and_the_title_stays_text(visit, file):
    page = visit(file, width=375)
    assert page.title() == page.inner_text("h1") == page.inner_text("#story") == TITLE
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("#orbit").bounding_box()["width"] > 330


@pytest.mark.parametrize("count", [1, pytest.param(11, marks=pytest.mark.exhaustive)])
def test_in_a_notebook_the_largest_page_works_and_names_stay_text(visit, tmp_path, count):
    example, gauge = load_example("larmor"), Custom(lambda r, g, t: 0.1 * r, name=TITLE)
    view = lg.explore(example.system, example.initial, [0, 1e6], gauges=[gauge] * 6, strengths=np.linspace(1, 0, count))
    assert len(view.html.encode()) < 8e6
    (tmp_path / "cell.html").write_text(view._repr_html_(), encoding="utf-8")
    frame = visit(tmp_path / "cell.html").frames[-1]
    assert TITLE in frame.inner_text("#gauges")
    assert "first 20 periods" in frame.inner_text("#notes")


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("perturbation", "speed", "leads_to"),
    [
        (None, 1, None),
        (lg.Force(lambda r, v, t: -0.01 * v), 1, None),
        (lg.J2(0.01, 0.5), 1, "energy"),
        (lg.UniformMagneticField([0.02, 0, 0.03]), 1.6, "canonical"),
        (lg.UniformMagneticField([0, 0, 0.1]), -1, "canonical"),
    ],
)
def test_circles_hyperbolas_and_gauges_without_a_phi(visit, tmp_path, perturbation, speed, leads_to):
    lg.explore(lg.System(1, perturbation), State([1, 0, 0], [0, speed, 0]), [0, 9]).save(tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert (page.inner_text("#to-chosen") if page.is_visible("#gauge") else None) == leads_to
    for control in ("#gauge", "#strength", "#time"):
        for end in ("min", "max") * page.is_visible(control):
            page.fill(control, page.get_attribute(control, end))
            assert not re.search("NaN|Infinity|undefined", page.inner_html("main") + page.inner_text("#caption"))


@pytest.mark.exhaustive
def test_a_strength_that_fails_is_left_out():
    with pytest.warns(UserWarning, match="strength 1000 is left out"):
        view = lg.explore(lg.System(1, lg.J2(0.01, 0.5)), Kepler(1, 0.2, 0.1, 0, 0, 0), [0, 9], strengths=[1, 1000])
    assert "The strength 1000 is left out" in view.html


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [1]}, "must span some time"),
        ({"caption": 3}, "must be text"),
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
