"""One traced program, and two ways to run it: on NumPy at first, and as machine code once that pays."""

import contextlib
import contextvars
import functools
import gc
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, cast

import jax
import numpy as np
from jax import Array
from jax.extend.core import get_opaque_trace_state

from . import cache
from .choice import Account, current_mode
from .evaluate import Meter, OverBudgetError, Program, as_operand
from .notice import announced

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
Compiler = Callable[[Callable[..., list[Array]], list[Any]], Any]

_QUICK = {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else {}
"""Where XLA still has its older code generator, that compiles the many small loops of geometry three times faster."""

_LEAST_PRICE, _PRICE_OF_A_STEP, _PRICE_OF_A_HEAVY_STEP = 30_000, 1000, 2000
"""The price of compiling, in units of work: a fixed part, and a part for each step of an ordinary program or of a heavy
one. The figures are fitted to the library's programs, and hold within a factor of two."""
_HANDOVER = 40
"""The work of passing one result from NumPy to JAX."""
_KEPT = 256
"""The most jobs that one function remembers, so that a loop over new functions does not fill the memory."""

_for_numpy = contextvars.ContextVar("for_numpy", default=False)
_company = contextvars.ContextVar[list["_Job"] | None]("company", default=None)

with jax.core.eval_context():
    _EAGER = get_opaque_trace_state()


def is_transforming() -> bool:
    """Whether a JAX transformation is under way. The arguments cannot tell: a user's function may close over one's."""
    return get_opaque_trace_state() != _EAGER


def is_for_numpy() -> bool:
    """Whether the trace that is being made will be evaluated on NumPy, and so needs no tuning for XLA."""
    return _for_numpy.get()


def compile_plainly(fn: Callable[..., Any], operands: list[Any], options: Mapping[str, Any] | None = None) -> Any:
    return cache.by_content(jax.jit(fn, compiler_options={**_QUICK, **(options or {})}).lower(*operands))


def compiled(
    fn: Callable[..., Result],
    *,
    static_argnums: int | tuple[int, ...] = (),
    compiler: Compiler = compile_plainly,
    is_heavy: bool = False,
    bulk: Callable[..., float] | None = None,
) -> Callable[..., Result]:
    """Like `jax.jit`, but an outermost call is evaluated on NumPy until compiling it pays.

    A heavy function is an unrolled loop, which takes longer to compile, and does most of the work of its entry point.
    `bulk` is given the function's arguments as shapes, and returns a factor on the price that its steps suggest.
    """
    static = (static_argnums,) if isinstance(static_argnums, int) else tuple(static_argnums)
    # JAX remembers a trace by its function, so each way of running has a function of its own.
    nested = [jax.jit(functools.wraps(fn)(lambda *own: fn(*own)), static_argnums=static) for _ in range(2)]

    @functools.lru_cache(_KEPT)
    def job(*signature: Any) -> _Job:
        return _Job(fn, compiler, is_heavy, bulk, *signature)

    @functools.wraps(fn)
    def call(*arguments: Any) -> Any:
        if is_transforming() or jax.config.jax_disable_jit:  # type: ignore[attr-defined]
            return nested[is_for_numpy()](*arguments)
        fixed = tuple([(k, arguments[k]) for k in static])
        leaves, structure = jax.tree.flatten([value for k, value in enumerate(arguments) if k not in static])
        leaves = [leaf if hasattr(leaf, "dtype") else np.asarray(leaf) for leaf in leaves]
        return job(fixed, structure, tuple([(leaf.shape, leaf.dtype) for leaf in leaves]))(leaves)

    return call


def together(fn: Function) -> Function:
    """Decorate an entry point that runs one heavy job between light ones, so that they are compiled once it is.

    Left to themselves, the light jobs would take hundreds of calls to reach their price, and would meanwhile cost more
    than the heavy one.
    """

    @functools.wraps(fn)
    def call(*arguments: Any, **keywords: Any) -> Any:
        token = _company.set(company := list[_Job]())
        try:
            result = fn(*arguments, **keywords)
        finally:
            _company.reset(token)
        waiting = [job for job in company if not (job.executable or job.is_heavy)]
        if waiting and any(job.is_heavy and job.executable for job in company):
            for job in waiting:
                job.compile()
        return result

    return cast(Function, call)


class _Job:
    """A function for one kind of arguments: its static values, the structure of the rest, and their arrays' types."""

    def __init__(self, fn: Callable[..., Any], compiler: Compiler, is_heavy: bool, bulk: Any, *signature: Any) -> None:
        self.fn, self.compiler, self.is_heavy, self.bulk = fn, compiler, is_heavy, bulk
        self.fixed, self.structure, self.kinds = signature
        self.results: Any = None
        self.executable: Any = None

    def __call__(self, leaves: list[Any]) -> Any:
        mode = current_mode()
        results = self._evaluated(leaves, mode) if mode == "never" or (mode == "auto" and not self.executable) else None
        if results is None:
            self.compile()
            results = self.executable(*leaves)[: self.results.num_leaves]
        if mode == "auto" and (company := _company.get()) is not None:
            company.append(self)
        return self.results.unflatten(results)

    def compile(self) -> None:
        if not self.executable:
            name = self.fn, self.fixed, self.structure, self.kinds
            self.results, self.executable = cache.fetched(name, self._compile)

    def _evaluated(self, leaves: list[Any], mode: str) -> list[Array] | None:
        """The results from NumPy, or None if it is time to compile.

        A long loop may use up its allowance midway. The compiled code then begins it again.
        """
        with np.errstate(all="ignore"):
            if self._on_numpy is None:
                return None
            program, account = self._on_numpy
            meter = Meter(math.inf if mode == "never" else account.allowance())
            try:
                results = program(meter, *map(as_operand, leaves))
            except OverBudgetError:
                return None
        account.pay(meter.work + _HANDOVER * (len(results) + 1))
        return [jax.device_put(np.array(each) if isinstance(each, np.ndarray) else each) for each in results]

    @functools.cached_property
    def _on_numpy(self) -> tuple[Program, Account] | None:
        """The job's program for NumPy, and its account.

        It is None for a function with effects, such as `jax.debug.print`, which is left to JAX so that each happens
        once.
        """
        with _collector_paused():
            trace = self._traced(jax.make_jaxpr(self._flat()), *self._operands(), for_numpy=True)
            if trace.effects:
                return None
            program = Program(trace)
        bulk = self.bulk(*self._arguments(self._operands())) if self.bulk else 1.0
        price = bulk * program.length * (_PRICE_OF_A_HEAVY_STEP if self.is_heavy else _PRICE_OF_A_STEP)
        return program, Account(_LEAST_PRICE + price)

    def _compile(self, name: str) -> tuple[Any, Any]:
        with announced(), _collector_paused():
            executable = self._traced(self.compiler, self._flat(name), self._operands(), for_numpy=False)
        return self.results, executable

    def _flat(self, name: str = "") -> Callable[..., list[Array]]:
        """The function from a list of arrays to a list of arrays. Tracing it notes the structure of its results."""

        def flat(*leaves: Array) -> list[Array]:
            results, self.results = jax.tree.flatten(self.fn(*self._arguments(leaves)))
            return results

        flat.__name__ = getattr(self.fn, "__name__", "job") + name
        return flat

    def _arguments(self, leaves: Any) -> list[Any]:
        arguments: list[Any] = self.structure.unflatten(leaves)
        for k, value in self.fixed:
            arguments.insert(k, value)
        return arguments

    def _operands(self) -> list[Any]:
        return [jax.ShapeDtypeStruct(*kind) for kind in self.kinds]

    @staticmethod
    def _traced(tracer: Callable[..., Any], *arguments: Any, for_numpy: bool) -> Any:
        token = _for_numpy.set(for_numpy)
        try:
            return tracer(*arguments)
        finally:
            _for_numpy.reset(token)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Tracing makes many objects and little garbage, and Python would spend a seventh of the time looking for it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
