"""Verify what forecasts say of a tile's cells: SST by month and season, the odds of events, and members."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np
import xarray as xr

from dpdd.earth.geography import place_name
from dpdd.earth.ice import FREEZING, has_frozen, stays_clear_of_ice
from dpdd.earth.months import phase, season_mean
from dpdd.errors import InputError
from dpdd.scoring.batches import Batch
from dpdd.scoring.cases import FORECAST, Cases, Entry
from dpdd.scoring.regions import MEMBER_BOXES, Places, member_boxes, regions
from dpdd.scoring.rules import COVERAGE
from dpdd.scoring.rules.rule import LEVELS, Truth, ratio
from dpdd.sst.distributions import Distribution, Tabulated
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.climatology import Climatology

MONTHLY = ("sst_mean", "sst_quantile")
SEASONAL = ("season_mean", "season_quantile")

# The odds of passing each threshold that the normal period gives, by construction.
_NORMAL_ODDS = {
    "tercile": (2 / 3, 1 / 3),
    "season_tercile": (2 / 3, 1 / 3),
    "heatwave": (0.1,),
    "detrended_heatwave": (0.1,),
}

Fields = Mapping[str, np.ndarray]
"""A forecast's variables at one lead: (inits, cells), after any further dimension."""

BoxSums = dict[tuple[Batch, int], np.ndarray]
"""By batch and lead, sums over each of `MEMBER_BOXES`: (members, then observed and area; inits; boxes)."""


def cell_variables(forecast: xr.Dataset) -> list[str]:
    """Those of the forecast's variables that `TileScoring` can use."""
    events = [event for event in _NORMAL_ODDS if f"{event}_probability" in forecast]
    # The other thresholds follow from the record, but this one needs the forecast's own trend.
    if "detrended_heatwave" in events and "detrended_heatwave_threshold" not in forecast:
        events.remove("detrended_heatwave")
    odds = [f"{event}_{part}" for event in events for part in ("probability", "threshold")]
    scored = (*MONTHLY, *SEASONAL, "sst_member", "freezing_probability", *odds)
    return [name for name in scored if name in forecast]


class TileScoring:
    """Gives the entries of a tile's cells, and keeps the `box_sums` of their members."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._regions, self._boxes = cells, regions(cells), member_boxes(cells)
        self._ice_free, self._always_observed = stays_clear_of_ice(cells.sst), ~cells.gaps.any(axis=1)
        self._icy = has_frozen(cells.sst)
        self._normal = cache(lambda period: Climatology.of(cells.sst, period))
        self.box_sums: BoxSums = {}

    def entries(
        self, batch: Batch, stored: xr.Dataset, baselines: Mapping[str, Prediction]
    ) -> Iterator[Entry]:
        """`stored` is the batch's forecast of this tile."""
        own = {str(name): self._cells.from_maps(values.values) for name, values in stored.items()}
        for event in _NORMAL_ODDS:
            if f"{event}_probability" in own and f"{event}_threshold" not in own:
                own[f"{event}_threshold"] = self._thresholds(event, batch)
        for number, lead in enumerate(batch.leads):
            for season in (False, True) if any(name.startswith("season") for name in own) else (False,):
                due = batch.observed_by(self._cells.sst.shape[1], lead + season)
                if due.stop:
                    fields = {name: np.moveaxis(values[due, number], 0, -2) for name, values in own.items()}
                    rivals = batch.choose(baselines, due, lead, season=season)
                    yield from self._at_lead(batch, due, lead, season, fields, rivals)

    def cases(self, subject: str, inits: np.ndarray, lead: int, observed: np.ndarray) -> Cases:
        return Cases(subject, self._regions, inits, lead, observed)

    def _at_lead(
        self,
        batch: Batch,
        due: slice,
        lead: int,
        season: bool,
        fields: Fields,
        rivals: Mapping[str, Distribution],
    ) -> Iterator[Entry]:
        def cases(subject: str) -> Cases:
            return self.cases(subject, batch.inits[due], lead, observed)

        valid, observe = batch.columns[due] + lead, self._cells.observed
        observed = season_mean(*(observe(valid + step) for step in (-1, 0, 1))) if season else observe(valid)
        for name in fields.keys() & {*(SEASONAL if season else MONTHLY), "sst_member"}:
            self._check_whole(name, fields[name], batch.inits, lead)
        mean, quantiles = map(fields.get, SEASONAL if season else MONTHLY)
        yield from cases("season" if season else "").of_distributions(mean, quantiles, rivals, self._ice_free)
        for event, normal_odds in _NORMAL_ODDS.items():
            if f"{event}_probability" in fields and event.startswith("season") == season:
                own, thresholds = (
                    fields[f"{event}_{part}"].reshape(-1, *observed.shape)
                    for part in ("probability", "threshold")
                )
                odds = {
                    FORECAST: own if len(own) == 1 else np.array([own[1] + own[2], own[2]]),
                    "normal": np.broadcast_to(
                        np.array(normal_odds, np.float32)[:, None, None], thresholds.shape
                    ),
                    **{name: 1 - rivals[name].cdf(thresholds) for name in ("trend", "damped")},
                }
                yield from cases(event).of_odds(odds, observed > thresholds)
        if "freezing_probability" in fields and not season:
            odds = {FORECAST: fields["freezing_probability"]}
            odds |= {name: rivals[name].probability_at_floor() for name in ("normal", "trend", "damped")}
            # Seas that never freeze would bury the odds that matter under certainties.
            icy = self.cases("freezing", batch.inits[due], lead, np.where(self._icy, observed, np.nan))
            frozen = observed[None] <= np.float32(FREEZING)
            yield from icy.of_odds({name: each[None] for name, each in odds.items()}, frozen)
        if "sst_member" in fields and not season:
            values = np.concatenate([fields["sst_member"], [observed, np.ones_like(observed)]])
            self.box_sums[batch, lead] = (
                np.where(np.isfinite(values[0] + observed), values, 0) @ self._boxes.weights
            )

    def _thresholds(self, event: str, batch: Batch) -> np.ndarray:
        """What a forecast that was made without the event's thresholds would have held."""
        normals = self._normals(batch)
        choose = {
            "heatwave": lambda normal: normal.heatwave_threshold,
            "tercile": lambda normal: normal.terciles,
            "season_tercile": lambda normal: normal.seasons.terciles,
        }[event]
        phases = phase(batch.columns[:, None] + batch.leads)
        return np.stack([choose(normal)[each] for normal, each in zip(normals, phases, strict=True)])

    def _normals(self, batch: Batch) -> list[Climatology]:
        return [self._normal(period) for period in batch.normal_periods]

    def _check_whole(self, name: str, values: np.ndarray, inits: np.ndarray, lead: int) -> None:
        holes = np.isnan(values.reshape(-1, *values.shape[-2:])).any(axis=0) & self._always_observed
        if holes.any():
            init, cell = np.argwhere(holes)[0]
            raise InputError(
                f"{name} of init {inits[init]}, lead {lead}, is missing in cells that the source "
                f"observes, such as {place_name(self._cells.lat[cell], self._cells.lon[cell])}. Use the "
                "source that made the forecast, or make the forecast again."
            )


def member_entries(box_sums: BoxSums) -> Iterator[Entry]:
    """The coverage of the members' means over each box, as `ds.dpdd.region` forecasts them."""
    places = Places.each("box", MEMBER_BOXES)
    for (batch, lead), sums in box_sums.items():
        means = ratio(sums[:-1], sums[-1])
        quantiles = Tabulated.of_members(np.moveaxis(means[:-1], 0, -1)).quantile(LEVELS[:, None, None])
        cases = Cases("member", places, batch.inits[: sums.shape[1]], lead, means[-1])
        yield from cases.judge("quantiles", {FORECAST: quantiles}, Truth(means[-1].ravel()), [COVERAGE])
