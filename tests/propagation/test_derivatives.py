"""Derivatives of runs, against the variational equations in Cartesian coordinates, closed forms and differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import lagrange as lg
from elements import Delaunay, Equinoctial, Kepler, State
from gauges import Canonical, Custom
from lagrange.forces import Thrust
from tests.support import close

TIMES = np.array([-7.0, 0.0, 3.0, 60.0])
CIRCLE = np.array([1.0, 0, 0, 0, 1, 0])
ELLIPSE = np.array([0.5, 0.1, 0.2, -0.3, 1.4, 0.6])
RETROGRADE = np.array([1.0, 0, 0, 0, -1, 0])


def ripple(r, t):
    """It is far less smooth than the orbit, so steps that suit the orbit do not resolve it."""
    return jnp.cos(12 * r[0] + r[2])


@jax.jit
def newton(y, t):
    """The strength of the ripple is a seventh, constant unknown."""
    force = jax.grad(lambda r: 1 / jnp.linalg.norm(r) + y[6] * ripple(r, t))(y[:3])
    return jnp.concatenate([y[3:6], force, jnp.zeros(1)])


@jax.jit
def variational(t, flat):
    y, matrix = flat[:7], flat[7:].reshape(7, 7)
    return jnp.append(newton(y, t), jax.jacfwd(newton)(y, t) @ matrix)


def expected(y):
    """The states and their derivatives by the first seven numbers."""
    start = np.append(y, np.eye(7))
    ends = np.array([solve_ivp(variational, (0, t), start, "DOP853", rtol=3e-14, atol=1e-14).y[:, -1] for t in TIMES])
    return ends[:, :7], ends[:, 7:].reshape(-1, 7, 7)[:, :6]


def states(y, times, t0, **options):
    system = lg.System(1, lg.DisturbingFunction(lambda r, t: y[6] * ripple(r, t)))  # it closes over a tracer
    return lg.propagate(system, State(y[:3], y[3:6]), times, t0=t0, **options).state().as_vector()


backwards = jax.jit(jax.jacrev(states, (0, 1, 2)))


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "y",
    [[*CIRCLE, 0], [*RETROGRADE, 0], [*CIRCLE, 1e-4], [*ELLIPSE, 1e-4]],
    ids=["e = i = 0, switched off", "i = 180°", "e = i = 0", "ellipse"],
)
def test_by_the_start_a_closed_over_parameter_and_the_times(y):
    by_start, by_times, by_t0 = backwards(np.array(y, float), TIMES, 0.0)
    ends, matrices = expected(y)
    close(by_start[..., :6], matrices[..., :6], 1e-9)
    close(by_start[..., 6], matrices[..., 6], 1e-9)
    rates = np.array([newton(end, 0.0)[:6] for end in ends])
    close(by_times, rates[:, :, None] * np.eye(4)[:, None], 1e-9)
    close(by_t0, -rates, 1e-9)


@pytest.mark.exhaustive
@pytest.mark.parametrize("options", [{"elements": Kepler}, {"elements": State}, {"solver": "Dopri8"}], ids=str)
def test_forwards_in_other_sets_and_solvers(options):
    import diffrax

    options = {"solver": diffrax.Dopri8()} if "solver" in options else options
    y = np.array([*ELLIPSE, 1e-4])
    by_start, by_t0 = jax.jacfwd(states, (0, 2))(y, TIMES, 0.0, **options)
    ends, matrices = expected(y)
    close(by_start, matrices, 1e-8)
    close(by_t0, [-newton(end, 0.0)[:6] for end in ends], 1e-8)


@pytest.mark.exhaustive
def test_unperturbed_motion_on_a_circle_follows_hills_equations():
    path, t = lg.propagate(lg.System(1), State(CIRCLE[:3], CIRCLE[3:]), [1e4]), 1e4
    radial, along = np.array([np.cos(t), np.sin(t), 0]), np.array([-np.sin(t), np.cos(t), 0])
    matrix = lg.state_transition(path)[0]
    close(matrix[:3, 3], np.sin(t) * radial + 2 * (np.cos(t) - 1) * along, 1e-8)
    close(matrix[:3, 4], 2 * (1 - np.cos(t)) * radial + (4 * np.sin(t) - 3 * t) * along, 1e-10)
    close(matrix[:3, 5], [0, 0, np.sin(t)], 1e-8)


@pytest.mark.exhaustive
def test_a_gauge_moves_the_elements_and_not_the_body():
    def results(w):
        gauge = Custom(lambda r, g, t: w * jnp.cross(jnp.array([0.0, 0, 1]), r))
        path = lg.propagate(lg.System(1, lg.J2(0.01, 0.3)), State(ELLIPSE[:3], ELLIPSE[3:]), [20.0], gauge=gauge)
        return path.position[0], path.elements.p[0], path.velocity[0]

    (r, _, v), (moved, by_p, _) = jax.jvp(results, (0.0,), (1.0,))
    assert abs(moved).max() < 1e-8
    close(by_p, -2 * np.cross(r, v) @ np.cross(r, np.cross([0, 0, 1], r)), 1e-8)


@pytest.mark.exhaustive
def test_a_parameter_that_cancels_does_not_stall_the_run():
    def x(pole):
        return lg.propagate(lg.System(1, lg.J2(0.01, 0.3, pole)), State(ELLIPSE[:3], ELLIPSE[3:]), 300, max_steps=1000)

    path, slope = jax.jvp(lambda k: x(k * np.array([1, 2, 3.0])).position, (0.7,), (1.0,))
    assert np.isfinite(path).all()
    assert abs(slope).max() < 1e-9


@pytest.mark.exhaustive
def test_by_the_time_of_a_burn():
    def x(start):
        system = lg.System(1, Thrust([0, 0.01, 0], "RTN", start, 4.0))
        return lg.propagate(system, State(ELLIPSE[:3], ELLIPSE[3:]), [9.0]).position[0]

    close(jax.jacfwd(x)(2.0), (x(2 + 1e-5) - x(2 - 1e-5)) / 2e-5, 1e-6)


@pytest.mark.exhaustive
def test_a_second_derivative():
    def x(speed, t):
        return lg.propagate(lg.System(1, lg.J2(0.01, 0.3)), State([1, 0, 0], [0, speed, 0.5]), t).position[0, 0]

    slope, h = jax.jit(jax.grad(lambda p: x(*p))), 1e-5
    point = np.array([0.9, 11.0])
    differences = [(slope(point + step) - slope(point - step)) / (2 * h) for step in h * np.eye(2)]
    close(jax.jit(jax.hessian(lambda p: x(*p)))(point), differences, 1e-5)


@pytest.mark.exhaustive
def test_reverse_mode_needs_no_more_memory_than_forward_mode():
    """The span is an argument of the compiled code, whose memory is fixed before it runs."""
    y = np.array([*ELLIPSE, 1e-4])
    assert backwards.lower(y, TIMES, 0.0).compile().memory_analysis().temp_size_in_bytes < 5e6


RIPPLED = lg.System(1, 1e-4 * lg.DisturbingFunction(ripple))


def test_the_state_transition_matrix():
    path = lg.propagate(RIPPLED, State(ELLIPSE[:3], ELLIPSE[3:]), TIMES)
    close(lg.state_transition(path), expected([*ELLIPSE, 1e-4])[1][..., :6], 1e-9)


@pytest.mark.exhaustive
def test_the_matrix_of_delaunay_elements_is_symplectic_in_the_canonical_gauge_alone():
    path = lg.propagate(lg.System(1, lg.Schwarzschild(c=30)), State(ELLIPSE[:3], ELLIPSE[3:]), [7.0])
    form = np.kron([[0, 1], [-1, 0]], np.eye(3))
    canonical, osculating = lg.state_transition(path, Delaunay, Canonical())[0], lg.state_transition(path, Delaunay)[0]
    assert abs(canonical.T @ form @ canonical - form).max() < 1e-8
    assert abs(osculating.T @ form @ osculating - form).max() > 1e-4


@pytest.mark.exhaustive
def test_a_singular_set_has_no_matrix_but_a_regular_one_has():
    path = lg.propagate(RIPPLED, State(CIRCLE[:3], CIRCLE[3:]), [0.0])
    close(lg.state_transition(path, Equinoctial)[0], np.eye(6), 1e-14)
    with pytest.raises(ValueError, match="Kepler elements are singular"):
        lg.state_transition(path, Kepler)


@pytest.mark.exhaustive
def test_the_matrix_of_a_batch_of_planetary_systems_keeps_volume():
    starts = Kepler(np.array([[1, 1.7], [1, 2.1]]), 0.1, 0.1, 0, np.array([0, 1]), 0)
    matrices = lg.state_transition(lg.propagate(lg.NBody([1, 1e-3, 1e-3]), starts, [10.0]))
    assert matrices.shape == (2, 1, 12, 12)
    assert abs(matrices[0, 0, :6, 6:]).max() > 1e-3
    close(np.linalg.det(matrices), np.ones((2, 1)), 1e-8)


def test_megno_follows_its_definition():
    """By the differential form, in which t δ′/δ is integrated, and nothing is scaled back."""
    direction, r = np.array([1.0, 2, -1, 0.5, 0, 1]), np.linalg.norm(ELLIPSE[:3])
    units = np.repeat([r, r**-0.5], 3)

    @jax.jit
    def rates(t, z):
        motion, change = jax.jvp(lambda y: newton(jnp.append(y, 1e-4), t)[:6], (z[:6],), (z[6:12],))
        growth = (change / units) @ (z[6:12] / units) / ((z[6:12] / units) ** 2).sum()
        return jnp.concatenate([motion, change, jnp.array([t * growth, 2 * z[12] / (t + 1e-30)])])

    start, times = [*ELLIPSE, *direction * units, 0, 0], np.array([100.0, 300.0])
    totals = solve_ivp(rates, (0, 300), start, "DOP853", times, rtol=1e-10, atol=1e-10).y[-1]
    path = lg.propagate(RIPPLED, State(ELLIPSE[:3], ELLIPSE[3:]), [300.0, 0, 100.0, 300.0])
    close(lg.megno(path, direction), (totals / times)[[1, 0, 0, 1]] * [1, 0, 1, 1], 5e-3)


@pytest.mark.exhaustive
def test_megno_tells_chaos_from_order():
    """Within 1.3 (m/M)^(2/7) of a planet's axis the resonances overlap (Wisdom 1980), which here is 0.18."""
    jupiter = lg.ThirdBody(1e-3, Kepler(1, 0, 0, 0, 0, 0))
    path = lg.propagate(lg.System(1, jupiter), Kepler(np.array([0.45, 0.84]), 0.05, 0.1, 0, 0, 2), [3000.0])
    regular, chaotic = lg.megno(path)[:, 0]
    assert regular == pytest.approx(2, abs=0.1)
    assert chaotic > 6


def test_bad_arguments():
    path = lg.propagate(RIPPLED, State(ELLIPSE[:3], ELLIPSE[3:]), TIMES)
    with pytest.raises(ValueError, match="one side of t0"):
        lg.megno(path)
    with pytest.raises(ValueError, match="direction is zero"):
        lg.megno(path, np.zeros(6))
    with pytest.raises(ValueError, match="must be a Trajectory"):
        lg.state_transition(RIPPLED)


@pytest.mark.exhaustive
@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev])
def test_secular_rates_at_zero_eccentricity_and_inclination(derivative):
    """(f, g) turns forwards and (h, k) backwards, both at 3 n J2 R²/2p²."""

    def rates(x):
        found = lg.secular_rates(lg.System(1, lg.J2(1e-3, 0.5)), Equinoctial(1, *x, 0.3))
        return jnp.array([found.f, found.g, found.h, found.k])

    close(derivative(rates)(np.zeros(4)), 3.75e-4 * np.kron(np.diag([1, -1]), [[0, -1], [1, 0]]), 1e-12)


@pytest.mark.exhaustive
def test_the_gyroscope_on_a_circle_in_the_equator():
    """The geodetic angle is (γ + ½) μ^(3/2) t/(c² a^(5/2))."""
    body, units = lg.Body(1, 0.1), {"G": 1, "c": 100}

    def angles(a, t, gamma):
        orbit = Kepler(a, 0, 0, 0, 0, 0)
        spin = lg.gyroscope.transport(body, lg.propagate(lg.System(1), orbit, t), [1, 0, 0], gamma, **units)
        mean = lg.gyroscope.mean_precession(body, orbit, gamma, **units)
        now = lg.gyroscope.precession(body, orbit.to_state(1), gamma, **units)
        return jnp.array([spin.geodetic[0, 2], t * mean.geodetic[2], t * now.geodetic[2]])

    found = jax.jit(jax.jacrev(angles, (0, 1, 2)))(1.0, 50.0, 1.0)
    close(np.array(found), np.outer([-2.5 * 75e-4, 1.5e-4, 50e-4], np.ones(3)), 1e-9)
