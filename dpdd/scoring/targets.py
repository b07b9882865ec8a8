"""Verify users' targets, against baselines that are fitted to each target's own series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import xarray as xr

from dpdd.compute.tiles import Tile, on_threads, tiles_of
from dpdd.earth.months import season_mean
from dpdd.io.places.targets import Target
from dpdd.scoring.batches import Batch
from dpdd.scoring.cases import FORECAST, Cases, Entry
from dpdd.scoring.cells import TileScoring, cell_variables
from dpdd.scoring.regions import Places
from dpdd.scoring.rules import COVERAGE, RELIABILITY
from dpdd.scoring.rules.rule import LEVELS, Truth
from dpdd.scoring.sums import Sums
from dpdd.scoring.years import Year
from dpdd.sst.distributions import Tabulated
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.targets.pooling import TargetMeans, series_sums
from dpdd.sst.targets.weights import place_targets
from dpdd.sst.trajectories import has_spell
from dpdd.sst.variables.targets import CELL_NAMES

PERIOD_MONTHS = 4
"""The length of the periods on which trajectories are tried. Each is scored at the lead of its last month."""

_SPELLS = {"any_heatwave": 1, "long_heatwave": 2}  # months running, within a period
_GROUP = 64  # targets that are scored at once, which bounds the memory


def target_variables(forecast: xr.Dataset) -> list[str]:
    """Those of the forecast's variables that can be scored, under a cell's names."""
    return cell_variables(_as_cells(forecast)) if "target_shape" in forecast.coords else []


def score_targets(years: list[Year], record: xr.DataArray, sums: Sums) -> xr.Dataset:
    """The scores along `target`. Histograms need more cases than one target has, and go to `sums` pooled.

    Where forecasts differ in what a name stands for, the newest one decides, and the others do not count.
    """
    held = [batch.forecast for year in years for batch in year.batches if target_variables(batch.forecast)]
    shapes = {name: shape for forecast in held for name, shape in _shapes(forecast).items()}
    targets = [Target(*each) for each in shapes.items()]
    observed, parts = cache(partial(_observed, targets, record)), []
    for group in (slice(start, start + _GROUP) for start in range(0, len(targets), _GROUP)):
        own = sums.empty_like()
        pooled = Places("target_set", ["all"], np.ones((len(targets[group]), 1), np.float32))
        for year in years:
            series = observed(year.filled_from)[group]
            scoring = _TargetScoring(series, targets[group])
            baselines = {name: model.predict(series) for name, model in year.simple.items()}
            for batch in (batch for batch in year.batches if target_variables(batch.forecast)):
                for entry in scoring.of_batch(batch, baselines):
                    if entry.rule.bins:
                        sums.add(replace(entry, cases=replace(entry.cases, places=pooled)))
                    else:
                        own.add(entry)
        if own.has_cases:
            parts.append(own.scores())
    if not parts:
        return xr.Dataset()
    scores = xr.concat(parts, "target", data_vars="all", join="exact")
    return scores.assign_coords(
        target_shape=("target", np.array([shapes[name] for name in scores.target.values], object))
    )


class _TargetScoring(TileScoring):
    """Targets are scored as cells are, but one by one, and with their months of ice."""

    def __init__(self, series: Cells, targets: Sequence[Target]) -> None:
        super().__init__(replace(series, grid_shape=(len(series), 1), places=np.arange(len(series))))
        self._targets, self._regions = targets, Places.each("target", [each.name for each in targets])
        self._ice_free, self._always_observed = np.ones(len(series), bool), np.zeros(len(series), bool)

    def of_batch(self, batch: Batch, baselines: Mapping[str, Prediction]) -> Iterator[Entry]:
        held = _shapes(batch.forecast)
        same = [each.name for each in self._targets if held.get(each.name) == each.shape]
        stored = _as_cells(batch.forecast).reset_coords(drop=True)
        stored = (stored if "target" in stored.dims else stored.expand_dims("target")).assign_coords(
            target=list(held)
        )
        stored = stored.sel(target=same).compute().reindex(target=self._regions.names)
        stored = stored.transpose("init", "lead", ..., "target")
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


def _as_cells(forecast: xr.Dataset) -> xr.Dataset:
    names = {
        name: CELL_NAMES[name] for name in CELL_NAMES if name in forecast and "lead" in forecast[name].dims
    }
    return forecast[list(names)].rename(names)


def _shapes(forecast: xr.Dataset) -> dict[str, str]:
    names = forecast.coords.get("target_name", forecast.target)  # the first, as exported to NetCDF
    return dict(
        zip(np.atleast_1d(names).tolist(), np.atleast_1d(forecast.target_shape).tolist(), strict=True)
    )


def _observed(targets: Sequence[Target], record: xr.DataArray, trained: int) -> Cells:
    def add(tile: Tile) -> None:
        chosen, weights = placed.weights(cells := Cells.of(record.isel(tile), trained))
        means.add((chosen, series_sums(cells, weights)))

    placed, means = place_targets(targets, record, trained), TargetMeans(targets)
    on_threads(add, tiles_of(record))
    return means.series
