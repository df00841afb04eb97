"""Events: the roots of functions of the state along a run."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from elements import ElementSet, State
from gauges import Osculating
from lagrange_runtime import Module, UserFunction, compiled, function_name, is_transforming, unpacked

from .._dynamics.equations import physical_state
from .._integrate.march import RUNNING, Progress, Segment, one_step
from .._integrate.run import Run
from .._perturbations.base import unique_names
from .roots import NODES, narrowed, pieces, turning_points


class Event(Module):
    """Happens where `fn(r, v, t, **parameters)`, a smooth function of the physical state, changes its sign.

    With `direction` 1 it happens only where the function rises with time, and with −1 where it falls. A `terminal`
    event ends the run. In an `NBody`, r and v have a row for each body.
    """

    function: UserFunction
    name: str = eqx.field(static=True)
    terminal: bool = eqx.field(static=True)
    direction: int = eqx.field(static=True)

    def __init__(
        self,
        fn: Callable[..., Any],
        /,
        *,
        name: str | None = None,
        terminal: bool = False,
        direction: int = 0,
        **parameters: Any,
    ) -> None:
        if direction not in (-1, 0, 1):
            raise ValueError(f"direction must be 1 (rising), −1 (falling) or 0 (either), not {direction!r}")
        self.name, self.terminal, self.direction = name or function_name(fn, "event"), bool(terminal), direction
        self.function = UserFunction(fn, ("r", "v", "t"), parameters, f"the event {self.name!r}")


class Occurrences(NamedTuple):
    """When an event happened, in order of time; the physical states; and whether its function was rising."""

    times: np.ndarray
    states: State
    rising: np.ndarray


class _Found(NamedTuple):
    event: int
    time: float
    state: np.ndarray
    rising: bool


def checked_events(events: Any, run: Run, initial: ElementSet) -> tuple[Event, ...]:
    events = tuple(events) if isinstance(events, Sequence) else (events,)
    if not all(isinstance(event, Event) for event in events):
        raise ValueError(f"events must be a list of Event(fn), not {events!r:.80}")
    if events and (is_transforming() or run.batch_shape(initial)):
        raise ValueError(
            "events need one orbit, outside jit, vmap and grad, since their number is not known beforehand"
        )
    return events


def find_events(
    events: tuple[Event, ...], run: Run, initial: ElementSet, times: np.ndarray
) -> tuple[dict[str, Occurrences], np.ndarray]:
    """The occurrences by name, and those of the times that come before any terminal one."""
    found, offsets = [], times - run.t0
    for span in filter(None, (offsets.min(initial=0), offsets.max(initial=0))):
        for root in _roots_of_leg(events, run, initial, span):
            found.append(root)
            if events[root.event].terminal:
                times = times[np.sign(span) * (times - root.time) <= 0]
                break
    found.sort(key=lambda root: root.time)

    def occurrences(index: int) -> Occurrences:
        own = [root for root in found if root.event == index]
        vectors = np.reshape([root.state for root in own], (len(own), *run.system.mu.shape, 6))
        states = State(vectors[..., :3], vectors[..., 3:], label=Osculating().label)
        return Occurrences(np.array([root.time for root in own]), states, np.array([root.rising for root in own], bool))

    return {name: occurrences(k) for k, name in enumerate(unique_names([event.name for event in events]))}, times


def _roots_of_leg(events: tuple[Event, ...], run: Run, initial: ElementSet, span: Any) -> Iterator[_Found]:
    """In the order of the run. A failure ends it quietly, for the run itself to report. A zero at t0 is no event."""
    progress, signs = _unpacked(run.open(initial, span)[1]), np.zeros(len(events))
    while int(progress.status) == RUNNING:
        progress, segment = _step(run, span, progress)
        if not segment.accepted:
            continue
        start = float(segment.start.elapsed)
        length = (span if segment.last else float(segment.end.elapsed)) - start

        def read(
            offsets: np.ndarray, segment: Segment = segment, start: float = start
        ) -> tuple[np.ndarray, np.ndarray]:
            values, states = map(np.asarray, _read(events, run, span, segment, np.resize(offsets, NODES)))
            if not np.isfinite(values).all():
                k, node = np.argwhere(~np.isfinite(values))[0]
                raise ValueError(
                    f"the event {events[k].name!r} is not finite at t = {run.t0 + start + offsets[node]:.9g}"
                )
            return values[:, : len(offsets)], states

        for places, values in pieces(lambda offsets: read(offsets)[0], 0.0, length):
            roots = [root for k in range(len(events)) for root in _crossings(read, k, places, values[k], signs)]
            for offset, k, sign in sorted(roots, key=lambda root: abs(root[0])):
                if events[k].direction * sign * np.sign(span) >= 0:
                    yield _Found(
                        k, float(run.t0 + start + offset), read(np.array([offset]))[1][0], bool(sign * span > 0)
                    )


def _crossings(read: Any, k: int, places: np.ndarray, values: np.ndarray, signs: np.ndarray) -> Iterator[Any]:
    """Those of event k in a piece, with the sign that follows each. `signs` carries the last sign between pieces."""
    if len(turns := turning_points(places, values)):
        order = np.argsort(abs(places := np.append(places, turns)))
        places, values = places[order], np.append(values, read(turns)[0][k])[order]
    for n in np.flatnonzero(np.sign(values) != np.append(signs[k], np.sign(values[:-1]))).tolist():
        if (sign := np.sign(values[n])) and sign == -signs[k]:
            yield narrowed(lambda offsets: read(offsets)[0][k], places[max(n - 1, 0)], places[n]), k, sign
        signs[k] = sign or signs[k]


_unpacked = compiled(unpacked)


@compiled
def _step(run: Run, span: Array, progress: Progress) -> tuple[Progress, Segment]:
    return one_step(run.method, run.problem(span), progress)


@compiled
def _read(events: tuple[Event, ...], run: Run, span: Array, segment: Segment, offsets: Any) -> tuple[Array, Array]:
    """The events' functions, a row for each, and the states, at times since the start of the segment."""
    start = segment.start

    def at(offset: Array, change: Array) -> tuple[Array, Array]:
        x, t = start.x.with_vector(start.x.as_vector() + change), run.t0 + (start.elapsed + offset)
        state = physical_state(run.system, run.gauge, x.to_state(run.system.mu, t), t)
        return jnp.array([event.function((), state.position, state.velocity, t) for event in events]), state.as_vector()

    return jax.vmap(at, (0, 1), (1, 0))(offsets, segment.interpolant(offsets - start.elapsed_low)[0])
