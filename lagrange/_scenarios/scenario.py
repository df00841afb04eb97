"""Scenarios: a problem as a TOML file. A scenario is data, and nothing in it is evaluated."""

import dataclasses
import functools
import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from elements import ElementSet, Label
from gauges import Gauge
from lagrange_runtime import warn

from .._dynamics.format import RATE_UNITS
from .._dynamics.reference import Reference
from .._dynamics.system import System
from .._files.disk import read_text
from .._files.read import read
from .._propagation.events import Event
from .._propagation.propagate import propagate
from .._propagation.trajectory import Trajectory
from .._secular.mean_elements import instantaneous_elements
from .._secular.propagate import propagate_mean
from .._secular.trajectory import MeanTrajectory
from ..bodies import Body
from . import averaging
from .doubts import check_pericentre, compare_with_body
from .gyroscope import GyroscopeSettings, gyroscope_settings
from .orbits import element_values, likeliest_set
from .tables import ScenarioError, Table, look_up
from .times import output_times, period_of
from .vocabulary import BODIES, Vocabulary

VERSION = 1

_FINEST_MEAN_RTOL = 1e-9
"""The smallest tolerance of an averaged run, which gains nothing from the finer `rtol` of the exact motion."""

_EXAMPLES = Path(__file__).parent / "examples"
_SIZE_LIMIT = 16 * 2**20


@dataclasses.dataclass(frozen=True, eq=False)
class Scenario:
    """The arguments of a run, as a file gave them.

    Attributes:
        si: Whether the numbers are SI, rather than in the scenario's own units.
        given: The start as the file gave it. If it holds mean elements, its label says so.
        elements: The set to integrate, if the file names one.
        gauge: The gauge of a single run.
        gauges: The gauges to compare.
        options: The other keywords of `propagate` and `compare`.
        order: The order of averaging, 1 or 2.
        average_over: A period, the name of a term, a list of names, or "all", for `secular_rates`.
        resonance: The integers of the resonance to keep, by the name of each phase.
        until: The terminal events of the mean elements, for `propagate_mean`.
        rate_unit: The unit in which to show secular rates, if the file names one.
        body: The central body, if its radius is known.
        known_gauges: Every gauge that the scenario could name, by its name.
    """

    title: str
    text: str = dataclasses.field(repr=False)
    si: bool
    system: System
    given: ElementSet
    times: np.ndarray
    elements: type[ElementSet] | None
    gauge: Gauge
    gauges: tuple[Gauge, ...]
    options: dict[str, Any]
    order: int
    average_over: float | str | list[str] | None
    rate_unit: str | None
    body: Body | None
    gyroscope: GyroscopeSettings
    known_gauges: dict[str, Gauge] = dataclasses.field(repr=False)
    resonance: dict[str, int] | None = None
    until: tuple[Event, ...] = ()

    @functools.cached_property
    def initial(self) -> ElementSet:
        """The start as instantaneous elements. Mean elements have their short-period terms added."""
        if self.given.label is None:
            return self.given
        t0, gauge = self.options["t0"], self.options["initial_gauge"]
        return instantaneous_elements(
            self.system, self.given, t=t0, gauge=gauge, order=self.order, **self._phases_of_mean_elements
        )

    def propagate(self, progress: Callable[[float], None] | None = None) -> Trajectory:
        """Integrate the orbit in the scenario's own set and gauge."""
        return propagate(
            self.system,
            self.initial,
            self.times,
            elements=self.elements,
            gauge=self.gauge,
            progress=progress,
            **self.options,
        )

    def propagate_mean(self, progress: Callable[[float], None] | None = None) -> MeanTrajectory:
        """Integrate the averaged equations, at the scenario's order and in its gauge. An event of `until` ends it."""
        options: dict[str, Any] = self.options | {"rtol": max(self.options["rtol"], _FINEST_MEAN_RTOL)}
        is_own = self.given.label is None or self.given.label.gauge == self.gauge.name
        return propagate_mean(
            self.system,
            self.given if is_own else self.initial,
            self.times,
            order=self.order,
            average_over=self.average_over,
            resonance=self.resonance,
            elements=self.elements,
            gauge=self.gauge,
            events=self.until,
            progress=progress,
            **options,
        )

    @property
    def _phases_of_mean_elements(self) -> dict[str, Any]:
        """The keywords that say which phases, besides the orbit's own, the mean elements are averaged over.

        If `average_over` is one period or one name, it affects only the rates, and there are no such keywords.
        """
        several = self.resonance or self.average_over == "all" or isinstance(self.average_over, list)
        return {"average_over": self.average_over, "resonance": self.resonance} if several else {}


def load_scenario(path: str | os.PathLike[str], *, namespace: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario from a TOML file.

    A mistake raises `ScenarioError`. A value that is valid but probably has the wrong unit gives a warning.

    Args:
        path: The file.
        namespace: Your own element sets, gauges and perturbations, by the names that the scenario uses for them.
    """
    path = Path(path)
    try:
        root = Table(_parse(text := read_text(path, _SIZE_LIMIT)), "", si=True)
        scenario = _scenario(root, text, path, Vocabulary(namespace))
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}: give the path of a TOML file") from None
    except ValueError as error:
        raise ScenarioError(f"{path}: {error}") from None
    for doubt in root.doubts:
        warn(f"{path}: {doubt}", UserWarning)
    return scenario


def example_names() -> list[str]:
    """The names of the bundled scenarios, which `load_example` takes."""
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


def load_example(name: str) -> Scenario:
    """A bundled scenario, such as "lageos2"."""
    return load_scenario(example_path(name))


def example_path(name: str) -> Path:
    return look_up(name, {name: _EXAMPLES / f"{name}.toml" for name in example_names()}, "an example")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\xa0", " "))  # text pasted from a web page has no-break spaces
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = 'text and values with units need straight quotes, as in a = "12163 km"'
        raise ValueError(f"not valid TOML: {error}. Each key may appear only once, and {hint}") from None


def _scenario(root: Table, text: str, path: Path, vocabulary: Vocabulary) -> Scenario:
    root.respell("version")
    version = root.required("version", f"version = {VERSION} as the first line")
    if version not in (VERSION, str(VERSION)) or isinstance(version, bool):
        raise root.error(
            "version", f"this release reads version = {VERSION}, not {version!r:.20}: correct it, or upgrade"
        )
    root.allow("version", "title", "units", "body", "perturbations", "initial", "times", "run", "gyroscope")
    root.si = root.choice("units", {"SI": True, "natural": False}, "a system of units", "SI")

    constants, named = _constants(root.table("body", required=True))
    terms = [vocabulary.perturbation(table, constants, named) for table in root.tables("perturbations")]

    start, run = root.table("initial", required=True), root.table("run")
    start.respell("file", "elements", "gauge", "mean", "t0")
    if "file" in start:
        initial, reference = _from_file(start, path.parent, root.table("body"))
    else:
        initial, reference = _initial(start, vocabulary), None
    system = System(constants["mu"], sum(terms[1:], terms[0]) if terms else None, reference=reference)
    t0 = start.number("t0", "s", default=0.0)
    with start.blaming():
        state = initial.to_state(system.mu, t0)
    if root.si and "radius" in constants:
        check_pericentre(start, state, system.mu, constants["radius"])
    run.allow(
        "elements", "gauge", "gauges", "rtol", "max_steps", "order", "average_over", "resonance", "until", "rate_unit"
    )
    initial_gauge = start.choice("gauge", vocabulary.gauges, "a gauge", "osculating")
    if start.flag("mean"):
        if not initial.fast_angle:
            raise start.error("mean", f"{type(initial).__name__} values cannot be mean: give a, e, i and the angles")
        initial = initial.with_label(Label(initial_gauge.name, mean=True))
    if not 0 < (rtol := run.number("rtol", "", default=1e-12)) < 1:
        raise run.error("rtol", f"{rtol:g} is not between 0 and 1: try 1e-12")
    return Scenario(
        title=root.text("title", path.stem),
        text=text,
        si=root.si,
        system=system,
        given=initial,
        times=output_times(root.table("times", required=True), t0, period_of(state, system.mu))
        if "times" in root
        else np.array([t0]),
        elements=run.choice("elements", vocabulary.sets, "an element set", "") if "elements" in run else None,
        gauge=run.choice("gauge", vocabulary.gauges, "a gauge", "osculating"),
        gauges=_gauges(run, vocabulary),
        known_gauges=vocabulary.gauges,
        options={
            "initial_gauge": initial_gauge,
            "t0": float(t0),
            "rtol": float(rtol),
        }
        | ({"max_steps": run.whole_number("max_steps", 1, 1, 10**15)} if "max_steps" in run else {}),
        body=Body(**constants) if "radius" in constants else None,
        gyroscope=gyroscope_settings(root.table("gyroscope"), about_earth=_is_earth(root.table("body"))),
        order=run.whole_number("order", 1, 1, 2),
        average_over=averaging.average_over(run, system),
        resonance=averaging.resonance(run, system),
        until=averaging.endings(run),
        rate_unit=run.choice("rate_unit", {n: n for n in RATE_UNITS}, "a unit", "") if "rate_unit" in run else None,
    )


def _is_earth(table: Table) -> bool:
    table.respell("name")
    return "name" in table and table.choice("name", BODIES, "a body", "") is BODIES["earth"]


def _constants(table: Table) -> tuple[dict[str, Any], dict[str, Any]]:
    """The body's constants, and those of the named body alone, which the table's own values override."""
    table.allow("name", *Body.units)
    named = {}
    if "name" in table:
        if not table.si:
            raise table.error("name", 'the named bodies are in SI, but units = "natural": give mu instead')
        body = table.choice("name", BODIES, "a body", "")
        named = {name: getattr(body, name) for name in Body.units}
    else:
        table.required("mu", 'mu = …, or a name such as name = "earth"')
    given = (name for name in Body.units if name in table)
    constants = named | {name: table.number(name, Body.units[name], (3,) if name == "spin" else ()) for name in given}
    for name in ("mu", "radius"):
        if float(constants.get(name, 1)) <= 0:
            raise table.error(name, f"{constants[name]:g} is not positive: give a value above zero")
    compare_with_body(table, constants, named)
    return constants, named


def _initial(table: Table, vocabulary: Vocabulary) -> ElementSet:
    """Read the start, in the set that the table names, or else in the one whose fields best match its keys."""
    if "elements" in table:
        kind = table.choice("elements", vocabulary.sets, "an element set", "")
    else:
        kind = likeliest_set(table, vocabulary.sets.values())
    return element_values(table, kind, "elements", "gauge", "mean", "t0")


def _from_file(table: Table, folder: Path, body: Table) -> tuple[ElementSet, Reference]:
    """One state of an orbit file, in the GCRS or the ICRF. Its epoch is t = 0."""
    from ..sky._ephemeris import body_name
    from ..sky._time import reference_at

    table.allow("file", "object", "index")
    if not table.si:
        raise table.error("file", 'a file is in SI, but units = "natural": remove that line')
    with table.blaming("file"):
        if not (path := folder / table.text("file", "")).is_file():
            raise ValueError(f"{path} is not a file: give its path from the scenario's folder")
        ephemeris = read(path, object=table.values.get("object"))
        one = ephemeris[table.whole_number("index", 0, -len(ephemeris), len(ephemeris) - 1)]
        centre = one._known("centre")
        body.respell("name")
        if "name" in body and body_name(body.text("name", "")) != centre:
            raise ValueError(f"the file is about {centre!r}, but the body is {body.text('name', '')!r}: change one")
        one = one.to_frame(frame := "GCRS" if centre == "Earth" else "ICRF")
    return one.state().with_label(None), reference_at(one.epochs[0], centre, frame)


def _gauges(run: Table, vocabulary: Vocabulary) -> tuple[Gauge, ...]:
    names = run.values.get("gauges", ["osculating", "generalised-lagrange", "canonical"])
    if not (isinstance(names, list) and names):
        raise run.error("gauges", f'{names!r:.40} is not a list of names: write ["osculating", "canonical"]')
    with run.blaming("gauges"):
        return tuple(look_up(name, vocabulary.gauges, "a gauge") for name in names)
