"""A program that follows the latest release's manual keeps working."""

import importlib
import json
import re
from pathlib import Path

import pytest
from released import surface

from dpdd_flows.settings import OperatorSettings

ON_PURPOSE = {"DPDD": ["delays has another default"]}
"""Each has its step under "To upgrade" in the changelog."""


@pytest.fixture(scope="module")
def released():
    return json.loads(Path(__file__).with_name("surface.json").read_text())


def breaks(old, new):
    """How calls that fitted the `old` parameters would fail, or mean something else, with the `new`."""
    now = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    faults = [f"{name} is new and required" for name, _, default in new if default == "required"]
    for position, (name, kind, default) in enumerate(old):
        if name not in now:
            faults.append(f"{name} is gone")
            continue
        if kind not in ("KEYWORD_ONLY", "VAR_KEYWORD") and now[name][:2] != (position, kind):
            faults.append(f"{name} has moved")
        if default == "required":
            faults = [fault for fault in faults if fault != f"{name} is new and required"]
        elif now[name][2] != default:
            faults.append(f"{name} has another default")
    return faults


def test_each_kind_of_break_is_noticed():
    def old(a, b=1, *, c=2): ...

    for new, faults in [
        (lambda a=0, b=1, d=0, *, c=2: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, *, b=1, c=2: 0, ["b has moved"]),
        (lambda a, b=1, *, c=3: 0, ["c has another default"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is new and required"]),
    ]:
        assert breaks(surface.parameters(old), surface.parameters(new)) == faults


def test_functions_classes_and_errors(released):
    now = surface.python_surface()
    for name, parameters in released["calls"].items():
        assert breaks(parameters, now["calls"][name]) == ON_PURPOSE.get(name, []), name
    for name, bases in released["errors"].items():
        assert set(bases) <= set(now["errors"][name]), name
    for name, attributes in released["classes"].items():
        for attribute, parameters in attributes.items():
            found = now["classes"][name][attribute]
            assert found is None if parameters is None else breaks(parameters, found) == [], (name, attribute)


def test_commands_and_flags(released):
    for command, flags in released["commands"].items():
        assert flags and set(flags) <= set(surface.flags(command)), command


def test_deployments(released):
    now = surface.deployments()
    for name, parameters in released["deployments"].items():
        assert breaks(parameters, now[name]) == [], name


def test_settings(released):
    known = {f"DPDD_{name.upper()}" for name in OperatorSettings.model_fields}
    assert released["settings"] and set(released["settings"]) <= known


def test_the_entry_points_of_deployments_that_users_have_registered(released):
    entry_points = re.findall(r"entrypoint: (\S+):(\w+)", (surface.ROOT / "deploy/prefect.yaml").read_text())
    assert {name.split("/")[0] for name in released["deployments"]} == {name for _, name in entry_points}
    for module, name in entry_points:
        assert getattr(importlib.import_module(module), name).name == name
    (script,) = importlib.metadata.entry_points(group="console_scripts", name="dpdd")
    assert callable(script.load())
