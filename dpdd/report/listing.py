"""The page that lists a folder's outlooks."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np

from dpdd import defaults
from dpdd.earth.geography import box_name
from dpdd.earth.months import MONTH, month_name
from dpdd.io.stores.locations import file_system_of
from dpdd.io.stores.metadata import read_metadata
from dpdd.io.stores.names import STORE_NAME, page_name
from dpdd.io.stores.opening import list_forecasts, read_latest

LIST_PAGE = "index.html"
LATEST_PAGE = "latest.html"
MARK = '<meta name="generator" content="dpdd">'
"""Tells our pages from a user's own of the same name."""

_ROUND_THE_GLOBE = 335  # degrees from the first centre to the last, on a grid as coarse as 20°
_POLE_TO_POLE = 120


@dataclass(frozen=True)
class _Row:
    page: str
    init: str
    region: str
    product: str
    months: str  # that it forecasts
    is_latest: bool
    rank: tuple  # of several issues for one month and region, the highest is listed


def render_list(folder: str) -> str:
    """One outlook for each month and region, newest first. Its links are relative, so the folder can move."""
    fs, root = file_system_of(folder)
    latest, rows = read_latest(folder), []
    for store in reversed(list_forecasts(folder)):
        name = STORE_NAME.search(store.rpartition("/")[2])
        if name and fs.isfile(f"{root}/{page_name(name[0])}") and (metadata := read_metadata(store)):
            rows.append(_row(name[0], np.datetime64(name["init"]), metadata.attributes, store == latest))
    chosen: dict[tuple[str, str, str], _Row] = {}
    for row in rows:
        series = row.init, row.region, row.product
        if series not in chosen or row.rank > chosen[series].rank:
            chosen[series] = row
    templates = jinja2.Environment(loader=jinja2.PackageLoader("dpdd.report.page"), autoescape=True)
    return templates.get_template("list.html").render(
        rows=list(chosen.values()), mark=MARK, latest_page=LATEST_PAGE
    )


def _row(store_name: str, init: np.datetime64, about: Mapping[str, Any], is_latest: bool) -> _Row:
    leads = json.loads(about.get("settings", "{}")).get("leads") or defaults.LEADS
    ends = dict.fromkeys(month_name(init + lead * MONTH) for lead in (min(leads), max(leads)))
    return _Row(
        page=page_name(store_name),
        init=month_name(init),
        region=_region(about),
        product=str(about.get("product", "")),
        months=" to ".join(ends),
        is_latest=is_latest,
        rank=(is_latest, about.get("method") == defaults.METHOD, len(leads), str(about.get("date_issued"))),
    )


def _region(about: Mapping[str, Any]) -> str:
    try:
        south, north = about["geospatial_lat_min"], about["geospatial_lat_max"]
        west, east = about["geospatial_lon_min"], about["geospatial_lon_max"]
    except KeyError:
        return "Not recorded"
    if east - west < _ROUND_THE_GLOBE:
        return box_name((south, north, west, east))
    return "The whole ocean" if north - south >= _POLE_TO_POLE else box_name((south, north, 0, 360))
