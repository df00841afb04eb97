"""The private names of `elements` that the other packages of this distribution use. This is not a public interface.

The engine asks an element set for its two conversions, and for the members below. `ElementSet` derives every one of
them from the conversions, so a user's set needs none; a built-in set overrides some with closed forms.

| member | what it gives |
|---|---|
| `_variation(dr, dg, mu, t)` | the change of the coordinates that moves the position by dr and the velocity by dg |
| `_keplerian_rates(mu, t)` | the rates of the coordinates in unperturbed motion |
| `_state_jacobian(mu, t)` | the derivative of the position and the velocity with respect to the coordinates |
| `_phase_field()`, `_hidden_phase(mu, t)` | the two parts of an angle that goes round with the body, to step in |
| `_periodic()` | which coordinates may be shifted by whole turns on this orbit |
| `_recharted()` | the same orbit in better-placed axes, and whether they are new |
| `_rules(xp)`, `_check_constraints(mu)` | the set's domain, and the relations between redundant coordinates |
| `_undefined_for`, `_singular_for` | the kinds of orbit that have no values, and those that have no rates |
| `_fast_angle_is_true`, `_fast_angle_is_mean` | whether the fast angle is the polar angle, or advances uniformly |
| `_shapes()`, `_mask(*names)`, `_split(vector)`, `_unit(name)` | how the fields lie in a vector, and their units |
| `_broadcast(shape)`, `_reshape(*shape)` | the same values with other leading axes |
"""

from ._batching import checked_mu_and_t, first_index, located, map_orbits, unsuitable
from ._by_latitude import BY_LATITUDE
from ._geometry import ROUNDING, Conic, Degeneracy, angle_or_zero, kepler_acceleration, node_and_latitude, norm, rotate
from ._kepler import mean_motion
from ._mean_longitude import MeanLongitudeSet, Place, warped
from ._symplectic import brackets

__all__ = [
    "BY_LATITUDE",
    "ROUNDING",
    "Conic",
    "Degeneracy",
    "MeanLongitudeSet",
    "Place",
    "angle_or_zero",
    "brackets",
    "checked_mu_and_t",
    "first_index",
    "kepler_acceleration",
    "located",
    "map_orbits",
    "mean_motion",
    "node_and_latitude",
    "norm",
    "rotate",
    "unsuitable",
    "warped",
]
