"""Files: scenarios, orbits and gravity fields in; results out."""

from .._files.covariances import Covariances
from .._files.ephemeris import Ephemeris
from .._files.formats.icgem import read_gravity
from .._files.formats.text import FormatError
from .._files.gravity import GravityModel
from .._files.read import objects, read
from .._scenarios.result import Result, load_result
from .._scenarios.scenario import Scenario, example_names, load_example, load_scenario
from .._scenarios.tables import ScenarioError

__all__ = [
    "Covariances",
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
