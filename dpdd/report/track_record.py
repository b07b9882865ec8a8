"""How the earlier forecasts in a folder have fared against the months that this one holds as observed."""

import logging
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from dpdd.constants import FREEZING, ICE_MARGIN
from dpdd.errors import DpddError
from dpdd.io.store import STORE_NAME, list_forecasts, open_forecast
from dpdd.months import MONTH
from dpdd.report.contents import normal_name, observed_months, one_init
from dpdd.report.payload import listed
from dpdd.report.summary import area_mean

logger = logging.getLogger(__name__)

_NEEDED = ("sst_mean", "sst_quantile", "sst_normal", "sst_trend")
_LEADS = (1, 3, 6, 9, 12)


@dataclass(frozen=True)
class LeadRecord:
    """Area-weighted over open water. Errors are root mean squares in °C."""

    lead: int
    forecasts: int
    error: float
    trend_error: float
    normal_error: float
    coverage: float


@dataclass(frozen=True)
class TrackRecord:
    inits: list[np.datetime64] = field(default_factory=list)
    leads: list[LeadRecord] = field(default_factory=list)
    oni: list[dict[str, Any]] = field(default_factory=list)


def track_record(forecast: xr.Dataset, folder: str) -> TrackRecord:
    """Of each earlier month's first forecast by the same method, of the same product and grid."""
    if "observed_sst" not in forecast:
        return TrackRecord()
    months = observed_months(forecast)
    observed = forecast.observed_sst.reset_coords(drop=True).compute()
    record, terms = TrackRecord(), defaultdict(list)
    for store in list_forecasts(folder):
        init = np.datetime64(STORE_NAME.findall(store)[-1][1], "M")
        if init in record.inits or not months.min() - MONTH <= init < months.max():
            continue
        try:
            earlier = one_init(open_forecast(store))
            scored = _score(earlier, observed, months) if _is_comparable(earlier, forecast) else {}
        except (DpddError, OSError, ValueError, RuntimeError) as fault:
            logger.warning("Left %s out of the page's track record: %s", store, fault)
            continue
        for lead, values in scored.items():
            terms[lead].append(values)
        if scored:
            record.inits.append(init)
            record.oni.extend(_oni_path(earlier, forecast))
    for lead, cases in sorted(terms.items()):
        *squares, coverage = np.mean(cases, axis=0)
        error, trend_error, normal_error = np.sqrt(squares)
        record.leads.append(LeadRecord(lead, len(cases), error, trend_error, normal_error, coverage))
    return record


def _is_comparable(earlier: xr.Dataset, forecast: xr.Dataset) -> bool:
    return (
        all(name in earlier for name in _NEEDED)
        and all(earlier.attrs.get(name) == forecast.attrs.get(name) for name in ("product", "method"))
        and all(np.array_equal(earlier[dim], forecast[dim]) for dim in ("lat", "lon"))
    )


def _score(earlier: xr.Dataset, observed: xr.DataArray, months: np.ndarray) -> dict[int, list[float]]:
    """Three mean squared errors and the 90% interval's coverage, by lead."""
    held = earlier.lead.values.tolist()
    wanted = np.isin(held, _LEADS) if len(held) > len(_LEADS) else True
    due = wanted & np.isin(earlier.valid_time.values.astype("M8[M]"), months)
    fields = earlier[list(_NEEDED)].isel(lead=due).sel(quantile_level=[0.05, 0.95]).compute()
    scores = {}
    for lead in fields.lead.values.tolist():
        month = fields.sel(lead=lead)
        truth = observed.isel(lag=(months == month.valid_time.values.astype("M8[M]")).argmax())
        low, high = month.sst_quantile.transpose("quantile_level", ...)
        # Ice is trivially forecast, and would flatter every figure.
        open_water = truth.notnull() & (month.sst_normal > FREEZING + ICE_MARGIN)
        terms = [(month[name] - truth) ** 2 for name in ("sst_mean", "sst_trend", "sst_normal")]
        if open_water.any():
            inside = (low <= truth) & (truth <= high)
            scores[lead] = [area_mean(term.where(open_water)) for term in (*terms, inside)]
    return scores


def _oni_path(earlier: xr.Dataset, forecast: xr.Dataset) -> list[dict[str, Any]]:
    """Nothing if the two measure from different normals."""
    has_oni = "index_mean" in earlier and "oni" in earlier.climate_index
    if not has_oni or normal_name(earlier) != normal_name(forecast):
        return []
    months = earlier.valid_time.values.astype("M8[M]").astype(int).tolist()
    return [{"months": months, "values": listed(earlier.index_mean.sel(climate_index="oni"))}]
