"""A program that was written against the released interface keeps working."""

import functools
import importlib
import json
from pathlib import Path

import pytest

from .surface import commands, describe

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text(encoding="utf-8"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(released, present):
    """The ways in which a call that fits the released parameters would fail, or change its meaning."""
    before, now = ([line.split(" ", 2) for line in lines] for lines in (released, present))
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(before):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = by_name.pop(name)
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (kind in POSITIONAL and new_place != place):
            yield f"{name} has moved"
        if default not in ("required", new_default):
            yield f"{name} has another default"
    for name, (_, kind, default) in by_name.items():
        if default == "required" and not kind.startswith("VAR"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("module", sorted({path.partition(":")[0] for path in RELEASED["names"]}))
def test_every_name_and_signature_remains(module):
    faults = []
    for path, members in RELEASED["names"].items():
        if path.startswith(f"{module}:"):
            present = describe(getattr(importlib.import_module(module), path.partition(":")[2]))
            faults += [f"{path}: {name!r} is gone" for name in members.keys() - present.keys()]
            faults += [
                f"{path}.{k}: {fault}" for k in members.keys() & present for fault in breaks(members[k], present[k])
            ]
    assert faults == []


def test_every_public_module_is_an_attribute_of_its_package():
    import lagrange

    for name in (
        "bodies",
        "constants",
        "ensembles",
        "explorer",
        "fitting",
        "forces",
        "io",
        "papers.iorio",
        "plot",
        "sky",
    ):
        assert functools.reduce(getattr, name.split("."), lagrange).__name__ == f"lagrange.{name}"


def test_every_command_and_flag_remains():
    present = commands()
    for command, flags in RELEASED["commands"].items():
        for flag, before in flags.items():
            now = present[command][flag]
            assert (now["values"], now["default"]) == (before["values"], before["default"]), (command, flag)
            assert now["required"] <= before["required"], (command, flag)
            assert not now["choices"] or {*before["choices"]} <= {*now["choices"]}, (command, flag)
        assert not [flag for flag, now in present[command].items() if now["required"] and flag not in flags]


@pytest.mark.parametrize(
    ("present", "fault"),
    [
        (["a POSITIONAL_OR_KEYWORD required"], "b is gone"),
        (["b POSITIONAL_OR_KEYWORD 1", "a POSITIONAL_OR_KEYWORD required"], "a has moved"),
        (["a POSITIONAL_OR_KEYWORD required", "b KEYWORD_ONLY 1"], "b has moved"),
        (["a POSITIONAL_OR_KEYWORD required", "b POSITIONAL_OR_KEYWORD 2"], "b has another default"),
        (
            ["a POSITIONAL_OR_KEYWORD 0", "b POSITIONAL_OR_KEYWORD 1", "c KEYWORD_ONLY required"],
            "c is new and required",
        ),
    ],
)
def test_a_break_is_noticed(present, fault):
    assert fault in breaks(["a POSITIONAL_OR_KEYWORD required", "b POSITIONAL_OR_KEYWORD 1"], present)
