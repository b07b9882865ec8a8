"""What the speed benchmark's jobs read. Making it is not timed."""

from pathlib import Path

import numpy as np
import xarray as xr

from dpdd.demo import generate_station, write_ersst_files


def write_stations(sst: xr.DataArray, folder: Path, count: int) -> None:
    """Write `sites.csv`, and for each site a file of up to forty years of daily temperatures."""
    ocean = sst.isel(time=-1).sel(lat=slice(-60, 60)).to_series().dropna().sample(count, random_state=0)
    folder.mkdir()
    sites = ocean.index.to_frame(index=False).rename("site-{}".format)
    sites.to_csv(folder / "sites.csv", index_label="name")
    for seed, (name, lat, lon) in enumerate(sites.itertuples()):
        days = generate_station(sst, lat, lon, "1800-01-01", seed=seed).tail(40 * 365)
        days.round(2).to_csv(folder / f"{name}.csv")


def write_refined(sst: xr.DataArray, folder: Path, times: int) -> None:
    """Write a global record as monthly files, interpolated to a grid that is so many `times` finer."""
    step = float(sst.lon[1] - sst.lon[0]) / times
    axes = {"lat": np.arange(step / 2 - 90, 90, step), "lon": np.arange(step / 2, 360, step)}
    for place in range(len(sst)):
        month = sst[[place]]
        wrapped = xr.concat([month, month[..., :1].assign_coords(lon=month.lon[:1] + 360)], "lon")
        # Weighted by the sea's share, so that coasts keep their values.
        values, sea = wrapped.fillna(0).interp(axes), wrapped.notnull().astype(float).interp(axes)
        write_ersst_files((values / sea.where(sea >= 0.5)).astype(np.float32), folder)
