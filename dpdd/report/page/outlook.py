"""The outlook page: one HTML file that holds its own data, styles and scripts."""

import json
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import xarray as xr

from dpdd.analysis import contents
from dpdd.analysis.places import area_mean
from dpdd.earth.geography import cell_edges, extent_name
from dpdd.earth.months import as_months, column_of, month_name
from dpdd.errors import InputError
from dpdd.formats import Status
from dpdd.io.config import Config
from dpdd.io.download.fetch import STALE_AFTER_MONTHS
from dpdd.io.files import for_the_user
from dpdd.io.netcdf.findings import doubts, notes
from dpdd.io.stores.names import page_name
from dpdd.io.stores.opening import Location, find_store, list_forecasts, open_forecast, open_store
from dpdd.report.listing import LIST_PAGE, MARK
from dpdd.report.page.changes import with_last_month
from dpdd.report.page.payload import grid_payload, time_payload
from dpdd.report.page.places import draws_payload, targets_payload
from dpdd.report.page.summary import summarise
from dpdd.report.page.track_record import TrackRecord, track_record
from dpdd.report.page.words import chance, degrees, percent, signed
from dpdd.scoring.skill import with_skill

_MANY_CELLS = 70_000  # a larger grid is read through dask, which bounds the memory but is slower
_ROW_BYTES = 1500  # of a target's HTML, with the longest name


def write_report(
    store: Location, *, scores: Location | None = None, out: Path | None = None, is_listed: bool = False
) -> Path:
    """Write a forecast's page into the folder `out`, by default the store's own, and return its path.

    `store` may be a folder of forecasts, which gives the latest. `scores` come from `dpdd verify`.
    A page that `is_listed` links back to the list of outlooks beside it.
    """
    store = find_store(store)
    forecast = open_store(store)
    if forecast.sizes.get("lat", 1) * forecast.sizes.get("lon", 1) > _MANY_CELLS:
        forecast = open_forecast(store)
    if forecast.sizes["init"] > 1:
        raise InputError(
            f"{store} is a hindcast, and a page shows one forecast. Score it with `dpdd verify`, "
            "or make a forecast with `dpdd forecast --init YYYY-MM`."
        )
    contents.require(forecast, "The outlook page", "sst_mean", "sst_quantile", "sst_normal")
    if scores is not None:
        forecast = with_skill(forecast, scores)
    # The two largest cubes are never read.
    single = contents.one_init(forecast).drop_vars(["density", "sst_member"], errors="ignore")
    is_remote = "://" in store
    folder, name = store.rsplit("/", 1) if is_remote else (str(Path(store).parent), Path(store).name)
    stores = list_forecasts(folder)
    page = _render(with_last_month(single, stores), track_record(single, stores), name, is_listed)
    out = out or (Config().data_dir / "reports" if is_remote else Path(folder))
    path = Path(out, page_name(name))
    with for_the_user(path) as aside:
        aside.write_text(page, encoding="utf-8", errors="replace")
    return path


def _render(forecast: xr.Dataset, record: TrackRecord, store_name: str, is_listed: bool) -> str:
    # Maps stay lazy, and are read a lead at a time or thinned, since a fine grid's do not fit in memory.
    forecast = forecast.assign_coords(forecast.coords.to_dataset().compute().coords)
    forecast = forecast.assign(forecast.drop_dims(["lat", "lon", "day"], errors="ignore").compute())
    ocean, summary = contents.ocean_mask(forecast), summarise(forecast)
    targets, about = targets_payload(forecast), _about(forecast)
    draws = draws_payload(forecast) if targets else {}
    data = grid_payload(forecast, ocean, len(json.dumps([targets, draws])) + _ROW_BYTES * len(targets))
    data["arrays"] |= draws
    init, origin = (
        month_name(forecast.init.values),
        "SYNTHETIC data" if about["synthetic"] else about["product"],
    )
    data |= time_payload(forecast) | {
        "targets": targets,
        "extent": about["extent"],
        "credit": f"dpdd forecast from {init}, {origin}.{' Its input is in doubt.' * bool(about['doubts'])}",
        "issue": store_name.removeprefix("forecast-").removesuffix(".zarr"),
    }
    skill = _skill(forecast, summary.lead)
    first_lead = skill["lead"] if skill else summary.lead  # so that the map opens with its hatching
    data |= {"firstLead": first_lead, "earlierOni": record.oni, "staleMonths": STALE_AFTER_MONTHS}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dpdd.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "month": month_name,
        "percent": percent,
        "chance": chance,
        "signed": signed,
        "degrees": degrees,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("outlook.html").render(
        data=data,
        mark=MARK,
        list_page=LIST_PAGE if is_listed else None,
        summary=summary,
        record=record,
        skill=skill,
        about=about | {"store": store_name},
        is_in_sample=any(values.attrs.get("in_sample") for values in forecast.data_vars.values()),
        init=forecast.init.values,
        held=set(forecast),
        months=forecast.valid_time.values,
    )


def _skill(forecast: xr.Dataset, lead: int) -> dict[str, Any] | None:
    if "skill" not in forecast or forecast.skill.isnull().all():
        return None
    scored = forecast.skill.dropna("lead", how="all")
    skill = scored.sel(lead=lead, method="nearest").compute()
    return {
        "lead": int(skill.lead),
        "month": skill.valid_time.values,
        "share": area_mean((skill > 0).where(skill.notnull())),
        "start": skill.attrs.get("hindcast_start", ""),
        "end": skill.attrs.get("hindcast_end", ""),
        "in_sample": bool(skill.attrs.get("in_sample")),
    }


def _about(forecast: xr.Dataset) -> dict[str, Any]:
    names: tuple[str, ...] = (
        "product",
        "source",
        "citation",
        "method",
        "training_start",
        "training_end",
        "dpdd_version",
    )
    names += ("ocean_product", "ocean_lacking")
    issued = pd.Timestamp(forecast.attrs["date_issued"]).tz_localize(None)
    age = int(column_of(np.datetime64(issued, "M"), as_months(forecast.init)))
    status = forecast.get("status", xr.DataArray(0))
    return {name: str(forecast.attrs.get(name, ""))[:2000] for name in names} | {
        "outside": {
            kind: str(forecast.attrs[kind]).splitlines()
            for kind in ("predictors", "guidance")
            if kind in forecast.attrs
        },
        "doubts": doubts(forecast.attrs),
        "notes": [note.removeprefix("Input: ") for note in notes(forecast.attrs)],
        "synthetic": bool(forecast.attrs.get("synthetic")),
        "issued": f"{issued.day} {month_name(issued.to_datetime64())}",
        "age": age,
        "is_stale": age > STALE_AFTER_MONTHS,
        "extent": extent_name(forecast.lat.values, forecast.lon.values),
        "cell_size": f"{np.diff(cell_edges(forecast.lat.values)).mean():.3g}°",
        "fallbacks": int((status == Status.FELL_BACK_TO_CLIMATOLOGY).sum()),
    }
