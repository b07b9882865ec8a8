"""How the earlier forecasts in a folder have fared against the months that this one holds as observed."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from dpdd.analysis.contents import normal_name, observed_months, one_init
from dpdd.earth.geography import cell_area
from dpdd.earth.ice import is_ice
from dpdd.earth.months import MONTH, as_months, column_of
from dpdd.io.stores.opening import open_store
from dpdd.report.page.changes import UNREADABLE, init_of, is_comparable
from dpdd.report.page.payload import listed
from dpdd.scoring.rules import COVERAGE, ERRORS
from dpdd.scoring.rules.rule import LEVELS, Truth

logger = logging.getLogger(__name__)

_NEEDED = ("sst_mean", "sst_quantile", "sst_normal", "sst_trend")
_LEADS = (1, 3, 6, 9, 12)


@dataclass(frozen=True)
class LeadRecord:
    """Area-weighted over open water. Errors are root mean squares in °C."""

    lead: int
    forecasts: int
    in_hindsight: int  # of those, issued after that month had ended
    error: float
    persistence_error: float  # NaN if one of the stores is too old to hold it
    trend_error: float
    normal_error: float
    coverage: float


@dataclass(frozen=True)
class TrackRecord:
    inits: list[np.datetime64] = field(default_factory=list)
    in_hindsight: list[np.datetime64] = field(
        default_factory=list
    )  # issued after their first month had ended
    leads: list[LeadRecord] = field(default_factory=list)
    oni: list[dict[str, Any]] = field(default_factory=list)


def track_record(forecast: xr.Dataset, stores: Sequence[str]) -> TrackRecord:
    """Of each earlier month's first forecast by the same method, of the same product and grid."""
    if "observed_sst" not in forecast:
        return TrackRecord()
    months = observed_months(forecast)
    observed = forecast.observed_sst.reset_coords(drop=True).compute()
    record, terms = TrackRecord(), defaultdict(list)
    late = Counter[int]()
    for store in stores:
        init = init_of(store)
        if init in record.inits or not months.min() - MONTH <= init < months.max():
            continue
        try:
            earlier = one_init(open_store(store))
            is_usable = all(name in earlier for name in _NEEDED) and is_comparable(earlier, forecast)
            scored = _score(earlier, observed, months) if is_usable else {}
        except UNREADABLE as fault:
            logger.warning("Left %s out of the page's track record: %s", store, fault)
            continue
        if not scored:
            continue
        age = column_of(np.datetime64(earlier.attrs["date_issued"][:7]), init)
        for lead, values in scored.items():
            terms[lead].append(values)
            late[lead] += int(age > lead)
        record.inits.append(init)
        record.in_hindsight.extend([init] if age > 1 else [])
        record.oni.extend(path | {"inHindsight": bool(age > 1)} for path in _oni_path(earlier, forecast))
    for lead, cases in sorted(terms.items()):
        *errors, coverage = (np.mean(means, axis=0) for means in zip(*cases, strict=True))
        error, persistence, trend, normal = (float(ERRORS.scores(means)["rmse"]) for means in errors)
        coverage = float(COVERAGE.scores(coverage)["coverage_90"])
        record.leads.append(
            LeadRecord(lead, len(cases), late[lead], error, persistence, trend, normal, coverage)
        )
    return record


def _score(earlier: xr.Dataset, observed: xr.DataArray, months: np.ndarray) -> dict[int, list[np.ndarray]]:
    """By lead, mean terms: the errors of the forecast and of its three rivals, and the coverage."""
    held, scores = earlier.lead.values.tolist(), {}
    for lead, month in zip(held, as_months(earlier.valid_time), strict=True):
        if month not in months or (lead not in _LEADS and len(held) > len(_LEADS)):
            continue
        fields, sst = earlier.sel(lead=lead), observed.values[np.argmax(months == month)]
        # Ice is trivially forecast, and would flatter every figure.
        if (counted := np.isfinite(sst + fields.sst_normal.values) & ~is_ice(fields.sst_normal.values)).any():
            means = {
                name: fields.get(f"sst_{name}", np.nan * fields.sst_normal).values[counted]
                for name in ("mean", "persistence", "trend", "normal")
            }
            truth, area = (
                Truth(sst[counted], origins=means),
                cell_area(earlier.lat.values[np.nonzero(counted)[0]]),
            )
            quantiles = fields.sst_quantile.sel(quantile_level=LEVELS).values[:, counted]
            terms = [*((ERRORS, mean) for mean in means.values()), (COVERAGE, quantiles)]
            scores[lead] = [
                rule.terms(each, truth) @ (area / area.sum()).astype(np.float32) for rule, each in terms
            ]
    return scores


def _oni_path(earlier: xr.Dataset, forecast: xr.Dataset) -> list[dict[str, Any]]:
    """Nothing if the two measure from different normals."""
    has_oni = "index_mean" in earlier and "oni" in earlier.climate_index
    if not has_oni or normal_name(earlier) != normal_name(forecast):
        return []
    months = as_months(earlier.valid_time).astype(int).tolist()
    return [{"months": months, "values": listed(earlier.index_mean.sel(climate_index="oni"))}]
