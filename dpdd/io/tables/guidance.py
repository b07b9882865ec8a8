"""Other models' forecasts of our indices."""

import math
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.dates import is_date, read_months
from dpdd.errors import InputError
from dpdd.io.netcdf.opening import SUFFIXES
from dpdd.io.netcdf.stamps import date
from dpdd.io.tables.numbers import has_value, read_numbers, without_fill
from dpdd.io.tables.sheets import Source, find_table
from dpdd.io.tables.table import Row, Table, columns_headed, listed, plain

MOST_MODELS = 100
LONGEST_LEAD = 25  # later ones are of no use, and are dropped

_KEYS = ("model", "init", "lead")
_UNITS = re.compile(r"(anomaly)?(c|degc|degreesc|celsius|k)?(anomaly)?")  # that an index's heading may add
_OTHER_MEANINGS = {  # in a key's heading, or in the unit under it
    "lead": re.compile(r"\b(hours?|days?|weeks?|seasons?|years?)\b", re.IGNORECASE),
    "init": re.compile(r"\b(start|target|valid)\b", re.IGNORECASE),
}
_LIKE_MODEL = ("centre", "center", "system", "institution", "agency", "modelname")
_LEADS = (
    "Leads are whole months from 1, after an init that is the last observed month: "
    "a June start at lead 0.5 is init May at lead 1."
)


def read_guidance(given: Any, indices: Collection[str]) -> xr.DataArray | None:
    """(model, init, lead, climate_index), °C, NaN where there is no forecast. Members are averaged.

    From a CSV or DataFrame of model, init, lead and a column for each of the `indices`, or from NetCDF or
    xarray with climpred's dimensions.
    """
    if given is None:
        return None
    label = Path(given).name if isinstance(given, str | os.PathLike) else "the guidance"
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        given = _open(path) if path.suffix.lower() in SUFFIXES else path
    if isinstance(given, xr.Dataset | xr.DataArray):
        frame = _from_xarray(given, label).rename(columns=_meaning)
    elif isinstance(given, Path | pd.DataFrame):
        frame = _from_table(given, label, indices)
    else:
        raise InputError(f"Guidance is a path, a DataFrame or an xarray object, not {type(given).__name__}.")
    return _tidy(frame, label, indices)


def _meaning(heading: object) -> str:
    """nino34 for `Niño 3.4 (°C)`. `nino34 (sd)` is something else."""
    name = plain(heading)
    remark = plain(re.sub(r"^[^(\[]*[(\[]?", "", str(heading)))
    return name if _UNITS.fullmatch(remark) or name in _KEYS else f"{name} {remark}"


def _header(table: Table) -> Row | None:
    return next((row for row in table.rows if {"init", "lead"} <= set(map(_meaning, row.cells))), None)


def _from_table(source: Source, label: str, indices: Collection[str]) -> pd.DataFrame:
    table = find_table(source, label, _header, f"Give it the headings {', '.join(_KEYS)}, and an index.")
    header = _header(table)
    assert header
    at = _columns(table, header, indices)
    rows = table.below(header)

    def is_forecast(row: Row) -> bool:
        init, lead = row.cell(at["init"]), row.cell(at["lead"])
        is_total = row.is_total and not re.search(r"\d", init)  # a model may be called "mean"
        return not is_total and (is_date(init, numbers=True) or has_value(lead))

    _check_meanings(table, header, at, units=rows[0] if rows and not is_forecast(rows[0]) else None)
    for end in 0, -1:  # a row of units, and notes or totals
        while rows and not is_forecast(rows[end]):
            rows.pop(end)
    table.check_widths(header, rows)
    _check_other_columns(table, header, rows, at)

    columns: dict[str, Any] = {name: [row.cell(column) for row in rows] for name, column in at.items()}
    columns["init"] = read_months(columns["init"], table.label)
    for name in columns.keys() & {"lead", *indices}:
        columns[name] = read_numbers(table, rows, columns[name])
    _check_rows(table, header, rows, at, columns)
    return pd.DataFrame(columns)


def _columns(table: Table, header: Row, indices: Collection[str]) -> dict[str, int]:
    """The column of each key and index that the header has."""
    names = list(map(_meaning, header.cells))
    known = [name for name in (*_KEYS, "member", *indices) if name in names]
    if not set(known) & set(indices):
        raise table.error(
            header, f"none of the headings {listed(header.cells)} is an index. Use {', '.join(indices)}."
        )
    for name in known:
        if names.count(name) > 1:
            alike = [heading for heading in header.cells if _meaning(heading) == name]
            raise table.error(header, f"the columns {listed(alike)} could each be {name}. Keep one.")
    return {name: names.index(name) for name in known}


def _check_meanings(table: Table, header: Row, at: dict[str, int], units: Row | None) -> None:
    """Refuse columns that are said to hold something else, such as leads in days."""
    for name, column in at.items():
        unit = units.cell(column) if units else ""
        said = f"{header.cell(column)} {unit}".strip()
        if name in _OTHER_MEANINGS and _OTHER_MEANINGS[name].search(said):
            raise table.error(header, f"it has the column {said!r}. {_LEADS}")
        if name not in (*_KEYS, "member") and not _UNITS.fullmatch(plain(unit.strip("()[]"))):
            raise table.error(header, f"it has the column {said!r}. Give anomalies in °C.")


def _check_other_columns(table: Table, header: Row, rows: list[Row], at: dict[str, int]) -> None:
    """Refuse a column that would be ignored, but seems to name the models or to hold an index's decimals."""
    for column in () if "model" in at else columns_headed(header, _LIKE_MODEL):
        if len({row.cell(column) for row in rows}) > 1:
            raise table.error(
                header, f"its headings are {listed(header.cells)}. Put the models in a column headed `model`."
            )
    last = max(at.values())
    pairs = [f"{row.cell(last)},{row.cell(last + 1)}" for row in rows]
    may_be_split = table.separator == "," and _meaning(header.cell(last)) not in (*_KEYS, "member")
    if may_be_split and rows and all(re.fullmatch(r"-?\d+,\d+", pair) for pair in pairs):
        raise table.error(rows[0], "its commas seem to mark decimals too. Quote the numbers, or use ;.")


def _check_rows(
    table: Table, header: Row, rows: list[Row], at: dict[str, int], columns: dict[str, Any]
) -> None:
    seen: dict[tuple, Row] = {}
    for row, init, lead in zip(rows, columns["init"], columns["lead"], strict=True):
        if np.isnat(init) or not 1700 <= init.item().year < 2200:
            raise table.error(row, f"{row.cell(at['init'])[:40]!r} is not a month. Write it as YYYY-MM.")
        if "model" in at and not row.cell(at["model"]):
            raise table.error(row, "it names no model.")
        if not math.isfinite(lead) or lead < 1 or lead % 1:
            raise table.error(row, f"{row.cell(at['lead'])!r} is not a lead. {_LEADS}")
        owner = [row.cell(at[name]) for name in ("model", "member") if name in at]
        earlier = seen.setdefault((init, lead, *owner), row)
        if earlier.cells != row.cells:
            raise table.error(
                row,
                f"line {earlier.line} has the same model, init and lead. Its headings are "
                f"{listed(header.cells)}: tell such rows apart by a column headed `model` or `member`.",
            )


def _open(path: Path) -> xr.Dataset:
    try:
        return xr.load_dataset(path, decode_times=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path.name} as NetCDF: {getattr(error, 'strerror', None) or 'it is damaged'}."
        ) from None


def _from_xarray(given: xr.Dataset | xr.DataArray, label: str) -> pd.DataFrame:
    dataset = given.to_dataset(name=given.name or "unnamed") if isinstance(given, xr.DataArray) else given
    if not {"init", "lead"} <= set(dataset.coords) or set(dataset.dims) - {*_KEYS, "member", "climate_index"}:
        raise InputError(
            f"{label} has the dimensions {tuple(dataset.dims)}. Give init, lead and any model or member."
        )
    unit = str(dataset.lead.attrs.get("units", "months"))
    if not unit.lower().startswith("month") or dataset.lead.dtype.kind == "m":
        raise InputError(f"The leads of {label} are not in months. {_LEADS}")
    if "climate_index" in dataset.dims:
        dataset = dataset.get("index_mean", next(iter(dataset.values()))).to_dataset("climate_index")
    dataset = dataset.expand_dims([dim for dim in ("init", "lead") if dim not in dataset.dims])
    dataset = dataset.assign_coords(
        init=date(dataset.init.variable, None, None).months.astype("datetime64[ns]")
    )
    return (dataset.mean("member") if "member" in dataset.dims else dataset).to_dataframe().reset_index()


def _tidy(frame: pd.DataFrame, label: str, indices: Collection[str]) -> xr.DataArray:
    held = [name for name in indices if name in frame]
    if not held or not {"init", "lead"} <= set(frame) or frame.empty:
        raise InputError(f"{label} needs init, lead, and forecasts of one of {', '.join(indices)}.")
    leads = pd.to_numeric(frame["lead"], errors="coerce")
    is_lead = (leads >= 1) & (leads % 1 == 0)
    if not is_lead.all():
        raise InputError(f"{label} has a lead of {frame['lead'][~is_lead].iloc[0]}. {_LEADS}")
    leads = leads.clip(upper=LONGEST_LEAD + 1)
    if leads.min() > LONGEST_LEAD:
        raise InputError(f"{label} has no lead up to {LONGEST_LEAD}. {_LEADS}")
    models = _one_spelling(frame["model"]) if "model" in frame else label
    values = {
        name: without_fill(pd.to_numeric(frame[name], errors="coerce").to_numpy(float)) for name in held
    }
    if all(np.isnan(each).all() for each in values.values()):
        raise InputError(f"{label} has no value under {listed(held)}. Fill in its forecasts.")
    tidy = pd.DataFrame(
        {"init": frame["init"].astype("datetime64[ns]"), "lead": leads.astype(int), "model": models, **values}
    )
    if (count := tidy["model"].nunique()) > MOST_MODELS:
        raise InputError(
            f"{label} has {count} models, past the limit of {MOST_MODELS}. Put members in a column `member`."
        )
    useful = tidy[tidy["lead"] <= LONGEST_LEAD]
    means = useful.groupby(list(_KEYS)).mean().to_xarray().to_dataarray("climate_index")
    means = means.assign_coords(model=means.model.values.astype(str))
    return means.transpose(*_KEYS, ...).assign_attrs(source=label)


def _one_spelling(models: pd.Series) -> pd.Series:
    """Names that differ only in case, width or a last full stop take their commonest form."""
    names = models.map({name: " ".join(str(name).split()) for name in models.unique()})
    keys = names.str.normalize("NFKC").str.casefold().str.rstrip(".")
    return names.groupby(keys.values).transform(lambda alike: alike.value_counts().index[0])
