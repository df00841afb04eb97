"""Describes the public interface as plain data: every import path, signature and command-line flag.

`interface.json` is the output of `python -m tests.released.surface` on the released code. Write it anew only at a
release, and never to make a test pass.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
from unittest import mock

PACKAGES = ("elements", "gauges", "lagrange")


def public_modules():
    for package in PACKAGES:
        yield package
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            if "._" not in module.name:
                yield module.name


def public_names(module):
    if hasattr(module, "__all__"):
        return sorted(module.__all__)
    return sorted(
        name
        for name, value in vars(module).items()
        if not name.startswith("_")
        and not inspect.ismodule(value)
        and getattr(value, "__module__", module.__name__) == module.__name__
    )


def parameters(fn):
    """Each as "name kind default", in order."""
    try:
        found = inspect.signature(fn).parameters.values()
    except (TypeError, ValueError):
        return []
    return [f"{each.name} {each.kind.name} {_default(each.default)}" for each in found]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    if inspect.isclass(value) or inspect.isfunction(value):
        return value.__name__
    return repr(value) if isinstance(value, bool | int | float | str | tuple | None) else type(value).__name__


def _is_ours(kind):
    return kind.__module__.partition(".")[0].startswith(PACKAGES)


def describe(value):
    """The parameters of a function. For a class, also its public bases and those of each public member."""
    if not inspect.isclass(value):
        return {"": parameters(value) if inspect.isroutine(value) else []}
    if issubclass(value, enum.Enum):
        return {f"{member.name} = {member.value}": [] for member in value}
    names = {name for kind in value.__mro__ if _is_ours(kind) for name in vars(kind)}
    names |= {field.name for field in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else set()
    members = {name: getattr(value, name, None) for name in sorted(names) if not name.startswith("_")}
    bases = (kind for kind in value.__mro__[1:] if issubclass(kind, BaseException) or _is_public(kind))
    return (
        {"": parameters(value.__new__ if issubclass(value, tuple) else value.__init__)[1:]}
        | {f"is a {kind.__name__}": [] for kind in bases}
        | {name: parameters(member) if inspect.isroutine(member) else [] for name, member in members.items()}
    )


def _is_public(kind):
    return _is_ours(kind) and any(
        getattr(importlib.import_module(package), kind.__name__, None) is kind for package in PACKAGES
    )


def commands():
    """For each command, its flags and positional arguments: how many values each takes, its default and choices."""
    from lagrange.cli import main

    parsers = []

    def capture(parser, *_):
        parsers.append(parser)
        raise SystemExit

    with mock.patch.object(argparse.ArgumentParser, "parse_args", capture):
        try:
            main([])
        except SystemExit:
            (parser,) = parsers
    (choice,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    return {
        name: {
            flag: {
                "values": action.nargs,
                "default": _default(action.default),
                "required": action.required,
                "choices": sorted(action.choices or ()),
            }
            for action in command._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, command in {"": parser, **choice.choices}.items()
    }


if __name__ == "__main__":
    modules = {name: importlib.import_module(name) for name in public_modules()}
    names = {
        f"{path}:{name}": describe(getattr(module, name))
        for path, module in modules.items()
        for name in public_names(module)
    }
    lines = (
        ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        for part in (names, commands())
    )
    print('{{"names": {{\n{}\n}}, "commands": {{\n{}\n}}}}'.format(*lines))
