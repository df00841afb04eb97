"""The search for events. It makes a run of its own, segment by segment, which a terminal event ends."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from gauges import Osculating
from lagrange_runtime import Packed, compiled, compiled_whole, expecting, unpacked, warn

from .._integrate.eager import Failure, Leg, news
from .._integrate.march import RUNNING, one_step
from .._integrate.problem import EPSILON
from .._integrate.run import Run
from .._perturbations.base import ValidityWarning, unique_names
from .events import Event, Occurrences
from .roots import NODES, Reading, Root, Watch, pieces

_ROUNDINGS, _LEAST_ROUNDING = 8, 32 * EPSILON
"""The relative error of a state is taken to be the first number times the rounding of its elements, plus the second.
The second allows for the conversions when a new run starts from an event's state."""
_PROBE = 1e-8
"""The relative change of the state by which a function's sensitivity to it is measured."""
_LOOSEST = 1e-11
"""An output time counts as that of an event if they differ by less than `rtol` times the sum of the elapsed time
and the orbit's timescale. This is the largest `rtol` that is used for that."""


class Search(NamedTuple):
    """What a search found: the occurrences by the event's name, and the failure of its run, if there was one."""

    occurrences: dict[str, Occurrences]
    times: np.ndarray
    """Those of the output times that no terminal event prevents."""
    failure: Failure | None


def find_events(events: tuple[Event, ...], run: Run, initial: ElementSet, times: np.ndarray) -> Search:
    run, offsets = run._replace(open_ended=any(event.terminal for event in events)), times - run.t0
    found, kept, failure = list[tuple[int, Root, bool]](), np.ones(len(times), bool), None
    silent = set(range(len(events))) if offsets.any() else set()
    for span in filter(None, (offsets.max(initial=0), offsets.min(initial=0))):
        leg, watches = Leg(run, initial, span), [Watch(k) for k in range(len(events))]
        roots, reach = _roots_of_leg(events, leg, watches)
        found += [
            (k, root._replace(place=np.clip(root.place, min(span, 0), max(span, 0))), root.sign * span > 0)
            for k, root in roots
        ]
        kept &= np.sign(span) * offsets <= reach
        silent -= {watch.k for watch in watches if watch.sign}
        failure = failure or (leg.failure() if np.isinf(reach) else None)
    for k in () if failure else sorted(silent):
        warn(
            f"the event {events[k].name!r} cannot happen: all along the run its function is rounding noise, too close "
            "to zero to have a sign. On a circular orbit, for example, r · v marks no pericentre",
            ValidityWarning,
        )
    found.sort(key=lambda each: each[1].place)

    def occurrences(index: int) -> Occurrences:
        own = [(root, rising) for k, root, rising in found if k == index]
        vectors = np.reshape([root.state for root, _ in own], (len(own), *run.system.mu.shape, 6))
        states = State(vectors[..., :3], vectors[..., 3:], label=Osculating().label)
        when = np.array([float(run.t0) + root.place for root, _ in own])
        return Occurrences(when, states, np.array([rising for _, rising in own], bool))

    names = unique_names([event.name for event in events])
    return Search({name: occurrences(k) for k, name in enumerate(names)}, times[kept], failure)


def _roots_of_leg(events: tuple[Event, ...], leg: Leg, watches: list[Watch]) -> tuple[list[tuple[int, Root]], float]:
    """Step through a leg, and return the roots that count, each with the index of its event.

    The second result is how far from t0 an output time may lie. It is infinite unless a terminal event ended the leg.
    """
    roots: list[tuple[int, Root]] = []

    def counted(k: int, root: Root | None) -> list[tuple[int, Root]]:
        if root is None or (root.is_jump and events[k].elements) or events[k].direction * root.sign * leg.span < 0:
            return []
        return [(k, root)]

    endings, slack, steps_left = list[Root](), 0.0, 1.0
    while leg.status == RUNNING and not endings:
        run, start = leg.run, leg.elapsed
        with expecting(1.0 if run.open_ended else steps_left):
            progress, segment, told = _step(run, leg.span, leg.progress)
        *facts, accepted, timescale = np.asarray(told).tolist()
        leg.note(progress, *facts)
        if not accepted:
            continue
        slack = min(float(run.rtol), _LOOSEST) * (timescale + abs(leg.elapsed)) + EPSILON * abs(float(run.t0))
        end = leg.span + np.sign(leg.span) * slack if leg.status == 0 else leg.elapsed
        steps_left = abs(leg.span / leg.elapsed - 1) * leg.steps
        read = functools.partial(_reading, events, run, segment, start, leg.span - start)
        for piece in pieces(read, end - start):
            new = [each for own in watches for root in own.roots(read, piece, start) for each in counted(own.k, root)]
            roots += new
            if endings := [root for k, root in new if events[k].terminal]:
                break
    if endings or leg.status == 0:
        roots += [each for watch in watches for each in counted(watch.k, watch.unfinished())]
    if not endings:
        return roots, np.inf
    last = min(endings, key=lambda root: abs(root.place))
    reach = abs(last.place) + last.blur
    return [(k, root) for k, root in roots if abs(root.place) - root.blur <= reach], reach + slack


def _reading(events: tuple[Event, ...], run: Run, segment: Packed, start: float, last: float, places: Any) -> Reading:
    """Read the events' functions at `places`, which are times since the start of the segment.

    `last` is the place at which the leg ends. If a function is not finite beyond it, places are clipped to it.
    """
    values, noise, states = (
        np.asarray(each)[: len(places)] for each in _read(events, run, segment, np.resize(places, NODES))
    )
    if not (finite := np.isfinite(values)).all():
        node, k = np.argwhere(~finite)[0]
        if abs(places[node]) > abs(last):
            return _reading(events, run, segment, start, last, np.clip(places, min(last, 0), max(last, 0)))
        raise ValueError(f"the event {events[k].name!r} is not finite at t = {run.t0 + start + places[node]:.9g}")
    return Reading(places, values, noise, states)


@compiled_whole
def _step(run: Run, span: Array, packed: Packed) -> tuple[Packed, Packed, Array]:
    """Make one attempt. Return the progress, the segment, and the `news` with the acceptance and the timescale.

    As in `march`, a run that could not start takes no step, so that its status still says why.
    """
    before = unpacked(packed)
    after, segment = one_step(run.method, run.problem(span), before)
    is_running = before.status == RUNNING
    progress = jax.tree.map(functools.partial(jnp.where, is_running), after, before)
    told = jnp.array([*news(progress), segment.accepted & is_running, progress.point.survey.timescale])
    return Packed.of(progress), Packed.of(segment), told


@compiled
def _read(events: tuple[Event, ...], run: Run, packed: Packed, places: Array) -> tuple[Array, Array, Array]:
    segment = unpacked(packed)
    start, rounding = segment.start, _ROUNDINGS * jnp.maximum(segment.start.rounding, segment.end.rounding)

    def at(place: Array, change: Array) -> tuple[Array, Array, Array]:
        x, t = start.x.with_vector(start.x.as_vector() + change), run.t0 + (start.elapsed + place)
        conic, state = run.observed(x, t)
        settings = run.system.mu, t, rounding + _LEAST_ROUNDING, start.survey.timescale
        values, noise = jnp.array(
            [_with_noise(each, conic if each.elements else state, *settings) for each in events]
        ).T
        return values, noise, state.as_vector()

    return jax.vmap(at, (0, 1))(places, segment.interpolant(places - start.elapsed_low)[0])


def _with_noise(event: Event, state: State, mu: Array, t: Array, rounding: Array, timescale: Array) -> Array:
    """The event's function, and what the rounding of the state and of the time does to it.

    The sensitivities are taken by differences, so that the function need have no derivative in JAX.
    """
    vector, dt = state.as_vector(), _PROBE * (timescale + abs(t))
    sizes = jnp.repeat(jnp.linalg.norm(vector.reshape(-1, 3), axis=1), 3).reshape(vector.shape)
    shifts = np.eye(vector.size + 2, vector.size, -2).reshape(-1, *vector.shape) * _PROBE * sizes
    delays = np.eye(vector.size + 2)[1] * dt
    values = jax.vmap(lambda shift, delay: event._value(state.with_vector(vector + shift), mu, t + delay))(
        shifts, delays
    )
    changes = jnp.nan_to_num(abs(values[1:] - values[0]), posinf=0.0)
    return jnp.array([values[0], changes[0] * 2 * EPSILON * abs(t) / dt + changes[1:].sum() * rounding / _PROBE])
