"""Systems that several tests share. "In au" means in astronomical units and years."""

import numpy as np

import lagrange as lg
from elements import Kepler, State

SUN_IN_AU = 4 * np.pi**2
EARTH_MU, EARTH_RADIUS, EARTH_SPIN = 3.986004418e14, 6_378_137.0, 7.292115e-5
OBLATENESS = lg.J2(1.08262668e-3, EARTH_RADIUS)
ARCSECONDS = np.degrees(3600)

MOON = lg.ThirdBody(4.9028e12, Kepler(3.844e8, 0, np.radians(23.44), 0, 0, 0), name="moon")
SUN = lg.ThirdBody(1.3271244e20, Kepler(1.495978707e11, 0, np.radians(23.44), 0, 0, 0), name="sun")

GIANTS = lg.NBody([39.476926414, 3.769225109386e-2, 1.128589982155e-2])
JUPITER_AND_SATURN = Kepler(
    a=[5.204266631501, 9.582017172902],
    e=[0.048774877759, 0.055723394558],
    i=[0.02277000826, 0.043375802932],
    raan=[1.75390966327, 1.983443860804],
    argp=[-1.482377736176, -0.418641219711],
    mean_anomaly=[0.328444223931, -0.692060561413],
)


def sectoral_earth():
    cosines, sines = np.zeros((2, 3, 3))
    cosines[2, 2], sines[2, 2] = 2.43914352398e-6, -1.40016683654e-6
    return lg.System(EARTH_MU, lg.GravityField(cosines, sines, EARTH_RADIUS, [0, 0, EARTH_SPIN]))


def companion(a, e=0.0):
    """A second Sun, in au."""
    return lg.ThirdBody(SUN_IN_AU, Kepler(a, e, 0, 0, 0, 0))


def period_of(times, signal):
    return 2 * np.pi / abs(lg.frequencies(times, signal - np.mean(signal), 5)[0][0])


def misses(system, start, times, **options):
    """The largest distance between the averaged and the exact position."""
    exact = lg.propagate(system, start, times, elements=State).position
    return abs(lg.propagate_mean(system, start, times, rtol=1e-12, **options).position - exact).max()
