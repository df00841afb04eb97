"""Why two gauges give the same elements, in words."""

from collections.abc import Sequence

from gauges import Canonical, Gauge, GeneralisedLagrange, Osculating

from .equations import AnySystem


def why_gauges_agree(system: AnySystem, gauges: Sequence[Gauge]) -> str:
    """A sentence that says which of the gauges must coincide for this system, and why. It is empty if none must."""
    lagrange = any(isinstance(gauge, GeneralisedLagrange) and gauge.exact for gauge in gauges)
    of_momentum = list(dict.fromkeys(g.name for g in gauges if isinstance(g, Canonical | GeneralisedLagrange)))
    if of_momentum and not system.has_momentum_excess and any(isinstance(gauge, Osculating) for gauge in gauges):
        return (
            f"The {', '.join(['osculating', *of_momentum[:-1]])} and {of_momentum[-1]} gauges agree here, because no "
            "term of the Lagrangian depends on the velocity, so that the momentum per unit mass is the velocity itself."
        )
    if lagrange and any(isinstance(gauge, Canonical) for gauge in gauges):
        return (
            "The generalised-lagrange and canonical gauges agree by a theorem: both give the conic the body's "
            "momentum per unit mass as its velocity. One is computed from the Lagrangian, the other from the "
            "Hamiltonian."
        )
    return ""
