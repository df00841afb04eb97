"""The estimate of the neglected orders, against what they really are."""

import numpy as np
import pytest

import lagrange as lg
from elements import Equinoctial, Kepler
from tests.support import exhaustive

from .cases import SUN_IN_AU, companion

pytestmark = pytest.mark.filterwarnings("ignore::lagrange.ValidityWarning")


def inverse_square(r, t, beta):
    return beta / (r @ r)


def slow_rates(rates, x):
    """Those of ln a, f, g, h and k."""
    log_a = rates.p / x.p + 2 * (x.f * rates.f + x.g * rates.g) / (1 - x.f**2 - x.g**2)
    return np.stack([log_a, rates.f, rates.g, rates.h, rates.k], axis=-1)


def slow_elements(x):
    return np.stack([np.log(x.p / (1 - x.f**2 - x.g**2)), x.f, x.g, x.h, x.k], axis=-1)


def sample(count, seed):
    random = np.random.default_rng(seed).uniform
    return Kepler(
        random(0.8, 1.3, count), random(0.01, 0.7, count), random(0.05, 2.5, count), *random(0, 6, (3, count))
    )


@pytest.mark.parametrize("order", [1, 2])
def test_against_an_exact_solution(order):
    """For R = β/r² the pericentre turns by 2π (G/√(G² − 2β) − 1) in each radial period, which the energy fixes."""
    system, x = lg.System(1, lg.DisturbingFunction(inverse_square, beta=1e-3)), sample(8, 0)
    rates, state = lg.secular_rates(system, x, order=order), lg.instantaneous_elements(system, x, order=2).to_state(1)
    r, v = np.asarray(state.position), np.asarray(state.velocity)
    binding = 2 / np.linalg.norm(r, axis=1) + 2e-3 / (r**2).sum(axis=1) - (v**2).sum(axis=1)
    exact = binding**1.5 * ((1 - 2e-3 / (np.cross(r, v) ** 2).sum(axis=1)) ** -0.5 - 1)
    assert np.asarray(rates.error) == pytest.approx(abs(exact / np.asarray(rates.argp) - 1), rel=0.2)


@pytest.mark.parametrize(
    ("system", "x", "options"),
    [
        exhaustive(lg.System(1, lg.J2(1e-3, 0.3) + lg.Schwarzschild(c=100)), sample(30, 1), {}),
        exhaustive(
            lg.System(1, lg.ThirdBody(0.1, Kepler(12, 0.2, 0.3, 0, 0, 0)) + lg.J2(1e-3, 0.2)),
            sample(30, 2),
            {"average_over": "all"},
        ),
    ],
    ids=["oblate and relativistic", "a companion"],
)
def test_the_first_orders_error_is_the_second_order(system, x, options):
    x = x.to(Equinoctial, 1)
    first, second = (lg.secular_rates(system, x, order=order, **options) for order in (1, 2))
    true = np.linalg.norm(slow_rates(second, x) - slow_rates(first, x), axis=1) / np.linalg.norm(
        slow_rates(first, x), axis=1
    )
    assert np.asarray(first.error) == pytest.approx(true, rel=0.5)
    assert np.median(second.error / first.error) < 0.1


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("perturbation", "span", "options"),
    [
        (lg.J2(1e-2, 0.25) + lg.Schwarzschild(c=50), 200.0, {}),
        (lg.J2(1e-2, 0.25) + lg.Force(lambda r, v, t: -2e-4 * v * (v @ v)), 200.0, {}),
        (lg.ThirdBody(0.3, Kepler(10, 0.2, 0.3, 0, 0, 0)), 1500.0, {"average_over": "all"}),
    ],
    ids=["oblate and relativistic", "oblate with drag", "a companion"],
)
def test_the_second_orders_error_against_direct_integration(perturbation, span, options):
    """The true error is how far the averaged run ends from the exact one, divided by how far the elements moved."""
    system, start, times = lg.System(1, perturbation), sample(24, 3), np.linspace(0, span, 41)
    averaged = lg.propagate_mean(system, start, times, rtol=1e-11, **options)
    last = lg.propagate(system, start, [span]).to(Equinoctial)[:, 0]
    exact = slow_elements(lg.mean_elements(system, last, t=span, order=2, **options))
    found = slow_elements(averaged.mean_to(Equinoctial))
    moved = np.linalg.norm(np.diff(found, axis=1), axis=2).sum(axis=1)
    ratios = np.asarray(averaged.error) / (np.linalg.norm(found[:, -1] - exact, axis=1) / moved)
    assert 0.4 < ratios.min() < ratios.max() < 5


@pytest.mark.exhaustive
def test_a_runs_error_is_the_largest_along_it_however_few_the_times():
    """The Kozai cycle takes 9,000 years, and its error is largest half-way."""
    system, start = lg.System(SUN_IN_AU, companion(20)), Kepler(1, 0.01, np.radians(65), 0, np.pi / 2, 0)
    options, years = {"order": 1, "average_over": "all"}, np.linspace(0, 9000, 40)
    dense, sparse = (lg.propagate_mean(system, start, each, rtol=1e-6, **options) for each in (years, [9000]))
    each = np.asarray(lg.secular_rates(system, dense.mean, **options).error)
    assert 2 * each[[0, -1]].max() < each.max()
    assert [dense.error, sparse.error] == pytest.approx([each.max()] * 2, rel=0.3)


def test_it_stays_finite_where_the_rates_vanish():
    assert lg.secular_rates(lg.System(1, lg.J2(1e-3, 0.5)), Equinoctial(1, 0, 0, 0, 0, 0)).error < 1e-9
    assert lg.secular_rates(lg.System(1), Equinoctial(1, 0, 0, 0, 0, 0)).error == 0
