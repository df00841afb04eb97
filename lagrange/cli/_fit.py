"""Fit an orbit to the positions in a file, under the forces of the Earth's or the Sun's system."""

import argparse
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._dynamics.format import readable, table
from .._propagation.progress import progress_bar
from ..constants import DAY
from ..io import Ephemeris, read
from ._figures import add_figure_arguments, save_figure
from ._outputs import emit


class NotConvergedError(ValueError):
    """Raised after a fit's best result has been shown, if that result is not the minimum."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="an SP3, Horizons, CCSDS, TLE or CSV file")
    parser.add_argument("--object", help="the object to fit, if the file holds several")
    parser.add_argument("--days", type=float, help="fit only this many days, from the first epoch")
    parser.add_argument(
        "--parameters", metavar="A,B,...", default="", help="parameters to fit as well, such as radiation.reflectivity"
    )
    earth = parser.add_argument_group("about the Earth")
    earth.add_argument("--gravity", type=Path, metavar="FILE", help="an ICGEM field (default: EGM2008 to degree 4)")
    earth.add_argument("--degree", type=int, default=20, help="the highest degree of that field (default: 20)")
    earth.add_argument(
        "--area-to-mass",
        type=float,
        default=0,
        metavar="M2/KG",
        help="the cross-section divided by the mass, for the pressure of sunlight (default: none)",
    )
    earth.add_argument(
        "--reflectivity", type=float, default=1, help="the coefficient C_R of that pressure (default: 1)"
    )
    add_figure_arguments(parser, "fit")


def run(options: argparse.Namespace) -> None:
    from ..fitting import fit

    ephemeris = read(options.file, object=options.object)
    if ephemeris.centre == "Solar System Barycenter":
        ephemeris = ephemeris.to_centre("Sun")
    system = _system(ephemeris, options)
    times, ephemeris = ephemeris.for_system(system)
    kept = np.ones(len(times), bool) if options.days is None else abs(times) <= options.days * DAY
    parameters = [name.strip() for name in options.parameters.split(",") if name.strip()]
    with progress_bar("Fitting"):
        result = fit(system, ephemeris.state(), times[kept], ephemeris.position[kept], parameters=parameters)

    reference, errors, parts = system.reference, result.uncertainties, result.orbital_residuals()
    values = {
        "position": np.asarray(result.state.position),
        "velocity": np.asarray(result.state.velocity),
    } | result.parameters
    lines = [["", "value", "standard deviation"]]
    for name, value in values.items():
        label = {"position": "position [m]", "velocity": "velocity [m/s]"}.get(name, name)
        lines.append(
            [label, "  ".join(f"{v:.12g}" for v in value.ravel()), "  ".join(f"{v:.2g}" for v in errors[name].ravel())]
        )
    split = ", ".join(
        f"{n} {readable(v, 'm', True)}"
        for n, v in zip(("radial", "transverse", "normal"), np.sqrt((parts**2).mean(axis=0)), strict=True)
    )
    text = (
        f"{len(parts)} positions over {readable(np.ptp(result.times), 's', True)}: "
        f"{readable(result.rms, 'm', True)} RMS ({split})\nAt {reference.epoch.isot} {reference.scale.upper()}, "
        f"about the {reference.centre}, in the {reference.frame}\n\n{table(lines)}"
    )
    context = {
        "epoch": reference.epoch.isot,
        "time_scale": reference.scale.upper(),
        "centre": reference.centre,
        "frame": reference.frame,
    }
    record = {
        "converged": result.converged,
        "rms": result.rms,
        "values": values,
        "covariance": result.covariance,
    } | context
    rows: list[Any] = [["t [s]", "radial [m]", "transverse [m]", "normal [m]"], *np.column_stack([result.times, parts])]
    emit(options, SimpleNamespace(title=ephemeris.name, si=True), text, record, rows)
    save_figure(options, "fit", lambda: result.plot(title=ephemeris.name))
    if not result.converged:
        raise NotConvergedError("the fit did not converge, and the best orbit tried is shown: try fewer --days")


def _system(ephemeris: Ephemeris, options: argparse.Namespace) -> Any:
    from ..forces import earth_system, solar_system
    from ..forces._systems import planet_named

    epoch, name = ephemeris.epochs[0], ephemeris.name.partition("(")[0].strip()
    if ephemeris._known("centre") == "Sun":
        return solar_system(epoch, body=planet_named(name))
    if ephemeris.centre != "Earth" or name.casefold() == "moon":
        raise ValueError(
            f"there are forces for satellites of the Earth and for bodies about the Sun, but not for {name} about "
            f"{ephemeris.centre}"
        )
    settings = {key: vars(options)[key] for key in ("gravity", "degree", "area_to_mass", "reflectivity")}
    return earth_system(epoch, **settings)
