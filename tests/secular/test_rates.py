"""Secular rates against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lagrange as lg
from elements import Delaunay, Equinoctial, Kepler, KeplerAtEpoch, Poincare, State
from gauges import Canonical, Custom, Osculating
from lagrange.testing import orbits
from tests.support import EARTH_J2, EARTH_MU, EARTH_RADIUS, about, close, exhaustive, name_of

ORBIT = Kepler(1.2, 0.3, 0.7, 0.4, 1.1, 2.0)
PLANET = lg.Body(1.3, 0.005, 1e-3, [0, 0, 1])
DEGREES_A_DAY = np.degrees(86400)


def inverse_square(r, t, beta):
    return beta / (r @ r)


def tide(r, t, k, period):
    return k * (3 * (r[0] * jnp.cos(jnp.pi * t / period) + r[1] * jnp.sin(jnp.pi * t / period)) ** 2 - r @ r) / 2


@pytest.mark.parametrize("gauge", [Osculating(), Canonical()], ids=name_of)
@given(orbits(e=(0.01, 0.99)) | orbits(e=(0.99, 0.99)))
def test_each_term_keeps_its_digits_at_any_eccentricity(gauge, x):
    """Frame dragging is 1e-14 of the mean motion here, and J2 a million times as much."""
    c, n, eta = 1.4e7, np.sqrt(1.3 / x.a**3), np.sqrt(1 - x.e**2)
    rates = lg.secular_rates(about(PLANET, G=1, c=c), x, gauge=gauge)
    dragging, oblate = 2 / (c**2 * (x.a * eta) ** 3), 1.5e-3 * n * (0.005 / (x.a * eta**2)) ** 2
    close(rates.terms["lense_thirring"].as_vector()[:5], dragging * np.array([0, 0, 0, 1, -3 * np.cos(x.i)]), 1e-9)
    close(rates.terms["schwarzschild"].argp, 3 * n * 1.3 / (c**2 * x.a * eta**2), 1e-10)
    cos = np.cos(x.i)
    close(
        rates.terms["j2"].as_vector()[3:],
        oblate * np.array([-cos, (5 * cos**2 - 1) / 2, eta * (3 * cos**2 - 1) / 2]),
        1e-10,
    )
    close(rates.keplerian.mean_anomaly, n, 1e-14)
    close(rates.perturbed.as_vector(), sum(part.as_vector() for part in rates.terms.values()), 1e-14)
    assert str(rates.label) == f"mean elements in the {gauge.name} gauge"


def test_the_earths_rates_in_kilometres():
    earth = lg.Body(EARTH_MU, EARTH_RADIUS, EARTH_J2, [0, 0, 980 * EARTH_MU])
    system = about(earth, G=1, c=299792.458)
    terms = lg.secular_rates(system, Kepler([7000, 12270], [0.01, 0.0045], np.radians([51.6, 110]), 0, 0, 0)).terms
    close(terms["j2"].raan[0] * DEGREES_A_DAY, -4.46993898573041, 1e-12)
    close(terms["j2"].argp[0] * DEGREES_A_DAY, 3.34310325869801, 1e-11)
    close(terms["lense_thirring"].raan[1], 4.70578352444376e-15, 1e-12)


@pytest.mark.parametrize("elements", [Equinoctial, exhaustive(Poincare), exhaustive(Delaunay)], ids=name_of)
def test_other_sets_follow_by_conversion_and_their_fast_angle_is_averaged(elements):
    system = about(lg.Body(1.3, 0.5, 1e-3), G=1, c=100)
    kepler, found = (lg.secular_rates(system, x) for x in (ORBIT, ORBIT.to(elements, 1.3)))
    step = 1e-4 * kepler.perturbed.as_vector() / abs(kepler.argp)
    ahead, behind = (ORBIT.with_vector(ORBIT.as_vector() + s).to(elements, 1.3).as_vector() for s in (step, -step))
    expected = np.array((ahead - behind) / 2e-4 * abs(kepler.argp))
    if elements is Equinoctial:
        expected[5] = kepler.perturbed.as_vector()[3:].sum()
    close(found.perturbed.as_vector(), expected, 1e-7)
    close(found.keplerian.as_vector().sum(), kepler.keplerian.mean_anomaly, 1e-14)


def test_a_circular_equatorial_orbit_has_rates_in_a_regular_set():
    rates = lg.secular_rates(about(lg.Body(1.3, 0.5, 1e-3), G=1, c=100), Equinoctial(1, 0, 0, 0, 0, 0))
    close(rates.terms["j2"].as_vector(), [0, 0, 0, 0, 0, 3e-3 * 0.25 * np.sqrt(1.3)], 1e-12)


def test_the_exact_example_to_first_and_second_order_with_a_cross_term():
    """For ΔH = −β/r², the mean Hamiltonian is −μ²/(2J²), with J = L − G + √(G² − 2β)."""
    L, G = np.sqrt(1.3 * 1.2), np.sqrt(1.3 * 1.2 * (1 - 0.3**2))

    def run(beta):
        first, second = (
            lg.DisturbingFunction(inverse_square, name=n, beta=b * beta) for n, b in (("a", 0.25), ("b", 0.75))
        )
        terms = lg.secular_rates(lg.System(1.3, first + second), ORBIT, order=2).terms
        root = np.sqrt(G**2 - 2 * beta)
        exact, linear = 1.3**2 / (L - G + root) ** 3 * (G / root - 1), terms["a"].argp + terms["b"].argp
        squares = np.array([terms[name].argp for name in ("a * a", "a * b", "b * b")])
        close(squares / squares.sum(), [1 / 16, 6 / 16, 9 / 16], 1e-10)
        return np.array([linear - exact, linear + squares.sum() - exact])

    np.testing.assert_allclose(run(1e-3) / run(5e-4), [4, 8], rtol=0.01)


def test_an_outer_tide_at_high_eccentricity_and_its_mean_over_time():
    """Kozai's: ω̇ = (3k/4nη)[2η² + 5 sin²ω (e² − sin²i)]."""
    x, k = Kepler(1, 0.99, 0.7, 0.4, 1.1, 0), 1e-6
    system = lg.System(1, lg.DisturbingFunction(tide, k=k, period=500))
    rates = lg.secular_rates(system, x, average_over="tide")
    expected = (
        0.75 * k / np.sqrt(1 - x.e**2) * (2 * (1 - x.e**2) + 5 * np.sin(x.argp) ** 2 * (x.e**2 - np.sin(x.i) ** 2))
    )
    close(rates.argp, expected, 1e-11)


def test_the_second_order_over_a_perturbers_period_gives_the_lunar_series():
    """The perigee turns at (3/4)m² + (225/32)m³ of the mean motion, and the node at −(3/4)m² + (9/32)m³."""
    m = 1e-3
    system = lg.System(1, lg.DisturbingFunction(tide, k=m**2, period=np.pi / m))
    second = lg.secular_rates(system, Kepler(1, 1e-3, 1e-3, 0, 1, 0), order=2, average_over=np.pi / m).terms[
        "tide * tide"
    ]
    assert float(second.raan / m**3) == pytest.approx(9 / 32, rel=0.02)
    assert float((second.raan + second.argp) / m**3) == pytest.approx(225 / 32, rel=0.02)


@pytest.mark.parametrize(
    ("period", "average", "message"),
    [(4.0, True, None), (4 * np.pi, True, "resonant, with periods near 1:2"), exhaustive(4.0, False, "too short")],
)
def test_a_fast_perturbation_must_be_averaged_over_and_not_be_resonant(period, average, message, recwarn):
    pull = lg.DisturbingFunction(tide, k=1e-6, period=period * 1.0005)
    lg.secular_rates(lg.System(1, pull), Kepler(1, 0.2, 1, 0, 0, 0), average_over=pull if average else None)
    assert [message in str(warning.message) for warning in recwarn if warning.category is lg.ValidityWarning] == [
        True
    ] * bool(message)


def test_a_short_period_is_flagged_for_a_single_average():
    system = lg.System(1.3, lg.DisturbingFunction(inverse_square, beta=1e-4, period=20))
    with pytest.warns(lg.ValidityWarning, match="'inverse_square', 20, is too short"):
        lg.secular_rates(system, ORBIT)


def test_a_gauge_can_make_an_unperturbed_orbit_drift():
    gauge = Custom(lambda r, g, t: 1e-6 * t * jnp.cross(jnp.array([0, 0, 1.0]), r))
    h = np.sqrt(1.3 * 1.2 * (1 - 0.3**2))
    close(
        lg.secular_rates(lg.System(1.3), ORBIT, gauge=gauge).terms["gauge"].a,
        -2e-6 * 1.2**2 * h * np.cos(0.7) / 1.3,
        1e-11,
    )


def test_the_nodes_adapt_to_a_sharp_force_and_a_jump_is_flagged():
    def brake(r, v, t, height):
        return -1e-6 * jax.nn.sigmoid((1 - jnp.linalg.norm(r)) / height) * v

    def rate(height, **options):
        return lg.secular_rates(lg.System(1.3, lg.Force(brake, height=height)), ORBIT, **options).a

    r = 1.2 * (1 - 0.3 * np.cos(np.linspace(0, 2 * np.pi, 20_000, endpoint=False)))
    expected = np.mean(r / 1.2 * -2e-6 * 1.2**2 * (2 / r - 1 / 1.2) / (1 + np.exp((r - 1) / 0.005)))
    close(rate(0.005), expected, 1e-11)
    with pytest.warns(lg.ValidityWarning, match="not smooth along the orbit"):
        rate(1e-9, nodes=128)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (Kepler(-1, 1.5, 1, 0, 0, 0), {}, "needs a bound orbit.*e = 1.5"),
        (Kepler(1, 0, 1, 0, 0, 0), {}, r"circular orbit \(e = 0\): use Equinoctial"),
        (State([1, 0, 0], [0, 1, 0]), {}, "State names no fast_angle"),
        (KeplerAtEpoch(1, 0.1, 1, 0, 0, 0), {}, "names no fast_angle"),
        (ORBIT.with_label(Osculating().label), {}, "instantaneous .* Convert them with mean_elements"),
        (ORBIT, {"order": 3}, "order must be 1 or 2"),
        (ORBIT, {"average_over": -1}, "average_over must be positive"),
        (ORBIT, {"average_over": "j2"}, "declares its period"),
        (ORBIT, {"nodes": 3}, "nodes must be"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        lg.secular_rates(about(PLANET, G=1, c=1e4), x, **options)


def test_a_strong_perturbation_is_flagged():
    with pytest.warns(lg.ValidityWarning, match="not small"):
        lg.secular_rates(about(lg.Body(1.3, 1, 0.5), G=1, c=1e4), ORBIT)


@pytest.mark.exhaustive
@given(st.floats(1e-4, 1e-2))
def test_under_jit_and_grad(j2):
    close(_node_slope(j2), -1.5 * np.sqrt(1 / 1.2**3) * np.cos(0.7) / (1.2 * (1 - 0.3**2)) ** 2, 1e-11)


_node_slope = jax.jit(jax.grad(lambda j2: lg.secular_rates(lg.System(1, lg.J2(j2, 1)), ORBIT).raan))
