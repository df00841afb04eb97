"""Several periods and resonances, against closed forms and direct integration."""

import json
import re

import jax.numpy as jnp
import numpy as np
import pytest

import lagrange as lg
from elements import Equinoctial, Kepler, Label
from gauges import Canonical, Osculating
from lagrange.constants import AU, DAY, YEAR
from tests.support import close, exhaustive

from .cases import (
    ARCSECONDS,
    EARTH_MU,
    MOON,
    OBLATENESS,
    SUN,
    SUN_IN_AU,
    companion,
    misses,
    period_of,
    sectoral_earth,
)

ORBIT = Kepler(1, 0.3, 0.7, 0.4, 1.1, 2.0)
GEOSTATIONARY = Kepler(42164172.931, 1e-4, 1e-3, 0, 0, np.radians(105.07122))
SYNCHRONOUS = {"orbit": 1, "gravity_field": -1}


def push(r, v, t, k, period):
    angle = 2 * jnp.pi * t / period
    return k * (jnp.array([jnp.cos(angle) * (1 + r[1]), jnp.sin(angle), r[0] * jnp.cos(angle)]) - 0.1 * v)


def two_pushes(k, first, second):
    pushes = lg.Force(push, name="a", k=k, period=first) + lg.Force(push, name="b", k=-k, period=second)
    return lg.System(1, pushes + lg.J2(k, 0.5))


@pytest.mark.parametrize(
    ("order", "periods", "resonance"),
    [
        (1, (4.3, 15.1), None),
        exhaustive(2, (4.3, 15.1), None),
        exhaustive(2, (3 * np.pi, 15.1), {"orbit": 2, "a": -3}),
        exhaustive(2, (2 * np.pi / 0.382, 2 * np.pi / 0.618), {"orbit": 1, "a": -1, "b": -1}),
    ],
    ids=["first order", "second order", "a resonance", "a resonance of three phases"],
)
@pytest.mark.filterwarnings("ignore::lagrange.ValidityWarning")
def test_with_two_quick_periods_the_error_falls_as_the_square_and_the_cube(order, periods, resonance):
    errors = [
        misses(two_pushes(k, *periods), ORBIT, [7.0, 20.0], order=order, average_over="all", resonance=resonance)
        for k in (8e-5, 4e-5)
    ]
    assert errors[0] / errors[1] == pytest.approx(2 ** (order + 1), rel=0.05)


def test_the_sun_and_the_moon_are_each_averaged_over_their_own_orbit():
    """A ring tilts a circular orbit at (3/8) (μ′/na′³) sin 2ε."""
    system, x = lg.System(EARTH_MU, MOON + SUN), Equinoctial(42_164_170, 0, 0, 0, 0, 0)
    for t in (0, 1e7):
        sun = lg.secular_rates(system, x, t=t, average_over=["sun", "moon"]).terms["sun"]
        assert np.degrees(2 * np.hypot(sun.h, sun.k)) * YEAR == pytest.approx(0.26904, abs=1e-5)
    with pytest.warns(lg.ValidityWarning, match=r"the period of 'sun', 3.1\d+e\+07, is too short"):
        lg.secular_rates(system, x, average_over=["moon"])


@pytest.mark.exhaustive
def test_one_name_alone_averages_everything_over_that_period_and_warns():
    """The Sun's tide is (3/4)(μ′/na′³) sin 2ε sin²λ′ on one axis, and here λ′ covers only a month."""
    with pytest.warns(lg.ValidityWarning):
        rates = lg.secular_rates(
            lg.System(EARTH_MU, MOON + SUN), Equinoctial(42_164_170, 0, 0, 0, 0, 0), average_over="moon"
        )
    swept = 2 * np.pi * 2.35739e6 / 3.15581e7
    expected = 0.26904 * (1 - np.sin(2 * swept) / (2 * swept))
    assert abs(np.degrees(2 * rates.terms["sun"].k) * YEAR) == pytest.approx(expected, rel=0.01)


def test_a_quick_term_that_declares_no_period_is_not_frozen_in_silence():
    system = lg.System(1, lg.Force(lambda r, v, t: 1e-6 * jnp.sin(0.8 * t) * v))
    with pytest.warns(lg.ValidityWarning, match="changes at 0.[5-8].* times the mean motion"):
        lg.secular_rates(system, ORBIT)


@pytest.mark.exhaustive
def test_mercurys_perihelion_from_the_real_planets():
    """Park et al. (2017) give 575.3″ a century. The parts are means of the single average over 200 years."""
    system = lg.solar_system("2000-01-01T12:00:00", body="Mercury")
    x = Kepler(0.38709927 * AU, 0.20563593, *np.radians([28.552, 10.988, 67.563]), 0)

    def advance(rates):
        return float(rates.argp + np.cos(x.i) * rates.raan) * ARCSECONDS * 100 * YEAR

    rates = lg.secular_rates(system, x, average_over="all")
    assert advance(rates) == pytest.approx(575.3, abs=0.3)
    parts = {"venus": 277.4, "earth": 90.9, "mars": 2.5, "jupiter": 154.0, "saturn": 7.3, "schwarzschild": 42.98}
    assert {name: advance(rates.terms[name]) for name in parts} == pytest.approx(parts, abs=0.1)
    with pytest.warns(lg.ValidityWarning, match="'venus'.* too short"):
        assert advance(lg.secular_rates(system, x)) == pytest.approx(-92, abs=1)


@pytest.mark.exhaustive
@pytest.mark.parametrize("average_over", [None, "sun"])
def test_the_moons_apse_is_beyond_the_second_order_and_the_error_says_so(average_over):
    system = lg.System(SUN_IN_AU / 328900.56, lg.ThirdBody(SUN_IN_AU, Kepler(1, 0.0167, 0, 0, 0, 0), name="sun"))
    start, years = Kepler(383_400e3 / AU, 0.0549, np.radians(5.145), 0, 1, 1), np.linspace(0, 56, 1000)
    with pytest.warns(lg.ValidityWarning, match="left out"):
        path = lg.propagate_mean(system, start, years, average_over=average_over, rtol=1e-6)
    mean = path.mean_to(Kepler)
    apse, node = (2 * np.pi / np.polyfit(years, angle, 1)[0] for angle in (mean.raan + mean.argp, mean.raan))
    assert node == pytest.approx(-18.2858, rel=0.01)
    assert path.error / 10 < abs(apse / 8.7807 - 1) < min(10 * path.error, 0.07)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("c", "highest"), [(None, 0.838047), (np.sqrt(96000) * np.pi, 0.54487)])
def test_the_lidov_kozai_cycle(c, highest):
    """The expected values are the quadrupole's, from which a companion at 20 au departs by about (1/20)²."""
    system = lg.System(SUN_IN_AU, companion(20) + (lg.Schwarzschild(c=c) if c else 0))
    start = Kepler(1, 0.01, np.radians(65), 0, np.pi / 2, 0).with_label(Label("osculating", mean=True))
    years = np.linspace(0, 9000, 1000)
    e = lg.propagate_mean(system, start, years, order=1, average_over="all", rtol=1e-7).mean_to(Kepler).e
    assert e.max() == pytest.approx(highest, abs=0.01 if c else 0.002)
    assert c or years[e.argmax()] == pytest.approx(4510, rel=0.01)


@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::lagrange.ValidityWarning")
def test_the_octupole_flips_an_orbit():
    """The octupole alone flips it at 37,604 years, and direct integration at 35,075.

    The expected time is from Milankovitch's vector equations under the companion's whole ring, integrated by SciPy.
    """
    flip = lg.Event.of_elements(lambda x, t: x.i - np.pi / 2, Kepler, name="flip", terminal=True)
    start = Kepler(1, 0.9, np.radians(5), np.pi, 0, 0).with_label(Label("osculating", mean=True))
    path = lg.propagate_mean(
        lg.System(SUN_IN_AU, companion(40, 0.7)), start, [4e4], order=1, average_over="all", events=[flip], rtol=1e-6
    )
    assert path.events["flip"].times == pytest.approx([36_635.4], rel=1e-4)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("average_over", "gauge"), [(None, Osculating()), ("all", Canonical())], ids=["followed", "all"]
)
def test_five_years_of_a_molniya_orbit(average_over, gauge):
    start = Kepler(26_554e3, 0.72, np.radians(63.4349), 1, np.radians(270), 0)
    system = lg.System(EARTH_MU, OBLATENESS + MOON + SUN)
    x = lg.propagate_mean(system, start, [5 * YEAR], average_over=average_over, gauge=gauge, rtol=1e-7).to(Kepler)[0]
    assert x.e == pytest.approx(0.6868953, abs=3e-5)
    assert np.degrees([x.i, x.raan, x.argp]) % 360 == pytest.approx([63.29983, 182.13704, 267.95356], abs=0.02)


@pytest.mark.parametrize("average_over", ["all", None])
def test_the_warning_of_a_resonance_gives_the_argument_that_keeps_it(average_over):
    with pytest.warns(lg.ValidityWarning, match="pass resonance=") as caught:
        lg.secular_rates(sectoral_earth(), GEOSTATIONARY, average_over=average_over)
    resonance = json.loads(re.search(r"resonance=(\{.*?\})", str(caught[0].message))[1])
    assert resonance == SYNCHRONOUS
    assert lg.secular_rates(sectoral_earth(), GEOSTATIONARY, resonance=resonance).a * DAY == pytest.approx(
        114.68, abs=0.01
    )


def test_a_geostationary_satellite_librates():
    times = np.linspace(0, 8 * YEAR, 400)
    path = lg.propagate_mean(sectoral_earth(), GEOSTATIONARY, times, order=1, resonance=SYNCHRONOUS, rtol=1e-7)
    longitude = np.degrees(path.resonant_angle)
    close([longitude.min(), longitude.max()], [45.07122, 105.07122], 1e-4)
    assert period_of(times, longitude) / YEAR == pytest.approx(2.3961, abs=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"average_over": ["moon", "j2"]}, r"declares its period \(here: 'moon', 'sun'\).* not 'j2'"),
        ({"average_over": [3.0]}, "list of such names, not 3.0"),
        ({"resonance": {"orbit": 1, "mars": -1}}, "'mars', which is not a phase"),
        ({"resonance": {"orbit": 1}}, "at least two different phases"),
        ({"resonance": {"orbit": 1, "moon": 0.5}}, "must give a whole number"),
        ({"resonance": (1, 2)}, "must give a whole number"),
        ({"nodes": (64, 1)}, "nodes must be"),
    ],
)
def test_bad_phases(options, message):
    with pytest.raises(ValueError, match=message):
        lg.secular_rates(lg.System(EARTH_MU, OBLATENESS + MOON + SUN), GEOSTATIONARY, **options)
