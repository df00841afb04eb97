"""The forces on real orbits, and two systems that assemble them."""

from ._central import PowerLaw, Yukawa
from ._drag import AtmosphericDrag, ExponentialAtmosphere
from ._earth import EarthField
from ._radiation import PoyntingRobertson, RadiationPressure
from ._solar_system import DeSitter, Planet, SolidTide
from ._systems import earth_system, solar_system
from ._thrust import Thrust

__all__ = [
    "AtmosphericDrag",
    "DeSitter",
    "EarthField",
    "ExponentialAtmosphere",
    "Planet",
    "PowerLaw",
    "PoyntingRobertson",
    "RadiationPressure",
    "SolidTide",
    "Thrust",
    "Yukawa",
    "earth_system",
    "solar_system",
]
