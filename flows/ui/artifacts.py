"""What a run's page in Prefect's UI shows. All is Markdown: an image artifact would print its base64."""

import base64
import re
import textwrap
from pathlib import Path

from prefect.artifacts import create_markdown_artifact

from dpdd.io.stores.opening import open_forecast
from dpdd_flows.outcome import Outcome

_COLUMNS = 4  # of scores with their intervals, which fit beside the UI's panels at 1280 px


def show(job: str, outcome: Outcome, pages_url: str | None) -> None:
    paragraphs = [*map(as_text, outcome.summary), _code(outcome.path)]
    if outcome.page and pages_url:
        base, name = pages_url.rstrip("/"), outcome.page.rpartition("/")[2]
        paragraphs.insert(0, f"**[Open the outlook]({base}/{name})** · [All outlooks]({base}/index.html)")
    about = "The outlook page, and what the run did" if outcome.page else "What the run did"
    create_markdown_artifact("\n\n".join(paragraphs), f"{job}-summary", about)
    if outcome.results:
        _show_folder(job, outcome.results)
    if outcome.has_maps:
        from dpdd.analysis.plots import summary_maps

        for number, (title, png) in enumerate(summary_maps(open_forecast(outcome.path)).items(), start=1):
            create_markdown_artifact(_picture(title, png), f"{job}-map-{number}", as_text(title))


def as_text(line: str) -> str:
    """Shown as it is, whatever an input's attributes say. Paths and addresses are code, and so no links."""
    words = re.findall(r"`[^`\s][^`\n]*`(?!\S)|\S+", line)
    return " ".join(
        word
        if re.fullmatch(r"`[^`]+`", word)
        else _code(word)
        if re.search(r"[/@]|www\.", word, re.I)
        else _escaped(word)
        for word in words
    )


def _escaped(word: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&~|#$])", r"\\\1", word)


def _code(text: str) -> str:
    text = " ".join(text.splitlines())
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"


def _show_folder(job: str, folder: Path) -> None:
    """The tables and figures that scoring or a benchmark wrote."""
    for part in [folder, *sorted(file.parent for file in folder.glob("*/results.json"))]:
        key = re.sub(r"[^a-z0-9]+", "-", "-".join([job, *part.relative_to(folder).parts]).lower())
        tables = [narrowed(file.read_text("utf-8")) for file in part.glob("scores.md")]
        tables += [textwrap.indent(file.read_text("utf-8"), "    ") for file in part.glob("results.json")]
        if tables:
            create_markdown_artifact("\n\n".join(tables), f"{key}-table", "The results in numbers")
        for file in sorted(part.glob("[!.]*.png")):
            name = re.sub(r"[^a-z0-9]+", "-", file.stem.lower())
            create_markdown_artifact(_picture(name, file.read_bytes()), f"{key}-{name}", "A figure")


def narrowed(markdown: str) -> str:
    """Each table cut into several with a few columns each, since the UI lets a wide one overflow."""

    def in_pieces(table: re.Match[str]) -> str:
        unbroken = re.sub(r"(\[\S+,) (\S+\])", "\\1\N{NO-BREAK SPACE}\\2", table[0])  # an interval's ends
        rows = [line[2:-2].split(" | ") for line in unbroken.splitlines()]
        pieces = []
        for start in range(0, len(rows[0]) - 1, _COLUMNS):
            lines = [" | ".join([name, *cells[start : start + _COLUMNS]]) for name, *cells in rows]
            pieces.append("".join(f"| {line} |\n" for line in lines))
        return "\n".join(pieces)

    return re.sub(r"(?m)(^\| .* \|\n)+", in_pieces, markdown)


def _picture(title: str, png: bytes) -> str:
    return f"![{_escaped(title)}](data:image/png;base64,{base64.b64encode(png).decode()})"
