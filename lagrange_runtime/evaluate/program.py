"""A trace as a flat list of steps on NumPy values."""

import contextlib
import functools
import operator
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend import core

from .primitives import RULES

_ENTRIES_IN_A_STEP = 400
"""The number of array entries that cost one unit of work, which is about a microsecond."""
_FALLBACK = 50
"""The work of handing one operation to JAX."""

_CALLS = {
    "jit": "jaxpr",
    "remat2": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "custom_vmap_call": "call",
}
_IDENTITIES = {"copy", "optimization_barrier", "stop_gradient"}


class OverBudgetError(Exception):
    """An evaluation has been given up, since it would take more work than it was allowed."""


class Meter:
    """Counts the work of one evaluation."""

    def __init__(self, budget: float) -> None:
        self.budget, self.work = budget, 0.0

    def charge(self, work: float) -> None:
        self.work += work
        if self.work > self.budget:
            raise OverBudgetError


class _Step(NamedTuple):
    """One equation of a trace. Its operands and results are places in the list of values, where 0 holds the meter."""

    equation: Any
    operands: list[int]
    results: list[int]


class Program:
    """A trace as a list of NumPy steps. Call it with a `Meter` and the arguments of the trace.

    Nested calls are written out, repeated and unused operations are dropped, and constants are computed once.

    Attributes:
        length: The number of steps, with the body of a loop counted once. The time to compile grows with it.
    """

    def __init__(self, trace: Any) -> None:
        self._arity, self.length, self._work = len(trace.in_avals), 0, 1.0
        self._values: list[Any] = [None] * (1 + self._arity)
        self._known: dict[Any, list[int]] = {}
        self._steps: list[tuple[Any, Any, Any]] = []
        steps: list[_Step] = []
        self._results = self._write_out(trace, list(range(1, 1 + self._arity)), steps)
        for step in _needed(steps, self._results):
            self._add(step)
        self._known.clear()

    def __call__(self, meter: Meter, *arguments: Any) -> list[Any]:
        meter.charge(self._work)
        values = self._values.copy()
        values[: 1 + self._arity] = meter, *arguments
        for fn, operands, results in self._steps:
            values[results] = fn(*operands(values))
        return [values[place] for place in self._results]

    def _write_out(self, trace: Any, arguments: list[int], steps: list[_Step]) -> list[int]:
        jaxpr, constants = getattr(trace, "jaxpr", trace), getattr(trace, "consts", ())
        places = dict(zip(jaxpr.invars, arguments, strict=True))
        places |= {own: self._constant(value, own.aval) for own, value in zip(jaxpr.constvars, constants, strict=True)}

        def place(atom: Any) -> int:
            return self._constant(atom.val, atom.aval) if isinstance(atom, core.Literal) else places[atom]

        for equation in jaxpr.eqns:
            results = self._apply(equation, [place(atom) for atom in equation.invars], steps)
            places.update(zip(equation.outvars, results, strict=True))
        return [place(atom) for atom in jaxpr.outvars]

    def _apply(self, equation: Any, operands: list[int], steps: list[_Step]) -> list[int]:
        name, params = equation.primitive.name, equation.params
        if name in _CALLS:
            return self._write_out(params[_CALLS[name]], operands, steps)
        if name == "custom_linear_solve":  # its operands are those of four traces in turn, and then the right side
            lengths = params["const_lengths"]
            own = operands[lengths.matvec + lengths.vecmat :][: lengths.solve]
            return self._write_out(params["jaxprs"].solve, own + operands[sum(lengths) :], steps)
        if name in _IDENTITIES or (
            name == "convert_element_type" and params["new_dtype"] == equation.invars[0].aval.dtype
        ):
            return operands
        try:
            known = self._known.setdefault((name, *operands, *params.values()), [])
        except TypeError:  # a parameter that cannot be hashed
            known = []
        if not known:
            known += range(len(self._values), len(self._values) + len(equation.outvars))
            self._values += [None] * len(known)
            steps.append(_Step(equation, operands, known))
        return known

    def _constant(self, value: Any, aval: Any) -> int:
        value = np.asarray(value, aval.dtype)[()] if _is_plain(aval) else value
        key = (value.dtype, value.tobytes()) if isinstance(value, np.generic) else len(self._values)
        if key not in self._known:
            self._known[key] = [len(self._values)]
            self._values.append(value)
        return self._known[key][0]

    def _add(self, step: _Step) -> None:
        equation, operands, places = step
        name, avals = equation.primitive.name, [atom.aval for atom in (*equation.invars, *equation.outvars)]
        results = slice(places[0], places[-1] + 1) if equation.primitive.multiple_results else places[0]
        work = 1 + max(getattr(aval, "size", 0) for aval in avals) / _ENTRIES_IN_A_STEP
        fn: Any
        if name in _CONTROL and all(map(_is_plain, avals)):
            fn, parts = _CONTROL[name](equation, **equation.params)
            operands, work, self.length = [0, *operands], 1, self.length + sum(part.length for part in parts)
        elif (fn := _on_numpy(equation, avals)) is None:
            fn, work = functools.partial(_on_jax, equation), work + _FALLBACK
        if all(self._values[place] is not None for place in operands):
            self._values[results] = fn(*(self._values[place] for place in operands))
            return
        reader = operator.itemgetter(*operands if operands[1:] else [slice(operands[0], operands[0] + 1)])
        self._steps.append((fn, reader, results))
        self.length, self._work = self.length + 1, self._work + work


def as_operand(value: Any) -> Any:
    """The value as a NumPy array or scalar. A key of JAX's random numbers has no such form, and is left as it is."""
    return np.asarray(value)[()] if isinstance(value.dtype, np.dtype) else value


def _needed(steps: list[_Step], results: list[int]) -> list[_Step]:
    live, needed = set(results), []
    for step in reversed(steps):
        if not live.isdisjoint(step.results):
            needed.append(step)
            live.update(step.operands)
    return needed[::-1]


def _is_plain(aval: Any) -> bool:
    return isinstance(dtype := getattr(aval, "dtype", None), np.dtype) and dtype.kind in "biufc"


def _on_numpy(equation: Any, avals: list[Any]) -> Callable[..., Any] | None:
    if equation.primitive.name in RULES and all(map(_is_plain, avals)):
        with contextlib.suppress(TypeError):  # a later JAX may pass a parameter that the rule does not know
            return RULES[equation.primitive.name](*avals[: len(equation.invars)], **equation.params)
    return None


def _on_jax(equation: Any, *operands: Any) -> Any:
    primitive = equation.primitive
    found = primitive.bind(*map(jax.device_put, operands), **primitive.get_bind_params(equation.params))
    return [as_operand(each) for each in found] if primitive.multiple_results else as_operand(found)


_Control = tuple[Callable[..., Sequence[Any]], list[Program]]
_PARTS = weakref.WeakKeyDictionary[Any, Program]()


def _part(trace: Any) -> Program:
    """The program of a loop's body or a branch. It is kept, since one such as Kepler's equation recurs often."""
    if trace not in _PARTS:
        _PARTS[trace] = Program(trace)
    return _PARTS[trace]


def _while(_: Any, *, cond_jaxpr: Any, body_jaxpr: Any, cond_nconsts: int, body_nconsts: int) -> _Control:
    """The function that runs a while loop, and the programs of its condition and body.

    Under `vmap` the condition has a value for each member, and a member that has finished keeps its values.
    """
    condition, body, split = _part(cond_jaxpr), _part(body_jaxpr), cond_nconsts + body_nconsts

    def loop(meter: Meter, *operands: Any) -> Sequence[Any]:
        carry: Sequence[Any] = operands[split:]
        while (going := condition(meter, *operands[:cond_nconsts], *carry)[0]).any():
            stepped = body(meter, *operands[cond_nconsts:split], *carry)
            if going.ndim:
                stepped = [np.where(going.T, new.T, old.T).T for new, old in zip(stepped, carry, strict=True)]
            carry = stepped
        return carry

    return loop, [condition, body]


def _cond(_: Any, *, branches: Any, **__: Any) -> _Control:
    programs = [_part(branch) for branch in branches]
    return lambda meter, index, *operands: programs[index](meter, *operands), programs


def _scan(equation: Any, *, jaxpr: Any, length: int, reverse: bool, **_: Any) -> _Control:
    """The function that runs a scan, and the program of its body.

    An operand or a result that the loop runs along has one axis more than the body's own.
    """
    body = _part(jaxpr)
    fixed = sum(outer.aval.ndim == inner.ndim for outer, inner in zip(equation.invars, jaxpr.in_avals, strict=True))
    carried = sum(outer.aval.ndim == inner.ndim for outer, inner in zip(equation.outvars, jaxpr.out_avals, strict=True))

    def loop(meter: Meter, *operands: Any) -> Sequence[Any]:
        constants, carry, rows = operands[: fixed - carried], list(operands[fixed - carried : fixed]), operands[fixed:]
        columns = [np.empty((length, *aval.shape), aval.dtype) for aval in jaxpr.out_avals[carried:]]
        for k in range(length)[:: -1 if reverse else 1]:
            results = body(meter, *constants, *carry, *[row[k] for row in rows])
            carry = results[:carried]
            for column, value in zip(columns, results[carried:], strict=True):
                column[k] = value
        return carry + columns

    return loop, [body]


_CONTROL: dict[str, Callable[..., _Control]] = {"while": _while, "cond": _cond, "scan": _scan}
