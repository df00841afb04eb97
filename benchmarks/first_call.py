"""The first call in a new process, and the demo"""

import os
import subprocess
import sys
import tempfile
import time

from ._measure import figure, header, row

SCRIPT = """
import time
stamps = [time.perf_counter()]
import lagrange as lg
from elements import State
stamps.append(time.perf_counter())
for k in (1, 2):
    system = lg.System(k, lg.J2(1e-3 * k, 1))
    lg.propagate(system, State([2, 0, 0], [0, 0.4 * k, 0.6]), [10.0 * k], rtol=1e-12 * k).position.block_until_ready()
    stamps.append(time.perf_counter())
print(*(later - earlier for earlier, later in zip(stamps, stamps[1:])))
"""


def main() -> None:
    environment = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "0"}
    runs = [
        subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True, env=environment)
        for _ in range(3)
    ]
    seconds = [min(map(float, column)) for column in zip(*(run.stdout.split() for run in runs), strict=True)]
    header("step", "ms", "over the import")
    for step, taken in zip(("import", "first call", "new start, parameters and tolerance"), seconds, strict=True):
        row(step, figure(1e3 * taken), figure(taken / seconds[0]))
    print()
    _demo()


def _demo() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*arguments: str) -> float:
            start, environment = time.perf_counter(), os.environ | {"LAGRANGE_CACHE": folder}
            subprocess.run([sys.executable, *arguments], capture_output=True, check=True, env=environment, cwd=folder)
            return time.perf_counter() - start

        demo = "-m", "lagrange", "compare", "--example", "lageos2"
        imports = "-c", "import astropy.units, equinox, jax, matplotlib.pyplot, rich.progress"
        first, pairs = seconds(*demo), [(seconds(*demo), seconds(*imports)) for _ in range(5)]
    later, importing = map(min, zip(*pairs, strict=True))
    header("the demo, as a process", "s", "over importing the dependencies that it uses")
    row("first run", figure(first), figure(first / importing))
    row("second run, with the cache", figure(later), figure(later / importing))
