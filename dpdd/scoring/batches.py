"""Forecasts in the groups that are scored together, and the baselines that go with them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from dpdd.compute.scratch import as_slice
from dpdd.earth.months import Month, as_months, calendar_month, column_of, year_of
from dpdd.errors import InputError
from dpdd.sst.distributions import Distribution
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.plan import Plan


@dataclass(frozen=True, eq=False)
class Batch:
    """Some ascending inits of one dataset and one calendar year. `plan` is that year's, for the baselines."""

    forecast: xr.Dataset
    plan: Plan

    @cached_property
    def inits(self) -> np.ndarray:
        return as_months(self.forecast.init)

    @cached_property
    def columns(self) -> np.ndarray:
        return column_of(self.inits, self.plan.first_month)

    @cached_property
    def leads(self) -> list[int]:
        return self.forecast.lead.values.tolist()

    @cached_property
    def normal_periods(self) -> list[range]:
        """Where each init's normal lies in the record. Its first and last years may be partial."""
        first = self.plan.first_month
        trained_from = np.datetime64(self.forecast.attrs.get("training_start", first), "M")
        years = (
            np.broadcast_to(self.forecast[name], self.inits.shape) for name in ("normal_start", "normal_end")
        )
        periods = []
        for init, first_year, last_year in zip(self.inits, *years, strict=True):
            if (start := max(np.datetime64(f"{int(first_year)}-01"), trained_from)) < first:
                raise InputError(
                    f"The forecast's normal period starts in {start}, but the source starts in {first}. "
                    "Use the source that made the forecast."
                )
            end = min(np.datetime64(f"{int(last_year)}-12"), init)
            periods.append(range(column_of(start, first), column_of(end, first) + 1))
        return periods

    def observed_by(self, months: int, lead: int) -> slice:
        """The inits whose month at `lead` is in a record of so many `months`."""
        return slice(0, int((self.columns + lead < months).sum()))

    def choose(
        self, baselines: Mapping[str, Prediction], inits: slice, lead: int, *, season: bool
    ) -> dict[str, Distribution]:
        """The baselines' forecasts, (inits, series), of those that have one."""
        index = (
            as_slice(np.searchsorted(self.plan.inits, self.columns[inits])),
            np.searchsorted(self.plan.leads, lead),
        )
        found = {name: each.season if season else each.month for name, each in baselines.items()}
        return {name: each[index] for name, each in found.items() if each}


def by_year(
    holders: Mapping[Month, xr.Dataset], first_month: Month, leads: list[int], *, seasons: bool
) -> list[list[Batch]]:
    """The batches of each calendar year. Baselines are refitted each January, whichever inits are scored."""
    years = []
    for _, group in itertools.groupby(holders, key=year_of):
        inits = np.array(list(group))
        columns = column_of(inits, first_month)
        plan = Plan(first_month, columns[0] - calendar_month(inits[0]) + 1, columns, np.array(leads), seasons)
        batches = []
        for _, run in itertools.groupby(inits, key=lambda init: id(holders[init])):
            chosen = list(run)
            positions = np.argmax(np.array(chosen)[:, None] == as_months(holders[chosen[0]].init), axis=1)
            batches.append(Batch(holders[chosen[0]].isel(init=as_slice(positions)), plan))
        years.append(batches)
    return years
