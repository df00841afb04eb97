"""Work against precision, over 1,000 revolutions under J2. The figure is saved as work-precision.png in docs"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot as plt

from lagrange.plot._style import line_style

from ._measure import figure, header, race, row
from ._oblate import STANDARD, Case, exact, orbit, with_diffrax, with_heyoka, with_lagrange, with_rebound, with_scipy

CASES = {"e = 0.0138": STANDARD, "e = 0.7, retrograde": Case(orbit(a=4, e=0.7, i=2.5))}
INTEGRATORS = {
    "lagrange": (lambda case, rtol: with_lagrange(case, rtol=rtol), 10.0 ** -np.arange(6, 15)),
    "heyoka": (lambda case, tol: with_heyoka(case, tol=tol), 10.0 ** -np.arange(9, 19, 1.5)),
    "REBOUND IAS15": (with_rebound, 10.0 ** -np.array([4, 5, 6, 7, 9])),
    "Diffrax Dopri8": (with_diffrax, 10.0 ** -np.arange(11, 17)),
    "SciPy DOP853": (with_scipy, [1e-11, 1e-12, 3e-14]),
}
FIGURE = Path(__file__).parents[1] / "docs" / "work-precision.png"


def main() -> None:
    picture, panels = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
    header("orbit", "integrator", "least error", "time for an error of 1e-8 ÷ heyoka's default time")
    for axes, (title, case) in zip(panels, CASES.items(), strict=True):
        peer, truth = with_heyoka(case), exact(case)
        for k, (name, (runner, tolerances)) in enumerate(INTEGRATORS.items()):
            races = [race(runner(case, tolerance), peer, budget=0.3) for tolerance in tolerances]
            errors = np.array([np.linalg.norm(each.result - truth) / np.linalg.norm(truth) for each in races])
            ratios = np.array([each.ratio for each in races])
            axes.loglog(errors, ratios, marker="osD^v"[k], markersize=4, label=name, **line_style(k))
            good = ratios[errors <= 1e-8]
            row(title, name, f"{errors.min():.0e}", figure(good.min()) if good.size else "not reached")
        axes.set(title=title, xlabel="relative error of the final position", xlim=(1e-14, 1e-2))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("time ÷ heyoka's time at its default tolerance")
    picture.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    picture.savefig(FIGURE, dpi=110)
