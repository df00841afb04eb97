"""Keep XLA from computing a value again for each result that needs it.

On a CPU, XLA makes one loop over the nodes for each result, and copies into it all the cheap steps that lead there: the
whole force, six times over. It never copies a division. So a value that is worth storing is divided by a one that XLA
cannot see, and which the machine code then leaves out.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from jax import Array, lax
from jax.extend import core

from .arithmetic import ELEMENTWISE

_WORTH_STORING = 8
"""The number of steps that cost as much to repeat as a loop that stores their value."""
_NEVER_COPIED = {"div", "sqrt", "rsqrt", "exp", "log", "pow"}


def shared(trace: core.ClosedJaxpr, nodes: tuple[int, ...], *operands: Any) -> list[Array]:
    """Evaluate an unrolled trace so that XLA stores its shared values. Its varying entries have the shape `nodes`."""
    jaxpr, stored = trace.jaxpr, _stored(trace.jaxpr, nodes)
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), (*trace.consts, *operands), strict=True))
    one = lax.optimization_barrier(np.ones(()))

    def read(atom: Any) -> Any:
        return atom.val if isinstance(atom, core.Literal) else values[atom]

    for equation in jaxpr.eqns:
        primitive = equation.primitive
        results = primitive.bind(*map(read, equation.invars), **primitive.get_bind_params(equation.params))
        for variable, result in zip(
            equation.outvars, results if primitive.multiple_results else [results], strict=True
        ):
            values[variable] = lax.div(result, one) if variable in stored else result
    return list(map(read, jaxpr.outvars))


def _stored(jaxpr: Any, nodes: tuple[int, ...]) -> set[Any]:
    """The values that several loops need, and that take enough steps to compute from those stored before them."""
    loops: dict[Any, set[Any]] = defaultdict(set)
    for equation in reversed(jaxpr.eqns):
        result, is_step = equation.outvars[0] if equation.outvars else None, _is_step(equation, nodes)
        for atom in _variables(equation):
            loops[atom] |= loops[result] if is_step and len(loops[result]) == 1 else {(result, is_step or atom)}

    stored: set[Any] = set()
    steps: dict[Any, set[Any]] = defaultdict(set)
    for equation in filter(lambda equation: _is_step(equation, nodes), jaxpr.eqns):
        (result,), is_final = equation.outvars, equation.primitive.name in _NEVER_COPIED
        own = {result}.union(*(steps[atom] for atom in _variables(equation)))
        if len(loops[result]) > 1 and (is_final or (len(own) >= _WORTH_STORING and result.aval.dtype == float)):
            stored.update(() if is_final else (result,))
        else:
            steps[result] = own
    return stored


def _is_step(equation: Any, nodes: tuple[int, ...]) -> bool:
    name = equation.primitive.name
    return (name in ELEMENTWISE or name == "jit") and [out.aval.shape for out in equation.outvars] == [nodes]


def _variables(equation: Any) -> list[Any]:
    return [atom for atom in equation.invars if isinstance(atom, core.Var)]
