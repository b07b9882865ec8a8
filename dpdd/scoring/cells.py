"""Verify what a forecast says of each cell: monthly and seasonal SST, terciles, heatwaves and members."""

from collections.abc import Collection, Iterator

import numpy as np
import xarray as xr

from dpdd.constants import FREEZING
from dpdd.errors import InputError
from dpdd.scoring.baselines import Baselines, Gaussian, mean_of
from dpdd.scoring.entries import Case, Stored
from dpdd.scoring.ledger import FORECAST, Entry
from dpdd.scoring.matching import normal_rows
from dpdd.scoring.regions import Places, cell_areas, member_boxes, regions
from dpdd.scoring.rules import LEVELS
from dpdd.sst.anomalies import Trend
from dpdd.sst.normals import Normal
from dpdd.sst.ocean import Ocean

MONTHLY = ("sst_mean", "sst_quantile")
SEASONAL = ("season_mean", "season_quantile")

# The odds of passing each threshold that the normal period gives, by construction.
_NORMAL_ODDS = {
    "tercile": (2 / 3, 1 / 3),
    "season_tercile": (2 / 3, 1 / 3),
    "heatwave": (0.1,),
    "detrended_heatwave": (0.1,),
}
_ICE_FREE_MARGIN = 0.5  # °C; a cell that never comes this close to freezing is ice-free


def cell_variables(forecast: xr.Dataset) -> list[str]:
    """Those of the forecast's variables that `Cells` can use."""
    events = [event for event in _NORMAL_ODDS if f"{event}_probability" in forecast]
    # The other thresholds follow from the record, but this one needs the forecast's own trend.
    if "detrended_heatwave" in events and "detrended_heatwave_threshold" not in forecast:
        events.remove("detrended_heatwave")
    odds = [f"{event}_{part}" for event in events for part in ("probability", "threshold")]
    return [name for name in (*MONTHLY, *SEASONAL, "sst_member", *odds) if name in forecast]


class Cells:
    """The observations and baselines of a record. Only months up to `trained_to` decide what is ocean."""

    def __init__(self, record: xr.DataArray, trained_to: np.datetime64, baselines: Collection[str]) -> None:
        self._ocean = Ocean.of(record, trained_to)
        self._record, self._with_lim = record.values, "lim" in baselines
        self._regions, self._boxes = regions(self._ocean), member_boxes(self._ocean)
        self._areas = cell_areas(self._ocean)
        self._normal: Normal | None = None
        self._ice_free = self._ocean.sst.min(axis=1) > FREEZING + _ICE_FREE_MARGIN
        self._always_observed = np.isfinite(self._record).all(axis=0)[self._ocean.mask]
        self._baselines = Baselines(
            np.ascontiguousarray(self._ocean.sst.T), self._ocean.first_month, FREEZING
        )

    def entries(self, forecast: xr.Dataset, init: np.datetime64, local: xr.Dataset | None) -> Iterator[Entry]:
        """The entries of one init. Variables have `lead` first, and `local` has the same leads."""
        row = self._ocean.position(init)
        own = self._in_cells(forecast, cell_variables(forecast))
        for event in _NORMAL_ODDS:
            if f"{event}_probability" in own and f"{event}_threshold" not in own:
                own[f"{event}_threshold"] = self._thresholds(event, forecast, init)
        rival = None if local is None else self._in_cells(local, MONTHLY)
        for number, lead in enumerate(forecast.lead.values.tolist()):
            fields = {name: values[number] for name, values in own.items()}
            if row + lead >= len(self._record):
                continue
            self._check_whole(fields, init, lead)
            observed, simple = self._observed(row + lead), self._baselines.simple(row, lead)
            baselines: dict[str, Gaussian | Stored] = {**simple}
            if self._with_lim and set(MONTHLY) & set(fields):
                baselines["lim"] = self._baselines.lim(row, lead, self._areas)
            if rival:
                baselines["local"] = Stored(*(rival[name][number] for name in MONTHLY))
            yield from Case("", self._regions, lead, observed).of_distributions(
                Stored(*map(fields.get, MONTHLY)), baselines, floor=FREEZING, ice_free=self._ice_free
            )
            for event in "tercile", "heatwave", "detrended_heatwave":
                yield from self._event(Case(event, self._regions, lead, observed), fields, simple)
            if "sst_member" in fields and self._boxes.names:
                yield self._box_means(fields["sst_member"], lead, observed)
            if row + lead + 1 < len(self._record) and any(name.startswith("season") for name in fields):
                yield from self._season(fields, row, lead)

    def _season(self, fields: dict[str, np.ndarray], row: int, lead: int) -> Iterator[Entry]:
        observed = mean_of([self._observed(row + lead + step) for step in (-1, 0, 1)])
        simple = self._baselines.simple(row, lead, season=True)
        yield from Case("season", self._regions, lead, observed).of_distributions(
            Stored(*map(fields.get, SEASONAL)), simple, floor=FREEZING, ice_free=self._ice_free
        )
        yield from self._event(Case("season_tercile", self._regions, lead, observed), fields, simple)

    def _event(
        self, case: Case, fields: dict[str, np.ndarray], simple: dict[str, Gaussian]
    ) -> Iterator[Entry]:
        if f"{case.subject}_probability" not in fields:
            return
        own, thresholds = (
            np.atleast_2d(fields[f"{case.subject}_{part}"]) for part in ("probability", "threshold")
        )
        odds = {
            FORECAST: own if len(own) == 1 else np.array([own[1] + own[2], own[2]]),
            "normal": np.broadcast_to(np.array(_NORMAL_ODDS[case.subject])[:, None], thresholds.shape),
            **{name: simple[name].exceedance(thresholds) for name in ("trend", "damped")},
        }
        yield from case.of_odds(odds, case.observed > thresholds)

    def _thresholds(self, event: str, forecast: xr.Dataset, init: np.datetime64) -> np.ndarray:
        """What a forecast that was made without the event's thresholds would have held, by lead."""
        rows = normal_rows(forecast, init, self._ocean.first_month)
        if self._normal is None or self._normal.columns != rows:
            no_trend = Trend(*np.zeros((2, len(self._ocean.sst), 12), np.float32))
            self._normal = Normal(self._ocean.sst[:, rows.start : rows.stop], rows, no_trend)
        valid = self._ocean.position(init) + forecast.lead.values
        if event == "heatwave":
            return (self._normal.mean + self._normal.heatwave_margin)[valid % 12]
        if event == "tercile":
            return self._normal.terciles[valid % 12]
        return self._normal.seasons.terciles[(valid + 1) % 12]

    def _box_means(self, members: np.ndarray, lead: int, observed: np.ndarray) -> Entry:
        present = np.isfinite(observed) & np.isfinite(members[0])
        weights = self._boxes.weights[present]
        area = weights.sum(axis=0)
        weights = weights / np.where(area > 0, area, 1)
        # The k-th of n members is the k / (n + 1) quantile; numpy's default would make the intervals narrow.
        quantiles = np.quantile(members[:, present] @ weights, LEVELS, axis=0, method="weibull")
        case = Case("member", Places.each("box", self._boxes.names), lead, observed[present] @ weights)
        return case.of_intervals({FORECAST: quantiles}, area > 0)

    def _observed(self, row: int) -> np.ndarray:
        return self._record[row][self._ocean.mask]

    def _in_cells(self, forecast: xr.Dataset, names: Collection[str]) -> dict[str, np.ndarray]:
        cells = np.flatnonzero(self._ocean.mask)
        maps = {name: forecast[name].values.astype(np.float32, copy=False) for name in names}
        return {
            name: values.reshape(*values.shape[:-2], -1).take(cells, axis=-1) for name, values in maps.items()
        }

    def _check_whole(self, fields: dict[str, np.ndarray], init: np.datetime64, lead: int) -> None:
        for name in fields.keys() & {*MONTHLY, *SEASONAL, "sst_member"}:
            holes = np.isnan(np.atleast_2d(fields[name])).any(axis=0) & self._always_observed
            if holes.any():
                raise InputError(
                    f"{name} of init {init}, lead {lead}, is missing in {holes.sum()} cells that the source "
                    "observes. Use the source that made the forecast, or make the forecast again."
                )
