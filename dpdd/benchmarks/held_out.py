"""The default, `DPDD()`, on held-out data of many systems, beside other forecasts and the true model."""

import logging
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dpdd import DPDD
from dpdd.benchmarks import real_series
from dpdd.benchmarks.catalogue import CASES, Case
from dpdd.benchmarks.experiment import Experiment, add_legend, panels
from dpdd.benchmarks.rivals import MarkovStateModels, analogues
from dpdd.compute.progress import bar
from dpdd.errors import InputError
from dpdd.library.evaluation.baselines import autoregression
from dpdd.library.evaluation.scores import ensemble_quantiles
from dpdd.scoring.rules import COVERAGE, CRPS
from dpdd.scoring.rules.rule import LEVELS, Truth

logger = logging.getLogger(__name__)

_TEST_RUNS = 8
_MOST_DIMENSIONS = 6  # for the rivals, which need near neighbours
_REAL_LEADS = (1, 3, 6, 12)
_STYLES = {
    "dpdd": ("DPDD()", "#0072b2", "o"),
    "analogue": ("analogues", "#d55e00", "s"),
    "msm": ("Markov state model", "#009e73", "^"),
    "true": ("true model", "0.5", "x"),
}


def run(experiment: Experiment) -> dict[str, Any]:
    size, results = experiment.size(10_000, 600), {}
    source = Path(experiment.source or "")
    real = _real(source) if source.suffix.lower() == ".csv" else {}
    if not MarkovStateModels.available:
        logger.warning(
            "The Markov state model is left out: it needs deeptime, from dpdd's `benchmarks` extra."
        )
    with bar("systems", len(CASES)) as advance:
        for number, (name, case) in enumerate(CASES.items()):
            results[name] = _simulated(experiment, case, size, experiment.rng(number))
            advance()
    results |= real
    _aim(experiment, results)
    _draw(experiment, results)
    return {"states": size, "systems": results, "real_series": real_series.run(experiment)}


def _simulated(experiment: Experiment, case: Case, size: int, rng: np.random.Generator) -> dict[str, Any]:
    """Fitted to one trajectory, and scored on others. The rivals are tuned on those, which flatters them."""
    train, *others = case.trajectories(1 + _TEST_RUNS, size, rng)
    tests, paths = np.array(others), experiment.size(300, 40)
    rows = np.linspace(0, size - 1 - case.leads[-1], experiment.size(125, 5)).astype(int)
    starts = np.concatenate(tests[:, rows])
    observed = [np.concatenate(tests[:, rows + lead]) for lead in case.leads]
    began = time.process_time()
    model = DPDD().fit(train)
    seconds = time.process_time() - began
    ours = (
        model.forecast_many(starts, case.leads, paths=paths).quantiles.transpose("lead", "level", ...).values
    )
    has_rivals = train.shape[1] <= _MOST_DIMENSIONS
    markov = MarkovStateModels(train) if has_rivals and MarkovStateModels.available else None
    members, reached = np.tile(starts, (paths, 1)), 0
    ratios: dict[str, list[float]] = {}
    coverage = []
    for lead, own, outcome in zip(case.leads, ours, observed, strict=True):
        for _ in range(lead - reached):
            members = case.step(members, rng)
        reached = lead
        forecasts = {
            "dpdd": [own],
            "true": [ensemble_quantiles(members.reshape(paths, *starts.shape), LEVELS)],
        }
        forecasts |= {"analogue": list(analogues(train, starts, lead))} if has_rivals else {}
        forecasts |= {"msm": list(markov(starts, lead))} if markov else {}
        linear = stats.norm.ppf(LEVELS[:, None, None], *autoregression(train[:-1], train[1:], starts, lead))
        for name, settings in forecasts.items():
            best = min((_crps(each, outcome) / _crps(linear, outcome)).mean() for each in settings)
            ratios.setdefault(name, []).append(best)
        coverage.append(COVERAGE.scores(COVERAGE.terms(own, Truth(outcome)).mean(axis=(1, 2)))["coverage_90"])
    return {
        "kind": case.kind,
        "leads": case.leads,
        "chosen": model.candidates.query("chosen").dictionary.item(),
        "fit_cpu_seconds": seconds,
        "crps_over_var": ratios,
        "coverage_90": coverage,
    }


def _real(path: Path) -> dict[str, Any]:
    """A CSV file with time in its first column, by rolling origin."""
    try:
        table = pd.read_csv(path, index_col=0)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path} as a table of series: {error}") from None
    scores = DPDD().evaluate(table, _REAL_LEADS, dt=1)
    return {
        path.stem: {
            "kind": "real",
            "leads": _REAL_LEADS,
            "crps_over_var": {"dpdd": 1 - scores.skill.sel(baseline="var").mean("variable").values},
            "coverage_90": scores.coverage_90.sel(model="dpdd").mean("variable").values,
        }
    }


def _crps(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Of each coordinate."""
    return CRPS.terms(quantiles, Truth(observed))[0].mean(axis=0)


def _aim(experiment: Experiment, results: dict[str, Any]) -> None:
    for name, result in results.items():
        kind, ratios = result["kind"], result["crps_over_var"]
        if kind == "wells":
            worst = np.divide(ratios["dpdd"], ratios["analogue"]).max()
            experiment.aim(f"{name}: worst CRPS over the analogues'", worst, 1.05)
        limit = 0.6 if kind == "lorenz" else 1.03
        experiment.aim(f"{name}: worst CRPS over the VAR's", max(ratios["dpdd"]), limit)
        if kind != "real":
            miss = np.abs(np.subtract(result["coverage_90"], 0.9)).max()
            experiment.aim(f"{name}: worst distance of the coverage from 90%", miss, 0.05)


def _draw(experiment: Experiment, results: dict[str, Any]) -> None:
    rows = [(name, index, lead) for name, each in results.items() for index, lead in enumerate(each["leads"])]
    figure, ((left, right),) = panels(
        1, 2, "The default on held-out data", height=0.25 * len(rows), sharey=True
    )
    figure.set_figwidth(10)
    places = np.arange(len(rows))
    for key, (label, colour, marker) in _STYLES.items():
        series = [results[name]["crps_over_var"].get(key) for name, _, _ in rows]
        values = [np.nan if each is None else each[row[1]] for each, row in zip(series, rows, strict=True)]
        left.plot(values, places, marker, color=colour, fillstyle="none", label=label)
    left.axvline(1, color="0.7", linewidth=1, zorder=0)
    left.set_yticks(places, [f"{name}, lead {lead}" for name, _, lead in rows], parse_math=False)
    left.set(xlabel="CRPS over a VAR(1)'s", ylim=(len(rows), -1))
    right.axvspan(0.85, 0.95, color="0.92")
    right.plot([results[name]["coverage_90"][index] for name, index, _ in rows], places, "o", color="#0072b2")
    right.set(xlabel="coverage of the 90% interval")
    add_legend(figure)
    experiment.save(figure, "scores")
