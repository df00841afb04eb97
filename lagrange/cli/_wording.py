"""The library's messages, reworded for the command line, where there are flags and keys instead of keywords."""

import argparse
import re
from typing import Any

_FLAGS = (
    "area_to_mass",
    "degree",
    "e_order",
    "elements",
    "gauge",
    "gauges",
    "gravity",
    "object",
    "order",
    "parameters",
    "reflectivity",
    "samples",
    "seed",
    "strengths",
    "workers",
)
_KEYS = {name: (name, "run") for name in ("average_over", "elements", "gauge", "max_steps", "order", "rtol")} | {
    "initial_gauge": ("gauge", "initial"),
    "object": ("object", "initial"),
    "t0": ("t0", "initial"),
}
_KEYWORD = re.compile(
    r"""(?P<verb>\b[Pp]ass )?(?<![\w.-])(?<!--vary )`?(?P<name>\w+)="""
    r"""(?P<value>'[^']*'|"[^"]*"|[\w.+-]*\w(?:\(\))?)?`?"""
)
_FOR_PYTHON = re.compile(r" \(in Python, [^()]*\)")


def reworded(message: Any, options: argparse.Namespace) -> str:
    """The message on one line. An aside "(in Python, …)" is dropped, and `keyword=` becomes its flag or its key."""

    def replacement(match: re.Match[str]) -> str:
        name, value = match["name"], (match["value"] or "").removesuffix("()").strip("'\"")
        if name in _FLAGS and name in options:
            return f"{match['verb'] or ''}--{name.replace('_', '-')} {value}".strip()
        if name in _KEYS and "scenario" in options:
            (key, table), verb = _KEYS[name], {"pass ": "set ", "Pass ": "Set "}.get(match["verb"], "")
            setting = f'{key} = "{value}"' if value[:1].isalpha() else f"{key} = {value}" if value else key
            return f"{verb}{setting} in the scenario's [{table}]"
        return match[0]

    return _KEYWORD.sub(replacement, _FOR_PYTHON.sub("", " ".join(str(message).split())))
