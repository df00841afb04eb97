"""The settings of the manual's site, for Sphinx."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project, copyright = "lagrange", "2026, the lagrange developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
html_theme, html_title, html_math_renderer = "furo", "lagrange", "mathml"
default_role = "code"
autodoc_default_options = {"members": True}
autodoc_typehints, autodoc_member_order, autodoc_preserve_defaults = "none", "bysource", True
napoleon_use_ivar = True


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_mathml("inline"), None), (_mathml("block"), None))
    app.connect("autodoc-process-docstring", _without_markup, priority=400)


def _mathml(display: str) -> Any:
    """Browsers draw MathML by themselves, so the site needs no script from the network."""

    def visit(writer: Any, node: nodes.Element) -> None:
        maths = convert(node.astext(), display=display)
        writer.body.append(
            f'<div style="overflow-x: auto; padding: 0.6em 0">{maths}</div>' if display == "block" else maths
        )
        raise nodes.SkipNode

    return visit


def _without_markup(*arguments: Any) -> None:
    """In a docstring, |r| is a length, and ** unpacks keywords: neither is markup."""
    lines = arguments[-1]
    lines[:] = [line.replace("|", "∣").replace("**parameters", r"\*\*parameters") for line in lines]
