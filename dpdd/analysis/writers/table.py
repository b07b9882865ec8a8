"""A forecast of places as tables. CSV, workbooks and GeoPackage share their rows and headings."""

import itertools
import re
from collections.abc import Collection, Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.months import MONTH, as_months
from dpdd.errors import InputError
from dpdd.io.files import for_the_user
from dpdd.sst.variables import VARIABLES

_DRIVER_DIMS = ("driver", "index_driver")
_COLUMN_DIMS = (
    "quantile_level",
    "tercile",
    "tercile_edge",
    "dhw_level",
    *_DRIVER_DIMS,
)  # spread over columns
_INDEX_DIMS = ("climate_index", "enso_index", "phase", "threshold")  # too, where there are only indices
_LONG_DIMS = ("member", "draw", "anomaly")  # too many columns for the main table
_LABELS = (
    *("init", "lead", "valid_time", "season", "period", "region", "lat", "lon", "distance"),
    *("target_cell_lat", "target_cell_lon", "target_distance", "normal_start", "normal_end"),
)
_GEOMETRY = ("target_shape", "target_lat", "target_lon", "target_cells")
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(place: xr.Dataset, path: Path) -> Path:
    """The `main_table`, with its text made safe for a spreadsheet to open."""
    table = main_table(place).rename(columns=as_text)
    if "region" in table:
        table["region"] = table.region.str.replace("°", "")
    is_ascii = all(map(str.isascii, table.columns))
    for heading in table.select_dtypes(exclude=["number", "datetime", "bool"]):
        table[heading] = table[heading].map(as_text, na_action="ignore")
        is_ascii &= all(map(str.isascii, table[heading].dropna()))
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # else Excel misreads it
    with for_the_user(path) as aside:
        table.to_csv(aside, index=False, float_format="%.6g", encoding=encoding, errors="replace")
    return path


def as_text(value: object) -> str:
    """On one line, and with a quote before what a spreadsheet would run as a formula."""
    text = re.sub(r"[^\S ]+", " ", str(value)).strip()
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def main_table(place: xr.Dataset) -> pd.DataFrame:
    """A row for each place, init and lead. Temperatures are in °C, and probabilities from 0 to 1."""
    if any({"lat", "lon"} & set(values.dims) for values in place.data_vars.values()):
        raise InputError(
            "A table is of places, not of a grid. Give a point or a box or a target, or export to a .nc file."
        )
    place = place.drop_dims(["lat", "lon"], errors="ignore")
    rows = _rows(place)
    of_targets = [str(name) for name in place.coords if str(name).startswith("target_")]
    columns = _label_columns(place, list(_LABELS), rows)
    lasting: dict[str, Any] = {}  # what a target has for all leads comes last
    for values in place[main_variables(place)].compute().data_vars.values():
        group = columns if {"lead", "period"} & set(values.coords) else lasting
        for heading, column in split_by_label(values, set(values.dims) - set(rows)):
            group[heading] = _flat(column, rows)
    columns["temperature_units"] = "degC"
    columns |= {name: place.attrs[name] for name in ("product", "source") if name in place.attrs}
    columns |= _label_columns(place, [name for name in of_targets if name not in _GEOMETRY], rows)
    return pd.DataFrame(columns | lasting)


def main_variables(place: xr.Dataset) -> list[Hashable]:
    """The variables of the `main_table`, in the order of its columns."""
    dims = {*_rows(place), *_COLUMN_DIMS, *(_INDEX_DIMS if holds_only_indices(place) else ())}
    # Of what has no lead, only a target's is wanted, such as its own threshold.
    names = [
        name
        for name, values in place.data_vars.items()
        if {"lead", "period", "target"} & set(values.coords) and set(values.dims) <= dims
    ]
    order: dict[Hashable, int] = {name: position for position, name in enumerate(VARIABLES)}
    return sorted(names, key=lambda name: (place[name].ndim, order.get(name, len(order))))


def side_variables(place: xr.Dataset) -> list[Hashable]:
    """The place's variables that do not fit the `main_table`: draws, days, densities and observed months."""
    main = main_variables(place)
    return [
        name
        for name, values in place.data_vars.items()
        if name not in main
        and not str(name).startswith("target_")  # which a point still carries
        and not set(values.dims) <= set(_rows(place))
        and (holds_only_indices(place) or not set(values.dims) & set(_INDEX_DIMS))
    ]


def side_table(place: xr.Dataset, name: Hashable) -> pd.DataFrame:
    """One variable, with a column for each draw, bin or quantile, and a row for all else that has values."""
    values = place[name].compute()
    if "lag" in values.dims:
        months = xr.apply_ufunc(lambda init, lag: as_months(init) + lag * MONTH, values.init, values.lag)
        values = values.assign_coords(month=months)
    across = {dim for dim in values.dims if dim in (*_LONG_DIMS, *_COLUMN_DIMS)}
    down = sorted((dim for dim in values.dims if dim not in across), key=lambda dim: dim != "target")
    rows = {dim: values.sizes[dim] for dim in down}
    dates = [str(each) for each in values.coords if values[each].dtype.kind == "M"]
    labels = ["region", "lat", "lon", "init", *(str(dim) for dim in down if dim != "target"), *dates]
    columns = _label_columns(values, labels, rows)
    numbers = {heading: _flat(column, rows) for heading, column in split_by_label(values, across)}
    return pd.DataFrame(columns | numbers).dropna(how="all", subset=list(numbers))


def holds_only_indices(place: xr.Dataset) -> bool:
    return all(set(values.dims) & set(_INDEX_DIMS) for values in place.data_vars.values())


def split_by_label(values: xr.DataArray, dims: Collection[Hashable]) -> Iterator[tuple[str, xr.DataArray]]:
    """Each slice along `dims`, with a name such as `sst_quantile_0.05` or `index_part_dmi_enso`."""
    ordered = sorted((dim for dim in values.dims if dim in dims), key=_DRIVER_DIMS.__contains__)
    for labels in itertools.product(*(values[dim].values.tolist() for dim in ordered)):
        yield labelled_name(values.name, *labels), values.sel(dict(zip(ordered, labels, strict=True)))


def labelled_name(*parts: object) -> str:
    return "_".join(f"{part:.2f}" if isinstance(part, float) else str(part) for part in parts)


def _rows(place: xr.Dataset) -> dict[Hashable, int]:
    by_place = ["place"] if "place" in place.dims else ["target"] if "region" in place.coords else []
    times = place.valid_time if "valid_time" in place.coords else place.init
    return {dim: place.sizes[dim] for dim in (*by_place, *times.dims) if dim in place.dims}


def _label_columns(
    place: xr.Dataset | xr.DataArray, names: list[str], rows: dict[Hashable, int]
) -> dict[str, Any]:
    """Those of the named coordinates that run along the rows. A target's name is headed `target`."""
    columns = {}
    for name in names:
        if name in place.coords and set(place[name].dims) <= set(rows):
            heading = "target" if name == "region" and "target" in place.coords else name
            columns[heading] = _flat(place[name], rows)
    return columns


def _flat(values: xr.DataArray, rows: dict[Hashable, int]) -> np.ndarray:
    flat = values.variable.set_dims(rows).values.ravel()
    return flat.astype(object) if flat.dtype.kind == "T" else flat
