"""Verify heat stress and days in a marine heatwave, against the same month of the years before."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
import xarray as xr

from dpdd.earth.months import MONTH
from dpdd.scoring.batches import Batch
from dpdd.scoring.cases import FORECAST, Cases, Entry
from dpdd.scoring.rules import COVERAGE, CRPS
from dpdd.scoring.rules.rule import LEVELS, Truth
from dpdd.sst.days.forecast import observed_heatwave_days, observed_peak_dhw
from dpdd.sst.days.heat import quantiles_of_known
from dpdd.sst.days.series import Days
from dpdd.sst.variables.days import DAY_COUNT, HEATING_WEEKS

UNITS = {"dhw": HEATING_WEEKS["units"], "heatwave_days": DAY_COUNT["units"]}
"""By subject. A store holds `target_SUBJECT_quantile`."""

VARIABLES = ("target_mmm", *(f"target_{subject}_quantile" for subject in UNITS))

_TIE = 1e-3
_YEARS, _FEWEST_YEARS = 20, 4  # of the baseline


class DayScoring:
    """Of some targets' daily series, with None for one that has none. `months` are the record's."""

    def __init__(self, days: Sequence[Days | None], months: np.ndarray) -> None:
        self._days, self._months = days, months
        self._observed = cache(self._observe)

    def entries(
        self, batch: Batch, stored: xr.Dataset, normals: np.ndarray, cases: Callable[..., Cases]
    ) -> Iterator[Entry]:
        """`stored` holds some of `VARIABLES`. `normals` are first and last columns, (inits, targets, 2)."""
        for subject in UNITS:
            name = f"target_{subject}_quantile"
            if name not in stored or (subject == "dhw" and "target_mmm" not in stored):
                continue
            scored = stored[name].sel(quantile_level=LEVELS, method="nearest")
            quantiles = scored.transpose("lead", "quantile_level", "init", "target").values
            bases = (
                stored.target_mmm.transpose("init", "target").values[..., None]
                if subject == "dhw"
                else normals
            )
            # Each init may count from another MMM or normal, and so has its own observed series.
            series = np.full((*bases.shape[:2], len(self._months)), np.nan)
            for init, target in np.argwhere(np.isfinite(quantiles).any(axis=(0, 1))):
                series[init, target] = self._observed(subject, target, *bases[init, target].tolist())
            for own, lead in zip(quantiles, batch.leads, strict=True):
                due = batch.observed_by(len(self._months), lead)
                if due.stop:
                    inits = batch.columns[due]
                    observed = series[np.arange(due.stop), :, inits + lead]
                    # Heat that the init knew is forecast exactly, and rounding must not make it a miss.
                    median = own[len(LEVELS) // 2, due]
                    observed = np.where(np.abs(observed - median) < _TIE, median, observed)
                    usual = np.stack([_usual(series[n], init, lead) for n, init in enumerate(inits)], axis=1)
                    forecasts = {FORECAST: own[:, due], "normal": usual}
                    yield from cases(subject, batch.inits[due], lead, observed).judge(
                        "quantiles", forecasts, Truth(observed.ravel()), [CRPS, COVERAGE]
                    )

    def _observe(self, subject: str, target: int, *base: float) -> np.ndarray:
        days, months = self._days[target], self._months
        if days is None:
            return np.full(len(months), np.nan)
        if subject == "dhw":
            return observed_peak_dhw(days, months, *base)
        first, last = (months[0] + int(column) * MONTH for column in base)
        return observed_heatwave_days(days, months, (first, last))


def _usual(series: np.ndarray, init: int, lead: int) -> np.ndarray:
    """(levels, targets): the quantiles of that calendar month, over the last 20 years up to `init`."""
    columns = np.arange(init + lead, -1, -12)
    past = series[:, columns[columns <= init][:_YEARS]]
    return np.where(np.isfinite(past).sum(axis=1) >= _FEWEST_YEARS, quantiles_of_known(past, LEVELS), np.nan)
