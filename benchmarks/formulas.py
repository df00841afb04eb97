"""Formulas: the time to derive them, with the trace of the function, and their length"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import sympy

import lagrange as lg
from elements import Equinoctial, HamiltonVectors, Poincare
from gauges import Canonical
from lagrange import symbolic

from ._measure import figure, header, row

AXIS = (0.3, -0.5, 0.7)
J2, RELATIVITY = lg.J2(1e-3, 0.5), lg.Schwarzschild(c=100)


def preferred_frame(r: Any, v: Any, t: Any, w: Any) -> Any:
    return ((w @ v) ** 2 + (w @ r) ** 2 / jnp.linalg.norm(r) ** 3) / jnp.linalg.norm(r)


def secular(perturbation: lg.Perturbation, **settings: Any) -> Callable[[], symbolic.Formulas]:
    return partial(symbolic.secular_rates, lg.System(1, perturbation), **settings)


CASES: dict[str, Callable[[], Any]] = {
    "J2": secular(J2),
    "J4": secular(lg.Zonal({4: 1e-6}, 0.5)),
    "J4, Poincaré's elements": secular(lg.Zonal({4: 1e-6}, 0.5), elements=Poincare),
    "J4 about any pole": secular(lg.Zonal({4: 1e-6}, 0.5, AXIS)),
    "J10": secular(lg.Zonal({10: 1e-6}, 0.5)),
    "1PN, canonical gauge": secular(RELATIVITY, gauge=Canonical()),
    "Lense-Thirring about any axis, L and u": secular(lg.LenseThirring(AXIS), elements=HamiltonVectors),
    "a Lagrangian that is quadratic in a vector": secular(lg.Lagrangian(preferred_frame, w=AXIS)),
    "Yukawa, to e⁸": secular(lg.forces.Yukawa(1e-6, 2), e_order=8),
    "J2, short-period terms": partial(symbolic.short_period_terms, lg.System(1, J2)),
    "the equinoctial planetary equations": partial(symbolic.planetary_equations, Equinoctial),
    "J2²": secular(J2, order=2),
    "J2², 1PN² and J2 × 1PN": secular(J2 + RELATIVITY, order=2),
}


def by_sympy() -> Any:
    """The mean of one harmonic of J2's disturbing function, as one would ask SymPy for it."""
    e, f, omega = sympy.symbols("e f omega")
    return sympy.integrate((1 + e * sympy.cos(f)) * sympy.sin(f + omega) ** 2, (f, 0, 2 * sympy.pi))


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    sympy.core.cache.clear_cache()
    start = time.process_time()
    result = run()
    return time.process_time() - start, result


def main() -> None:
    unit, _ = timed(by_sympy)
    header("formulas", "seconds", "time ÷ that of SymPy's one integral", "operations in the longest formula")
    for name, derive in CASES.items():
        seconds, formulas = timed(derive)
        longest = max(sympy.count_ops(x) for term in formulas.terms.values() for x in term.as_vector())
        row(name, figure(seconds), figure(seconds / unit), longest)
