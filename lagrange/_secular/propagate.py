"""`propagate_mean`: the averaged motion, with the short-period terms put back at each output time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, Label, State
from gauges import Gauge, Osculating
from lagrange_runtime import compiled, is_transforming, warn

from .._dynamics.arguments import require_label
from .._dynamics.diagnosis import explain
from .._dynamics.equations import AnySystem, physical_state
from .._dynamics.status import Status
from .._integrate.run import Run, in_gauge
from .._perturbations.base import ValidityWarning
from .._propagation.events import Event, Occurrences, checked_events
from .._propagation.execute import PropagationError, checked_run
from . import validity
from .conversion import as_set, orbits_of
from .error import relative_error, with_later_orders
from .integration import Reached, integrate
from .mean_elements import transform
from .monopole import label_about_other_mu, with_monopole_in_mu
from .resolution import SKETCHY, SMOOTH, USABLE, checked_nodes, resolved, thinned, trusted, unresolved
from .sampling import telling_rows, without
from .survey import Survey, mapped
from .theory import Theory
from .torus import Orbit
from .trajectory import MeanMotion, MeanTrajectory, mean_rows, resonant_angle

_START = 0.1
"""The iteration that finds the initial mean elements ends once its change is below this fraction of `rtol`."""


def propagate_mean(
    system: AnySystem,
    initial: ElementSet,
    times: Any,
    *,
    order: int = 2,
    average_over: Any = None,
    resonance: Mapping[str, int] | None = None,
    elements: type[ElementSet] | None = None,
    gauge: Gauge = Osculating(),
    initial_gauge: Gauge = Osculating(),
    t0: Any = 0,
    rtol: Any = 1e-9,
    solver: Any = None,
    max_steps: Any = 10**5,
    nodes: int | tuple[int | None, int | None] | None = None,
    events: Sequence[Event] = (),
    progress: Callable[[float], None] | None = None,
) -> MeanTrajectory:
    """Integrate the averaged equations of bound orbits, in steps of many revolutions.

    The arguments are those of `propagate` and `secular_rates`. `initial` is read as instantaneous elements, unless it
    is labelled as mean elements in `gauge`. `elements` is the element set of the results. A term that neither
    `average_over` nor `resonance` names counts as slow, and its change in time is followed step by step.

    `rtol` bounds the error that each step adds to the mean elements. The error along the track is set by the theory
    instead: it grows by the small parameter to the power `order` + 1, for each radian of the orbit.

    An `Event.of_elements` sees the mean elements, and is cheap. A plain `Event` sees the physical state, and so has to
    follow every revolution.

    Raises:
        PropagationError: If the averaging breaks down on the way, as at the end of a re-entry.
    """
    run, times = checked_run(system, initial, times, elements, gauge, initial_gauge, t0, rtol, solver, max_steps)
    validity.require_order(order)
    wanted = checked_events(events, run, initial)
    theory = Theory.of(run.system, gauge, order, average_over, resonance, run.t0, times)
    run = run._replace(system=theory.system)
    theory, orbits, found = _start(run, theory, initial, nodes)
    options = {"nodes": nodes, "solver": solver, "progress": progress, "shape": initial.shape}
    reached = integrate(run, theory, orbits, found, times, wanted, **options)
    theory = theory._replace(spacing=reached.spacing)
    path = _trajectory(run, theory, initial.with_label(None), elements, nodes, reached)
    if error := reached.error:
        raise PropagationError(str(error), error.time, error.status, path)
    if wanted and all(event.elements for event in wanted):
        return path._replace(events={name: _restored(path, each) for name, each in path.events.items()})
    return path


def _start(run: Run, theory: Theory, initial: ElementSet, nodes: Any) -> tuple[Theory, Orbit, Survey]:
    """The theory that the run follows, and the mean elements at t0 with their survey."""
    mu, label = run.system.mu, initial.label
    about_other_mu = label == label_about_other_mu(run.gauge)
    if (is_mean := label is not None and label.mean) and not about_other_mu:
        require_label(initial, Label(run.gauge.name, mean=True), "initial", "gauge")
    elif not is_mean:
        require_label(
            initial, run.initial_gauge.label if run.initial_gauge else run.gauge.label, "initial", "initial_gauge"
        )
    initial = initial.with_label(None)
    if is_mean:
        conics = initial.to_state(mu, run.t0)
    else:
        conics, statuses = _conics_in_gauge(run.system, run.gauge, run.initial_gauge, initial, run.t0)
        if not is_transforming():
            initial._check_constraints(mu)
        if not is_transforming() and (status := Status(int(np.asarray(statuses).max()))):
            initial.to_state(mu, run.t0)  # raises if the values themselves are at fault
            raise ValueError(f"the run cannot start: {explain(status, State, run.gauge, conics, run.system)}")

    xp = jnp if is_transforming() else np
    keeps_mu = is_mean and is_transforming() and not about_other_mu
    followed = (
        theory if keeps_mu else with_monopole_in_mu(theory, xp.reshape(xp.asarray(conics.position), (-1, 3))[0], run.t0)
    )
    if about_other_mu:
        conics = initial.to_state(followed.system.mu, run.t0)
    elif is_mean and followed is not theory:  # they are mean elements about the system's μ
        _, orbits, _, terms = _with_terms(theory, conics, run, nodes, inverse=False)
        conics, is_mean = _conics(orbits.z + terms, orbits.sense, mu, conics), False
    followed, orbits, found, terms = _with_terms(followed, conics, run, nodes, inverse=not is_mean)
    return followed, orbits if is_mean else orbits._replace(z=orbits.z - terms), found


def _with_terms(
    theory: Theory, conics: State, run: Run, nodes: Any, *, inverse: bool
) -> tuple[Theory, Orbit, Survey, Any]:
    """Choose the nodes for these conics at t0. Return the theory, the orbits, their survey and their periodic terms."""
    if eager := not is_transforming():
        validity.bound_periods(conics, theory.system.mu)
    orbits = orbits_of(conics, theory.system.mu, run.t0)
    theory, found, rough = resolved(theory, orbits, nodes, periodic=True, quiet=True)
    if eager and rough.max() > USABLE:
        raise ValueError(
            f"propagate_mean cannot average this: {unresolved(theory, int(rough.argmax()), nodes)}. Use propagate"
        )
    terms = transform(thinned(theory, found, nodes), orbits, inverse=inverse, enough=_START * run.rtol) * trusted(rough)
    if eager:
        validity.require_terms(terms, theory, orbits, conics, found)
    return theory, orbits, found, terms


@compiled
def _conics_in_gauge(system: Any, gauge: Gauge, initial_gauge: Gauge | None, initial: ElementSet, t0: Array) -> Any:
    """The conics of the initial values in the run's gauge, and a status for each that tells whether that succeeded."""
    given = initial.to_state(system.mu, t0)
    rows = given._broadcast(given.shape)._reshape(-1, *system.mu.shape)
    conics, statuses = jax.vmap(lambda one: in_gauge(system, gauge, initial_gauge, one, t0, t0)[1:])(rows)
    return conics._reshape(*given.shape), statuses


@compiled
def _conics(z: Array, sense: Array, mu: Array, like: State) -> State:
    return as_set(z.reshape(*like.shape, 6), sense.reshape(like.shape)).to_state(mu)


def _trajectory(
    run: Run, theory: Theory, initial: ElementSet, elements: type[ElementSet] | None, nodes: Any, reached: Reached
) -> MeanTrajectory:
    """Build the result of a run, estimate its error, and warn if it is outside the limits of the theory."""
    eager, shape = not is_transforming(), reached.outcome.status.shape
    rows, times = mean_rows(reached.outcome, reached.times, run.t0), reached.times
    rows = jax.tree.map(np.asarray, rows) if eager else rows
    judged = telling_rows(rows[0], len(rows[1]), reached.occurrences, theory.system.mu)
    (orbits, turns, guides), times = without(reached.added_times, rows, times)
    theory, found, rough = resolved(theory, judged, nodes, periodic=True, quiet=True, aim=SKETCHY)
    theory = thinned(theory, found, nodes)
    error = with_later_orders(mapped(relative_error, theory, judged), found).reshape(*shape, -1).max(axis=-1)
    if eager and not reached.error:
        periods = 2 * np.pi * np.sqrt(judged.z[..., 0] ** 3 / np.asarray(theory.system.mu))
        validity.warn_of_limits(theory, periods, found, error)

    other_mu = eager and theory.full_mu is not None
    label = label_about_other_mu(run.gauge) if other_mu else Label(run.gauge.name, mean=True)
    angle: Any = resonant_angle(theory, orbits, turns) if any(theory.resonance) else None
    angle = None if angle is None else (np.asarray(angle) if eager else angle).reshape(*shape, -1)
    path = MeanTrajectory._unchecked(
        **jax.device_put({"times": times, "status": reached.outcome.status, "error": error, "resonant_angle": angle}),
        events=reached.occurrences,
        mean_mu=theory.system.mu,
        _run=run,
        _initial=initial,
        _motion=MeanMotion._unchecked(
            theory=theory,
            orbits=orbits,
            turns=turns,
            guides=guides,
            accuracy=trusted(rough),
            unresolved=judged if eager and rough.max() > SMOOTH else None,
            nodes=checked_nodes(nodes),
            elements=elements,
            label=label,
        ),
    )
    return path if eager else path._completed()


def _restored(path: MeanTrajectory, found: Occurrences) -> Occurrences:
    """Add the short-period terms to the states at events that were found on the mean orbit, to make them physical."""
    if not len(found.times):
        return found
    theory, conics = path._motion.theory, found.states.with_label(None)
    orbits = orbits_of(conics, theory.system.mu, found.times)
    theory, _, _ = resolved(theory, orbits, path._motion.nodes, periodic=True)
    terms = transform(theory, orbits, inverse=False)
    if (lost := np.isnan(terms).any(axis=(1, 2))).any():
        warn(
            f"at the event at t = {found.times[lost.argmax()]:.9g} the perturbation is too strong to average, so the "
            "state that is given there is that on the mean orbit. For the true one, use propagate",
            ValidityWarning,
        )
    conics = _conics(orbits.z + np.nan_to_num(terms), orbits.sense, theory.system.mu, conics)
    return found._replace(states=_physical(path.system, path.gauge, conics, found.times).with_label(found.states.label))


@compiled
def _physical(system: AnySystem, gauge: Gauge, conics: State, times: Array) -> State:
    return jax.vmap(lambda conic, t: physical_state(system, gauge, conic, t))(conics, times)
