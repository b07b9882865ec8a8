"""Whether the forecasts that were issued still do as well as their hindcasts."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from dpdd.compute.scratch import Scratch
from dpdd.earth.months import MONTH
from dpdd.io.stores.comparable import is_comparable
from dpdd.io.stores.names import STORE_NAME
from dpdd.io.stores.opening import list_forecasts, open_store
from dpdd.report.verification.tables import main_region
from dpdd.scoring.bootstrap import FEWEST_INITS
from dpdd.scoring.cases import FORECAST
from dpdd.scoring.skill import open_scores
from dpdd.scoring.verify import score
from dpdd.sst.outline import frame
from dpdd.sst.request import Request

LEADS = (1, 3, 6)
MONTHS = 12
MARGIN = 1.15  # over the hindcasts' worst, which a sound forecast would now and then pass by a little


@dataclass(frozen=True)
class Check:
    """The mean CRPS, °C, of the newest `count` forecasts at one lead, and the most that hindcasts allow."""

    lead: int
    count: int
    crps: float
    limit: float | None

    @property
    def fails(self) -> bool:
        return self.limit is not None and self.crps > self.limit

    def __str__(self) -> str:
        which = "the newest" if self.count == 1 else f"the last {self.count}"
        allowed = f" (hindcasts allow {self.limit:.3f})" if self.limit else ""
        return f"{self.crps:.3f} °C for {which} at lead {self.lead}{allowed}"


def check_earlier(request: Request, folder: str, scores: str | None, scratch: Scratch) -> list[Check]:
    """Score the last year's forecasts in `folder` on the request's record.

    At each lead the newest is checked alone, for a sudden fault, and with the others, for a slow one.
    """
    if not (earlier := _earlier(request, folder)):
        return []
    live = score(earlier, request.record, scratch, baselines=())
    hindcasts, region = open_scores(scores) if scores else xr.Dataset(), main_region(live)
    checks = []
    for lead in live.lead.values.tolist():
        losses, known = (_losses(each, lead, region) for each in (live, hindcasts))
        for count in sorted({1, len(losses)}) if len(losses) else ():
            checks.append(Check(lead, count, float(losses[-count:].mean()), limit(known, count)))
    return checks


def limit(hindcast_losses: np.ndarray, count: int) -> float | None:
    """From the worst run of `count` inits in the hindcasts. Too few of them set no limit."""
    if len(hindcast_losses) < FEWEST_INITS:
        return None
    return MARGIN * float(sliding_window_view(hindcast_losses, count).mean(axis=1).max())


def _earlier(request: Request, folder: str) -> list[xr.Dataset]:
    """Of the same product, method and grid, cut to the `LEADS` that have come due."""
    init, new, chosen = request.inits[0], frame(request), []
    for store in list_forecasts(folder):
        age = (init - np.datetime64(STORE_NAME.findall(store)[-1][1], "M")) // MONTH
        if not 0 < age <= MONTHS:
            continue
        forecast = open_store(store)
        leads = [lead for lead in LEADS if lead <= age and lead in forecast.lead]
        if leads and is_comparable(forecast, new) and "sst_quantile" in forecast:
            chosen.append(forecast[["sst_quantile"]].sel(lead=leads))
    return chosen


def _losses(scores: xr.Dataset, lead: int, region: str) -> np.ndarray:
    if "crps_by_init" not in scores or lead not in scores.lead or region not in scores.region.values:
        return np.empty(0)
    return scores.crps_by_init.sel(model=FORECAST, lead=lead, region=region).dropna("init").values
