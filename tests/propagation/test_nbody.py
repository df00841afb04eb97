"""Several bodies, against quadruple precision, SciPy and the integrals of motion."""

import json

import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Delaunay, HamiltonVectors, Kepler, State
from gauges import Canonical, Custom, GeneralisedLagrange, Osculating
from lagrange.testing import check_equations
from tests.support import barycentric_run, close, exhaustive, name_of

MUS = np.array([1.3, 4e-3, 1e-3])
PAIR = Kepler([1, 2.1], [0.1, 0.2], [0.1, 0.3], [0, 1], [2, 3], [1, 2.5])
TIMES = np.array([-5.0, 3, 20, 60])
TWISTED = Custom(lambda r, g, t: 0.01 * jnp.cross(r, g) * jnp.cos(t), name="twisted")


@pytest.mark.parametrize(
    ("elements", "gauge"),
    [
        (None, Osculating()),
        (None, Canonical()),
        exhaustive(None, GeneralisedLagrange()),
        exhaustive(Delaunay, Canonical()),
        exhaustive(Kepler, TWISTED),
        exhaustive(HamiltonVectors, GeneralisedLagrange(exact=False)),
        exhaustive(State, Osculating()),
    ],
    ids=name_of,
)
def test_the_three_bodies_of_the_reference(data, elements, gauge):
    (case,) = (c for c in json.loads((data / "reference.json").read_text())["cases"] if c["name"] == "three_bodies")
    system = lg.NBody(case["parameters"]["masses"])
    path = lg.propagate(system, State(case["r0"], case["v0"]), case["times"], elements=elements, gauge=gauge)
    close(path.position, case["r"], 1e-9)
    close(path.velocity, case["v"], 1e-9)
    if gauge.name in ("canonical", "generalised-lagrange"):
        close(path.elements.to_state(system.mu).velocity, case["p"], 1e-9)


@pytest.mark.parametrize("gauge", [Osculating(), Canonical()], ids=name_of)
def test_energy_and_angular_momentum_are_kept(gauge):
    system = lg.NBody(MUS)
    start = PAIR.to_state(system.mu)
    path = lg.propagate(system, start, TIMES, gauge=gauge)
    close(path.position, barycentric_run(MUS, start, TIMES), 1e-10)
    close(system.energy(path.state()), np.tile(system.energy(start), 4), 1e-12)
    close(system.angular_momentum(path.state()), np.tile(system.angular_momentum(start), (4, 1)), 1e-12)


def test_canonical_heliocentric_elements_sum_to_the_angular_momentum():
    system = lg.NBody(MUS)
    start = PAIR.to_state(system.mu)
    x = lg.propagate(system, start, TIMES, gauge=Canonical()).to(Delaunay)
    close(x.H @ (MUS[0] * MUS[1:] / system.mu), np.tile(system.angular_momentum(start)[2], 4), 1e-12)
    assert np.abs(x.l[-1] - PAIR.mean_anomaly - 60 * np.sqrt(system.mu / PAIR.a**3)).max() < 1  # the turns are kept


@pytest.mark.parametrize(
    "gauge", [Canonical(), GeneralisedLagrange(), TWISTED, exhaustive(GeneralisedLagrange(exact=False))], ids=name_of
)
def test_every_gauge_obeys_newtons_law_under_a_further_lagrangian(gauge):
    system = lg.NBody([1.3, 0.2, 0.1], lg.Schwarzschild(c=15) + lg.Force(lambda r, v, t: -0.01 * v))
    check_equations(system, PAIR.to_state(system.mu), 0.5, gauge)


def test_the_perturbation_acts_on_each_body_with_no_reaction():
    push, start = lg.J2(0.01, 0.5), PAIR.to_state(1)
    added = lg.rates(lg.NBody(MUS, push), start).velocity - lg.rates(lg.NBody(MUS), start).velocity
    close(added[1], lg.rates(lg.System(MUS[0] + MUS[2], push), start[1]).perturbed.velocity, 1e-11)


@pytest.mark.exhaustive
def test_a_hyperbolic_flyby_turns_by_the_two_body_angle():
    """The planet is far away, so that the Sun's tide on the encounter is under 1e-4."""
    mus, e, speed = np.array([1, 1e-3, 0]), 2.0, 1.0
    planet, span = State([100, 0, 0], [0, 0.1, 0]), 1.0
    closest = mus[1] / speed**2 * (e - 1)
    start = State(
        planet.position + np.array([[0, 0, 0], [0, 0, closest]]),
        planet.velocity + np.array([[0, 0, 0], [np.sqrt(mus[1] * (1 + e) / closest), 0, 0]]),
    )
    path = lg.propagate(lg.NBody(mus), start, [-span, -0.5, 0.5, span])
    before, *_, after = path.velocity[:, 1] - path.velocity[:, 0]
    turn = np.arccos(before @ after / np.linalg.norm(before) / np.linalg.norm(after))
    assert turn == pytest.approx(2 * np.arcsin(1 / e), abs=1e-4)
    assert np.linalg.norm(after) ** 2 - 2 * mus[1] / span == pytest.approx(speed**2, abs=1e-4)


def test_a_collision_names_the_pair():
    system = lg.NBody([1, 1e-3, 1e-3])
    start = State([[1, 0, 0.01], [1, 0, -0.01]], [[0, 1, 0], [0, 1, 0]])
    with pytest.raises(lg.PropagationError, match="bodies 1 and 2 collided") as caught:
        lg.propagate(system, start, [0.01, 0.02, 1, 2])
    assert caught.value.status == lg.Status.COLLISION
    assert caught.value.time == pytest.approx(np.pi / 2 * np.sqrt(0.02**3 / (2 * 2e-3)), rel=2e-3)
    assert caught.value.partial.position.shape == (2, 2, 3)


def test_a_batch_of_systems():
    system = lg.NBody(MUS)
    start = PAIR.to_state(system.mu)
    path = lg.propagate(system, State(start.position, np.array([1, 1.05])[:, None, None] * start.velocity), TIMES)
    assert path.position.shape == (2, 4, 2, 3)
    close(path.position[1], barycentric_run(MUS, State(start.position, 1.05 * start.velocity), TIMES), 1e-10)


@pytest.mark.parametrize(
    ("mus", "message"), [([1], "at least one body"), ([0, 1], "positive for the centre"), ([1, -1], "not negative")]
)
def test_bad_masses(mus, message):
    with pytest.raises(ValueError, match=message):
        lg.NBody(mus)


def test_the_centre_is_left_out_of_the_start():
    with pytest.raises(ValueError, match="must hold the 1 bodies after the centre"):
        lg.propagate(lg.NBody([1, 1e-3]), PAIR, 1)
