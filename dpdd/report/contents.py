"""What a dataset holds: checks with a cure in their message, and names for people."""

import numpy as np
import pandas as pd
import xarray as xr

from dpdd.constants import STATUS_MEANINGS
from dpdd.errors import InputError

INDEX_NAMES = {
    "oni": "ONI",
    "roni": "RONI",
    "nino12": "Niño 1+2",
    "nino3": "Niño 3",
    "nino34": "Niño 3.4",
    "nino4": "Niño 4",
    "dmi": "Indian Ocean dipole",
}
PHASE_NAMES = {"la_nina": "La Niña", "neutral": "Neutral", "el_nino": "El Niño"}

# Spelled out because `strftime` follows the machine's locale.
_MONTHS = "January February March April May June July August September October November December"
MONTH_NAMES = _MONTHS.split()


def require(forecast: xr.Dataset, purpose: str, *names: str) -> None:
    """Refuse a dataset that lacks any of the named variables."""
    if missing := [name for name in names if name not in forecast]:
        raise InputError(
            f"{purpose} needs {', '.join(missing)}, which this dataset lacks. Use a whole forecast, "
            f"or run the forecast or hindcast again with --variables {','.join(names)}."
        )


def ocean_mask(forecast: xr.Dataset) -> xr.DataArray:
    """True (lat, lon) over the ocean, in memory."""
    maps = [name for name, values in forecast.data_vars.items() if {"lat", "lon"} <= set(values.dims)]
    if not maps:
        raise InputError("This dataset has nothing on a grid of lat and lon. Start from the whole forecast.")
    # Odds are NaN under ice too, so they come last.
    name = min(maps, key=lambda name: (name != "status", "probability" in str(name)))
    field = forecast[name].isel({dim: 0 for dim in forecast[name].dims if dim not in ("lat", "lon")})
    ocean = field != STATUS_MEANINGS.index("land") if name == "status" else field.notnull()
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
    return forecast.init.values.astype("M8[M]") + forecast.lag.values.astype("m8[M]")


def month_name(month: np.datetime64 | np.ndarray, *, short: bool = False) -> str:
    """Such as July 2022, or Jul 2022."""
    time = pd.Timestamp(np.datetime_as_string(month, "D"))
    return f"{MONTH_NAMES[time.month - 1][: 3 if short else None]} {time.year}"


def season_name(centre: np.datetime64 | np.ndarray) -> str:
    """Such as July to September 2022, from the middle month."""
    middle = centre.astype("M8[M]")
    first, last = month_name(middle - np.timedelta64(1, "M")), month_name(middle + np.timedelta64(1, "M"))
    return f"{first.removesuffix(last[-5:])} to {last}"


def normal_name(forecast: xr.Dataset) -> str:
    """Such as 1991–2020, for a single init."""
    return f"{int(forecast.normal_start)}–{int(forecast.normal_end)}"
