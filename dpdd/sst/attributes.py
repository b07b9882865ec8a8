"""A store's global attributes: what was forecast, from what, by which code."""

import datetime
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from dpdd.constants import FORMAT_VERSION
from dpdd.io.record import digest
from dpdd.sst.settings import Settings


def attributes(
    record: xr.DataArray, settings: Settings, training_end: np.datetime64, refit_months: int | None
) -> dict[str, Any]:
    """`record` ends at the last init. `refit_months` is None for a forecast."""
    kind = "forecast" if refit_months is None else "hindcast"
    issued = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    label = "SYNTHETIC " if record.attrs["synthetic"] else ""
    return {
        "Conventions": "CF-1.11, ACDD-1.3",
        "title": f"{label}dpdd {kind} of sea surface temperature",
        "summary": (
            f"The probability distribution of monthly mean sea surface temperature in each ocean cell, by "
            f"dynamic probability density decomposition ({settings.method}) of {record.attrs['product']}."
        ),
        "keywords": "sea surface temperature, seasonal forecast, probabilistic forecast, Koopman operator",
        "history": f"{issued} made by dpdd {version('dpdd')}",
        "date_issued": issued,
        "dpdd_format_version": FORMAT_VERSION,
        "dpdd_version": version("dpdd"),
        "kind": kind,
        "method": settings.method,
        "settings": settings.model_dump_json(),
        **({} if refit_months is None else {"refit_months": refit_months}),
        "training_start": str(record.time.values[0].astype("datetime64[M]")),
        "training_end": str(training_end),
        **{key: record.attrs[key] for key in ("product", "source", "citation", "synthetic")},
        "input_digest": digest(record),
        "geospatial_lat_min": float(record.lat[0]),
        "geospatial_lat_max": float(record.lat[-1]),
        "geospatial_lon_min": float(record.lon[0]),
        "geospatial_lon_max": float(record.lon[-1]),
    }
