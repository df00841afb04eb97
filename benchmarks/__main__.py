import argparse
import importlib
import os
import platform
from importlib.metadata import version

NAMES = ["first_call", "peers", "by_gauge", "field", "batch", "scaling", "precision", "ensemble"]
NAMES += ["averaging", "planets", "gyroscope", "real", "uncertainty", "formulas"]

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)} (default: all)")
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"no benchmark is named {', '.join(unknown)}")

if hasattr(os, "sched_setaffinity"):  # before JAX starts its threads
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    cores = "one core"
else:
    cores = "not pinned to one core"
print(f"{platform.machine()}, {cores}, Python {platform.python_version()}", end="")
print(*(f", {package} {version(package)}" for package in ("jax", "heyoka", "rebound", "scipy")), sep="")

os.environ.setdefault("LAGRANGE_COMPILE", "always")  # warm times are those of compiled code

for name in names:
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"\n## {module.__doc__}\n")
    module.main()
