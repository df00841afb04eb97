"""The precession of a gyroscope about any rotating body, after Adler & Silbergleit (arXiv:gr-qc/9909054).

A spin S precesses as dS/dt = Ω × S. The metric is that of a weak field, with Eddington's α and γ, and its source is a
scalar potential Φ and a vector potential U. Wherever a `body` is asked for, a `Body` or any `Source` will do.
"""

from ._budget import Budget, budget, sun_and_moon
from ._gravitomagnetism import Gravitomagnetism
from ._means import mean_precession
from ._moments import earth_model, moments_of_density, moments_of_masses
from ._multipoles import InertiaTensor, Multipoles
from ._precession import Precession, metric, precession
from ._sources import MovingBody, Potentials, Source, source_of
from ._transport import Spin, transport

__all__ = [
    "Budget",
    "Gravitomagnetism",
    "InertiaTensor",
    "MovingBody",
    "Multipoles",
    "Potentials",
    "Precession",
    "Source",
    "Spin",
    "budget",
    "earth_model",
    "mean_precession",
    "metric",
    "moments_of_density",
    "moments_of_masses",
    "precession",
    "source_of",
    "sun_and_moon",
    "transport",
]
