"""What the manual adds to Sphinx: reference pages, links from code into them, and mathematics without scripts."""

import importlib
import inspect
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import make_refnode

LESSONS = ["two-ellipses", "brackets", "larmor", "precessing-planet", "lense-thirring", "gravity-probe-b", "your-own"]
LESSONS += ["mercury", "kozai-cycles", "geostationary", "three-clouds"]
"""The order in which to read the lessons. Any others follow."""


def setup(app: Any) -> None:
    app.add_directive("api", Api)
    app.add_html_math_renderer("mathml", (_mathml("inline"), None), (_mathml("block"), None))
    app.connect("autodoc-process-docstring", _without_markup, priority=400)
    app.connect("autodoc-process-docstring", _plain_types, priority=600)
    app.connect("autodoc-process-signature", _without_private_arguments)
    app.connect("source-read", _link_lessons)
    app.connect("doctree-resolved", _link_names)


def lesson_order(file: str) -> tuple[int, str]:
    name = Path(file).stem
    return (LESSONS.index(name) if name in LESSONS else len(LESSONS)), name


class Api(SphinxDirective):
    """`.. api:: module` describes the names that its body lists, or else all the module's, after a table of them."""

    required_arguments, has_content = 1, True

    def run(self) -> list[nodes.Node]:
        module = importlib.import_module(self.arguments[0])
        names = " ".join(self.content).split() or module.__all__
        lines = [f".. currentmodule:: {module.__name__}", ""]
        if len(names) > 3:
            lines += [".. autosummary::", "   :nosignatures:", "", *(f"   {name}" for name in names), ""]
        for name in names:
            value = getattr(module, name)
            kind = "class" if inspect.isclass(value) else "function" if callable(value) else "data"
            lines += [f".. auto{kind}:: {name}", *["   :no-value:"] * (kind == "data"), ""]
        return self.parse_text_to_nodes("\n".join(lines))


def _link_lessons(app: Any, page: str, source: list[str]) -> None:
    """A page links to a lesson's source, which works in the repository. The site shows the lesson with its results."""
    source[0] = re.sub(r"\]\((?:\.\./)+lessons/([\w-]+)\.py\)", r"](/gallery/\1.rst)", source[0])


def _link_names(app: Any, tree: nodes.document, page: str) -> None:
    """Link code such as `lg.propagate` or `Canonical()` to the reference, if just one public thing has that name."""
    if page == "command-line":  # there, `compare` is a command
        return
    targets = defaultdict(list)
    for name, entry in app.env.domains["py"].objects.items():
        if not entry.aliased and entry.objtype in ("class", "exception", "function", "method"):
            parts = name.split(".")
            for start in range(len(parts) - (entry.objtype == "method")):
                targets[".".join(parts[start:])].append(entry)
    for node in list(tree.findall(nodes.literal)):
        name = re.sub(r"\(.*\)$", "", node.astext())
        name = re.sub(r"^path\.", "Trajectory.", re.sub(r"^lg\.", "lagrange.", name))
        found = targets.get(f"lagrange.{name}") or targets.get(name) or targets.get(name.removeprefix("lagrange."), [])
        if len(found) == 1 and not _is_within(node, nodes.reference | nodes.title):
            node.replace_self(make_refnode(app.builder, page, found[0].docname, found[0].node_id, node.deepcopy()))


def _is_within(node: nodes.Node | None, kind: Any) -> bool:
    return node is not None and (isinstance(node, kind) or _is_within(node.parent, kind))


def _mathml(display: str) -> Any:
    """Browsers draw MathML by themselves, so the site needs no script from the network."""

    def visit(writer: Any, node: nodes.Element) -> None:
        maths = convert(node.astext(), display=display)
        writer.body.append(f'<div class="equation">{maths}</div>' if display == "block" else maths)
        raise nodes.SkipNode

    return visit


def _without_markup(*arguments: Any) -> None:
    """In a docstring, |r| is a length, and is not markup."""
    lines = arguments[-1]
    lines[:] = [line.replace("|", "∣") for line in lines if not line.startswith("Alias for field number")]


def _plain_types(*arguments: Any) -> None:
    """An attribute's type is given by its public name."""
    lines = arguments[-1]
    lines[:] = [line.replace("jax.jaxlib._jax.", "") for line in lines]


def _without_private_arguments(*arguments: Any) -> tuple[str, None] | None:
    """A result is made by the library, so the arguments of its constructor would only mislead."""
    _, kind, _, _, _, signature, _ = arguments
    return ("", None) if kind == "class" and re.search(r"[( ]_\w+:", signature or "") else None
