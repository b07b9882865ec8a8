"""Running sums of the scores' terms, by init and place and by cell, and the scores that they give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.scoring.baselines import pool_seasons
from dpdd.scoring.bootstrap import CONFIDENCE, skill_interval
from dpdd.scoring.regions import Places
from dpdd.scoring.rules import CRPS, DESCRIPTIONS, Rule, ratio

FORECAST = "forecast"
"""The model that is being verified; the others are its baselines."""


@dataclass(frozen=True)
class Entry:
    """What one init's forecasts, at one lead, earned by one rule."""

    subject: str  # the prefix of the scores' names; empty for monthly SST
    rule: Rule
    places: Places
    lead: int
    terms: Mapping[str, np.ndarray]  # by model, the forecast first: (terms, cells)
    counted: np.ndarray  # (cells,): the same cases count for every model


class Ledger:
    """Takes entries init by init and keeps only their sums."""

    def __init__(self, inits: np.ndarray, leads: list[int]) -> None:
        self._inits, self._leads = inits, leads
        self._tallies: dict[tuple[str, Rule], _Tally] = {}

    def add(self, init: np.datetime64, entry: Entry) -> None:
        key = entry.subject, entry.rule
        if key not in self._tallies:
            self._tallies[key] = _Tally(entry, self._inits, self._leads)
        self._tallies[key].add(init, entry)

    def scores(self) -> xr.Dataset:
        """Every score. Models that do not forecast a subject are NaN in its scores."""
        seen = {tally.subject for tally in self._tallies.values() if tally.place_weights.any()}
        tallies = [tally for tally in self._tallies.values() if tally.subject in seen]
        if not tallies:
            raise InputError(
                "The source observes nothing that was forecast. A season needs the month after its centre, "
                "and an index its whole box."
            )
        models = list(dict.fromkeys(model for tally in tallies for model in tally.models))
        parts = [
            xr.Dataset(dict(tally.variables()))
            .reindex(model=models)
            .pipe(lambda part: part.reindex(baseline=models[1:]) if "baseline" in part.dims else part)
            for tally in tallies
        ]
        scores = xr.merge(parts, join="exact", compat="equals")
        # An index that no forecast held would be a row of NaN.
        return scores.isel({dim: self._used(dim) for dim in {tally.places.dim for tally in tallies}})

    def _used(self, dim: str) -> np.ndarray:
        weights = [tally.place_weights for tally in self._tallies.values() if tally.places.dim == dim]
        return np.sum(weights, axis=(0, 1, 2)) > 0


class _Tally:
    """The sums of one rule for one subject. They are float64, though each entry is float32."""

    def __init__(self, first: Entry, inits: np.ndarray, leads: list[int]) -> None:
        self.subject, self.rule, self.places = first.subject, first.rule, first.places
        self.models = list(first.terms)
        self.inits, self.leads = inits, leads
        terms = len(first.terms[FORECAST])
        cells, places = self.places.weights.shape
        self.place_sums = np.zeros((terms, len(inits), len(self.models), len(leads), places))
        self.place_weights = np.zeros((len(inits), len(leads), places))
        # Only the CRPS of monthly SST is mapped by starting month as well, to be carried into forecasts.
        self.months = 12 if (self.subject, self.rule) == ("", CRPS) else 1
        self.ocean = None if self.rule.is_histogram else self.places.ocean
        if self.ocean:
            self.cell_sums = np.zeros((terms, self.months, len(self.models), len(leads), cells))
            self.cell_counts = np.zeros((self.months, len(leads), cells), np.int32)

    def add(self, init: np.datetime64, entry: Entry) -> None:
        row, lead = np.searchsorted(self.inits, init), self.leads.index(entry.lead)
        month = init.astype(int) % self.months
        weights = self.places.weights * entry.counted[:, None]
        self.place_weights[row, lead] = entry.counted @ weights
        if self.ocean:
            self.cell_counts[month, lead] += entry.counted
        for model, name in enumerate(self.models):
            terms = entry.terms[name]
            if not self.rule.is_histogram:
                terms = np.where(entry.counted, terms, 0)
            self.place_sums[:, row, model, lead] = terms @ weights
            if self.ocean:
                self.cell_sums[:, month, model, lead] += terms

    def variables(self) -> Iterator[tuple[str, xr.DataArray]]:
        coords = {
            "init": self.inits.astype("datetime64[ns]"),
            "model": self.models,
            "lead": self.leads,
            self.places.dim: self.places.names,
        }
        sums = xr.DataArray(self.place_sums, coords, ["term", *coords])
        weights = sums.isel(term=0, model=0, drop=True).copy(data=self.place_weights)
        yield from self._scores("", ratio(sums.sum("init"), weights.sum("init")))
        yield from self._scores("_by_month", ratio(_by_month(sums), _by_month(weights)))
        if self.rule.is_loss:
            yield from self._scores("_by_init", ratio(sums, weights), with_skill=False)
            yield from self._intervals(sums[0], weights)
        if self.ocean:
            yield from self._scores(
                "_map", self._maps(self.cell_sums.sum(axis=1), self.cell_counts.sum(axis=0))
            )
        if self.months > 1:
            yield "starting_season_skill", self._starting_season_skill()

    def _scores(
        self, suffix: str, means: xr.DataArray, *, with_skill: bool = True
    ) -> Iterator[tuple[str, xr.DataArray]]:
        for score, values in self.rule.scores(means.transpose("term", "model", ...)).items():
            name, (meaning, units) = self._name(score), DESCRIPTIONS[score]
            yield name + suffix, _described(values, meaning, units)
            if self.rule.is_loss and with_skill:
                skill = 1 - ratio(values.sel(model=FORECAST, drop=True), values[1:].rename(model="baseline"))
                long_name = f"1 less the forecast's {meaning} over the baseline's"
                yield f"{name}_skill{suffix}", _described(skill.transpose("baseline", ...), long_name, "1")

    def _intervals(self, losses: xr.DataArray, weights: xr.DataArray) -> Iterator[tuple[str, xr.DataArray]]:
        ends = []
        for lead in range(len(self.leads)):
            scored = losses.values[weights.values[:, lead].any(axis=-1), :, lead]
            ends.append(skill_interval(scored[:, :1], scored[:, 1:]))
        like = losses.isel(init=0, model=slice(1, None), drop=True).rename(model="baseline")
        (score,) = self.rule.scores(losses.expand_dims("term"))
        for end, values in zip(("low", "high"), np.stack(ends, axis=2), strict=True):
            meaning = f"{end} end of the skill's {CONFIDENCE:.0%} block-bootstrap interval"
            yield f"{self._name(score)}_skill_{end}", _described(like.copy(data=values), meaning, "1")

    def _starting_season_skill(self) -> xr.DataArray:
        # Twenty years give a cell only twenty starts in one month, so its two neighbours are pooled with it.
        own, trend = (
            pool_seasons(self.cell_sums[0, :, self.models.index(model)]) for model in (FORECAST, "trend")
        )
        skill = 1 - own / np.where(trend > 0, trend, np.nan)
        return _described(
            self._on_grid(skill, "start_month").assign_coords(start_month=np.arange(1, 13)),
            "CRPS skill over trend climatology, for starts within a month of start_month",
            "1",
        )

    def _maps(self, sums: np.ndarray, counts: np.ndarray) -> xr.DataArray:
        means = sums / np.where(counts, counts, np.nan)
        return self._on_grid(means, "term", "model").assign_coords(model=self.models)

    def _on_grid(self, values: np.ndarray, *dims: str) -> xr.DataArray:
        assert self.ocean
        coords = {"lead": self.leads, "lat": self.ocean.lat, "lon": self.ocean.lon}
        return xr.DataArray(self.ocean.to_maps(values), coords, [*dims, *coords])

    def _name(self, score: str) -> str:
        return f"{self.subject}_{score}" if self.subject else score


def _by_month(values: xr.DataArray) -> xr.DataArray:
    months = np.arange(1, 13)
    chosen = values.init.dt.month == xr.DataArray(months, {"start_month": months})
    return xr.dot(chosen, values, dim="init")


def _described(values: xr.DataArray, long_name: str, units: str) -> xr.DataArray:
    return values.astype(np.float32).drop_attrs().assign_attrs(long_name=long_name, units=units)
