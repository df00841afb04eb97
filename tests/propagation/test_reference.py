"""The quadruple-precision trajectories of reference.json, in every set and gauge."""

import functools
import json

import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Delaunay, Equinoctial, HamiltonVectors, Kepler, KeplerAtEpoch, Poincare, State
from gauges import Canonical, Custom, GeneralisedLagrange, Osculating
from tests.support import SETS, close


def wobble(r, g, t, rate):
    return 0.01 * jnp.cross(jnp.array([1.0, -2.0, 2.0]), g) * jnp.sin(rate * t + 1) + 0.003 * rate * r


GAUGES = {
    "osculating": lambda rate: Osculating(),
    "generalised": lambda rate: GeneralisedLagrange(),
    "canonical": lambda rate: Canonical(),
    "custom": lambda rate: Custom(wobble, rate=rate),
    "truncated": lambda rate: GeneralisedLagrange(exact=False),
}
CLASSICAL = (Kepler, KeplerAtEpoch, Delaunay)
SINGULAR = {
    "circular_equatorial": CLASSICAL,
    "hyperbolic_flyby": (Poincare,),
    "thrust_escape": (*CLASSICAL, Poincare),
}

# The cases of `make test`, for the first four gauges in turn. The contact gauges get those whose Φ is not zero.
COVER = {
    Kepler: ("j2_lageos", "larmor", "lense_thirring_strong", "j2_tilted"),
    KeplerAtEpoch: ("hyperbolic_flyby", "lense_thirring_strong", "larmor", "drag"),
    Delaunay: ("drag", "larmor", "rotating_frame", "j2_tilted"),
    Poincare: ("circular_equatorial", "rotating_frame", "larmor", "drag"),
    Equinoctial: ("thrust_escape", "post_newtonian", "post_newtonian", "circular_equatorial"),
    HamiltonVectors: ("lense_thirring_strong", "larmor", "lense_thirring_strong", "hyperbolic_flyby"),
    State: ("post_newtonian", "drag", "rotating_frame", "larmor"),
}
CASES = sorted({case for cases in COVER.values() for case in cases})


def combinations():
    for elements in SETS:
        covering = set(zip(COVER[elements], GAUGES, strict=False))
        for case in (case for case in CASES if elements not in SINGULAR.get(case, ())):
            for gauge in GAUGES:
                marks = () if (case, gauge) in covering else pytest.mark.exhaustive
                yield pytest.param(case, elements, gauge, marks=marks, id=f"{case}-{elements.__name__}-{gauge}")


@functools.cache
def load(data):
    return {case["name"]: case for case in json.loads((data / "reference.json").read_text())["cases"]}


@functools.cache
def system_of(data, name):
    case = load(data)[name]
    wrapper, key = (lg.Lagrangian, "delta_lagrangian") if case["delta_lagrangian"] else (lg.Force, "delta_force")
    return lg.System(case["mu"], wrapper(eval(f"lambda r, v, t: {case[key]}", {"jnp": jnp})))


def test_every_case_of_one_body_is_covered(data):
    assert sorted(name for name, case in load(data).items() if np.ndim(case["mu"]) == 0) == CASES


@pytest.mark.parametrize(("name", "elements", "gauge_name"), list(combinations()))
def test_reference_trajectory(data, name, elements, gauge_name):
    case, system = load(data)[name], system_of(data, name)
    gauge = GAUGES[gauge_name](rate=np.sqrt(case["mu"] / np.linalg.norm(case["r0"]) ** 3) / 3)
    start = State(case["r0"], case["v0"])
    path = lg.propagate(system, start, case["times"], elements=elements, gauge=gauge, t0=case["t0"])

    assert type(path.elements) is elements
    close(path.position, case["r"], 1e-9)
    close(path.velocity, case["v"], 1e-9)
    if gauge_name in ("generalised", "canonical"):
        close(path.elements.to_state(system.mu, path.times).velocity, case["p"] or case["v"], 1e-9)
