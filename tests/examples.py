"""Read and run the examples of the manual's pages."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import matplotlib
from markdown_it import MarkdownIt
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"

_NUMBER = r"(\d+\.\d*|\d+(?=%))"


@dataclass(frozen=True)
class Block:
    """Fenced text, or a picture, whose `kind` is "image" and whose `text` is its path."""

    kind: str
    text: str
    file: str = ""  # the fence's second word: what the reader is told to save it as


def blocks(page):
    found = []
    for token in MarkdownIt().parse((DOCS / page).read_text("utf-8")):
        if token.type == "fence":
            kind, _, file = token.info.partition(" ")
            found.append(Block(kind, token.content, file))
        found += [Block("image", each.attrs["src"]) for each in token.children or () if each.type == "image"]
    return found


def code(page, kind="python"):
    return [block.text for block in blocks(page) if block.kind == kind]


def run_python(page):
    """Run a page's Python in order. Returns its names, and how many figures it drew."""
    names = {}
    figures = sum(len(run_block(text, names, page)) for text in code(page))
    return names, figures


def run_block(text, names, page):
    """Returns the figures that it drew."""
    matplotlib.use("agg")
    pyplot.close("all")
    try:
        exec(compile(text, f"an example in {page}", "exec"), names)
        return [pyplot.figure(number) for number in pyplot.get_fignums()]
    finally:
        pyplot.close("all")


def shell_lines(text):
    return [words for line in text.splitlines() if (words := shlex.split(line, comments=True))]


def agrees(shown, printed):
    """Whether output is as a page shows it. `...` is anything, and a last digit may be off by one."""
    shown, printed = (re.sub(r"(?<=\[) | (?=])", "", " ".join(text.split())) for text in (shown, printed))
    parts = re.split(_NUMBER, shown)
    pattern = _NUMBER.join(".*?".join(map(re.escape, re.split(r" ?\.\.\. ?", text))) for text in parts[::2])
    found = re.fullmatch(pattern, printed)
    return bool(found) and all(map(_is_close, parts[1::2], found.groups()))


def _is_close(*numbers):
    """NumPy prints 29.0 as "29."."""
    decimals = max(len(number.partition(".")[2]) or "." in number for number in numbers)
    return abs(float(numbers[0]) - float(numbers[1])) < 1.5 * 10.0**-decimals
