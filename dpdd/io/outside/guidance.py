"""Other models' forecasts of our indices."""

import math
import os
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.errors import InputError
from dpdd.io.outside.dates import read_months
from dpdd.io.outside.layouts import value_of, without_fill
from dpdd.io.outside.tables import Row, Table, read_rows
from dpdd.io.read.netcdf import SUFFIXES
from dpdd.io.read.stamps import date

MOST_MODELS = 100
LONGEST_LEAD = 25  # later ones are of no use, and are dropped

_KEYS = ("model", "init", "lead")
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
        frame = (
            _from_xarray(_open(path), label)
            if path.suffix.lower() in SUFFIXES
            else _from_table(read_rows(path), indices)
        )
    elif isinstance(given, xr.Dataset | xr.DataArray):
        frame = _from_xarray(given, label)
    elif isinstance(given, pd.DataFrame):
        frame = given.reset_index() if any(given.index.names) else given
    else:
        raise InputError(f"Guidance is a path, a DataFrame or an xarray object, not {type(given).__name__}.")
    return _tidy(frame.rename(columns=_plain), label, indices)


def _plain(name: object) -> str:
    """nino34 from Niño 3.4."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", re.sub(r"[(\[].*", "", str(name))).lower())


def _from_table(table: Table, indices: Collection[str]) -> pd.DataFrame:
    heading = table.header(lambda row: {"init", "lead"} <= set(map(_plain, row.cells)))
    if heading is None:
        raise table.error(
            table.rows[0] if table.rows else Row(1, []),
            f"no heading of {', '.join(_KEYS)} and indices follows.",
        )
    names = list(map(_plain, heading.cells))
    if not set(names) & set(indices):
        raise table.error(heading, f"no column is an index. Name them {', '.join(indices)}.")
    rows = table.below(heading)
    at_init, at_lead = names.index("init"), names.index("lead")

    def is_forecast(row: Row) -> bool:
        init, lead = ("".join(row.cells[at : at + 1]) for at in (at_init, at_lead))
        # A model may be called "mean", but then it has an init.
        is_total = row.is_total() and not re.search(r"\d", init)
        return not is_total and bool(re.match(r"\w", init) or lead.isdigit())

    for end in 0, -1:  # a row of units, and notes or totals
        while rows and not is_forecast(rows[end]):
            rows.pop(end)
    for row in (row for row in rows if row.overflows(heading)):
        raise table.error(row, "it has more fields than the heading.")
    cells = {
        name: [row.cells[at] if at < len(row.cells) else "" for row in rows] for at, name in enumerate(names)
    }
    columns: dict[str, Any] = {name: cells[name] for name in ("model", "member") if name in cells}
    columns["init"] = read_months(cells["init"], table.label)
    for name in (name for name in names if name in ("lead", *indices)):
        columns[name] = [value_of(table, row, cell) for row, cell in zip(rows, cells[name], strict=True)]
    seen: dict[tuple, int] = {}
    for at, (row, init, lead) in enumerate(zip(rows, columns["init"], columns["lead"], strict=True)):
        if init is None:
            raise table.error(row, f"{cells['init'][at][:40]!r} is not a month. Write it as YYYY-MM.")
        if "model" in cells and not cells["model"][at]:
            raise table.error(row, "it names no model.")
        if math.isnan(lead) or lead < 1 or lead % 1:
            raise table.error(row, f"{cells['lead'][at]!r} is not a lead. {_LEADS}")
        earlier = seen.setdefault(
            (init, lead, *(cells[name][at] for name in ("model", "member") if name in cells)), at
        )
        if rows[earlier].cells != row.cells:
            raise table.error(
                row, f"line {rows[earlier].line} has the same model, init and lead. Add a column `member`."
            )
    return pd.DataFrame(columns)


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
    if (
        not str(dataset.lead.attrs.get("units", "months")).lower().startswith("month")
        or dataset.lead.dtype.kind == "m"
    ):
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
    inits, leads = (
        read_months(list(map(str, frame["init"])), label),
        pd.to_numeric(frame["lead"], errors="coerce"),
    )
    if None in inits:
        raise InputError(
            f"{label} has an init that is not a month: {frame['init'].iloc[inits.index(None)]!r}."
        )
    if not ((leads >= 1) & (leads % 1 == 0)).all():
        raise InputError(
            f"{label} has a lead of {frame['lead'][~((leads >= 1) & (leads % 1 == 0))].iloc[0]}. {_LEADS}"
        )
    if leads.min() > LONGEST_LEAD:
        raise InputError(f"{label} has no lead up to {LONGEST_LEAD}. {_LEADS}")
    models = _one_spelling(frame["model"]) if "model" in frame else label
    values = {
        name: without_fill(pd.to_numeric(frame[name], errors="coerce").to_numpy(float)) for name in held
    }
    tidy = pd.DataFrame(
        {"init": np.array(inits, "datetime64[ns]"), "lead": leads.astype(int), "model": models, **values}
    )
    if (count := tidy["model"].nunique()) > MOST_MODELS:
        raise InputError(
            f"{label} has {count} models, past the limit of {MOST_MODELS}. Put members in a column `member`."
        )
    means = (
        tidy[tidy["lead"] <= LONGEST_LEAD]
        .groupby(list(_KEYS))
        .mean()
        .to_xarray()
        .to_dataarray("climate_index")
    )
    return (
        means.transpose(*_KEYS, ...)
        .assign_coords(model=means.model.values.astype(str))
        .assign_attrs(source=label)
    )


def _one_spelling(models: pd.Series) -> pd.Series:
    """Names that differ only in case, width or a last full stop take their commonest form."""
    names = models.map({name: " ".join(str(name).split()) for name in models.unique()})
    keys = names.str.normalize("NFKC").str.casefold().str.rstrip(".")
    return names.groupby(keys.values).transform(lambda alike: alike.value_counts().index[0])
