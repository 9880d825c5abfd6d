"""Sphinx configuration of the manual. CONTRIBUTING.md gives the command that builds it."""

import sys
from pathlib import Path

from pygments.lexers.special import TextLexer

import gisnoise

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = html_title = "gisnoise"
copyright = "The gisnoise developers"
release = gisnoise.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxcontrib.mermaid",
    "chinese",
    "mathml",
    "navigation",
    "reference",
]

# Only syntax that GitHub renders too, so that the pages can be read in the repository.
myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math", "mermaid"]
myst_heading_anchors = 4

default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_js_files = ["split_query.js"]
html_copy_source = False
html_math_renderer = "mathml"
html_search_language = "en_zh"
mermaid_width, mermaid_height = "32em", "auto"
mermaid_fullscreen = False


def drop_mermaid(app, page, template, context, doctree):
    """Keep Mermaid off the search and index pages, which would otherwise wait for its CDN."""
    if doctree is None:
        scripts = context["script_files"]
        context["script_files"] = [each for each in scripts if "mermaid" not in str(each.attributes)]


def setup(app):
    app.connect("html-page-context", drop_mermaid, priority=900)
    app.add_lexer("csv", TextLexer)
