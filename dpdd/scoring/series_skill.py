"""Carry the scores of targets and indices into a forecast."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from dpdd.earth.months import as_months, calendar_month, with_neighbours
from dpdd.scoring.bootstrap import FEWEST_INITS
from dpdd.scoring.cases import FORECAST
from dpdd.scoring.rules.rule import ratio
from dpdd.sst.models import BASELINES

logger = logging.getLogger(__name__)

GRID = "grid"

Figure = tuple[str, str, str, xr.DataArray]
"""A name, its meaning, its units and its values."""


class TargetMeaning(NamedTuple):
    """What a target's name stands for. Forecasts and scores go together only where this is the same."""

    shape: str
    basis: str


def target_meanings(dataset: xr.Dataset) -> dict[str, TargetMeaning]:
    """By name, in forecasts or in scores."""
    names = dataset.coords.get("target_name", dataset.target)  # the first, as exported to NetCDF
    labels = np.broadcast_arrays(
        np.atleast_1d(names), dataset.target_shape, dataset.coords.get("target_basis", GRID)
    )
    return {
        str(name): TargetMeaning(str(shape), str(basis)) for name, shape, basis in zip(*labels, strict=True)
    }


def series_skill(forecast: xr.Dataset, scores: xr.Dataset, attrs: dict) -> dict[str, xr.Variable]:
    """`target_skill`, `index_skill` and their like, (init, lead, series), with the map's `attrs`.

    They are NaN for what was not scored, and for a target whose name stood for another place in the hindcast.
    """
    inits, variables = as_months(np.atleast_1d(forecast.init)), {}
    for subject, dim in ("target", "target"), ("index", "climate_index"):
        if dim not in forecast.coords or f"{subject}_crps" not in scores:
            continue
        names = np.atleast_1d(forecast[dim]).tolist()
        if dim == "target" and "target_shape" in forecast.coords:
            scored, meanings = target_meanings(scores), target_meanings(forecast)
            is_scored = np.array([scored.get(name) == meaning for name, meaning in meanings.items()])
            if not is_scored.all():
                logger.warning(
                    "The scores lack %d of the targets, such as %r. Hindcast with the same --targets "
                    "and --observations.",
                    (~is_scored).sum(),
                    names[is_scored.argmin()],
                )
        else:
            is_scored = np.ones(len(names), bool)
        figures = list(_figures(scores, subject, inits))
        if dim == "target" and (scores.coords.get("target_basis", xr.DataArray(GRID)) != GRID).any():
            figures = list(_with_counts(figures, scores))
        for name, meaning, units, values in figures:
            values = (
                values.reset_coords(drop=True)
                .reindex({"lead": np.atleast_1d(forecast.lead), dim: names})
                .transpose(..., "lead", dim)
            )
            variables[f"{subject}_{name}"] = xr.Variable(
                ("init", "lead", dim),
                np.where(is_scored, values, np.full((len(inits), 1, 1), np.nan)).astype(np.float32),
                {key: value for key, value in attrs.items() if key != "comment" or name == "skill"}
                | {"long_name": f"hindcast {meaning}", "units": units},
                {"chunks": (1, *values.shape[-2:])},
            )
    return variables


def _with_counts(figures: list[Figure], scores: xr.Dataset) -> Iterator[Figure]:
    """A station may have been scored on far fewer inits than the rest, or on too few to speak of."""
    counts = scores.target_crps_by_init.sel(model=FORECAST, drop=True).count("init")
    is_enough = (counts >= FEWEST_INITS) | (scores.target_basis == GRID)
    for name, meaning, units, values in figures:
        yield name, meaning, units, values.where(is_enough)
    yield "scored_inits", "inits on which the target was scored", "1", counts


def _figures(scores: xr.Dataset, subject: str, inits: np.ndarray) -> Iterator[Figure]:
    by_month = scores[f"{subject}_crps_by_month"].transpose("model", "start_month", ...)
    own, trend = (with_neighbours(by_month.sel(model=each).fillna(0).values) for each in (FORECAST, "trend"))
    in_season = by_month.sel(model=FORECAST).copy(data=1 - ratio(own, trend))
    yield (
        "skill",
        "CRPS skill over trend climatology",
        "1",
        in_season.sel(start_month=calendar_month(inits) + 1),
    )
    for baseline in "trend", "damped":
        meaning = f"CRPS skill over {BASELINES[baseline].title}, from all seasons"
        for end, words in (
            ("", ""),
            ("_low", ": low end of 95% interval"),
            ("_high", ": high end of 95% interval"),
        ):
            values = scores[f"{subject}_crps_skill{end}"].sel(baseline=baseline)
            yield f"skill_over_{baseline}{end}", meaning + words, "1", values
    yield (
        "coverage",
        "share inside the 90% interval",
        "1",
        scores[f"{subject}_coverage_90"].sel(model=FORECAST),
    )
    if f"{subject}_rmse" in scores:
        yield "rmse", "root mean square error", "K", scores[f"{subject}_rmse"].sel(model=FORECAST)
