"""Sphinx's settings. The site's root is the checkout's, so that links hold in both."""

from pathlib import Path

from sphinx.application import Sphinx

project = "jaxeeg"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.autoprogram"]
root_doc = "README"
include_patterns = ["README.md", "docs/**", "jaxeeg/weights/README.md"]
exclude_patterns = [".*", "**/.*", "build", "data", "runs"]
default_role = "code"

myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the notebook, and the site shows its stored plots
autodoc_typehints = "none"  # NumPy's ArrayLike would be spelled out over several lines
autodoc_preserve_defaults = True
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_default_options = {"exclude-members": "name, parent, scope"}  # which Flax adds to a module
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = html_copy_source = False
html_static_path = ["style.css"]
html_css_files = ["style.css"]

# Each caption's folder and pages.
_SIDEBAR = {
    "Tutorials": ("tutorials", "erp tour"),
    "Guides to cleaning": (
        "guides",
        "installing cleaning choosing preprocessing report python studies live",
    ),
    "Guides to building methods": (
        "guides",
        "library adding-a-model training own-recordings scaling contributing",
    ),
    "Results": ("results", "cleaner quality live leaderboard papers papers-tables speed"),
    "Reference": (
        "reference",
        "how-it-works files tables channels data models multichannel ../../jaxeeg/weights/README "
        "metrics api ../site/functions ../site/commands citing references architecture",
    ),
}


def _add_sidebar(app: Sphinx, name: str, source: list[str]) -> None:
    """Here and not in the README, which must stay plain Markdown."""
    for caption, (folder, pages) in _SIDEBAR.items() if name == root_doc else ():
        entries = "\n".join(f"docs/{folder}/{page}" for page in pages.split())
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def _keep_intervals_whole(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = source[0].replace(" ± ", "\xa0±\xa0")


def _add_front_door(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, "README.html").read_bytes())


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_sidebar)
    app.connect("source-read", _keep_intervals_whole)
    app.connect("build-finished", _add_front_door)
