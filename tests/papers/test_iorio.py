import numpy as np
import pytest
from hypothesis import given

import lagrange as lg
from elements import Kepler
from gauges import Canonical, Osculating
from lagrange.papers import iorio
from lagrange.testing import orbits
from tests.support import close, name_of

EFFECT = lg.LenseThirring([0, 0, 1], G=1, c=1e4)
SYSTEM = lg.System(1.3, EFFECT)
TIMES = np.linspace(0, 20, 40)


@pytest.mark.parametrize(
    ("gauge", "closed_form"),
    [(Osculating(), iorio.osculating_changes), (Canonical(), iorio.contact_changes)],
    ids=name_of,
)
@given(orbits())
def test_the_six_closed_forms_of_each_gauge_follow_the_engine(gauge, closed_form, start):
    """The changes are about 1e-7, and what the closed forms leave out is 1e-5 of that."""
    path = lg.propagate(SYSTEM, start, TIMES, elements=Kepler, gauge=gauge, initial_gauge=gauge, rtol=1e-15)
    changes = np.array(path.elements.as_vector() - start.as_vector())
    changes[:, 5] -= np.sqrt(1.3 / start.a**3) * TIMES
    expected = closed_form(start, TIMES, 1.3, EFFECT)
    close(changes, expected.as_vector(), 2e-5)
    assert expected.label == gauge.label


@given(orbits())
def test_lense_and_thirrings_gauss_form_is_the_osculating_gauge(x):
    close(iorio.gauss_rates(x, 1.3, EFFECT).perturbed.as_vector(), lg.rates(SYSTEM, x).perturbed.as_vector(), 1e-12)


def test_the_printed_node_is_the_contact_one_and_not_the_osculating():
    """Equation 56: ΔΩ = ε (f + e sin f). At the end of the latus rectum, f = 90°."""
    e = 0.3
    start, eccentric = Kepler(1, e, 0.8, 0, 0.6, 0), np.arccos(e)
    t, epsilon = eccentric - e * np.sin(eccentric), 2e-8 / (1 - e**2) ** 1.5
    close(iorio.contact_changes(start, t, 1, EFFECT).raan, epsilon * (np.pi / 2 + e), 1e-13)
    assert iorio.osculating_changes(start, t, 1, EFFECT).raan / epsilon - (np.pi / 2 + e) > 1


def test_the_forms_refuse_what_they_do_not_cover():
    start = Kepler(1, 0.3, 0.8, 0, 0, 0)
    with pytest.raises(ValueError, match="spin along z"):
        iorio.contact_changes(start, 1, 1, lg.LenseThirring([1, 0, 1]))
    with pytest.raises(ValueError, match="0 < e < 1"):
        iorio.contact_changes(Kepler(1, 0, 0.8, 0, 0, 0), 1, 1, EFFECT)
    with pytest.raises(ValueError, match=r"osculating gauge, but these formulas are for .* canonical"):
        iorio.contact_changes(start.with_label(Osculating().label), 1, 1, EFFECT)
