"""Score forecasts, and the baselines that they must beat, against what was then observed."""

import datetime
import itertools
import logging
import re
import threading
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any, Unpack, cast

import numpy as np
import xarray as xr

from dpdd.compute.scratch import Scratch
from dpdd.compute.tiles import Tile, on_threads, tiles_of
from dpdd.earth.months import MONTH, MonthLike, as_months, parse_month
from dpdd.errors import InputError
from dpdd.formats import VERSIONS
from dpdd.io.netcdf.options import ReadKeywords, ReadOptions
from dpdd.io.tables.observations import Observations, read_observations
from dpdd.scoring.batches import Batch, by_year
from dpdd.scoring.cases import FORECAST
from dpdd.scoring.cells import MONTHLY, BoxSums, TileScoring, cell_variables, member_entries
from dpdd.scoring.indices import index_entries, index_variables
from dpdd.scoring.matching import by_init, check_product, on_grid_of
from dpdd.scoring.reading import check_reading, inherited_options
from dpdd.scoring.regional import observed_together, what_can_be_scored
from dpdd.scoring.sums import CellSums, Sums
from dpdd.scoring.targets import score_targets, target_variables
from dpdd.scoring.years import SIMPLE, Year, fit_years
from dpdd.screening.arrays import as_record
from dpdd.screening.ocean import read_ocean
from dpdd.sst.models import BASELINES
from dpdd.sst.prepare.cells import Cells

logger = logging.getLogger(__name__)


def verify(
    forecasts: xr.Dataset | Iterable[xr.Dataset],
    sst: xr.DataArray,
    *,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    baselines: str | Iterable[str] | None = None,
    observations: Any = None,
    region: Any = None,
    ocean: Any = None,
    **reading: Unpack[ReadKeywords],
) -> xr.Dataset:
    """Score a hindcast, a forecast or several forecasts against the record `sst`, tile by tile.

    Whatever the forecasts hold is scored, at every lead whose month `sst` has. `start` and `end` choose a
    range of inits. `baselines` defaults to all of normal, trend, damped, lim and local; the first three
    cost little and are always scored. No baseline sees anything after its init. The other keywords say
    how to read `sst`, as in `forecast`; by default it is read as the forecasts' own input was.

    Targets that were forecast from their own `observations` are scored against those, so give them again.
    So too the `ocean` of a regional forecast, which its indices are of. `region` scores only those cells.

    Scores such as `crps` and `rmse` are area-weighted, (model, lead, region); `crps_skill` is
    1 − forecast / baseline, (baseline, lead, region), with a 95% interval from `crps_skill_low` to
    `crps_skill_high`. The suffixes `_by_month` and `_map` split a score by starting month and by cell.
    Scores with the prefixes `index_` and `target_` are of those series, against baselines fitted to each.

    >>> scores = dpdd.verify(past, sst, baselines="damped")
    >>> print(scores.crps_skill.sel(baseline="trend", region="60S-60N").values.round(2))  # by lead
    [0.39 0.17]
    """
    if isinstance(forecasts, Iterator):  # they are gone through twice
        forecasts = list(cast(Iterator[xr.Dataset], forecasts))
    dated = by_init(forecasts)
    newest = dated[max(dated)] if dated else xr.Dataset()
    given = ReadOptions.of(**reading)
    inherited = inherited_options(newest, given, getattr(sst, "attrs", {}))
    record = as_record(sst, replace(given, **inherited))
    check_reading(newest, record, inherited)
    own = read_observations(observations)
    return score(
        forecasts,
        record,
        Scratch(),
        start=start,
        end=end,
        baselines=baselines,
        observations=own,
        region=region,
        ocean=read_ocean(ocean, record, given, open_ended=True),
    ).load()


def score(
    forecasts: xr.Dataset | Iterable[xr.Dataset],
    record: xr.DataArray,
    scratch: Scratch,
    *,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    baselines: str | Iterable[str] | None = None,
    observations: Sequence[Observations] = (),
    region: Any = None,
    ocean: xr.DataArray | None = None,
) -> xr.Dataset:
    """`verify` against a record. Large maps stay in `scratch`, and are lazy."""
    record, ocean = records = observed_together(record, ocean)
    asked, months = _read_baselines(baselines), as_months(record.time)
    due = _due(what_can_be_scored(by_init(forecasts), records, region), months, start, end)
    inits, first = np.array(list(due)), next(iter(due.values()))
    check_product(due[inits[-1]], record.attrs["product"], "the source is")
    names = _scored_variables(due.values())
    leads = sorted({lead for forecast in due.values() for lead in forecast.lead.values.tolist()})
    years = by_year(due, months[0], leads, seasons=any(name.startswith("season") for name in names))
    rivals = _baselines(asked if names & set(MONTHLY) else set(), years[0][0])

    grid = on_grid_of(first, record, "the source") if any(map(cell_variables, due.values())) else None
    sums = Sums(inits, leads, [FORECAST, *rivals], scratch)
    fitted = fit_years(years, record, SIMPLE if grid is None else rivals, ocean)
    has_targets = any(map(target_variables, due.values()))
    of_targets = score_targets(fitted, record, sums, observations) if has_targets else xr.Dataset()
    _score_indices(fitted, sums)
    if grid is not None:
        _score_cells(fitted, grid, sums)

    scores = (
        sums.scores().merge(of_targets, join="exact", compat="no_conflicts")
        if sums.has_cases or not of_targets
        else of_targets
    )
    if grid is not None and "lat" in scores.dims:
        scores = scores.assign_coords(
            {axis: (axis, grid[axis].values, record[axis].attrs) for axis in ("lat", "lon")}
        )
    observed = [
        [lead in due[i].lead.values and i + lead * MONTH <= months[-1] for lead in leads] for i in inits
    ]
    scores["init_count"] = ("lead", np.sum(observed, axis=0), {"long_name": "inits scored"})
    scores.lead.attrs["units"] = "months"
    return scores.assign_attrs(
        title="Verification of dpdd forecasts",
        dpdd_scores_version=VERSIONS["scores"],
        dpdd_version=version("dpdd"),
        date_created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        first_init=str(inits[0]),
        last_init=str(inits[-1]),
        last_observed=str(min(months[-1], inits[-1] + leads[-1] * MONTH)),
        **{name: first.attrs[name] for name in ("method", "kind", "settings") if name in first.attrs},
        **{name: record.attrs[name] for name in ("product", "source", "citation", "synthetic")},
    ).assign_coords(init=inits.astype("datetime64[ns]"))


def _score_indices(years: list[Year], sums: Sums) -> None:
    for year in (year for year in years if year.indices.names):
        for batch in (batch for batch in year.batches if index_variables(batch.forecast)):
            predictions = {name: model.predict(year.indices) for name, model in year.simple.items()}
            for entry in index_entries(batch, year.indices, predictions):
                sums.add(entry)


def _score_cells(years: list[Year], grid: xr.DataArray, sums: Sums) -> None:
    def score_tile(tile: Tile) -> None:
        record = grid.isel(tile).compute()
        by_cell = CellSums(record.shape[1:], sums.leads)
        for trained, alike in itertools.groupby(years, key=lambda year: year.filled_from):
            cells = Cells.of(record, trained)
            scoring = TileScoring(cells)
            for year in alike if len(cells) else ():
                predictions = {name: model.predict(cells) for name, model in year.baselines.items()}
                for batch in (batch for batch in year.batches if cell_variables(batch.forecast)):
                    stored = batch.forecast[cell_variables(batch.forecast)].isel(tile)
                    stored = stored.compute(scheduler="synchronous").transpose(
                        "init", "lead", ..., "lat", "lon"
                    )
                    for entry in scoring.entries(batch, stored, predictions):
                        sums.add(entry)
                        by_cell.add(entry, cells)
            with lock:
                box_sums.update({key: box_sums.get(key, 0) + part for key, part in scoring.box_sums.items()})
        sums.add_maps(tile, by_cell, grid.shape[1:])

    lock = threading.Lock()
    box_sums: BoxSums = {}
    on_threads(score_tile, tiles_of(grid), "Verifying")
    for entry in member_entries(box_sums):
        sums.add(entry)


def _read_baselines(baselines: str | Iterable[str] | None) -> set[str]:
    if baselines is None:
        return set(BASELINES)
    names = set(re.findall(r"[^,\s]+", baselines) if isinstance(baselines, str) else baselines)
    if unknown := names - set(BASELINES):
        raise InputError(f"There is no baseline {unknown.pop()!r}. Choose from {', '.join(BASELINES)}.")
    return names


def _baselines(asked: set[str], first: Batch) -> list[str]:
    """The simple ones, and those of the others that the record is long enough for."""
    chosen = [name for name in BASELINES if name in {*SIMPLE, *asked}]
    unfit = [
        name for name in chosen if first.plan.trained < 12 * BASELINES[name].fewest_years + (name in SIMPLE)
    ]
    cause = f"The source starts in {first.plan.first_month}, too late to fit"
    if set(unfit) & set(SIMPLE):
        raise InputError(
            f"{cause} baselines for the init {first.inits[0]}. Use the source that made the forecast, "
            "or score later inits."
        )
    for name in unfit:
        logger.warning(
            "%s the baseline %s, which needs %d years. It is left out.",
            cause,
            name,
            BASELINES[name].fewest_years,
        )
    return [name for name in chosen if name not in unfit]


def _due(
    forecasts: dict[np.datetime64, xr.Dataset],
    months: np.ndarray,
    start: MonthLike | None,
    end: MonthLike | None,
) -> dict[np.datetime64, xr.Dataset]:
    """The forecasts in the range of inits that have at least one observed lead."""
    if not forecasts:
        raise InputError("There are no forecasts to verify.")
    first, last = min(forecasts), max(forecasts)
    start, end = parse_month(first if start is None else start), parse_month(last if end is None else end)
    firsts = {
        init: init + int(one.lead[0]) * MONTH for init, one in forecasts.items() if start <= init <= end
    }
    if not firsts:
        raise InputError(f"No init lies in {start} to {end}. Choose a range within {first} to {last}.")
    if min(firsts.values()) > months[-1]:
        raise InputError(
            f"Nothing can be scored yet: the first month forecast is {min(firsts.values())}, and the source "
            f"ends in {months[-1]}. Verify again when the source has that month."
        )
    return {init: forecasts[init] for init, month in firsts.items() if month <= months[-1]}


def _scored_variables(forecasts: Collection[xr.Dataset]) -> set[str]:
    usable = {name for one in forecasts for name in cell_variables(one) + index_variables(one)}
    if "detrended_heatwave_probability" in {name for one in forecasts for name in one} - usable:
        logger.warning("Detrended heatwaves are not scored without detrended_heatwave_threshold.")
    if not usable and not any(map(target_variables, forecasts)):
        raise InputError(
            "The forecast holds nothing that can be scored. Make it with sst_mean and sst_quantile."
        )
    return usable
