"""What users can call in the installed dpdd. `python surface.py > RELEASE/surface.json` records a release."""

import inspect
import json
import re
import subprocess
import sys
import warnings

import numpy as np
import xarray as xr

import dpdd

COMMANDS = [
    "forecast",
    "hindcast",
    "fetch",
    "verify",
    "report",
    "export",
    "benchmark",
    "serve",
    "demo",
    "prune",
]
DEPLOYMENTS = ["monthly", "forecast", "hindcast", "benchmark"]


def parameters(function):
    """[name, kind, default] of each, in order."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)] for p in found]


def attributes(value):
    """Public attributes: a method's parameters, or None."""
    static = {name: inspect.getattr_static(value, name) for name in dir(value) if not name.startswith("_")}
    return {
        name: parameters(getattr(value, name)) if inspect.isfunction(each) else None
        for name, each in static.items()
    }


def python_surface():
    series = np.sin(np.arange(400) ** 2.0)
    with warnings.catch_warnings(action="ignore"):
        method = dpdd.DPDD(dpdd.Monomials(2))
        model, windowed = method.fit(series, dt=1), method.fit_windows(series, dt=1, window=200)
        objects = [model, windowed, model.forecast(0.0, 1), method, dpdd.DiffusionForecast(5)]
    objects += [dpdd.Monomials(2), dpdd.Hermite(2), dpdd.RBF(5), dpdd.Functions(np.sin), xr.Dataset().dpdd]
    public = {name: getattr(dpdd, name) for name in dpdd.__all__}
    errors = {name for name, each in public.items() if inspect.isclass(each) and issubclass(each, Exception)}
    return {
        "calls": {name: parameters(each) for name, each in public.items() if name not in errors},
        "errors": {name: [base.__name__ for base in public[name].__mro__] for name in sorted(errors)},
        "classes": {type(each).__name__: attributes(each) for each in objects},
    }


def flags(command):
    line = [sys.executable, "-P", "-m", "dpdd_flows", command, "--help"]
    text = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    return sorted(set(re.findall(r"(?m)^\W{1,6}(--[a-z-]+)", text)))


def deployments():
    import dpdd_flows.deployments as flows

    return {getattr(flows, name).name: parameters(getattr(flows, name).fn) for name in DEPLOYMENTS}


if __name__ == "__main__":
    commands = {command: flags(command) for command in COMMANDS}
    print(json.dumps({**python_surface(), "commands": commands, "deployments": deployments()}, indent=1))
