"""What a dataset holds: checks with a cure in their message, and names for people."""

import numpy as np
import xarray as xr

from dpdd.earth.months import MONTH, as_months, phase
from dpdd.errors import InputError
from dpdd.formats import Status

INDEX_NAMES = {
    "roni": "RONI",
    "oni": "ONI",
    "nino12": "Niño 1+2",
    "nino3": "Niño 3",
    "nino34": "Niño 3.4",
    "nino4": "Niño 4",
    "dmi": "Indian Ocean dipole",
}
PHASE_NAMES = {"la_nina": "La Niña", "neutral": "Neutral", "el_nino": "El Niño"}


def require(forecast: xr.Dataset, purpose: str, *names: str) -> None:
    """Refuse a dataset that lacks any of the named variables."""
    if missing := [name for name in names if name not in forecast]:
        raise InputError(
            f"{purpose} needs {', '.join(missing)}, which this dataset lacks. Use a whole forecast, "
            f"or a hindcast made with --variables {','.join(names)}."
        )


def member_dim(members: xr.DataArray) -> str:
    """A target's trajectories run along `draw` and a cell's along `member`, so xarray never pairs the two."""
    return "draw" if "draw" in members.dims else "member"


def ocean_mask(forecast: xr.Dataset) -> xr.DataArray:
    """True (lat, lon) over the ocean, in memory."""
    maps = [name for name, values in forecast.data_vars.items() if {"lat", "lon"} <= set(values.dims)]
    if not maps:
        raise InputError("This dataset has nothing on a grid of lat and lon. Start from the whole forecast.")
    # Odds are NaN under ice too, so they come last.
    name = min(maps, key=lambda name: (name != "status", "probability" in str(name)))
    field = forecast[name].isel({dim: 0 for dim in forecast[name].dims if dim not in ("lat", "lon")})
    ocean = field != Status.LAND if name == "status" else field.notnull()
    return ocean.reset_coords(drop=True).transpose("lat", "lon").compute()


def one_init(forecast: xr.Dataset) -> xr.Dataset:
    """The dataset with `init` as a scalar and `lead` as a dimension."""
    if forecast.sizes.get("init", 1) != 1:
        raise InputError(
            f"This dataset holds {forecast.sizes['init']} forecasts. "
            "Choose one, as in ds.sel(init='2015-06-01')."
        )
    single = forecast.isel(init=0, missing_dims="ignore")
    if "lead" in single.dims:
        return single
    by_lead = [name for name in ("valid_time", "season") if name in single.coords]
    expanded = single.reset_coords(by_lead).expand_dims("lead").set_coords(by_lead)
    return expanded.assign({name: past.variable for name, past in single.items() if "lag" in past.dims})


def observed_months(forecast: xr.Dataset) -> np.ndarray:
    """The month of each `lag`, for a single init."""
    return as_months(forecast.init) + forecast.lag.values * MONTH


def observed_normal(forecast: xr.Dataset) -> xr.DataArray:
    """The normal of each `lag`. Older stores have it only for the calendar months that they forecast."""
    if "observed_normal" in forecast:
        return forecast.observed_normal
    same = phase(forecast.lag - forecast.lead) == 0
    return forecast.sst_normal.where(same).mean("lead")


def enso_index(forecast: xr.Dataset) -> str | None:
    """RONI, which is CPC's official index, if the grid covers it; else the ONI, if that."""
    return next((name for name in ("roni", "oni") if name in forecast.indexes.get("climate_index", [])), None)


def normal_name(forecast: xr.Dataset) -> str:
    """Such as 1991–2020, for a single init."""
    return f"{int(forecast.normal_start)}–{int(forecast.normal_end)}"
