"""Monthly series from outside the SST: files, URLs, and pandas or xarray objects."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.dates import read_months
from dpdd.errors import InputError
from dpdd.io.addresses import is_url, public_address
from dpdd.io.config import Config
from dpdd.io.download.fetch import fetch_side_file
from dpdd.io.tables.numbers import without_fill
from dpdd.io.tables.series import read_monthly
from dpdd.io.tables.sheets import split_choice

logger = logging.getLogger(__name__)

MOST_PREDICTORS = 20


@dataclass(frozen=True, eq=False)
class Predictor:
    """A series with ascending months and finite values. One that could not be fetched has none."""

    name: str
    months: np.ndarray
    values: np.ndarray
    note: str = ""  # what went wrong in fetching it


def read_predictors(given: Any, config: Config | None = None) -> tuple[Predictor, ...]:
    """From a path or URL, with `#column` to pick one; a pandas or xarray object; or several."""
    predictors = list(_read(given, config))
    if len(predictors) > MOST_PREDICTORS:
        raise InputError(
            f"{len(predictors)} predictors are past the limit of {MOST_PREDICTORS}. Use FILE#column."
        )
    seen: Counter[str] = Counter()
    for at, each in enumerate(predictors):
        seen[each.name] += 1
        if seen[each.name] > 1:
            predictors[at] = replace(each, name=f"{each.name} ({seen[each.name]})")
    return tuple(predictors)


def _read(given: Any, config: Config | None) -> Iterator[Predictor]:
    if isinstance(given, str | os.PathLike):
        yield from _from_text(os.fspath(given), config)
    elif isinstance(given, xr.DataArray | xr.Dataset):
        arrays = [given] if isinstance(given, xr.DataArray) else list(given.data_vars.values())
        for array in (each.squeeze() for each in arrays):
            if array.ndim != 1:
                raise InputError(
                    f"The predictor {array.name} has the dimensions {array.dims}. Give a series in time."
                )
            yield _from_series(array.to_series())
    elif isinstance(given, pd.DataFrame):
        series = read_monthly(given, "the table of predictors")
        yield from (Predictor(name, *each) for name, each in series.items())
    elif isinstance(given, pd.Series):
        yield _from_series(given)
    elif isinstance(given, Mapping):
        for name, each in given.items():
            yield from (replace(one, name=str(name)) for one in _read(each, config))
    elif isinstance(given, Iterable) and not isinstance(given, np.ndarray):
        for each in given:
            yield from _read(each, config)
    elif given is not None:
        raise InputError(
            f"A predictor is a path, a URL, or a pandas or xarray series, not {type(given).__name__}."
        )


def _from_series(series: pd.Series) -> Predictor:
    name = " ".join(str(series.name or "predictor").split())
    months = read_months([str(stamp) for stamp in series.index], f"the predictor {name}")
    if np.isnat(months).any() or not series.size:
        raise InputError(f"The predictor {name} needs an index of dates.")
    if len(set(months)) < len(months):
        raise InputError(
            f"The predictor {name} has several values in a month. Average it with .resample('MS').mean()."
        )
    values = without_fill(pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan))
    order = np.argsort(months)
    order = order[np.isfinite(values[order])]
    return Predictor(name, months[order], values[order])


def _from_text(text: str, config: Config | None) -> Iterator[Predictor]:
    place, column = split_choice(text)
    label = public_address(place) if is_url(place) else Path(place).name
    path, note = Path(place).expanduser(), ""
    if is_url(place):
        cached, note = fetch_side_file(place, lambda aside: read_monthly(aside, label), config or Config())
        if note:
            logger.warning("%s", note)
        if cached is None:
            yield Predictor(label, np.array([], "datetime64[M]"), np.array([]), note)
            return
        path = cached
    series = read_monthly(path, label)
    chosen = [name for name in series if column is None or name.casefold() == column.casefold()]
    if not chosen:
        raise InputError(f"{label} has no column {column!r} of numbers. Choose from {', '.join(series)}.")
    stem = label.rstrip("/").rpartition("/")[2]
    for name in chosen:
        yield Predictor(stem if len(series) == 1 else f"{stem}#{name}", *series[name], note)
