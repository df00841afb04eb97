"""The base of every value in the library."""

import abc
from typing import TYPE_CHECKING, Any, ClassVar, Self

import equinox as eqx

if TYPE_CHECKING:

    class _Base(abc.ABC):
        """As a type checker should see it. Fields hold arrays, but constructors take numbers, lists and quantities."""

        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, *fields: Any, **named_fields: Any) -> None: ...  # noqa: B027

else:
    _Base = eqx.Module


class Module(_Base):
    """An Equinox module with Python's own bound methods, and a way round its constructor.

    Equinox wraps a method in a new pytree at each access, and inspects every field of a new module. That would be most
    of the cost of a short run.
    """

    if not TYPE_CHECKING:
        __getattribute__ = object.__getattribute__

    @classmethod
    def _unchecked(cls, **fields: Any) -> Self:
        vars(module := object.__new__(cls)).update(fields)
        return module

    def _replace(self, **fields: Any) -> Self:
        return self._unchecked(**vars(self) | fields)
