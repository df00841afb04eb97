"""The examples of the docstrings and of the manual run, and print what they say."""

import doctest
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

from lagrange.io import load_scenario

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted(ROOT.glob("docs/reference/*.md"))]
SLOW_PAGES = ("derivatives.md", "ensembles.md")
"""Their examples must compile, which takes as long as all the other pages together."""
PUBLIC_MODULES = ["elements", "gauges", "lagrange"] + [
    f"lagrange.{folder.parent.name}"
    for folder in sorted(ROOT.glob("lagrange/[a-z]*/__init__.py"))
    if folder.parent.name != "cli"
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    cases = [pytest.param(page, marks=[pytest.mark.exhaustive] * (page.name in SLOW_PAGES)) for page in pages]
    return pytest.mark.parametrize("page", cases, ids=lambda page: page.name)


@pytest.mark.parametrize("package", ["elements", "gauges", "lagrange"])
def test_the_docstrings(package):
    found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
    results = [doctest.testmod(importlib.import_module(m.name)) for m in found if not m.name.endswith("__main__")]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


@pages_with("python")
def test_the_python_examples(page, tmp_path, monkeypatch, capsys):
    """A page's blocks run in order. What follows `# →` must be printed, and any test that they define must pass."""
    monkeypatch.chdir(tmp_path)
    code, namespace = "\n".join(blocks(page, "python")), {"__name__": __name__}
    exec(compile(code, page.name, "exec"), namespace)
    for name, value in namespace.items():
        if name.startswith("test_"):
            value()
    printed = capsys.readouterr().out.splitlines()
    assert [line for line in re.findall(r"# → (.*)", code) if line not in printed] == [], printed


@pages_with("toml")
def test_the_scenario_examples(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(text, encoding="utf-8")
        assert len(load_scenario(tmp_path / "example.toml").times) > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", PUBLIC_MODULES)
def test_the_reference_has_every_public_name(name):
    """A name counts wherever it is described, since `lagrange` offers some of its subpackages' names again."""
    described, text = [], "\n".join(page.read_text("utf-8") for page in ROOT.glob("docs/reference/*.md"))
    for listed, names in re.findall(r"\.\. (?:api|automodule):: (\S+)\n((?:\n|   .*\n)*)", text):
        module = importlib.import_module(listed)
        described += [getattr(module, each) for each in names.split() or getattr(module, "__all__", ())]
    module = importlib.import_module(name)
    public = {each: getattr(module, each) for each in module.__all__ if f".. data:: {each}" not in text}
    missing = [each for each, value in public.items() if not any(value is other for other in described)]
    assert [each for each in missing if not inspect.ismodule(public[each])] == []
