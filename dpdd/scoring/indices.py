"""Verify the climate indices and the odds of ENSO's phases."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from dpdd.io.stores.upgrade import RONI_BY_ONE_FACTOR
from dpdd.scoring.batches import Batch
from dpdd.scoring.cases import FORECAST, Cases, Entry
from dpdd.scoring.regions import Places
from dpdd.sst.distributions import Distribution
from dpdd.sst.models.model import Prediction
from dpdd.sst.prepare.indices import PHASES, Definition, Indices, phase_odds

_DISTRIBUTION = ("index_mean", "index_quantile")


def index_variables(forecast: xr.Dataset) -> list[str]:
    """Those of the forecast's variables that `index_entries` can use."""
    return [name for name in (*_DISTRIBUTION, "enso_probability") if name in forecast]


def index_entries(batch: Batch, indices: Indices, baselines: Mapping[str, Prediction]) -> Iterator[Entry]:
    """Against the indices as each init defines them. One whose box the record does not cover is left out."""
    forecast, is_enso = batch.forecast[index_variables(batch.forecast)].compute(), indices.is_enso
    places, enso = (
        Places.each("climate_index", indices.names),
        Places.each("enso_index", np.array(indices.names)[is_enso]),
    )
    own = [_along(forecast[name], places) if name in forecast else None for name in _DISTRIBUTION]
    phases = (
        np.atleast_1d(forecast.phase).tolist() if "enso_probability" in forecast and is_enso.any() else []
    )
    odds = {phase: _along(forecast.enso_probability.sel(phase=[phase]), enso) for phase in phases}
    by_month = forecast.attrs.get("roni_scaling") != RONI_BY_ONE_FACTOR
    definitions = [
        Definition(batch.plan.first_month, init, normal, by_month)
        for init, normal in zip(batch.columns, batch.normal_periods, strict=True)
    ]
    series = np.array([indices.observed(definition) for definition in definitions])
    rivals = {
        name: _as_indices(prediction, batch, indices, definitions) for name, prediction in baselines.items()
    }

    for number, lead in enumerate(batch.leads):
        due = batch.observed_by(series.shape[-1], lead)
        if not due.stop:
            continue
        observed = series[np.arange(due.stop), :, batch.columns[due] + lead]
        simple = {name: each[due, np.searchsorted(batch.plan.leads, lead)] for name, each in rivals.items()}
        mean, quantiles = (None if values is None else values[number][..., due, :] for values in own)
        yield from Cases("index", places, batch.inits[due], lead, observed).of_distributions(
            mean, quantiles, simple
        )
        chances = {name: phase_odds(each[:, is_enso]) for name, each in simple.items()}
        happened = phase_odds(Distribution(observed, 0 * observed)[:, is_enso])
        for phase in phases:
            which = np.s_[None, ..., PHASES.index(phase)]
            given = {FORECAST: odds[phase][number][:, due]} | {
                name: each[which] for name, each in chances.items()
            }
            yield from Cases(phase, enso, batch.inits[due], lead, observed[:, is_enso]).of_odds(
                given, happened[which]
            )


def _as_indices(
    prediction: Prediction, batch: Batch, indices: Indices, definitions: list[Definition]
) -> Distribution:
    """(the batch's inits, the plan's leads, indices)."""
    assert prediction.season
    each = [
        indices.forecast(prediction.month[row], prediction.season[row], batch.plan.valid[row], definition)
        for row, definition in zip(np.searchsorted(batch.plan.inits, batch.columns), definitions, strict=True)
    ]
    return Distribution(np.array([one.centre for one in each]), np.array([one.scale for one in each]))


def _along(values: xr.DataArray, places: Places) -> np.ndarray:
    """(lead, ..., init, places), NaN for the places that `values` lacks."""
    if places.dim not in values.dims:
        values = values.expand_dims(places.dim)
    return values.reindex({places.dim: places.names}).transpose("lead", ..., "init", places.dim).values
