"""Sphinx's settings. `python scripts/dev.py docs` builds the site, and needs no network."""

import frischauf_grid

project = "frischauf-grid"
release = frischauf_grid.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]

# The pages link to each other's headings as plain Markdown does.
myst_heading_anchors = 4

# The reference lists what each module's `__all__` names, and nothing else.
autosummary_ignore_module_all = False
autosummary_imported_members = True
autodoc_typehints = "none"
default_role = "code"
numpydoc_show_class_members = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_show_sourcelink = False
