"""How the library compiles its functions."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

import jax
from jax.extend.core import get_opaque_trace_state

from .executables import Executables

Function = TypeVar("Function", bound=Callable[..., Any])

_QUICK = {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else {}
"""Where XLA still has its older code generator, that compiles the many small loops of geometry three times faster."""

_stored: Executables | None = None

with jax.core.eval_context():
    _EAGER = get_opaque_trace_state()


def is_transforming() -> bool:
    """Whether a JAX transformation is under way. The arguments cannot tell: a user's function may close over one's."""
    return get_opaque_trace_state() != _EAGER


def store_executables(folder: Path) -> None:
    global _stored
    _stored = Executables(folder)


def compiled(fn: Function, *, options: Mapping[str, Any] | None = None, **settings: Any) -> Function:
    """`jax.jit`, with compiler options when it is the outermost call. JAX allows them nowhere else."""
    jit = functools.partial(jax.jit, compiler_options={**_QUICK, **(options or {})}, **settings)
    inner, outermost = jax.jit(fn, **settings), jit(fn)

    @functools.wraps(fn)
    def call(*arguments: Any) -> Any:
        if is_transforming():
            return inner(*arguments)
        return _stored.call(fn, jit, outermost, arguments) if _stored else outermost(*arguments)

    return cast(Function, call)
