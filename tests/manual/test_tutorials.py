"""Each tutorial runs, prints what it shows, and draws its pictures. `--redraw` saves them anew."""

import io
import os
from pathlib import Path
from unittest import mock

import pytest
from examples import DOCS, agrees, blocks, run_block, shell_lines
from loopback import clean_environment
from matplotlib.image import imread

from dpdd_flows.cli import app, main

pytestmark = pytest.mark.slow

TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))


@pytest.fixture
def empty_folder(tmp_path, monkeypatch, _own_data_dir):
    """With a source that is not there, so that no command falls back on NOAA."""
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(os.environ, clean_environment(DPDD_SOURCE=tmp_path / "unset"), clear=True):
        yield


def run_shell(text):
    """In this process and without Prefect, whose start would take longer than all the rest."""
    for words in shell_lines(text):
        match words:
            case ["export", *settings]:
                os.environ.update(setting.split("=", 1) for setting in settings)
            case ["dpdd", "serve", *_]:  # it never ends; tests/flows/test_serve.py runs it
                app.parse_args(words[1:], exit_on_error=False)
            case ["dpdd", *arguments]:
                main([*arguments, "--no-prefect"])
            case _:
                pytest.fail(f"Cannot run {words}")


def check_picture(figure, path, redraw):
    figure.savefig(picture := io.BytesIO(), dpi=90, bbox_inches="tight")
    if redraw:
        path.write_bytes(picture.getvalue())
    drawn, kept = imread(io.BytesIO(picture.getvalue())), imread(path)
    is_alike = drawn.shape == kept.shape and (abs(drawn - kept).max(axis=-1) > 0.1).mean() < 0.005
    assert is_alike, f"{path.name} is not what the code draws. Run this test with --redraw, and look at it."


@pytest.mark.filterwarnings("error::dpdd.DataWarning")
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial(page, empty_folder, capsys, pytestconfig):
    names, figures, printed = {}, [], ""
    for block in blocks(page):
        if block.file:
            Path(block.file).write_text(block.text, "utf-8")
        elif block.kind == "python":
            figures += run_block(block.text, names, page)
            printed = capsys.readouterr().out
        elif block.kind == "sh":
            run_shell(block.text)
            printed = capsys.readouterr().out
        elif block.kind == "image":
            check_picture(figures.pop(0), page.parent / block.text, pytestconfig.getoption("redraw"))
        else:
            assert agrees(block.text, printed), f"The page shows\n{block.text}but the code prints\n{printed}"
    assert names
    assert not figures, "The page does not show all that it draws."


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("In 2022: 0.26 °C, 41%\nat x/y.zarr", True),
        ("In 2022: 0.27 °C, 40% at y.zarr", False),
        ("In 2022: 0.25 °C, 42% at y.zarr", False),
        ("In 2023: 0.25 °C, 40% at y.zarr", False),
        ("In 2022: -0.25 °C, 40% at y.zarr", False),
        ("In 2022: 0.25 °C, 40% at y.html", False),
    ],
)
def test_only_rounding_may_differ_from_what_a_page_shows(printed, expected):
    assert agrees("In 2022: 0.25 °C, 40% at ....zarr", printed) == expected
