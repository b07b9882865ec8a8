"""Generated daily files of any size, laid out as PSL serves OISST."""

from pathlib import Path

import netCDF4
import numpy as np

from dpdd.earth.months import MONTH, parse_month

_FILL = np.int16(-32768)
_WAVES = 12
_PATTERNS = 16  # of noise, which take turns


def write_years(folder: Path, first_year: int, last_month: str, rows: int, columns: int) -> None:
    """Seasons, slow waves and noise in the southern Pacific. A day's values depend only on its date."""
    folder.mkdir(exist_ok=True)
    lat, lon = -55 + np.arange(rows) / 8, 190 + np.arange(columns) / 8
    rng = np.random.default_rng(0)
    along_lat, along_lon = (
        np.sin(axis * rng.uniform(0.05, 0.5, (_WAVES, 1)) + rng.uniform(0, 7, (_WAVES, 1)))
        for axis in (lat, lon)
    )
    periods, noise = rng.uniform(20, 900, _WAVES), rng.normal(0, 0.1, (_PATTERNS, rows, columns))
    usual = (31 + 0.45 * lat)[:, None] + noise

    def sst_on(day: int) -> np.ndarray:
        waves = 0.4 * (along_lat.T * np.sin(2 * np.pi * day / periods)) @ along_lon
        return usual[day % _PATTERNS] + waves + 2 * np.cos(2 * np.pi * (day - 45) / 365.25)

    days = np.arange(f"{first_year}-01-01", parse_month(last_month) + MONTH, dtype="datetime64[D]")
    years = days.astype("datetime64[Y]")
    for year in np.unique(years):
        numbers = days[years == year].astype(int)
        axes = {
            "time": (numbers, "days since 1970-01-01"),
            "lat": (lat, "degrees_north"),
            "lon": (lon, "degrees_east"),
        }
        with netCDF4.Dataset(folder / f"sst.day.mean.{year}.nc", "w") as file:
            for name, (points, units) in axes.items():
                file.createDimension(name, len(points))
                file.createVariable(name, "f8", name).units = units
                file[name][:] = points
            sst = file.createVariable(
                "sst", "i2", tuple(axes), fill_value=_FILL, chunksizes=(1, rows, columns)
            )
            sst.setncatts({"units": "degC", "scale_factor": 0.01, "synthetic": 1})
            sst.set_auto_maskandscale(False)
            for step, day in enumerate(numbers):
                sst[step] = (100 * sst_on(day)).astype(np.int16)
