"""The drivers of a forecast, as people call them. The page and the plot share these names."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from dpdd.analysis.contents import PHASE_NAMES, enso_index
from dpdd.sst.drivers import ENSO, GUIDANCE, MEMORY, OTHER_BASINS, SURROUNDINGS, TREND
from dpdd.sst.prepare.indices import ENSO_INDICES, PHASE_EDGE

_ECHO = 6  # months for which other seas still answer to an event


class Name(NamedTuple):
    label: str  # in a chart
    phrase: str  # in a sentence


_OF_PLACES = {
    TREND: Name("Long-term trend", "the long-term trend"),
    MEMORY: Name("Its recent state", "this sea's own recent state"),
    SURROUNDINGS: Name("Nearby seas", "nearby seas"),
    OTHER_BASINS: Name("Distant seas", "distant seas"),
    GUIDANCE: Name("Other models", "other models' forecasts"),
}
_OF_INDICES = _OF_PLACES | {
    MEMORY: Name("Its recent state", "the index's own recent state"),
    SURROUNDINGS: Name("Rest of its basin", "the rest of its tropical basin"),
    OTHER_BASINS: Name("Other basins", "the other tropical oceans"),
}


def caveat(forecast: xr.Dataset) -> str:
    blind = " It sees only each cell's own past." if forecast.attrs.get("method") == "local" else ""
    return f"This explains the model, and is not proof of cause.{blind}"


def driver_names(forecast: xr.Dataset, lead: int | None, index: str | None = None) -> list[Name]:
    """Along `driver` for a place, or `index_driver` for an index, of a single forecast."""
    if index is not None and (index in ENSO_INDICES or index.startswith("nino")):
        enso = Name("ENSO so far", "ENSO's present state")  # El Niño is not its own cause
    else:
        enso = _enso(forecast, lead)
    known, dim = (_OF_PLACES, "driver") if index is None else (_OF_INDICES, "index_driver")
    return [
        (known | {ENSO: enso}).get(key, Name(key, f"the predictor “{key}”"))
        for key in forecast[dim].values.tolist()
    ]


def _enso(forecast: xr.Dataset, lead: int | None) -> Name:
    """By the phases, observed or forecast, of the months that lead up to this one."""
    index = enso_index(forecast)
    if lead is None or index is None or not {"index_mean", "observed_index"} <= set(forecast):
        return Name("ENSO", "ENSO")
    row = forecast.climate_index.values.tolist().index(index)
    steps = np.append(forecast.lag, forecast.lead)
    path = np.concatenate(
        [forecast[name].variable.isel(climate_index=row) for name in ("observed_index", "index_mean")]
    )
    recent = np.flatnonzero((lead - _ECHO <= steps) & (steps <= lead) & np.isfinite(path))
    path = path[recent[steps[recent].argsort()]]
    phases = [
        PHASE_NAMES["el_nino" if value > 0 else "la_nina"] for value in path if abs(value) >= PHASE_EDGE
    ]
    if not phases:
        return Name("ENSO, neutral", "the equatorial Pacific")
    first, last = phases[0], phases[-1]
    if first != last:
        return Name(f"{first} to {last}", f"the swing from {first} to {last}")
    return Name(last, last) if abs(path[-1]) >= PHASE_EDGE else Name(f"Fading {last}", f"a fading {last}")
