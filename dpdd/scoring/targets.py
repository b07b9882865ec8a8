"""Verify users' targets, against baselines that are fitted to each target's own series."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import xarray as xr

from dpdd.earth.months import as_months, season_mean
from dpdd.errors import InputError
from dpdd.io.daily.record import has_days
from dpdd.io.places.targets import Target
from dpdd.io.tables.observations import Observations, plain_name
from dpdd.scoring import days
from dpdd.scoring.batches import Batch
from dpdd.scoring.cases import FORECAST, Cases, Entry
from dpdd.scoring.cells import TileScoring, cell_variables
from dpdd.scoring.regions import Places
from dpdd.scoring.rules import COVERAGE, RELIABILITY
from dpdd.scoring.rules.rule import LEVELS, Truth
from dpdd.scoring.series_skill import GRID, TargetMeaning, target_meanings
from dpdd.scoring.sums import Sums
from dpdd.scoring.years import Year
from dpdd.sst.days.series import Days
from dpdd.sst.distributions import Tabulated
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.climatology import Climatology
from dpdd.sst.stations.baselines import station_baselines
from dpdd.sst.stations.forecast import as_cells
from dpdd.sst.stations.normals import StationClimatology
from dpdd.sst.stations.records import Station, stations_of
from dpdd.sst.targets.observed import daily_series, monthly_series
from dpdd.sst.targets.weights import place_targets
from dpdd.sst.trajectories import has_spell
from dpdd.sst.variables.targets import CELL_NAMES

logger = logging.getLogger(__name__)

PERIOD_MONTHS = 4
"""The length of the periods on which trajectories are tried. Each is scored at the lead of its last month."""

_SPELLS = {"any_heatwave": 1, "long_heatwave": 2}  # months running, within a period
_GROUP = 64  # targets that are scored at once, which bounds the memory


def target_variables(forecast: xr.Dataset) -> list[str]:
    """Those of the forecast's variables that can be scored, under a cell's names."""
    if "target_shape" not in forecast.coords:
        return []
    return cell_variables(_as_cells(forecast)) + [name for name in days.VARIABLES[1:] if name in forecast]


def score_targets(
    years: list[Year], record: xr.DataArray, sums: Sums, observations: Sequence[Observations] = ()
) -> xr.Dataset:
    """The scores along `target`. Histograms need more cases than one target has, and go to `sums` pooled.

    Where forecasts differ in what a name stands for, the newest one decides, and the others do not count.
    """
    held = [batch.forecast for year in years for batch in year.batches if target_variables(batch.forecast)]
    meanings = {name: each for forecast in held for name, each in target_meanings(forecast).items()}
    targets = [Target(name, each.shape) for name, each in meanings.items() if each.basis == GRID]
    months = as_months(record.time)
    stations = _stations(meanings, observations, months)
    is_by_day = has_days(record) and any(name in each for each in held for name in days.VARIABLES[1:])

    @cache
    def observed(trained: int) -> Cells:
        return monthly_series(targets, place_targets(targets, record, trained), record, trained)

    @cache
    def observed_days() -> list[Days]:
        trained = years[0].filled_from
        return daily_series(place_targets(targets, record, trained), record, observed(trained))

    def of_cells(group: slice) -> Iterator[Entry]:
        chosen = {each.name: meanings[each.name] for each in targets[group]}
        by_day = days.DayScoring(observed_days()[group], months) if is_by_day else None
        for year in years:
            series = observed(year.filled_from)[group]
            baselines = {name: model.predict(series) for name, model in year.simple.items()}
            yield from _TargetScoring(series, chosen, by_day).of_year(year, baselines)

    def of_stations(group: slice) -> Iterator[Entry]:
        scoring = _StationScoring(stations[group], meanings, months)
        for year in years:
            plan = replace(year.batches[0].plan, seasons=True)
            yield from scoring.of_year(year, station_baselines(stations[group], plan))

    parts = []
    for entries, count in (of_cells, len(targets)), (of_stations, len(stations)):
        for start in range(0, count, _GROUP):
            own = sums.empty_like()
            pooled = Places("target_set", ["all"], np.ones((min(_GROUP, count - start), 1), np.float32))
            for entry in entries(slice(start, start + _GROUP)):
                if entry.rule.bins:
                    sums.add(replace(entry, cases=replace(entry.cases, places=pooled)))
                else:
                    own.add(entry)
            if own.has_cases:
                parts.append(own.scores())
    if not parts:
        return xr.Dataset()
    scores = xr.concat(parts, "target", data_vars="all", join="exact")
    names = [name for name in meanings if name in scores.indexes["target"]]
    for subject, units in days.UNITS.items():
        for name, score in scores.items():
            if str(name).startswith(f"target_{subject}_") and score.units == "K":
                score.attrs["units"] = units
    return scores.sel(target=names).assign_coords(
        target_shape=("target", np.array([meanings[name].shape for name in names], object)),
        target_basis=("target", np.array([meanings[name].basis for name in names], object)),
    )


def _stations(
    meanings: Mapping[str, TargetMeaning], observations: Sequence[Observations], months: np.ndarray
) -> list[Station]:
    """Of the targets that were forecast from their own observations, which alone can verify them."""
    names = [name for name, each in meanings.items() if each.basis != GRID]
    if names and not observations:
        raise InputError(
            f"{names[0]!r} was forecast from its own observations, and is scored against them. "
            "Give them again with --observations, or `observations=` in Python."
        )
    wanted = set(map(plain_name, names))
    stations = stations_of([each for each in observations if plain_name(each.name) in wanted], names, months)
    if lacking := sorted(set(names) - {each.name for each in stations}):
        logger.warning(
            "%d targets, such as %r, are not scored without their observations.", len(lacking), lacking[0]
        )
    return stations


class _TargetScoring(TileScoring):
    """Targets are scored as cells are, but one by one, and with their months of ice."""

    def __init__(
        self, series: Cells, meanings: Mapping[str, TargetMeaning], by_day: days.DayScoring | None
    ) -> None:
        super().__init__(replace(series, grid_shape=(len(series), 1), places=np.arange(len(series))))
        self._meanings, self._regions = meanings, Places.each("target", list(meanings))
        self._by_day = by_day
        self._ice_free, self._always_observed = np.ones(len(series), bool), np.zeros(len(series), bool)

    def of_year(self, year: Year, baselines: Mapping[str, Prediction]) -> Iterator[Entry]:
        for batch in year.batches:
            if target_variables(batch.forecast):
                yield from self._of_batch(batch, baselines)
                yield from self._of_days(batch)

    def _of_days(self, batch: Batch) -> Iterator[Entry]:
        if self._by_day and (names := [name for name in days.VARIABLES if name in batch.forecast]):
            normals = np.zeros((len(batch.inits), len(self._meanings), 2), int)
            for row, usual, init in zip(normals, batch.normal_periods, batch.columns, strict=True):
                row[:] = [(each.start, each.stop - 1) for each in self._normal_columns(usual, init)]
            yield from self._by_day.entries(
                batch, self._own(batch, batch.forecast[names]), normals, self.cases
            )

    def _normal_columns(self, usual: range, init: int) -> list[range]:
        return [usual] * len(self._meanings)

    def _own(self, batch: Batch, stored: xr.Dataset) -> xr.Dataset:
        """Some of the batch's variables at these targets, with NaN where a name meant something else."""
        held, stored = target_meanings(batch.forecast), stored.reset_coords(drop=True)
        same = [name for name, meaning in self._meanings.items() if held.get(name) == meaning]
        stored = stored if "target" in stored.dims else stored.expand_dims("target")
        stored = stored.assign_coords(target=list(held)).sel(target=same)
        return stored.compute().reindex(target=self._regions.names)

    def _of_batch(self, batch: Batch, baselines: Mapping[str, Prediction]) -> Iterator[Entry]:
        if not cell_variables(stored := _as_cells(batch.forecast)):
            return
        stored = self._own(batch, stored).transpose("init", "lead", ..., "target")
        names = [name for name in cell_variables(stored) if name != "sst_member"]
        yield from self.entries(batch, stored[names].expand_dims("column", axis=-1), baselines)
        for number, lead in enumerate(batch.leads):
            yield from self._records(batch, lead, stored.isel(lead=number), baselines)
            leads = np.arange(1 - PERIOD_MONTHS, 1) + lead
            if "draw" in stored.dims and np.isin(leads, batch.leads).all():
                yield from self._period(batch, leads, stored.sel(lead=leads))

    def cases(self, subject: str, inits: np.ndarray, lead: int, observed: np.ndarray) -> Cases:
        return super().cases(f"target_{subject}".rstrip("_"), inits, lead, observed)

    def _records(
        self, batch: Batch, lead: int, stored: xr.Dataset, baselines: Mapping[str, Prediction]
    ) -> Iterator[Entry]:
        for event, name, season in ("record", "sst_record", False), ("season_record", "season_record", True):
            due = batch.observed_by(self._cells.sst.shape[1], lead + season)
            if due.stop and {name, f"{event}_probability"} <= set(stored):
                around = [
                    self._cells.observed(batch.columns[due] + lead + step) for step in (-season, 0, season)
                ]
                observed, record = (
                    season_mean(*around) if season else around[1],
                    stored[name].values[None, due],
                )
                odds = {FORECAST: stored[f"{event}_probability"].values[None, due]}
                for model, rival in batch.choose(baselines, due, lead, season=season).items():
                    odds[model] = 1 - rival.cdf(record)
                yield from self.cases(event, batch.inits[due], lead, observed).of_odds(
                    odds, observed > record
                )

    def _period(self, batch: Batch, leads: np.ndarray, stored: xr.Dataset) -> Iterator[Entry]:
        """No baseline has trajectories, so these are judged by their calibration alone."""
        due = batch.observed_by(self._cells.sst.shape[1], leads[-1])
        if not due.stop:
            return
        stored = stored.isel(init=due).transpose("draw", "init", "target", "lead", ...)
        months = self._cells.observed(batch.columns[due, None] + leads).swapaxes(1, 2)
        members, observed = stored.sst_member.values, months.mean(axis=-1)
        quantiles = Tabulated.of_members(np.moveaxis(members.mean(axis=-1), 0, -1)).quantile(
            LEVELS[:, None, None]
        )
        cases = self.cases("period", batch.inits[due], leads[-1], observed)
        yield from cases.judge("quantiles", {FORECAST: quantiles}, Truth(observed.ravel()), [COVERAGE])
        if {"heatwave_threshold", "heatwave_probability"} <= set(stored):
            threshold = stored.heatwave_threshold.where(stored.heatwave_probability.notnull()).values
            for event, length in _SPELLS.items():
                odds = {FORECAST: has_spell(members, threshold, length).mean(axis=0)[None]}
                truth = Truth(has_spell(months, threshold, length).reshape(1, -1))
                yield from replace(cases, subject=f"target_{event}").judge(
                    "event", odds, truth, [RELIABILITY]
                )


class _StationScoring(_TargetScoring):
    """Against each one's own observations and normal."""

    def __init__(
        self, stations: list[Station], meanings: Mapping[str, TargetMeaning], months: np.ndarray
    ) -> None:
        by_day = days.DayScoring([each.days for each in stations], months)
        super().__init__(as_cells(stations), {each.name: meanings[each.name] for each in stations}, by_day)
        self._stations = stations

    def _normal_columns(self, usual: range, init: int) -> list[range]:
        return [station.normal_columns(usual, init) for station in self._stations]

    def _normals(self, batch: Batch) -> list[Climatology]:
        periods = zip(batch.normal_periods, batch.columns, strict=True)
        return [StationClimatology.of_stations(self._stations, usual, init) for usual, init in periods]


def _as_cells(forecast: xr.Dataset) -> xr.Dataset:
    names = {
        name: CELL_NAMES[name] for name in CELL_NAMES if name in forecast and "lead" in forecast[name].dims
    }
    return forecast[list(names)].rename(names)
