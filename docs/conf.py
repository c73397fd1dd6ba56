"""The manual as a site. architecture.md says how to build it."""

import sys
from importlib.metadata import version as installed
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("_site")))

project = "vrtkit"
release = installed("vrtkit")
extensions = ["myst_parser", "sphinx.ext.autodoc", "api_reference"]
exclude_patterns = ["_site"]
highlight_language = "text"
myst_heading_anchors = 4
smartquotes = False  # they would turn the two hyphens of an option into a dash

default_role = "literal"  # docstrings mark code as Markdown does, with single backticks
autodoc_typehints = "none"  # many annotations are internal aliases

html_theme = "furo"
html_title = "vrtkit"
html_static_path = ["_site/static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_search_summary = False  # a browser will not fetch the summaries without a server
html_show_copyright = False
html_domain_indices = False
