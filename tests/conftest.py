import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=300)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

os.environ["MPLBACKEND"] = "agg"
os.environ["LAGRANGE_CACHE"] = "off"

# Compilation is nearly all of the suite's time, so the workers share what they compile, and later runs reuse it.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(__file__).parents[1] / ".jax_cache"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("LAGRANGE_DATA")
    if not folder or not Path(folder, "reference.json").is_file():
        pytest.skip("LAGRANGE_DATA does not name the folder that holds reference.json")
    return Path(folder)
