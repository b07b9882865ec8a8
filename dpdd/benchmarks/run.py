"""Run a benchmark by name, and write its figures and numbers."""

import json
import logging
import warnings
from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from dpdd import DataWarning
from dpdd.benchmarks.experiment import Experiment
from dpdd.core.checks import check_choice, check_count
from dpdd.errors import DpddError

logger = logging.getLogger(__name__)

MODULES = {
    name: f"dpdd.benchmarks.{name.replace('-', '_')}"
    for name in ("double-well", "ou", "turbulence", "lorenz63", "sst", "convergence")
} | {"systems": "dpdd.benchmarks.held_out"}
"""Each benchmark's module, whose `run(experiment)` saves figures and returns numbers."""

RESULTS_VERSION = 1


def run_benchmark(
    name: str,
    out: Path,
    modules: Mapping[str, str] = MODULES,
    *,
    seed: int = 0,
    quick: bool = False,
    **inputs: str | None,
) -> Path:
    """Write PNG figures and results.json to out/name, and return that folder; for "all", return `out`.

    `inputs` are as in `Experiment`. `quick` is a small setting that only shows they run.
    """
    check_choice(name, "The benchmark", (*modules, "all"))
    check_count(seed, "seed", least=0)
    if name == "all":
        for each in modules:
            run_benchmark(each, out, modules, seed=seed, quick=quick, **inputs)
        return Path(out)
    experiment = Experiment(Path(out) / name, seed, quick, **inputs)
    try:
        experiment.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DpddError(
            f"Cannot write to {experiment.folder}: {error.strerror}. Choose another --out."
        ) from None
    module = import_module(modules[name])
    # One thread makes CPU times comparable. The paper's settings draw warnings; the errors say more.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=DataWarning):
        numbers = module.run(experiment)
    results = {
        "dpdd_benchmark_version": RESULTS_VERSION,
        "dpdd_version": version("dpdd"),
        "benchmark": name,
        "seed": seed,
        "quick": quick,
        "targets": experiment.targets,
        **numbers,
    }
    text = json.dumps(results, indent=1, ensure_ascii=False, default=lambda value: np.asarray(value).tolist())
    (experiment.folder / "results.json").write_text(text + "\n", encoding="utf-8")
    if not quick:
        for target in experiment.targets:
            verdict = "met" if target["met"] else "missed"
            logger.info(
                "%s: %.3g, target %g, %s", target["name"], target["value"], target["at_most"], verdict
            )
    return experiment.folder
