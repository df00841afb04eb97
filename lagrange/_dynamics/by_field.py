"""Results that hold a number for each coordinate of an element set."""

import abc
import functools
from typing import Any

import equinox as eqx
from jax import Array

from elements import ElementSet, Label
from lagrange_runtime import Module, compiled

from .format import html_table


class ByField(Module):
    """A result with an attribute for each field of the element set `elements`.

    `label` says in which gauge those elements are, and whether they are mean ones.
    """

    elements: eqx.AbstractVar[type[ElementSet]]
    label: eqx.AbstractVar[Label]

    @abc.abstractmethod
    def as_vector(self) -> Array:
        """The numbers side by side on the last axis, in field order."""

    def as_dict(self) -> dict[str, Array]:
        return dict(zip(self.elements.field_names(), _columns(self.elements, self.as_vector()), strict=True))

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name == "elements":
            raise AttributeError(name)
        if name not in (names := self.elements.field_names()):
            kind = type(self).__name__.removeprefix("Secular").lower()
            raise AttributeError(f"the {kind} of {self.elements.__name__} are {', '.join(names)}, not {name!r}")
        return self.as_dict()[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.elements.field_names()]

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in self.as_dict().items())
        return f"{type(self).__name__}({values}; {self.elements.__name__}, {self.label})"

    def _repr_html_(self) -> str:
        parts = self._breakdown()
        rows = [[name, *part.as_dict().values()] for name, part in parts.items()]
        caption = f"{type(self).__name__}: {self.elements.__name__}, {self.label}"
        return html_table(caption, [["", *self.elements.field_names()], *rows])

    def _breakdown(self) -> dict[str, Any]:
        """The rows of the table that a notebook shows, by their headings."""
        return {"": self}


class Changes(ByField):
    """Differences of a set's coordinates, each an attribute under its field's name."""

    _values: Array
    elements: type[ElementSet] = eqx.field(static=True)
    label: Label = eqx.field(static=True)

    __repr__ = ByField.__repr__

    def as_vector(self) -> Array:
        """Return the values as one array, in the order of the set's fields along its last axis."""
        return self._values


@functools.partial(compiled, static_argnums=0)
def _columns(elements: type[ElementSet], vector: Array) -> list[Array]:
    return list(elements._split(vector).values())
