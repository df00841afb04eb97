"""The settings of the manual's site, for Sphinx. The site is built, and can be read, without a network."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project, copyright = "lagrange", "2026, the lagrange developers"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
    "manual",
]
exclude_patterns = ["gallery/index.rst", "**sg_execution_times.rst"]  # lessons.md includes the first
myst_enable_extensions, myst_heading_anchors = ["deflist", "dollarmath"], 3
default_role = "code"

html_theme, html_title, html_math_renderer = "furo", "lagrange", "mathml"
html_static_path, html_css_files = ["_site/style.css"], ["style.css"]

autodoc_default_options = {"members": True}
autodoc_member_order, autodoc_preserve_defaults, autosummary_generate = "bysource", True, False
autodoc_inherit_docstrings = False  # a method that only overrides is described once, in its base class
python_use_unqualified_type_names, python_maximum_signature_line_length = True, 80
napoleon_use_ivar, toc_object_entries_show_parents = True, "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../lessons",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": "manual.lesson_order",
    "abort_on_example_error": True,
    "capture_repr": ("_repr_html_",),
    "remove_config_comments": True,
    "write_computation_times": False,
    "min_reported_time": 3600,
    "show_signature": False,
}
