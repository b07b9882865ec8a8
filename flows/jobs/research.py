"""The jobs that study the ocean's modes, and the method itself."""

from typing import Literal

from dpdd.earth.months import parse_month
from dpdd.errors import InputError
from dpdd.ocean_modes.api import modes_of
from dpdd.ocean_modes.words import table
from dpdd.production.steps import StepRunner
from dpdd_flows.jobs.resources import local_path, record_of
from dpdd_flows.outcome import Outcome
from dpdd_flows.settings import OperatorSettings

Benchmark = Literal[
    "double-well",
    "ou",
    "turbulence",
    "lorenz63",
    "sst",
    "convergence",
    "systems",
    "speed",
    "daily",
    "regions",
    "all",
]


def modes(
    settings: OperatorSettings, step: StepRunner, *, init: str | None = None, out: str | None = None
) -> Outcome:
    from dpdd.ocean_modes.write import write_modes

    folder = (local_path(out) or settings.data_dir / "modes").absolute()
    record, fetched = record_of(settings, step, parse_month(init) if init else None)
    found = step("fit", lambda: modes_of(record))
    file = step("write", lambda: write_modes(found, folder))
    return Outcome(str(file), [*table(found), f"Figures: {folder}"], fetched.warnings, results=folder)


def benchmark(
    settings: OperatorSettings,
    step: StepRunner,
    *,
    name: str,
    seed: int,
    quick: bool,
    against: str | None = None,
    out: str | None = None,
) -> Outcome:
    from dpdd.benchmarks.run import MODULES, run_benchmark

    root = local_path(out) or settings.data_dir / "benchmarks"
    modules = MODULES | {"speed": "dpdd_flows.speed.comparisons"}
    modules |= {each: f"dpdd_flows.speed.{each}" for each in ("daily", "regions")}
    inputs = {"source": settings.source, "against": against}
    try:
        folder = step(name, lambda: run_benchmark(name, root, modules, seed=seed, quick=quick, **inputs))
    except InputError as error:
        if " in Python)" not in str(error):  # it advises no option of reading
            raise
        raise InputError(f"{error} A benchmark takes such an option as its DPDD_* setting.") from None
    return Outcome(str(folder.absolute()), results=folder)
