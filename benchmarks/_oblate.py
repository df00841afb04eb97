"""A satellite of an oblate planet with μ = 1 and radius 1, for each integrator. A run returns the final position."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import heyoka
import jax
import jax.numpy as jnp
import numpy as np

import lagrange as lg
from elements import Kepler

J2 = 1.0826e-3
SYSTEM = lg.System(1, lg.J2(J2, 1))

Runner = Callable[[], Any]


class Case(NamedTuple):
    orbit: Kepler
    revolutions: float = 1000

    @property
    def state(self) -> np.ndarray:
        return np.array(self.orbit.to_state(1).as_vector())

    @property
    def span(self) -> float:
        return 2 * math.pi * float(self.orbit.a) ** 1.5 * self.revolutions


def orbit(a: float = 1.9238, e: float = 0.0138, i: float = 0.9187) -> Kepler:
    return Kepler(a=a, e=e, i=i, raan=0.5, argp=1.0, mean_anomaly=0.0)


STANDARD = Case(orbit())


def oblateness(r: jnp.ndarray, t: jnp.ndarray) -> jnp.ndarray:
    """The disturbing function of J2, as a user would write it."""
    distance = jnp.linalg.norm(r)
    return J2 * (1 - 3 * (r[2] / distance) ** 2) / (2 * distance**3)


def with_lagrange(case: Case, system: lg.System = SYSTEM, **options: Any) -> Runner:
    start, times = case.orbit.to_state(1), np.array([case.span])
    return lambda: np.asarray(lg.propagate(system, start, times, **options).position)[0]


def acceleration(x: Any, y: Any, z: Any, r2: Any) -> list[Any]:
    """Arranged for the fewest products of series, which is quickest for heyoka."""
    bulge = 1.5 * J2 * r2**-2.5
    in_plane = bulge * (5.0 * z**2 / r2 - 1.0) - r2**-1.5
    return [x * in_plane, y * in_plane, z * (in_plane - 2.0 * bulge)]


def equations(force: Callable[..., list[Any]]) -> list[Any]:
    variables = heyoka.make_vars("x", "y", "z", "vx", "vy", "vz")
    return list(zip(variables, [*variables[3:], *force(*variables[:3])], strict=True))


def oblate(x: Any, y: Any, z: Any) -> list[Any]:
    return acceleration(x, y, z, heyoka.sum([x**2, y**2, z**2]))


def with_heyoka(case: Case, precision: type = np.float64, **options: Any) -> Runner:
    return with_taylor(case, oblate, precision, **options)


def with_taylor(case: Case, force: Callable[..., list[Any]], precision: type = np.float64, **options: Any) -> Runner:
    """heyoka. Its default tolerance is the precision's epsilon."""
    start, span = case.state.astype(precision), precision(case.span)
    integrator = heyoka.taylor_adaptive(equations(force), start, fp_type=precision, **options)

    def run() -> np.ndarray:
        integrator.time, integrator.state[:] = precision(0), start
        integrator.propagate_until(span)
        return integrator.state[:3].astype(float)

    return run


def exact(case: Case) -> np.ndarray:
    return with_heyoka(case, np.longdouble)()


def with_rebound(case: Case, epsilon: float = 1e-9) -> Runner:
    import rebound
    import reboundx

    start = dict(zip(("x", "y", "z", "vx", "vy", "vz"), case.state, strict=True))

    def run() -> np.ndarray:
        simulation = rebound.Simulation()
        simulation.integrator.epsilon = epsilon
        simulation.add(m=1)
        simulation.add(**start)
        extras = reboundx.Extras(simulation)
        extras.add_force(extras.load_force("gravitational_harmonics"))
        simulation.particles[0].params["J2"], simulation.particles[0].params["R_eq"] = J2, 1.0
        simulation.integrate(case.span)
        return np.array(simulation.particles[1].xyz)

    return run


def with_scipy(case: Case, rtol: float = 1e-13) -> Runner:
    from scipy.integrate import solve_ivp

    def newton(t: float, state: np.ndarray) -> list[float]:
        x, y, z, *velocity = state.tolist()
        return [*velocity, *acceleration(x, y, z, x * x + y * y + z * z)]

    start = case.state
    return lambda: solve_ivp(newton, (0, case.span), start, "DOP853", rtol=rtol, atol=rtol / 10).y[:3, -1]


def with_diffrax(case: Case, rtol: float = 1e-14) -> Runner:
    """Dopri8, in Cartesian coordinates."""
    start = case.state
    return lambda: np.asarray(_dopri8(start, case.span, rtol))


@jax.jit
def _dopri8(start: Any, span: Any, rtol: Any) -> Any:
    import diffrax

    def newton(t: Any, state: Any, _: Any) -> Any:
        return jnp.array([*state[3:], *acceleration(*state[:3], state[:3] @ state[:3])])

    options = {"stepsize_controller": diffrax.PIDController(rtol, rtol / 10), "max_steps": None}
    return diffrax.diffeqsolve(diffrax.ODETerm(newton), diffrax.Dopri8(), 0, span, None, start, **options).ys[0, :3]
