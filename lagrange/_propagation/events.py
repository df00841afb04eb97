"""Events: the roots of functions of the state along a run."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import equinox as eqx
import numpy as np
from jax import Array

from elements import ElementSet, State
from lagrange_runtime import Module, UserFunction, function_name, is_transforming

from .._dynamics.arguments import require_set
from .._integrate.run import Run


class Event(Module):
    """Happens where `fn(r, v, t, **parameters)`, a smooth function of the physical state, changes its sign.

    With `direction` 1 it happens only where the function rises with time, and with −1 where it falls. A `terminal`
    event ends the run. In an `NBody`, r and v have a row for each body.

    A value that is smaller than the function's own rounding error has no sign. So a root at the start of a run does
    not count as an event, and a run that starts from an event's state finds the next one.
    """

    function: UserFunction
    name: str = eqx.field(static=True)
    terminal: bool = eqx.field(static=True)
    direction: int = eqx.field(static=True)
    elements: type[ElementSet] | None = eqx.field(static=True)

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
        self.elements = None

    @classmethod
    def of_elements(
        cls,
        fn: Callable[..., Any],
        elements: type[ElementSet],
        /,
        *,
        name: str | None = None,
        terminal: bool = False,
        direction: int = 0,
        **parameters: Any,
    ) -> Self:
        """Happens where `fn(x, t, **parameters)` passes through zero, with `x` the run's elements in the given set.

        They are those of the run's gauge: instantaneous in `propagate`, and mean in `propagate_mean`. Their angles lie
        between −π and π, and a change of sign that is only the jump of such an angle is no event.
        """
        require_set(elements)
        event = cls(lambda r, v, t: t, name=name or function_name(fn, "event"), terminal=terminal, direction=direction)
        function = UserFunction(fn, ("x", "t"), parameters, event.function.description)
        return event._replace(function=function, elements=elements)

    def _value(self, state: State, mu: Array, t: Array) -> Array:
        """The event's function at `state`, the physical state, or that on the conic for an event of elements."""
        if self.elements is None:
            return self.function((), state.position, state.velocity, t)
        return self.function((), self.elements.from_state(state, mu, t), t)


class Occurrences(NamedTuple):
    """The occurrences of one event, in order of time.

    It holds their `times`, the physical `states` at those times, and whether the event's function was `rising`.
    """

    times: np.ndarray
    states: State
    rising: np.ndarray


def checked_events(events: Any, run: Run, initial: ElementSet) -> tuple[Event, ...]:
    events = tuple(events) if isinstance(events, Sequence) else (events,)
    if not all(isinstance(event, Event) for event in events):
        raise ValueError(f"events must be a list of Event(fn), not {events!r:.80}")
    if events and (is_transforming() or run.batch_shape(initial)):
        raise ValueError(
            "events need one orbit, outside jit, vmap and grad, since their number is not known beforehand"
        )
    return events
