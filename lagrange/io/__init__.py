"""Files: scenarios, orbits and gravity fields in; results out."""

from ._ephemeris import Ephemeris
from ._formats._icgem import read_gravity
from ._formats._text import FormatError
from ._gravity import GravityModel
from ._read import objects, read
from ._result import Result, load_result
from ._scenario import Scenario, example_names, load_example, load_scenario
from ._tables import ScenarioError

__all__ = [
    "Ephemeris",
    "FormatError",
    "GravityModel",
    "Result",
    "Scenario",
    "ScenarioError",
    "example_names",
    "load_example",
    "load_result",
    "load_scenario",
    "objects",
    "read",
    "read_gravity",
]
