"""Draws gauge.png, the picture that opens the README and the manual."""

from pathlib import Path

import numpy as np

import lagrange as lg
from elements import Kepler
from gauges import Canonical, Osculating

system = lg.System(1, lg.UniformMagneticField([0, 0, 0.5]))
path = lg.propagate(system, Kepler(1, 0.45, 0, 0, 0, 0), np.linspace(0, 2.4, 121))
figure = lg.plot.conics(path, index=62, gauges=[Osculating(), Canonical()])
figure.suptitle("One path, two conics. Only the osculating one is tangent")
figure.axes[0].autoscale()
figure.axes[0].set_axis_off()
figure.set_size_inches(6.4, 4.2)
figure.savefig(Path(__file__).with_name("gauge.png"), dpi=100)
