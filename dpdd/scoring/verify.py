"""Score forecasts, and the baselines that they must beat, against what was then observed."""

import datetime
import logging
import re
from collections.abc import Collection, Iterable, Iterator
from importlib.metadata import version

import numpy as np
import xarray as xr

from dpdd.errors import InputError
from dpdd.io.record import as_record
from dpdd.months import MONTH, MonthLike, parse_month
from dpdd.progress import bar
from dpdd.scoring.baselines import BASELINES, FEWEST_YEARS
from dpdd.scoring.cells import MONTHLY, Cells, cell_variables
from dpdd.scoring.indices import IndexSeries, index_variables
from dpdd.scoring.ledger import Entry, Ledger
from dpdd.scoring.matching import by_init, check_product, on_grid_of, stream
from dpdd.scoring.rules import LEVELS
from dpdd.scoring.skill import SCORES_VERSION
from dpdd.sst import pipeline
from dpdd.sst.settings import Settings

logger = logging.getLogger(__name__)


def verify(
    forecasts: xr.Dataset | Iterable[xr.Dataset],
    sst: xr.DataArray,
    *,
    start: MonthLike | None = None,
    end: MonthLike | None = None,
    baselines: str | Iterable[str] | None = None,
) -> xr.Dataset:
    """Score a hindcast, a forecast or several forecasts against the record `sst`, one init at a time.

    Whatever the forecasts hold is scored, at every lead whose month `sst` has. `start` and `end` choose a
    range of inits. `baselines` defaults to all of normal, trend, damped, lim and local; the first three
    cost little and are always scored. No baseline sees anything after its init.

    Scores such as `crps` and `rmse` are area-weighted, (model, lead, region); `crps_skill` is
    1 − forecast / baseline, (baseline, lead, region), with a 95% interval from `crps_skill_low` to
    `crps_skill_high`. The suffixes `_by_month` and `_map` split a score by starting month and by cell.
    """
    record, chosen = as_record(sst), _read_baselines(baselines)
    months = record.time.values.astype("datetime64[M]")
    due = _due(by_init(forecasts), months, start, end)
    inits, first = np.array(list(due)), next(iter(due.values()))
    check_product(first, record.attrs["product"], "the source is")
    _check_variables(due.values())

    leads = sorted({lead for forecast in due.values() for lead in forecast.lead.values.tolist()})
    ledger = Ledger(inits, leads)
    for init, entry in _entries(due, record, leads, chosen):
        ledger.add(init, entry)

    observed = [
        [lead in due[init].lead.values and init + lead * MONTH <= months[-1] for lead in leads]
        for init in inits
    ]
    scores = ledger.scores()
    scores["init_count"] = ("lead", np.sum(observed, axis=0), {"long_name": "inits scored"})
    scores.lead.attrs["units"] = "months"
    for axis in {"lat", "lon"} & set(scores.coords):
        scores[axis].attrs = dict(record[axis].attrs)
    return scores.assign_attrs(
        title="Verification of dpdd forecasts",
        dpdd_scores_version=SCORES_VERSION,
        dpdd_version=version("dpdd"),
        date_created=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        first_init=str(inits[0]),
        last_init=str(inits[-1]),
        last_observed=str(min(months[-1], inits[-1] + leads[-1] * MONTH)),
        **{name: first.attrs[name] for name in ("method", "kind", "settings") if name in first.attrs},
        **{name: record.attrs[name] for name in ("product", "source", "citation", "synthetic")},
    )


def _entries(
    due: dict[np.datetime64, xr.Dataset], record: xr.DataArray, leads: list[int], baselines: set[str]
) -> Iterator[tuple[np.datetime64, Entry]]:
    inits = np.array(list(due))
    trained_to = _trained_to(record.time.values[0].astype("datetime64[M]"), inits[0])
    names = {name for forecast in due.values() for name in cell_variables(forecast)}
    indices = IndexSeries(record, trained_to) if any(map(index_variables, due.values())) else None
    cells = local = None
    if names:
        region = on_grid_of(due[inits[0]], record, "the source")
        cells = Cells(region, trained_to, baselines)
        if "local" in baselines and names & set(MONTHLY):
            local = _local(region, inits, leads)
    with bar("Verifying", len(inits)) as advance:
        for init, forecast in stream(due, _scored_variables):
            if cells:
                rival = next(local).sel(lead=forecast.lead.values) if local else None
                yield from ((init, entry) for entry in cells.entries(forecast, init, rival))
            if indices:
                yield from ((init, entry) for entry in indices.entries(forecast, init))
            advance()


def _read_baselines(baselines: str | Iterable[str] | None) -> set[str]:
    if baselines is None:
        return set(BASELINES)
    names = set(re.findall(r"[^,\s]+", baselines) if isinstance(baselines, str) else baselines)
    if unknown := names - set(BASELINES):
        raise InputError(f"There is no baseline {unknown.pop()!r}. Choose from {', '.join(BASELINES)}.")
    return names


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


def _scored_variables(forecast: xr.Dataset) -> list[str]:
    return cell_variables(forecast) + index_variables(forecast)


def _check_variables(forecasts: Collection[xr.Dataset]) -> None:
    usable = {name for one in forecasts for name in _scored_variables(one)}
    if "detrended_heatwave_probability" in {name for one in forecasts for name in one} - usable:
        logger.warning("Detrended heatwaves are not scored without detrended_heatwave_threshold.")
    if not usable:
        raise InputError(
            "The forecast holds nothing that can be scored. Make it with sst_mean and sst_quantile."
        )


def _trained_to(first_month: np.datetime64, first_init: np.datetime64) -> np.datetime64:
    """The last month of the baselines' first fit."""
    january = first_init - first_init.astype(int) % 12 * MONTH
    if january - 12 * FEWEST_YEARS * MONTH < first_month:
        raise InputError(
            f"The source starts in {first_month}, too late to fit baselines for the init {first_init}. "
            "Use the source that made the forecast, or score later inits."
        )
    return january - MONTH


def _local(record: xr.DataArray, inits: np.ndarray, leads: list[int]) -> Iterator[xr.Dataset]:
    """A hindcast by the `local` method from each of `inits`, which may have gaps."""
    settings = Settings(method="local", leads=leads, variables=MONTHLY)
    for run in np.split(inits, np.flatnonzero(np.diff(inits).astype(int) > 1) + 1):
        for forecast in pipeline.forecasts(record, run, settings, hindcast=True):
            yield forecast[list(MONTHLY)].compute().isel(init=0).sel(quantile_level=LEVELS)
