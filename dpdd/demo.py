"""A generated ocean, for trying dpdd with no network and for tests. It imitates the real one loosely."""

import os
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from dpdd.earth.geography import east_of
from dpdd.earth.ice import FREEZING, at_least_freezing
from dpdd.earth.months import MONTH, MonthLike, parse_month
from dpdd.errors import InputError
from dpdd.io.files import atomically
from dpdd.io.netcdf.opening import NETCDF_LOCK
from dpdd.io.netcdf.provenance import SYNTHETIC, ersst_file_name
from dpdd.io.netcdf.record import new_record

_SPIN_UP_MONTHS = 120
_ENSO_PERIOD_MONTHS = 46
_WEATHER_SCALE_DEGREES = 10
_FILL_VALUE = np.float32(-999)

# Ellipses: latitude and longitude of the centre, then the half-height and half-width, in degrees.
_CONTINENTS = (
    (52, 258, 21, 34),  # North America
    (65, 212, 6, 18),
    (24, 258, 11, 8),
    (13, 273, 5, 10),
    (73, 320, 10, 17),  # Greenland
    (-7, 302, 17, 20),  # South America
    (-33, 295, 20, 9),
    (19, 13, 15, 29),  # Africa
    (-8, 25, 26, 14),
    (55, 85, 20, 78),  # Eurasia
    (32, 82, 14, 40),
    (18, 78, 9, 6),
    (-25, 134, 11, 19),  # Australia
)


def generate_ocean(
    start: MonthLike = "1950-01", end: MonthLike = "2022-06", *, resolution: float = 2, seed: int = 0
) -> xr.DataArray:
    """Synthetic monthly SST, (time, lat, lon) in °C, with NaN on land.

    It has seasons, a warming trend, an oscillation in the tropical Pacific, weather that is coherent in
    space and time, and permanent and seasonal ice. `resolution` is the grid's step in degrees: 2 gives
    ERSST's 89 × 180 grid. A later `end` leaves the earlier months unchanged.
    """
    months = np.arange(parse_month(start), parse_month(end) + MONTH)
    if not months.size:
        raise InputError(f"The ocean cannot end in {end}, before its start in {start}.")
    if not 0.5 <= resolution <= 44:
        raise InputError(f"Cannot use resolution={resolution}: give 0.5 to 44 degrees.")
    lat = resolution * np.arange(-(88 // resolution), 88 // resolution + 1, dtype=float)
    lon = np.linspace(0, 360, round(360 / resolution), endpoint=False)
    y, x = np.meshgrid(lat, lon, indexing="ij")

    mean = 28.5 - 37 * np.sin(np.radians(y)) ** 2 - 4 * _patch(y, x, -2, 265, 9, 35)
    mean[_land(y, x)] = np.nan
    summer = 4.2 * np.sin(np.radians(2 * y)) * np.where(y > 0, 1.2, 0.7)
    warming_per_year = 0.012 * np.cos(np.radians(y))
    el_nino = 1.05 * _patch(y, x, 0, 228, 10, 62) - 0.3 * _patch(y, x, 36, 195, 12, 35)
    after_el_nino = 0.25 * _patch(y, x, 0, 62, 20, 30) + 0.2 * _patch(y, x, 12, 320, 12, 25)
    storminess = 0.25 + 0.35 * np.sin(np.radians(2 * y)) ** 2

    to_lat = _smoother(lat[:, None] - np.arange(-90, 91, _WEATHER_SCALE_DEGREES))
    to_lon = _smoother(east_of(lon[:, None], np.arange(0, 360, _WEATHER_SCALE_DEGREES)))
    knots = (to_lat.shape[1], to_lon.shape[1])

    rng = np.random.default_rng(seed)
    enso, echo, fast, slow = 0j, 0.0, np.zeros(knots), np.zeros(knots)
    turn = 0.95 * np.exp(2j * np.pi / _ENSO_PERIOD_MONTHS)
    values = np.empty((months.size, *y.shape), np.float32)
    for step in range(-_SPIN_UP_MONTHS, months.size):
        enso = turn * enso + 0.27 * complex(*rng.standard_normal(2))
        echo = 0.75 * echo + 0.25 * enso.real
        fast = 0.72 * fast + 0.6 * rng.standard_normal(knots)
        slow = 0.96 * slow + 0.14 * rng.standard_normal(knots)
        if step < 0:
            continue
        years = months[step].astype(int) / 12  # since January 1970
        sst = mean + summer * np.cos(2 * np.pi * (years - 7 / 12)) + warming_per_year * years
        sst += el_nino * enso.real + after_el_nino * echo + storminess * (to_lat @ (fast + slow) @ to_lon.T)
        values[step] = at_least_freezing(sst + 0.08 * (rng.random(y.shape) - 0.5))
    return new_record(values, months, lat, lon, SYNTHETIC, "dpdd.demo")


def generate_station(
    sst: xr.DataArray, lat: float, lon: float, start: str, *, offset: float = 1.5, seed: int = 0
) -> pd.Series:
    """Synthetic daily temperatures of a bay, °C, from the day `start` to the end of `sst`.

    It follows the cell at that place with a delay of some days, `offset` °C warmer, with weather of its own.
    """
    cell = sst.sel(lat=lat, lon=lon % 360, method="nearest").to_series()
    days = pd.date_range(cell.index[0], cell.index[-1] + pd.offsets.MonthEnd(), name="date")
    sea = cell.reindex(days, method="ffill").ewm(halflife=7).mean()
    shocks = pd.DataFrame(np.random.default_rng(seed).standard_normal((len(days), 2)), days)
    weather = 1.2 * shocks[0].ewm(halflife=3).mean() + 4 * shocks[1].ewm(halflife=50).mean()
    return (sea + offset + weather).clip(FREEZING).loc[start:].rename("temperature")


def write_ersst_files(record: xr.DataArray, folder: str | os.PathLike[str], *, version: str = "v5") -> None:
    """Write a file a month, named and laid out as NOAA's, and marked as synthetic."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    lat, lon = record["lat"].values, record["lon"].values
    for month, sst in zip(record["time"].values.astype("datetime64[M]"), record.values, strict=True):
        with atomically(folder / ersst_file_name(version, month)) as aside:
            _write_month(aside, month, lat, lon, sst)


def _write_month(path: Path, month: np.datetime64, lat: np.ndarray, lon: np.ndarray, sst: np.ndarray) -> None:
    axes: dict[str, tuple[list[float] | np.ndarray, dict[str, str]]] = {
        "time": ([0.0], {"units": f"minutes since {month}-01 00:00", "calendar": "360_day"}),
        "lev": ([0.0], {"units": "meters"}),
        "lat": (lat, {"units": "degrees_north"}),
        "lon": (lon, {"units": "degrees_east"}),
    }
    with NETCDF_LOCK, netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({"title": "Synthetic ocean generated by dpdd: not observations", "synthetic": 1})
        for name, (points, attrs) in axes.items():
            file.createDimension(name, len(points))
            axis = file.createVariable(name, "f8", (name,))
            axis.setncatts(attrs)
            axis[:] = points
        variable = file.createVariable("sst", "f4", tuple(axes), fill_value=_FILL_VALUE)
        # The mark is on the variable too, since tools that extract it drop the file's attributes.
        variable.setncatts({"standard_name": "sea_surface_temperature", "units": "degree_C", "synthetic": 1})
        variable[0, 0] = np.where(np.isnan(sst), _FILL_VALUE, sst)


def _land(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    inside = [_patch(y, x, *ellipse) > np.exp(-1) for ellipse in _CONTINENTS]
    return np.any(inside, axis=0) | (y < -73 + 4 * np.sin(np.radians(x)))


def _patch(y: np.ndarray, x: np.ndarray, lat: float, lon: float, height: float, width: float) -> np.ndarray:
    return np.exp(-(((y - lat) / height) ** 2) - (east_of(x, lon) / width) ** 2)


def _smoother(distance: np.ndarray) -> np.ndarray:
    """Weights (points, knots) that turn white noise at the knots into smooth noise of the same variance."""
    weights = np.exp(-((distance / _WEATHER_SCALE_DEGREES) ** 2) / 2)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
