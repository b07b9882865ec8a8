"""The manual and the command line name the same commands and options."""

import re

import pytest
from examples import DOCS, ROOT, code

from dpdd_flows.cli import app

OPTIONS = {
    name: {each.name for each in app[name].assemble_argument_collection() if each.name.startswith("--")}
    for name in app
    if not name.startswith("-")
}


def flags(text):
    return set(re.findall(r"--[a-z][a-z-]*", text))


@pytest.mark.parametrize("name", OPTIONS)
def test_a_command_and_its_options_are_listed(name):
    page = (DOCS / "commands.md").read_text("utf-8")
    assert f"| `dpdd {name}" in page
    assert OPTIONS[name] <= flags(page)


def test_the_commands_in_shell_examples_exist():
    shell = "".join(text for page in [ROOT / "README.md", *DOCS.rglob("*.md")] for text in code(page, "sh"))
    calls = re.findall(r"(?m)(?:^|\(|run |last |do )dpdd (\w+)([^#|;\n]*)", shell)
    assert len(calls) > 20
    for name, rest in calls:
        assert flags(rest) <= OPTIONS[name], f"dpdd {name}{rest}"
