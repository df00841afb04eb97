"""Files: scenarios in, results out. The core never imports this package."""

from ._scenario import Scenario, example_names, load_example, load_scenario
from ._tables import ScenarioError

__all__ = ["Scenario", "ScenarioError", "example_names", "load_example", "load_scenario"]
