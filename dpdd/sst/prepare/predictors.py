"""Outside series, made ready for a dictionary. No month's value depends on a later one beyond training."""

from collections.abc import Mapping, Sequence

import numpy as np

from dpdd.core.edmd import covariances, koopman_matrix
from dpdd.earth.months import column_of, in_phase, phase
from dpdd.io.tables.predictors import Predictor
from dpdd.sst.prepare.plan import Plan

FEWEST_MONTHS = 120
_LARGEST = 5  # deviations; a wild value must not steer a forecast
_FILL_RIDGE = 0.1
_FILL_MEMORY = 0.7  # share of what SST did not explain that is carried into a missing month
_ALIKE = 0.95  # correlation


def standardised(predictors: Sequence[Predictor], plan: Plan) -> tuple[dict[str, str], dict[str, np.ndarray]]:
    """What became of each series, in words; and those that are used, each up to the last init.

    They are less their seasons, of unit size, and NaN where missing.
    """
    columns, fates, used = np.arange(plan.inits[-1] + 1), {}, dict[str, np.ndarray]()
    for each in predictors:
        row, where = np.full(len(columns), np.nan), column_of(each.months, plan.first_month)
        within = (where >= 0) & (where < len(columns))
        row[where[within]] = each.values[within]
        if (count := np.isfinite(row[: plan.trained]).sum()) < FEWEST_MONTHS:
            fates[each.name] = f"not used: it has {count} months to fit on, and needs {FEWEST_MONTHS}"
        elif (anomaly := _anomaly(row, plan.trained)) is None:
            fates[each.name] = "not used: it only follows the seasons"
        elif twin := next(
            (name for name, other in used.items() if _alike(anomaly, other, plan.trained)), None
        ):
            fates[each.name] = f"not used: it repeats {twin}"
        else:
            used[each.name], months = anomaly, each.months[within]
            missing = column_of(months[-1], months[0]) + 1 - len(months)
            fates[each.name] = f"used from {months[0]} to {months[-1]}" + f", with {missing} missing" * bool(
                missing
            )
    return fates, used


def _anomaly(row: np.ndarray, trained: int) -> np.ndarray | None:
    """The series less its calendar means, over its deviation; None if nothing is left.

    The trend stays in: it tells of the ocean's too, and taking it out cost a point of RMSE.
    """
    known = np.isfinite(row[:trained])
    months = in_phase(np.arange(trained)) * known[:, None]
    means = np.nan_to_num(row[:trained]) @ months / np.where(months.any(axis=0), months.sum(axis=0), np.nan)
    anomaly, known = row - means[phase(np.arange(len(row)))], np.flatnonzero(known)
    size = anomaly[known].std()
    return (anomaly / size).clip(-_LARGEST, _LARGEST) if size > 1e-9 * np.abs(row[known]).max() else None


def _alike(new: np.ndarray, old: np.ndarray, trained: int) -> bool:
    """Whether `new` adds nothing: it has few months that `old` lacks, and follows it."""
    both = np.isfinite(new + old)[:trained]
    covered = both.sum() > 0.9 * np.isfinite(new[:trained]).sum()
    return bool(covered and abs(np.corrcoef(new[:trained][both], old[:trained][both])[0, 1]) > _ALIKE)


def filled(
    series: Mapping[str, np.ndarray], trained: int, observables: np.ndarray | None = None
) -> np.ndarray:
    """(series, months), with each gap filled by p̂(t) + `_FILL_MEMORY`ⁿ · (p − p̂)(t − n).

    p̂ is the series' regression on `observables`, or 0 without them, and n counts the months since a value.
    """
    result = np.array(list(series.values()))
    for row in result:
        known, expected = np.flatnonzero(np.isfinite(row[:trained])), np.zeros_like(row)
        if observables is not None:
            expected = (
                koopman_matrix(covariances(observables[:, known], row[None, known]), _FILL_RIDGE)[0]
                @ observables
            )
        columns = np.arange(len(row))
        last = np.maximum.accumulate(np.where(np.isfinite(row), columns, 0))
        row[:] = expected + np.nan_to_num(row - expected)[last] * _FILL_MEMORY ** (columns - last)
    return result
