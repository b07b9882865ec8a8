"""The page that lists a folder's outlooks."""

import json

import jinja2
import numpy as np

from dpdd.earth.months import month_name
from dpdd.io.stores.integrity import read_metadata
from dpdd.io.stores.locations import file_system_of
from dpdd.io.stores.names import STORE_NAME, page_name
from dpdd.io.stores.opening import list_forecasts, read_latest

LIST_PAGE = "index.html"
LATEST_PAGE = "latest.html"
MARK = '<meta name="generator" content="dpdd">'
"""Tells our list from a user's own page of that name."""


def render_list(folder: str) -> str:
    """Of the forecasts that have a page, newest first. Its links are relative, so the folder can move."""
    fs, root = file_system_of(folder)
    latest, rows = read_latest(folder), []
    for store in reversed(list_forecasts(folder)):
        name = STORE_NAME.search(store.rpartition("/")[2])
        if name and fs.isfile(f"{root}/{page_name(name[0])}") and (metadata := read_metadata(store)):
            about = metadata.attributes
            settings = json.loads(about.get("settings", "{}"))
            rows.append(
                {
                    "page": page_name(name[0]),
                    "init": month_name(np.datetime64(name["init"])),
                    "issued": str(about.get("date_issued", ""))[:16].replace("T", " "),
                    "product": about.get("product", ""),
                    "method": about.get("method", ""),
                    "leads": _span(settings.get("leads", [])),
                    "normal": "–".join(map(str, settings.get("normal") or ["default"])),
                    "has_skill": fs.exists(f"{root}/{name[0]}/skill"),
                    "is_latest": store == latest,
                }
            )
    templates = jinja2.Environment(loader=jinja2.PackageLoader("dpdd.report.page"), autoescape=True)
    return templates.get_template("list.html").render(rows=rows, mark=MARK, latest_page=LATEST_PAGE)


def _span(leads: list[int]) -> str:
    is_run = len(leads) > 2 and leads[-1] - leads[0] == len(leads) - 1
    return f"{leads[0]}–{leads[-1]}" if is_run else ", ".join(map(str, leads))
