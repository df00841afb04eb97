"""An orbit as a scenario gives it: by the fields of a set, or by the textbook names of Kepler's elements."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from elements import ElementSet, Kepler, KeplerAtEpoch

from .tables import Table, plain, suggestion

_SYMBOLS = {"Omega": "raan", "Ω": "raan", "omega": "argp", "ω": "argp", "w": "argp", "M": "mean_anomaly"}
_SYMBOLS |= {"f": "true_anomaly", "ν": "true_anomaly", "ϖ": "longitude_of_pericentre"}
"""The symbols that may stand for the names of angles. Their letter case matters."""
_APSES = ("pericentre", "pericenter", "periapsis", "perigee", "perihelion", "periastron")
_WORDS = {
    "a": ("sma", "semimajoraxis"),
    "e": ("ecc", "eccentricity"),
    "i": ("inc", "incl", "inclination"),
    "raan": ("node", "ascendingnode", "longitudeofascendingnode"),
    "argp": ("aop", *(f"argumentof{apse}" for apse in _APSES)),
    "longitude_of_pericentre": ("varpi", "pomega", *(f"longitudeof{apse}" for apse in _APSES)),
    "true_anomaly": ("nu", "trueanomaly"),
    "eccentric_anomaly": ("eccentricanomaly",),
    "mean_longitude": ("meanlongitude",),
}
_STAND_INS = {"longitude_of_pericentre": "argp"}
_STAND_INS |= dict.fromkeys(("true_anomaly", "eccentric_anomaly", "mean_longitude"), "mean_anomaly")
"""Angles that may be given in place of one of Kepler's elements, each with the element that it replaces."""


def likeliest_set(table: Table, sets: Iterable[type[ElementSet]]) -> type[ElementSet]:
    """The set whose fields best match the table's keys."""

    def likeness(kind: type[ElementSet]) -> tuple[int, int]:
        keys = {_STAND_INS.get(n := _usual_name(key), n) if kind is Kepler else key for key in table.values}
        folded = {key.casefold() for key in keys}
        return sum(name.casefold() in folded for name in kind.field_names()), len(keys & {*kind.field_names()})

    return max(sets, key=likeness)


def element_values(table: Table, kind: type[ElementSet], *other_keys: str) -> ElementSet:
    """The orbit in the set `kind`. The table may also hold `other_keys`."""
    names = list(kind.field_names())
    if kind in (Kepler, KeplerAtEpoch):
        for key in list(table.values):
            table.rename(key, _usual_name(key))
    table.respell(*names, *other_keys)
    for other, name in _STAND_INS.items():
        if kind is Kepler and other in table:
            if name not in names or name in table:
                raise table.error(other, f"{name} follows from this key, and from another too: keep one of them")
            names[names.index(name)] = other
    for name in table.values:
        if name not in (known := (*names, *other_keys)):
            raise table.error(name, f"unknown key for {kind.__name__} elements: {suggestion(name[:40], known)}")

    values: dict[str, Any] = {}
    for name in names:
        unit = "rad" if name in kind.angles or name in _STAND_INS else kind.units.get(name)
        unbounded = name.startswith("mean_anomaly") and values.get("e", 0) > 1
        values[name] = table.number(name, unit, kind._shapes().get(name, ()), is_angle=not unbounded)
    if "i" in values and kind.units.get("i") == "rad" and not 0 <= values["i"] <= np.pi:
        raise table.error(
            "i", f'{table.values["i"]!r} is not in [0, π]. A plain number is in radians: write "52.6 deg"'
        )
    with table.blaming():
        return kind(**(_keplers_own(values) if kind is Kepler else values))


def _usual_name(key: str) -> str:
    return _SYMBOLS.get(key) or next((name for name, words in _WORDS.items() if plain(key) in words), key)


def _keplers_own(values: dict[str, Any]) -> dict[str, Any]:
    """Convert the angles of `_STAND_INS` to Kepler's. On a hyperbola the eccentric anomaly is the hyperbolic one."""
    own = {name: value for name, value in values.items() if name not in _STAND_INS}
    e, anomaly = abs(float(own["e"])), values.get("eccentric_anomaly")
    if "longitude_of_pericentre" in values:
        own["argp"] = values["longitude_of_pericentre"] - own["raan"]
    if "mean_longitude" in values:
        own["mean_anomaly"] = values["mean_longitude"] - own["raan"] - own["argp"]
    if (true := values.get("true_anomaly")) is not None:
        sine, kappa = math.sqrt(abs(1 - e**2)) * math.sin(true), 1 + e * math.cos(true)
        if kappa <= 0:
            raise ValueError(f"true_anomaly lies beyond the asymptotes: give less than {math.acos(-1 / e):.6g} rad")
        anomaly = math.atan2(sine, e + math.cos(true)) if e < 1 else math.asinh(sine / kappa)
    if anomaly is not None:
        with np.errstate(over="ignore"):
            own["mean_anomaly"] = anomaly - e * np.sin(anomaly) if e < 1 else e * np.sinh(anomaly) - anomaly
    return own
