"""The base of every value in the library."""

import abc
from typing import TYPE_CHECKING, Any, ClassVar

import equinox as eqx

if TYPE_CHECKING:

    class Module(abc.ABC):
        """As a type checker should see it. Fields hold arrays, but constructors take numbers, lists and quantities."""

        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, *fields: Any, **named_fields: Any) -> None: ...  # noqa: B027

else:

    class Module(eqx.Module):
        """An Equinox module with Python's own bound methods.

        Equinox wraps a method in a new pytree at each access. At 20 µs each, that is half the cost of a short run.
        """

        __getattribute__ = object.__getattribute__
