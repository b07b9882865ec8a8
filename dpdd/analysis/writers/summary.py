"""The first sheet of a workbook: the newest forecast in a few plainly headed columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.analysis.briefing import COMING_SEASON
from dpdd.analysis.contents import INDEX_NAMES, PHASE_NAMES, normal_name
from dpdd.analysis.writers.own_seasons import own_seasons
from dpdd.earth.geography import place_name
from dpdd.earth.months import month_name, season_name

_CHANCES = {
    "tercile_probability_below": "Chance of being cool",
    "tercile_probability_above": "Chance of being warm",
    "heatwave_probability": "Chance of a heatwave month",
}
_TEMPERATURES = {
    "sst_mean": "Expected, °C",
    "sst_quantile_0.05": "Low, °C",
    "sst_quantile_0.95": "High, °C",
    "sst_normal": "Normal, °C",
    "anomaly_mean": "Difference from normal, °C",
}
_TWO_WAYS = (
    "The first table forecasts three months as one. Your own seasons are worked out month by month, "
    "so the same months can differ slightly."
)


@dataclass(frozen=True)
class Summary:
    """A column whose heading begins with "Chance" holds shares from 0 to 1."""

    title: str
    origin: str
    table: pd.DataFrame
    own_seasons: pd.DataFrame
    notes: list[str]


def summarise(place: xr.Dataset, table: pd.DataFrame) -> Summary:
    """From the place's `main_table`. One place has a row for each month; several have one row each."""
    rows = table[table.init == table.init.max()]
    names = _names(rows)
    title = "Sea surface temperature outlook"
    if names.nunique() > 1:
        rows = _coming_months(rows.assign(when=_months(rows)))
        labels = {"Place": names[rows.index], "When": rows.when}
    else:
        title += f": {names.iloc[0]}" if names.iloc[0] else ""
        labels = {"When": _months(rows)}
    headings = _TEMPERATURES | _CHANCES | _index_headings(rows)
    numbers = {heading: rows[name] for name, heading in headings.items() if name in rows}
    origin = f"Forecast from observations up to {month_name(rows.init.values[0])}"
    origin += f" ({place.attrs['product']})." if "product" in place.attrs else "."
    origin += " The data are synthetic, not the real ocean." if place.attrs.get("synthetic") else ""
    seasons, notes = own_seasons(place), _notes(place, rows, table)
    if len(seasons) and names.nunique() > 1:
        notes.insert(-1, _TWO_WAYS)
    return Summary(title, origin, pd.DataFrame(labels | numbers), seasons, notes)


def _names(rows: pd.DataFrame) -> pd.Series:
    if "target" in rows or "region" in rows:
        return rows.target if "target" in rows else rows.region
    if "lat" in rows:
        return rows.lat.combine(rows.lon, place_name)
    return pd.Series("", rows.index)


def _months(rows: pd.DataFrame) -> list[str]:
    return rows.period.tolist() if "period" in rows else [month_name(each) for each in rows.valid_time.values]


def _coming_months(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean of the next three months under the month's headings; or the first month, if that is all."""
    if "lead" not in rows:
        return rows
    if "season_mean" not in rows or COMING_SEASON not in rows.lead.values:
        return rows[rows.lead == rows.lead.min()]
    rows = rows[rows.lead == COMING_SEASON]
    season = rows[["init"]].assign(when=season_name(rows.valid_time.values[0]))
    for name in _TEMPERATURES | _CHANCES:
        if (seasonal := f"season_{name.removeprefix('sst_')}") in rows:
            season[name] = rows[seasonal]
    if "sst_normal" in season:
        season["anomaly_mean"] = season.sst_mean - season.sst_normal
    return season


def _index_headings(rows: pd.DataFrame) -> dict[str, str]:
    headings = {f"index_mean_{index}": f"{name}, °C" for index, name in INDEX_NAMES.items()}
    index = "roni" if "enso_probability_roni_neutral" in rows else "oni"
    for phase, name in PHASE_NAMES.items():
        headings[f"enso_probability_{index}_{phase}"] = f"Chance of {name} ({INDEX_NAMES[index]})"
    return headings


def _notes(place: xr.Dataset, rows: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    notes = []
    if "sst_quantile_0.05" in rows:
        notes.append("Nine times in ten, the mean temperature should fall between Low and High.")
    if "normal_start" in table:
        years = normal_name(table.loc[rows.index[0]])
        notes.append(f"Normal is the mean for the time of year over {years}.")
    if "target_basis" in place.coords and np.isin("observations", place.target_basis):
        notes.append("A place with its own thermometer may take its normal from its own years instead.")
    if "tercile_probability_above" in rows:
        notes.append("Cool and warm are the coolest and warmest third of those years. By luck each has 33%.")
    if "heatwave_probability" in rows:
        notes.append("A heatwave month is as warm as the warmest tenth of those years.")
    if "index_mean_oni" in rows or "index_mean_roni" in rows:
        notes.append("ONI and RONI are means of three months, centred on the month named.")
    if table.init.nunique() > 1:
        notes.append(f"This is the newest of the {table.init.nunique()} forecasts in this workbook.")
    return [*notes, "The sheet Forecast has every month, and the sheet About explains its columns."]
