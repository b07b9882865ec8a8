"""Generated daily SST, and the layouts that it is served in."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter


def generate_days(start, end, lat=(-41, -40, -39), lon=(160, 161, 162, 163)):
    """Seasons and red noise with a memory of a month, in hundredths of a degree. The first cell is land."""
    time, rng = pd.date_range(start, end), np.random.default_rng(0)
    shocks = rng.normal(0, 0.1, (len(time), len(lat), len(lon))) + rng.normal(0, 0.1, (len(time), 1, 1))
    season = 2 * np.cos(2 * np.pi * (time.day_of_year.values - 45) / 365.25)
    mean = (
        28
        - 0.3 * np.abs(lat)[:, None]
        + season[:, None, None] * np.sin(np.radians(-2 * np.array(lat)))[:, None]
    )
    values = (mean + lfilter([1], [1, -0.97], shocks, axis=0)).round(2).astype("f4")
    values[:, 0, 0] = np.nan
    coords = {"time": time, "lat": list(lat), "lon": list(lon)}
    return xr.DataArray(values, coords, name="sst", attrs={"units": "degC"})


def write_years(days, folder, **encoding):
    """As PSL does."""
    folder.mkdir(exist_ok=True)
    for year, part in days.groupby("time.year"):
        part.to_netcdf(folder / f"sst.day.mean.{year}.nc", encoding={"sst": encoding})
    return folder


def write_days(days, folder, suffix=""):
    """As NCEI does: stamped at noon, with a depth, and an anomaly beside the SST."""
    for day in days.expand_dims(zlev=[0.0], axis=1):
        date = pd.Timestamp(day.time.item())
        path = folder / f"{date:%Y%m}" / f"oisst-avhrr-v02r01.{date:%Y%m%d}{suffix}.nc"
        path.parent.mkdir(parents=True, exist_ok=True)
        sst = day.drop_vars("time").expand_dims(time=[date + pd.Timedelta(hours=12)])
        xr.Dataset({"sst": sst, "anom": sst * 0}).to_netcdf(path, format="NETCDF3_CLASSIC", engine="scipy")
    return folder
