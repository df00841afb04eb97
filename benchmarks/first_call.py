"""The first answer, for a function that the process has not seen, with no cache on disk"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import heyoka
import jax.numpy as jnp
import numpy as np

import lagrange as lg
from gauges import Canonical, GeneralisedLagrange, Osculating

from ._measure import figure, header, row
from ._oblate import J2, Case, orbit, with_heyoka, with_scipy

CASE = Case(orbit(e=0.25), 100)
PERIOD = CASE.span / 100


def oblate() -> lg.System:
    return lg.System(
        1, lg.DisturbingFunction(lambda r, t: J2 / 2 * (1 - 3 * r[2] ** 2 / (r @ r)) / jnp.linalg.norm(r) ** 3)
    )


def relativistic() -> lg.System:
    return lg.System(1, lg.Lagrangian(lambda r, v, t: 1e-4 * ((v @ v) ** 2 / 8 + 1.5 * (v @ v) / jnp.linalg.norm(r))))


def _heyoka() -> Any:
    heyoka.llvm_state.set_diskcache_enabled(False)
    heyoka.llvm_state.clear_memcache()
    return with_heyoka(CASE)()


GAUGES = [Osculating(), GeneralisedLagrange(), Canonical()]
JOBS: dict[str, Callable[[], Any]] = {
    "`propagate`, 100 revolutions and 200 times": lambda: (
        lg.propagate(oblate(), CASE.orbit, np.linspace(0, CASE.span, 200)).position
    ),
    "heyoka, to build and run the same": _heyoka,
    "`rates`": lambda: lg.rates(oblate(), CASE.orbit).a,
    "`secular_rates`, order 2": lambda: lg.secular_rates(oblate(), CASE.orbit, order=2).raan,
    "`compare`, three gauges, 7 revolutions": lambda: (
        lg.compare(relativistic(), CASE.orbit, np.linspace(0, 7 * PERIOD, 200), gauges=GAUGES).times
    ),
    "`propagate_mean`, 1,000 revolutions": lambda: (
        lg.propagate_mean(oblate(), CASE.orbit, np.linspace(0, 1000 * PERIOD, 200)).position
    ),
}


def main() -> None:
    """The jobs run in a process of their own, so that the first of them is that process's first call."""
    with tempfile.TemporaryDirectory() as folder:
        unseen = {"JAX_ENABLE_COMPILATION_CACHE": "0", "LAGRANGE_COMPILE": "auto", "LAGRANGE_CACHE": folder}
        environment = os.environ | unseen | {"XDG_CACHE_HOME": folder}
        subprocess.run([sys.executable, "-m", __name__], check=True, env=environment)

        def seconds(*arguments: str) -> float:
            start = os.times()
            subprocess.run([sys.executable, *arguments], capture_output=True, check=True, env=environment, cwd=folder)
            return sum(os.times()[2:4]) - sum(start[2:4])

        print()
        header("the demo, as a process", "s", "÷ the time to import its dependencies")
        importing = seconds("-c", "import astropy.units, equinox, jax, matplotlib.pyplot, rich.progress")
        for name in ("first run", "second run"):
            taken = seconds("-m", "lagrange", "compare", "--example", "lageos2")
            row(name, figure(taken), figure(taken / importing))


def _seconds(job: Callable[[], Any]) -> float:
    start = time.process_time()
    np.asarray(job())
    return time.process_time() - start


def _first_answers() -> None:
    scipy = with_scipy(CASE, 1e-12)
    unit = np.median([_seconds(scipy) for _ in range(3)])
    print(f"The unit is the time of SciPy's DOP853 on 100 revolutions under J2, at rtol 1e-12: {unit:.2f} s.\n")
    header("job", "the first of its kind in the process", "with another new function")
    for name, job in JOBS.items():
        first, *later = (_seconds(job) / unit for _ in range(4))
        row(name, figure(first), figure(np.median(later)))


if __name__ == "__main__":
    _first_answers()
