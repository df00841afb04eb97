"""The action of a source's vector potential on an orbit."""

from typing import Any

from jax import Array

from .. import constants
from .._perturbations.base import Perturbation
from ..bodies import Body
from ._precession import Field
from ._sources import Source


class Gravitomagnetism(Perturbation):
    """The frame dragging of an orbit by any body, as a perturbation with the Lagrangian ΔL = −2(α + γ) U · v/c².

    U is the body's vector potential. For a spinning sphere this equals `LenseThirring`. For `Multipoles` it also has
    the effects of the body's shape.
    """

    field: Field

    name = "gravitomagnetism"

    def __init__(
        self,
        body: Body | Source,
        gamma: Any = 1,
        alpha: Any = 1,
        *,
        G: Any = constants.G,
        c: Any = constants.SPEED_OF_LIGHT,
    ) -> None:
        self.field = Field.of(body, gamma, alpha, G, c)

    def lagrangian(self, r: Array, v: Array, t: Array, mu: Array) -> Array:
        field = self.field
        return -2 * (field.alpha + field.gamma) / field.c**2 * (field.source.potentials(r, t)[1] @ v)
