"""The interface of an element set, and the Cartesian set in terms of which all others are defined."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import Module, as_array, compiled, is_traced

from ._batching import first_index, located, vectorise_from_state, vectorise_to_state
from ._geometry import Degeneracy, kepler_acceleration
from ._symplectic import solve_variation

Set = TypeVar("Set", bound="ElementSet")
_DIGITS: Any = {"float_kind": "{:.10g}".format}


@dataclasses.dataclass(frozen=True)
class Label:
    """What values of elements mean: the name of their gauge, and whether they are mean or instantaneous.

    Values that were read from a file also carry their `origin`, which names the central body and the frame.
    """

    gauge: str
    mean: bool = False
    origin: tuple[str, str] | None = None

    def __str__(self) -> str:
        return f"{'mean' if self.mean else 'instantaneous'} elements in the {self.gauge} gauge"


class Rule(NamedTuple):
    """A condition on a set's values. `message` is formatted with the fields of the first orbit that breaks it."""

    holds: Any
    message: str


class ElementSet(Module):
    """Coordinates for a Kepler orbit and a place on it.

    A subclass declares its fields, and writes `from_state` and `to_state` in `jax.numpy` for one orbit. The base
    class converts and checks the inputs, maps both methods over leading axes, and derives the rest.

    Attributes:
        label: The gauge that the library computed these values in; None for values built by hand.
        angles: The fields in which the state has period 2π. They come out continuous along a trajectory.
        fast_angle: The field that alone changes in unperturbed motion, if there is one.
        time_dependent: Whether the conversions depend on the time. They are then given `t`.
        units: The SI unit of each field, for astropy quantities and for tables.
    """

    label: Label | None = eqx.field(default=None, static=True, kw_only=True)

    angles: ClassVar[tuple[str, ...]] = ()
    fast_angle: ClassVar[str | None] = None
    time_dependent: ClassVar[bool] = False
    units: ClassVar[Mapping[str, str]] = {}

    _undefined_for: ClassVar[tuple[Degeneracy, ...]] = ()
    """Orbits that have no values in this set."""
    _singular_for: ClassVar[tuple[Degeneracy, ...]] = ()
    """Orbits that have values, by a convention, but no rates."""
    _fast_angle_is_true: ClassVar[bool] = False
    """Whether the fast angle is the polar angle of the body, and so a good independent variable."""
    _fast_angle_is_mean: ClassVar[bool] = False
    """Whether the fast angle is known to advance uniformly."""

    @classmethod
    def from_state(cls, state: "State", mu: Any, t: Any = 0.0) -> Self:
        """The elements of the conic that passes through `state` at the time `t`."""
        raise ValueError(f"{cls.__name__} is not a complete element set: define the classmethod from_state(state, mu)")

    def to_state(self, mu: Any, t: Any = 0.0) -> "State":
        """The position and the velocity on the conic. Only in the osculating gauge is that the body's velocity."""
        raise ValueError(f"{type(self).__name__} is not a complete element set: define the method to_state(mu)")

    def to(self, elements: type[Set], mu: Any, t: Any = 0.0) -> Set:
        """Return the same conic, and the same point on it, in another set. The gauge does not change."""
        return elements.from_state(self.to_state(mu, t), mu, t)

    @classmethod
    def field_names(cls) -> tuple[str, ...]:
        """The coordinates, in the order in which vectors and matrices list them."""
        fields = dataclasses.fields(cls)
        return tuple(field.name for field in fields if not field.metadata.keys() & {"static", "chart"})

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch of orbits that this value holds. It is () for a single orbit."""
        shapes = {}
        for name, own in self._shapes().items():
            shape = np.shape(getattr(self, name))
            shapes[name] = shape[: len(shape) - len(own)]
            if shapes[name] + own != shape:
                raise ValueError(f"{name} must have {own[-1]} components on its last axis, but has shape {shape}")
        try:
            return () if not any(shapes.values()) else np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise ValueError(f"the fields of {type(self).__name__} have incompatible batch shapes: {shapes}") from None

    def __repr__(self) -> str:
        def shown(value: Any) -> str:
            if not isinstance(value, Array | np.ndarray) or is_traced(value):
                return eqx.tree_pformat(value)
            numbers = np.array2string(np.asarray(value), separator=", ", threshold=6, edgeitems=2, formatter=_DIGITS)
            return " ".join(numbers.split())

        names = [field.name for field in dataclasses.fields(self) if field.name != "label"]
        fields = ", ".join(f"{name}={shown(getattr(self, name, None))}" for name in names)
        return f"{type(self).__name__}({fields}{f'; {self.label}' if self.label else ''})"

    def __getitem__(self, index: Any) -> Self:
        """Select orbits along the leading axes."""
        xp = jnp if is_traced(index) else np  # NumPy raises for an index out of range
        return self._take(xp.arange(math.prod(self.shape)).reshape(self.shape)[index])

    @compiled
    def _take(self, chosen: Array) -> Self:
        return jax.tree.map(lambda leaf: leaf[chosen], self._broadcast(self.shape)._reshape(-1))

    @compiled
    def as_vector(self) -> Array:
        """Return the coordinates as one array, in the order of `field_names` along its last axis."""
        shape = self.shape
        x = self._broadcast(shape)
        sizes = {name: math.prod(x._shapes()[name]) for name in x.field_names()}
        return jnp.concatenate([getattr(x, name).reshape(*shape, size) for name, size in sizes.items()], axis=-1)

    def with_vector(self, vector: Array) -> Self:
        """Return a copy with the coordinates in `vector`, which are not checked. This undoes `as_vector`."""
        return self._replace(**self._split(vector))

    def with_label(self, label: Label | None) -> Self:
        """A copy with another label. `with_label(None)` lets the same numbers be read in any gauge."""
        return self._replace(label=label)

    # What follows is for one orbit. A set may override these with closed forms.

    def _variation(self, dr: Array, dg: Array, mu: Array, t: Array) -> Array:
        """The change of the coordinates that moves the position by `dr` and the Keplerian velocity by `dg`."""
        if self.as_vector().size != 6:  # redundant coordinates have singular Lagrange brackets
            return self._poisson_variation(dr, dg, mu, t)
        return solve_variation(self._state_jacobian(mu, t), dr, dg)

    def _poisson_variation(self, dr: Array, dg: Array, mu: Array, t: Array) -> Array:
        """`_variation` as one derivative of `from_state`: cheaper, but it needs that method to be smooth."""
        state = self.to_state(mu, t)
        change = state._replace(position=dr, velocity=dg)
        return jax.jvp(lambda state: self.from_state(state, mu, t).as_vector(), (state,), (change,))[1]

    def _keplerian_rates(self, mu: Array, t: Array) -> Array:
        """The rates of the coordinates in unperturbed motion."""
        state, drift = jax.jvp(lambda t: self.to_state(mu, t), (t,), (jnp.ones_like(t),))
        acceleration = kepler_acceleration(state.position, mu)
        rates = self._variation(state.velocity - drift.position, acceleration - drift.velocity, mu, t)
        return self._along_fast_angle(rates) if self.fast_angle else rates

    @classmethod
    def _phase_field(cls) -> str | None:
        """The coordinate that, with `_hidden_phase` added, makes the phase: an angle that goes round with the body."""
        return cls.fast_angle

    def _hidden_phase(self, mu: Array, t: Array) -> Array:
        """The part of the phase that lies in the other coordinates and the time."""
        return jnp.zeros(())

    def _along_fast_angle(self, rate: Array) -> Array:
        return jnp.where(self._mask(self.fast_angle), rate, 0.0)

    def _state_jacobian(self, mu: Array, t: Array) -> Array:
        """The 6 × n derivative of the position and the Keplerian velocity with respect to the n coordinates."""
        return jax.jacfwd(lambda vector: self.with_vector(vector).to_state(mu, t).as_vector())(self.as_vector())

    def _periodic(self) -> Any:
        """Which coordinates may be shifted by whole turns."""
        return self._mask(*self.angles)

    def _rules(self, xp: Any) -> Iterator[Rule]:
        """The set's domain, computed with the array module `xp`."""
        yield from ()

    def _recharted(self) -> tuple[Self, Any]:
        """The same orbit in better-placed axes, for a set that can choose them, and whether they are new."""
        return self, False

    @classmethod
    @functools.cache
    def _shapes(cls) -> dict[str, tuple[int, ...]]:
        """The shape of each field for one orbit, found by tracing `from_state`."""
        x = jax.eval_shape(lambda r, mu: cls.from_state(State(r, r), mu, mu), np.ones(3), np.ones(()))
        shapes = {name: value.shape for name, value in vars(x).items() if isinstance(value, jax.ShapeDtypeStruct)}
        if unknown := {*cls.angles, cls.fast_angle} - {*shapes, None}:
            raise ValueError(f"{cls.__name__} names {unknown} as angles, but its fields are {cls.field_names()}")
        if (size := sum(math.prod(shapes[name]) for name in cls.field_names())) < 6:
            raise ValueError(f"{cls.__name__} has {size} coordinates, but an orbit needs at least six")
        return shapes

    @classmethod
    def _mask(cls, *names: str | None) -> np.ndarray:
        shapes = cls._shapes()
        return np.concatenate([np.full(math.prod(shapes[name]), name in names) for name in cls.field_names()])

    @classmethod
    def _unit(cls, name: str) -> str:
        return "rad" if name in cls.angles else cls.units.get(name, "")

    @classmethod
    def _split(cls, vector: Any) -> dict[str, Any]:
        values, start = {}, 0
        for name in cls.field_names():
            own = cls._shapes()[name]
            values[name] = vector[..., start : (start := start + math.prod(own))].reshape(vector.shape[:-1] + own)
        return values

    def _broadcast(self, shape: tuple[int, ...]) -> Self:
        shapes = self._shapes()
        return self._replace(**{name: jnp.broadcast_to(getattr(self, name), shape + shapes[name]) for name in shapes})

    def _reshape(self, *shape: int) -> Self:
        shapes = self._shapes()
        return self._replace(**{name: getattr(self, name).reshape(shape + shapes[name]) for name in shapes})

    def _is_valid(self) -> Array:
        return functools.reduce(jnp.logical_and, (rule.holds for rule in self._rules(jnp)), jnp.array(True))

    def __check_init__(self) -> None:
        for field in dataclasses.fields(self):
            name, value = field.name, getattr(self, field.name)
            vars(self)[name] = (
                value if field.metadata.get("static") else as_array(value, name, unit=self.units.get(name))
            )
        if not is_traced(self):
            self._check()

    def _check_constraints(self, mu: Array) -> None:
        """Raise if redundant coordinates, typed by hand, contradict each other."""

    def _check(self) -> None:
        """Raise for the first orbit that is not finite or lies outside the set's domain."""
        x, shape = jax.tree.map(np.asarray, self), self.shape
        for name in x.field_names():
            if not np.isfinite(value := getattr(x, name)).all():
                raise ValueError(f"{name} must be finite, but holds {value[~np.isfinite(value)].flat[0]}")
        for rule in x._rules(np):
            if not np.all(rule.holds):
                index = first_index(~np.broadcast_to(rule.holds, shape))
                values = jax.tree.map(np.asarray, x[index])
                raise ValueError(rule.message.format(**vars(values)) + located(index))

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        for name, vectorise in (("to_state", vectorise_to_state), ("from_state", vectorise_from_state)):
            if name in vars(cls):
                setattr(cls, name, vectorise(vars(cls)[name]))
        if cls.fast_angle and cls.fast_angle not in cls.angles:
            cls.angles = (*cls.angles, cls.fast_angle)


class State(ElementSet):
    """A `position` and a `velocity`. As an element set this is the Cartesian one, which can describe radial motion too.

    If it is labelled with a gauge that does not osculate, `velocity` is the velocity along the conic, g = v − Φ.
    """

    position: Array
    velocity: Array

    units: ClassVar = {"position": "m", "velocity": "m/s"}

    _is_cartesian: ClassVar[bool] = True

    @classmethod
    def from_state(cls, state: "State", mu: Any, t: Any = 0.0) -> Self:
        return cls(state.position, state.velocity)

    def to_state(self, mu: Any, t: Any = 0.0) -> "State":
        return self

    def _variation(self, dr: Array, dg: Array, mu: Array, t: Array) -> Array:
        return jnp.concatenate([dr, dg])

    @classmethod
    def _shapes(cls) -> dict[str, tuple[int, ...]]:  # type: ignore[override]
        return {"position": (3,), "velocity": (3,)}

    def _rules(self, xp: Any) -> Iterator[Rule]:
        yield Rule(
            (self.position != 0).any(axis=-1),
            "position is {position}, the centre of attraction, where the force is infinite: "
            "give the position relative to the central body",
        )
