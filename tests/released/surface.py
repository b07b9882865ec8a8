"""What the manual shows of the installed dpdd. `python surface.py > surface.json` records a release."""

import inspect
import json
import re
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Unpack, get_args, get_origin

import numpy as np
import xarray as xr

import dpdd

ROOT = Path(__file__).parents[2]


def manual():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    return "".join(page.read_text("utf-8") for page in pages)


def parameters(function):
    """[name, kind, default] of each, in order."""
    found = inspect.signature(function).parameters.values()
    listed = []
    for each in found:
        if get_origin(each.annotation) is Unpack:  # keywords of a TypedDict, each None unless given
            listed += [
                [name, "KEYWORD_ONLY", "None"] for name in get_args(each.annotation)[0].__annotations__
            ]
        else:
            default = "required" if each.default is each.empty else repr(each.default)
            listed.append([each.name, each.kind.name, default])
    return listed


def attributes(value):
    """Those that the API's page or another shows: a method's parameters, or None."""
    text, shown = manual(), {}
    for name in dir(value):
        static = inspect.getattr_static(value, name)
        is_documented = (inspect.isfunction(static) or isinstance(static, property)) and static.__doc__
        if not name.startswith("_") and (is_documented or re.search(rf"[.`]{name}\b", text)):
            shown[name] = parameters(getattr(value, name)) if inspect.isfunction(static) else None
    return shown


def python_surface():
    series = np.sin(np.arange(400) ** 2.0)
    with warnings.catch_warnings(action="ignore"):
        method = dpdd.DPDD(dpdd.Monomials(2))
        model, windowed = method.fit(series, dt=1), method.fit_windows(series, dt=1, window=200)
        objects = [model, windowed, model.forecast(0.0, 1), method, dpdd.DiffusionForecast(5)]
        objects.append(model.first_passage(0.0, lambda x: x > 0, horizon=5))
    objects.append(xr.Dataset().dpdd)
    public = {name: getattr(dpdd, name) for name in dpdd.__all__}
    errors = {name for name, each in public.items() if inspect.isclass(each) and issubclass(each, Exception)}
    return {
        "calls": {name: parameters(each) for name, each in public.items() if name not in errors},
        "errors": {name: [base.__name__ for base in public[name].__mro__[:-1]] for name in sorted(errors)},
        "classes": {type(each).__name__: attributes(each) for each in objects},
    }


def flags(command):
    line = [sys.executable, "-P", "-m", "dpdd_flows", command, "--help"]
    text = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    return sorted(set(re.findall(r"(?m)^\W{1,6}(--[a-z-]+)", text)))


def commands():
    names = re.findall(r"\| `dpdd (\w+)", (ROOT / "docs/commands.md").read_text("utf-8"))
    return {name: flags(name) for name in names}


def deployments():
    """The parameters of each, by every name that starts it in Prefect."""
    import dpdd_flows.deployments as flows
    from dpdd_flows.service.names import SCHEDULED, SHORT_TITLES, TITLES

    names = [("monthly", SCHEDULED), *TITLES.items(), *SHORT_TITLES.items()]
    return {f"{flow}/{title}": parameters(getattr(flows, flow).fn) for flow, title in names}


def settings():
    return sorted(set(re.findall(r"DPDD_[A-Z_]*[A-Z]", manual())))


if __name__ == "__main__":
    others = {"commands": commands(), "deployments": deployments(), "settings": settings()}
    print(json.dumps(python_surface() | others, indent=1))
