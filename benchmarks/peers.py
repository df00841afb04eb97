"""One orbit under J2, in each kind of run, against heyoka"""

from collections.abc import Callable

import heyoka
import jax
import numpy as np

import lagrange as lg
from elements import Delaunay, HamiltonVectors, Kepler, KeplerAtEpoch, Poincare, State

from ._measure import error, figure, header, race, row
from ._oblate import SYSTEM, Case, Runner, equations, exact, oblate, oblateness, orbit, with_heyoka, with_lagrange

ORBITS = {0.01: orbit(e=0.01), 0.25: orbit(e=0.25), 0.7: orbit(a=4, e=0.7)}
OWN = lg.System(1, lg.DisturbingFunction(oblateness))

_jitted = jax.jit(lambda start, times: lg.propagate(SYSTEM, start, times).position[0])


def under_jit(case: Case) -> Runner:
    start, times = case.orbit.to_state(1), np.array([case.span])
    return lambda: _jitted(start, times)


def in_set(elements: type) -> Callable[[Case], Runner]:
    return lambda case: with_lagrange(case, elements=elements)


RUNS: dict[str, tuple[int, Callable[[Case], Runner]]] = {
    "1,000 revolutions": (1000, with_lagrange),
    "the same, with J2 as a user's function": (1000, lambda case: with_lagrange(case, OWN)),
    "the same under `jax.jit`": (1000, under_jit),
    "30 revolutions": (30, with_lagrange),
    "`Kepler`, 1,000 revolutions": (1000, in_set(Kepler)),
    "`Delaunay`, 1,000 revolutions": (1000, in_set(Delaunay)),
    "`Poincare`, 1,000 revolutions": (1000, in_set(Poincare)),
    "`HamiltonVectors`, 1,000 revolutions": (1000, in_set(HamiltonVectors)),
    "`State`, 1,000 revolutions": (1000, in_set(State)),
    "`KeplerAtEpoch`, 300 revolutions": (300, in_set(KeplerAtEpoch)),
}


def transition(case: Case) -> Runner:
    start, times = case.orbit.to_state(1), np.array([case.span])
    return lambda: lg.state_transition(lg.propagate(SYSTEM, start, times))[0]


def variational(case: Case, precision: type = np.float64) -> Runner:
    system = heyoka.var_ode_sys(equations(oblate), heyoka.var_args.vars)
    integrator = heyoka.taylor_adaptive(system, case.state.astype(precision), compact_mode=True, fp_type=precision)
    start = integrator.state.copy()

    def run() -> np.ndarray:
        integrator.time, integrator.state[:] = precision(0), start
        integrator.propagate_until(precision(case.span))
        return integrator.state[6:].reshape(6, 6).astype(float)

    return run


def cell(run: Runner, peer: Runner, truth: np.ndarray) -> str:
    seconds, ratio, found = race(run, peer, budget=1)
    return f"{figure(ratio)} ({figure(1e3 * seconds)} ms; {error(found, truth)}; {error(peer(), truth)})"


def main() -> None:
    print("Each cell holds the time ÷ heyoka's time, then lagrange's time, and the errors of lagrange and of heyoka.\n")
    header("run", *(f"e = {e}" for e in ORBITS))
    for name, (revolutions, runner) in RUNS.items():
        cases = (Case(each, revolutions) for each in ORBITS.values())
        row(name, *(cell(runner(case), with_heyoka(case), exact(case)) for case in cases))
    cases = (Case(each, 300) for each in ORBITS.values())
    cells = (cell(transition(case), variational(case), variational(case, np.longdouble)()) for case in cases)
    row("a run and its state-transition matrix, 300 revolutions", *cells)
