"""Sphinx's settings. The pages are plain Markdown, so that they read as well on a git host."""

import re
from pathlib import Path

from sphinx.application import Sphinx

project = html_title = "dpdd"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4  # named as a git host names them

default_role = "literal"
add_module_names = False
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"


def _front_page(app: Sphinx, name: str, source: list[str]) -> None:
    """The README is the front page, and its table of pages is the menu. A page that it lacks is an error."""
    if name != "index":
        return
    readme = (Path(app.srcdir).parent / "README.md").read_text("utf-8")
    source[0] = re.sub(r"(?<=[(\"])docs/", "", readme)
    _, *parts = re.split(r"\| \*\*(.+?)\*\* \|", readme.partition("\n## Manual\n")[2])
    for caption, rows in zip(parts[::2], parts[1::2], strict=True):
        links = re.findall(r"\[([^]]+)\]\(docs/(.+?)\.md\)", rows)
        entries = "".join(f"{title} <{page}>\n" for title, page in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def _link_pages(app: Sphinx, what: str, name: str, value: object, options: object, lines: list[str]) -> None:
    """A docstring's docs/store.md becomes a link, and so is checked."""
    lines[:] = [re.sub(r"docs/([\w/-]+)\.md", r":doc:`/\1`", line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("source-read", _front_page)
    app.connect("autodoc-process-docstring", _link_pages)
