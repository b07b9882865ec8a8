"""Targets' own temperatures: files, URLs, and pandas or xarray objects."""

import logging
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.compute.processes import map_in_processes
from dpdd.earth.dates import is_utc, months_meant, read_dates
from dpdd.errors import InputError
from dpdd.io.addresses import is_url, public_address
from dpdd.io.config import Config
from dpdd.io.download.fetch import fetch_side_file
from dpdd.io.tables.column import Column
from dpdd.io.tables.dated_rows import NAME_HEADINGS
from dpdd.io.tables.series import read_columns
from dpdd.io.tables.sheets import Source, split_choice
from dpdd.io.tables.table import listed, plain
from dpdd.io.tables.thermometers import in_celsius, is_monthly_spike, is_spike, is_zero_fill, means_by

logger = logging.getLogger(__name__)

_TEMPERATURE = re.compile(
    r"(t|sst|wtmp|(sea|water|seawater|seasurface)?temp(erature|eratura|eratur)?)"
    r"((deg|degrees?)?[cfk]|celsius|fahrenheit|kelvin)?"
)
_NO_TEMPERATURE = {
    *NAME_HEADINGS,
    *("hour", "hh", "hr", "minute", "min", "second", "ss", "doy", "id", "depth", "flag", "qc", "battery"),
    *("lat", "latitude", "lon", "longitude", "salinity", "sal", "psal"),
}
_MOST_SENSORS = 20  # more labels than this are row numbers, or the depths of one sensor on the tide
_MOST_OVERLAP = 0.05  # share of the readings, as when one logger takes over from another
_MONTHLY_SHARE = 0.9  # of its readings are alone in their months, in a record of monthly means
_FEWEST_LEADING_MONTHS = 12


@dataclass(frozen=True, eq=False)
class Observations:
    """A target's daily or monthly means, °C, at ascending times. Those that could not be had are empty."""

    name: str  # the target's; empty for a whole table that could not be had
    times: np.ndarray = field(default_factory=lambda: np.array([], "datetime64[D]"))  # days, or months
    sst: np.ndarray = field(default_factory=lambda: np.array([]))
    note: str = ""  # what went wrong in getting them
    earlier: "Observations | None" = None  # the monthly means with which a daily record begins

    @property
    def is_monthly(self) -> bool:
        return self.times.dtype == "datetime64[M]"

    def named(self, name: str) -> "Observations":
        return replace(self, name=name)


def read_observations(
    given: Any, config: Config | None = None, *, tolerant: bool = False
) -> tuple[Observations, ...]:
    """From NAME=FILE_OR_URL[#column]; a table of name, date and temperature; a list of those; or a mapping
    from names to files, URLs, or pandas or xarray objects.

    With `tolerant`, a file that cannot be used gives empty observations with a note, as a URL always does.
    """

    def read(entry: tuple[str, Any]) -> list[Observations]:
        name, source = entry
        try:
            return _read(name, source, config)
        except InputError as error:
            if not tolerant:
                raise
            return [Observations(name, note=f"{error} Going on without it.")]

    with map_in_processes(read, list(observation_sources(given))) as parts:
        found = [each for part in parts for each in part]
    for note in dict.fromkeys(each.note for each in found if each.note):
        logger.warning("%s", note)
    return tuple(found)


def plain_name(name: str) -> str:
    """As targets' names are compared."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def observation_sources(given: Any) -> Iterator[tuple[str, Any]]:
    """Each source with its target's name, which is empty if the source is to say."""
    if isinstance(given, Mapping):
        yield from ((str(name), source) for name, source in given.items())
    elif isinstance(given, str) and "=" in given and not is_url(given.partition("=")[0]):
        name, _, source = given.partition("=")
        is_one_path = not is_url(source.strip()) and Path(split_choice(given)[0]).expanduser().is_file()
        yield ("", given) if is_one_path else (name.strip(), source.strip())
    elif isinstance(given, pd.Series | xr.DataArray):
        raise InputError("Say whose observations these are, as in observations={'My site': series}.")
    elif isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame):
        for each in given:
            yield from observation_sources(each)
    elif given is not None:
        yield "", given


def _read(name: str, source: Any, config: Config | None) -> list[Observations]:
    label = f"the observations of {name!r}" if name else "the table of observations"
    if isinstance(source, xr.DataArray) and source.squeeze().ndim == 1:
        series = source.squeeze().to_series()
        series.attrs = source.attrs
        source = series
    if isinstance(source, pd.Series):
        return [_screened(name, _as_column(source, label), label)]
    if isinstance(source, pd.DataFrame):
        return _from_table(name, source, None, label)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Cannot use {label}. Give a path, a URL, a table, or a series in time.")
    place, heading = split_choice(os.fspath(source))
    if not is_url(place):
        return _from_table(name, Path(place).expanduser(), heading, Path(place).name)
    read = partial(_from_table, name, heading=heading, label=public_address(place))
    cached, note = fetch_side_file(place, read, config or Config())
    return [replace(each, note=note) for each in (read(cached) if cached else [Observations(name)])]


def _from_table(name: str, source: Source, heading: str | None, label: str) -> list[Observations]:
    columns = read_columns(source, label, partial(_choose, heading, label))
    if len(columns) > 1:
        raise InputError(
            f"In {label}, any of {listed([each.heading for each in columns])} could be the temperature. "
            f"Choose one, as in FILE#{columns[0].heading}."
        )
    (column,) = columns
    _check_one_sensor(column, label)
    if column.names is None:
        if not name:
            raise InputError(f"Say whose observations {label} holds: give NAME=FILE, or a column `name`.")
        return [_screened(name, column, label)]
    rows = pd.Series(column.lines).groupby(column.names, sort=False).indices
    if name and len(rows) == 1:
        return [_screened(name, column, label)]
    found = []
    for owner, own in rows.items():
        if not owner:
            raise InputError(f"Cannot use {label}, line {column.lines[own[0]]}: it has no name. Fill it in.")
        if not name or plain_name(owner) == plain_name(name):
            part = replace(column, times=column.times[own], values=column.values[own])
            found.append(_screened(name or str(owner), part, f"{owner!r} in {label}"))
    if not found:
        raise InputError(f"{label} has no rows for {name!r}. Its names are {listed(list(map(str, rows)))}.")
    return found


def _choose(wanted: str | None, label: str, headings: list[str]) -> list[str]:
    """The column that is asked for; else those headed as temperatures; else all that could be."""
    if wanted is None:
        known = [each for each in headings if _TEMPERATURE.fullmatch(plain(each))]
        return known or [each for each in headings if plain(each) not in _NO_TEMPERATURE]
    exact = [each for each in headings if plain_name(each) == plain_name(wanted)]
    if chosen := exact or [each for each in headings if plain(each) == plain(wanted)]:
        return chosen
    raise InputError(f"{label} has no column {wanted!r}. Choose from {listed(headings)}.")


def _check_one_sensor(column: Column, label: str) -> None:
    """Rows for several depths, places or quantities must not be averaged."""
    for heading, sensors in column.sensors.items():
        rows = pd.DataFrame({"name": column.names, "time": column.times, "sensor": sensors})
        rows = rows[(sensors != "") & np.isfinite(column.values)].drop_duplicates()
        shared = rows.sensor[rows.duplicated(["name", "time"], keep=False)]
        if len(shared) > _MOST_OVERLAP * len(rows) and shared.nunique() <= _MOST_SENSORS:
            raise InputError(
                f"{label} has several series at one time: its column {heading!r} holds "
                f"{listed(list(shared.unique()))}. Keep the rows of one."
            )


def _as_column(series: pd.Series, label: str) -> Column:
    index = series.index.to_timestamp() if isinstance(series.index, pd.PeriodIndex) else series.index
    if isinstance(index, pd.DatetimeIndex):
        times, stamps = index.tz_localize(None).to_numpy("datetime64[s]"), list(map(str, index[:3]))
    else:
        stamps = list(map(str, index))
        times = read_dates(stamps, label) if stamps else np.array([], "datetime64[s]")
    if np.isnat(times).any():
        raise InputError(f"Cannot use {label}: the series needs an index of dates, with none missing.")
    values = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    unit = str(series.attrs.get("units", ""))
    return Column(str(series.name or ""), times, values, np.arange(len(values)), unit, is_utc(stamps))


def _screened(name: str, column: Column, label: str) -> Observations:
    sst = in_celsius(column.values, column.heading, column.unit, label)
    order = np.argsort(column.times, kind="stable")
    order = order[np.isfinite(sst[order])]
    order = order[~is_zero_fill(sst[order])]
    if not order.size:
        raise InputError(f"There is no temperature of sea water in {label}. Check the column and its unit.")
    times, sst = column.times[order], sst[order]
    days, _ = means_by("D", times, sst)
    if len(means_by("M", times, sst)[0]) > _MONTHLY_SHARE * len(days):
        return _monthly(name, months_meant(times, column.in_utc, label), sst)
    earlier = None
    if (count := _leading_months(times)) >= _FEWEST_LEADING_MONTHS:
        earlier = _monthly(name, months_meant(times[:count], column.in_utc, label), sst[:count])
        times, sst, days = times[count:], sst[count:], days[count:]
    if len(days) < len(times):
        is_sound = ~is_spike(times, sst)
        times, sst = times[is_sound], sst[is_sound]
    times, sst = means_by("D", times, sst)
    is_sound = ~is_spike(times, sst)
    return Observations(name, times[is_sound], sst[is_sound], earlier=earlier)


def _monthly(name: str, months: np.ndarray, sst: np.ndarray) -> Observations:
    months, sst = means_by("M", months, sst)
    is_sound = ~is_monthly_spike(months, sst)
    return Observations(name, months[is_sound], sst[is_sound])


def _leading_months(times: np.ndarray) -> int:
    """How many of the first readings are alone in their months, as before a logger was put in."""
    months = times.astype("datetime64[M]")
    return int(np.argmax(months[1:] == months[:-1]))
