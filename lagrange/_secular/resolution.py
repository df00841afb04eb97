"""How many nodes an average needs on each of its axes, read from the spectrum of the rates."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from lagrange_runtime import is_transforming, warn

from .._perturbations.base import ValidityWarning
from .quadrature import SPACINGS, harmonics
from .survey import Survey, surveyed
from .theory import PULL, Theory
from .torus import Orbit

SMOOTH = 1e-7
"""The `roughness` below which no more nodes are added, by default."""
SKETCHY = 0.05
"""The `roughness` that is enough for an estimate of the error, of which only one digit is wanted."""
USABLE = 3e-5
"""The `roughness` up to which a mean is right to about ten digits."""
FINEST = 1e-14
"""A harmonic weaker than this fraction of the strongest is only rounding error."""

_TOP = 3 / 8
"""The highest quarter of the harmonics begins at this fraction of the number of nodes."""
_ROUGHEST = 3e-4
"""The periodic terms of a run err by less than a millionth of their size at this `roughness`."""
_THIN = 48
"""This many nodes are enough for the periodic terms of most orbits up to e = 0.4."""
LADDER, _ON_SHEET = (128, 1024, 8192), tuple(2**k for k in range(6, 14))
"""The numbers of nodes that are tried on an orbit, without and with a second phase. Each needs its own trace by JAX."""
_IN_A_PERIOD, _ROUND_A_BODY = (tuple(2**k for k in range(5, most)) for most in (12, 15))
"""The numbers of values that are tried for the second phase, if it is a term's phase and if it is another body's. Two
bodies on neighbouring orbits need the most."""
MOST_POINTS = 2**20
"""The most points that one sheet may have. Its arrays then take about a gigabyte."""
_TRACED = {False: (512, 1), True: (128, 64)}
"""The fixed sizes of the two axes under a JAX transformation, by whether there is a second phase."""
_FRUGAL = (12, *(k * 2**power for power in range(2, 12) for k in (4, 5, 6)))
"""The numbers of nodes from which a run chooses. It evaluates its rates so often that each node counts."""


def resolved(
    theory: Theory, rows: Orbit, nodes: Any, *, periodic: bool, quiet: bool = False, aim: float = SMOOTH
) -> tuple[Theory, Survey, Any]:
    """Add nodes until the roughness at all the orbits in `rows` is below `aim`, or no more are allowed.

    Return the theory with those sizes, the survey of the orbits, and the roughness that is left on each axis. `nodes`
    is the user's argument. Without `periodic`, the nodes need only serve the first-order means. Unless `quiet`, an axis
    that stays too rough draws a warning. Under a JAX transformation the sizes cannot adapt.
    """
    ladders, two = _ladders(theory, nodes), any(family.other for family in theory.families)
    sizes = [ladder[0] for ladder in ladders]
    while True:
        theory = theory._replace(sizes=tuple(sizes))
        found = surveyed(theory, rows)
        rough = _roughnesses(theory, found.spectra, periodic)
        if is_transforming():
            return theory, found, rough
        for axis in reversed(range(len(sizes))):
            finer = [size for size in ladders[axis] if size > sizes[axis]]
            # A mean over too few values of the second phase looks rough along the orbit too.
            if rough[axis] > aim and finer and (axis or periodic or tuple(sizes) == theory.sizes):
                trial = sizes.copy()
                # Harmonics fall geometrically, so one doubling squares the roughness.
                for size in finer[: 1 + (two and rough[axis] ** 2 > aim)]:
                    trial[axis] = size
                    sizes = trial.copy() if trial[0] * max(trial[1:]) <= MOST_POINTS else sizes
        if tuple(sizes) == theory.sizes:
            break
    for axis in np.flatnonzero(rough).tolist() if not quiet else ():
        warn_if_rough(sizes[axis], rough[axis], unresolved(theory, axis, nodes))
    return theory, found, rough


def coarsest(theory: Theory, nodes: Any) -> Theory:
    """The theory with the smallest sizes that `resolved` would try."""
    return theory._replace(sizes=tuple(ladder[0] for ladder in _ladders(theory, nodes)))


def warn_if_rough(nodes: int, rough: float, cause: str) -> None:
    if rough > USABLE:
        warn(f"the average on {nodes} nodes may be wrong by {rough:.0e} of its size: {cause}", ValidityWarning)


def trusted(rough: Any) -> Any:
    """A factor for a result: NaN if the nodes were too few under a JAX transformation, which cannot warn, or else 1."""
    return jnp.where((rough <= USABLE).all(), 1.0, jnp.nan) if is_transforming() else 1.0


def unresolved(theory: Theory, axis: int, nodes: Any = None) -> str:
    """Say in words why the nodes cannot resolve the rates on this axis. `nodes` is the user's argument."""
    family = theory.families[axis - 1]
    if checked_nodes(nodes)[min(axis, 1)]:
        return f"nodes={nodes} are too few, or {unresolved(theory, axis)}"
    if not axis:
        return "the perturbation is not smooth along the orbit"
    if family.other[0] < theory.bodies:
        return "two orbits cross, or nearly so"
    return "the perturbation is not smooth in time, or does not have the period that is averaged over"


def thinned(theory: Theory, found: Survey, nodes: Any) -> Theory:
    """The theory with fewer nodes than were surveyed, if the periodic terms of a run stay accurate enough on them.

    Their error must remain far below that of the theory itself.
    """
    if is_transforming():
        return theory
    if not any(family.other for family in theory.families):
        if (
            checked_nodes(nodes)[0]
            or _roughnesses(theory, found.spectra, True, _TOP * _THIN / theory.sizes[0])[0] > SMOOTH
        ):
            return theory
        return theory._replace(sizes=(_THIN, *theory.sizes[1:]))
    bearable = min(np.nan_to_num(found.strength).min() ** theory.order, _ROUGHEST)
    rough = _roughnesses(theory, found.spectra, periodic=True, share=_TOP / 2)
    axes = zip(theory.sizes, _ladders(theory, nodes), rough, strict=True)
    return theory._replace(sizes=tuple(n // 2 if n // 2 in ladder and r < bearable else n for n, ladder, r in axes))


def best_spaced(theory: Theory, rows: Orbit) -> tuple[Theory, Survey]:
    """The theory with the spacing of the nodes in which the harmonics of the rates fall the fastest, and its survey.

    A distant body's tide is nearly a trigonometric polynomial in the eccentric anomaly, and a planet's bulge is nearly
    one in the true anomaly.
    """
    theories = [theory._replace(spacing=np.float64(spacing)) for spacing in SPACINGS]

    def digits(pair: tuple[Theory, Survey]) -> float:
        return max((np.log1p(tables[0, 0] / FINEST).sum() for tables in pair[1].spectra), default=0.0)

    return min(((each, surveyed(each, rows)) for each in theories), key=digits)


def frugal_sizes(theory: Theory, found: Survey, tolerance: float) -> tuple[int, ...]:
    """The cheapest sizes at which the mean rates err by less than `tolerance` times the instantaneous rates.

    The error of a mean comes from the harmonics that are multiples of the numbers of nodes. The second order also needs
    the periodic terms. These may be coarser, since the second order is small, and their error enters it squared.
    """
    lenient = min(np.sqrt(tolerance / (np.nanmax(found.strength, initial=0) + 1e-300)), 1e-3)

    def serves(tables: np.ndarray, nodes: int, rows: int, resonant: bool) -> bool:
        other, own = (abs(harmonics(count)) for count in tables.shape[1:])
        if tables[0][other % rows == 0][:, own % nodes == 0].ravel()[1:].max(initial=0) > tolerance:
            return False
        beyond = (2 * own >= nodes) | ((2 * other >= rows) & (not resonant))[:, None]
        return theory.order == 1 or tables[1][beyond].max(initial=0) <= lenient

    best, least = theory.sizes, np.inf
    for nodes in (size for size in _FRUGAL if size <= theory.sizes[0]):
        sizes: list[Any] = []
        for family, tables, most in zip(theory.families, found.spectra, theory.sizes[1:], strict=True):
            fixed = bool(family.ratio or not family.other)
            choices = [most] if fixed else [size for size in _FRUGAL if size <= most]
            sizes.append(next((rows for rows in choices if serves(tables, nodes, rows, fixed)), np.inf))
        if (cost := nodes * sum(sizes)) < least:
            best, least = (nodes, *sizes), cost
        if nodes * len(sizes) >= least:
            break
    return best


def roughness(amplitudes: Any, axis: int, share: float = _TOP) -> Any:
    """The largest of the relative `amplitudes` in the highest quarter of the harmonics along an axis.

    Harmonics fall geometrically, so a mean over the nodes errs by less than the square of this. Here `share` is the
    lowest harmonic that counts, as a fraction of the number of nodes.
    """
    count = amplitudes.shape[axis]
    return amplitudes.take(np.flatnonzero(abs(harmonics(count)) >= share * count), axis=axis).max()


def _roughnesses(theory: Theory, spectra: list[Array], periodic: bool, share: float = _TOP) -> Any:
    """The roughness along the orbit, at its worst over the families, and then that along each family's second phase."""
    xp = jnp if is_transforming() else np
    along = [roughness(tables[1] if periodic else tables[0, :1], 1, share) for tables in spectra]
    across = [
        roughness(tables[0], 0, share) if family.other and not family.ratio else 0.0
        for family, tables in zip(theory.families, spectra, strict=True)
    ]
    return xp.array([xp.array([0.0, *along]).max(), *across])


def _ladders(theory: Theory, nodes: Any) -> list[tuple[int, ...]]:
    """For each axis, the sizes to try in turn."""
    two = any(family.other for family in theory.families)
    defaults = _TRACED[two] if is_transforming() else (None, None)
    along, across = (given or default for given, default in zip(checked_nodes(nodes), defaults, strict=True))
    ladders = [(along,) if along else _ON_SHEET if two else LADDER]
    for family in theory.families:
        fixed = abs(family.ratio[1]) if family.ratio else across if family.other else 1
        ladders.append((fixed,) if fixed else _ROUND_A_BODY if PULL in family.members else _IN_A_PERIOD)
    return ladders


def checked_nodes(nodes: Any) -> tuple[int | None, int | None]:
    """The user's `nodes` as a pair, for the orbit and the second phase. None stands for a number that was not given."""
    pair = tuple(nodes) if isinstance(nodes, tuple | list) else (nodes, None)
    if len(pair) != 2 or not all(
        size is None or (isinstance(size, int) and least <= size <= 2**16)
        for size, least in zip(pair, (16, 4), strict=True)
    ):
        raise ValueError(
            "nodes must be a whole number from 16 to 65536 for the orbit, a pair that also gives from 4 to 65536 for "
            f"the second phase, or None, not {nodes!r:.60}"
        )
    return pair
