"""Sphinx's settings. The site needs no network, neither to build it nor to read it."""

import sys
from pathlib import Path

import shrinkpath

sys.path.insert(0, str(Path(__file__).parent))

project = "shrinkpath"
release = shrinkpath.__version__
extensions = ["myst_parser", "links"]
myst_enable_extensions = ["colon_fence", "deflist"]
myst_heading_anchors = 4
smartquotes = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_search_scorer = str(Path(__file__).with_name("scorer.js"))
html_sidebars = {"index": []}
html_theme_options = {
    "logo": {"text": project},
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}
