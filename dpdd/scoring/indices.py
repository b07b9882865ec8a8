"""Verify the climate indices and the odds of ENSO's phases."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from dpdd.scoring.baselines import Baselines, Gaussian
from dpdd.scoring.entries import Case, Stored
from dpdd.scoring.ledger import FORECAST, Entry
from dpdd.scoring.matching import normal_rows
from dpdd.scoring.regions import Places
from dpdd.sst.indices import Indices
from dpdd.sst.indices_dataset import PHASE_EDGE
from dpdd.sst.ocean import Ocean

_DISTRIBUTION = ("index_mean", "index_quantile")


def index_variables(forecast: xr.Dataset) -> list[str]:
    """Those of the forecast's variables that `IndexSeries` can use."""
    return [name for name in (*_DISTRIBUTION, "enso_probability") if name in forecast]


class IndexSeries:
    """The observed indices of a record, as each forecast defines them, and their baselines."""

    def __init__(self, record: xr.DataArray, trained_to: np.datetime64) -> None:
        ocean = Ocean.of(record, trained_to)
        self._indices, self._first_month = Indices.of(ocean), ocean.first_month

    def entries(self, forecast: xr.Dataset, init: np.datetime64) -> Iterator[Entry]:
        """The entries of one init. An index whose box the record does not cover is left out."""
        if not (self._indices.names and index_variables(forecast)):
            return
        row, is_enso = int((init - self._first_month).astype(int)), self._indices.is_enso
        names = np.array(self._indices.names)
        indices, phases = Places.each("climate_index", names), Places.each("enso_index", names[is_enso])
        own = {name: _along(forecast[name], indices) for name in _DISTRIBUTION if name in forecast}
        odds = {
            phase: _along(forecast.enso_probability.sel(phase=[phase]), phases)
            for phase in (forecast.phase.values.tolist() if "enso_probability" in forecast else ())
        }

        known = replace(self._indices, trained=row + 1)
        period = normal_rows(forecast, init, self._first_month)
        monthly = known.scale(period) * (known.sst - known.normal(period, self._length))
        series, baselines = known.smoothed(monthly), Baselines(monthly.T, self._first_month)

        for number, lead in enumerate(forecast.lead.values.tolist()):
            if row + lead >= self._length:
                break
            observed = series[:, row + lead]
            months, seasons = baselines.simple(row, lead), baselines.simple(row, lead, season=True)
            simple = {name: seasons[name].where(is_enso, months[name]) for name in months}
            stored = Stored(*(own[name][number] if name in own else None for name in _DISTRIBUTION))
            yield from Case("index", indices, lead, observed).of_distributions(stored, simple)
            rivals = {name: _phase_odds(law) for name, law in seasons.items()}
            happened = _phase_odds(Gaussian(observed, 0 * observed, -np.inf))
            for phase in odds if is_enso.any() else ():
                chances = {name: chance[phase][None, is_enso] for name, chance in rivals.items()}
                case = Case(phase, phases, lead, observed[is_enso])
                yield from case.of_odds(
                    {FORECAST: odds[phase][number], **chances}, happened[phase][None, is_enso]
                )

    @property
    def _length(self) -> int:
        return self._indices.sst.shape[1]


def _along(values: xr.DataArray, places: Places) -> np.ndarray:
    """`values` with the places last, NaN for those that it lacks."""
    if places.dim not in values.dims:
        values = values.expand_dims(places.dim)
    return values.reindex({places.dim: places.names}).transpose(..., places.dim).values


def _phase_odds(law: Gaussian) -> dict[str, np.ndarray]:
    above_cold, warm = law.exceedance(np.array([[-PHASE_EDGE], [PHASE_EDGE]]))
    return {"la_nina": 1 - above_cold, "neutral": above_cold - warm, "el_nino": warm}
