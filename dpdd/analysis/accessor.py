"""`ds.dpdd`: questions to ask of a forecast or a hindcast. Importing this module registers it."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from dpdd.analysis import probabilities
from dpdd.analysis.contents import ocean_mask, require
from dpdd.analysis.places import ocean_cell, on_grid
from dpdd.analysis.region import region_forecast
from dpdd.errors import InputError
from dpdd.geography import Box
from dpdd.sst.variables.variable import TEMPERATURE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Threshold = float | Sequence[float] | np.ndarray | xr.DataArray


@xr.register_dataset_accessor("dpdd")
class DpddAccessor:
    """Results are lazy where the dataset is; only the land mask is read at once.

    Temperatures are in °C. A longitude may be written as −150 or 210. Where `lat` and `lon` are
    optional, leave them out on the result of `point` or `region`.
    """

    def __init__(self, forecast: xr.Dataset) -> None:
        self._forecast = forecast

    def point(self, lat: float, lon: float) -> xr.Dataset:
        """Every variable at the cell that holds a place. On land, the error names the nearest ocean cell."""
        return self._forecast.isel(ocean_cell(ocean_mask(self._forecast), lat, lon))

    def region(self, where: Box | xr.DataArray | np.ndarray) -> xr.Dataset:
        """The forecast of an area-weighted mean over the ocean, from `sst_member`.

        `where` is a box (south, north, west, east), which runs eastward and may cross any meridian,
        or a (lat, lon) mask of booleans or of shares from 0 to 1. The result holds `sst_member`,
        `sst_mean`, `sst_std`, `sst_quantile`, the normal, the anomaly, the observed months, and
        `season_mean` and `season_quantile`. The k-th of n members is the quantile k / (n + 1).
        """
        return region_forecast(self._forecast, where)

    def density(self, lat: float | None = None, lon: float | None = None) -> xr.DataArray:
        """A place's density per °C (init, lead, anomaly), with the bins' centres in the coordinate `sst`.

        The bin that holds −1.8 °C includes `freezing_probability`, and the end bins all that lies beyond.
        """
        cell = self._at(lat, lon)
        require(cell, "A density", "density", "sst_normal")
        if probabilities.is_combined(cell):
            raise InputError(
                "A density is of one cell and lead. Ask their mean for a quantile or a probability."
            )
        sst = (cell.sst_normal + cell.anomaly).variable
        sst.attrs = {"long_name": "sea surface temperature", **TEMPERATURE}
        return cell.density.assign_coords(sst=sst)

    def probability_above(self, threshold: Threshold) -> xr.DataArray:
        """P(SST > threshold), for a number, a list of them, or a field such as `ds.sst_normal + 1`."""
        above = 1 - self.probability_below(threshold)
        return _named(above, "probability_above", "probability of SST above the threshold", "1")

    def probability_below(self, threshold: Threshold) -> xr.DataArray:
        """P(SST ≤ threshold). At −1.8 °C this is `freezing_probability`."""
        if not isinstance(threshold, xr.DataArray):
            values = np.asarray(threshold, dtype=float)
            threshold = (
                xr.DataArray(values, dims=("lat", "lon")) if values.ndim == 2 else _along("sst", values)
            )
        below = probabilities.cdf(self._forecast, on_grid(threshold, self._forecast, "threshold"))
        return _named(below, "probability_below", "probability of SST at or below the threshold", "1")

    def quantile(self, level: float | Sequence[float] | np.ndarray | xr.DataArray) -> xr.DataArray:
        """The quantile at a level strictly between 0 and 1, or at a list of them along `quantile_level`."""
        levels = np.asarray(level, dtype=float)
        if levels.ndim > 1 or not ((levels > 0) & (levels < 1)).all():
            raise InputError(f"A quantile's level lies between 0 and 1, such as 0.9 for 90%. Got {levels}.")
        forecast = self._forecast
        stored = forecast.indexes.get("quantile_level", []) if "sst_quantile" in forecast else []
        if np.isin(levels.round(9), stored).all() and not probabilities.is_combined(forecast):
            quantiles = forecast.sst_quantile.sel(quantile_level=levels.round(9))
        else:
            quantiles = probabilities.quantile(forecast, _along("quantile_level", levels))
        return _named(quantiles, "sst_quantile", "quantile of sea surface temperature", TEMPERATURE["units"])

    def moment(self, order: int) -> xr.DataArray:
        """The raw moment E[SSTⁿ]: from the stored moments up to n = 4, and from the density beyond."""
        if not isinstance(order, Integral) or order < 1:
            raise InputError(f"A moment's order is a whole number from 1 up. Got {order!r}.")
        moment = probabilities.raw_moment(self._forecast, order)
        return _named(moment, f"sst_moment_{order}", f"raw moment {order} of SST", f"degC^{order}")

    def plot_map(
        self,
        field: str | xr.DataArray = "anomaly_mean",
        *,
        lead: int | None = None,
        ax: Axes | None = None,
        **style: Any,
    ) -> Figure:
        """Map a variable, or a field worked out from them, at a lead (by default the first).

        `style` goes to `pcolormesh`. Like all the plots, this draws on `ax` or on a new pyplot figure.
        """
        from dpdd.analysis import plots

        return plots.plot_map(self._forecast, field, lead, ax, **style)

    def plot_density(
        self,
        lat: float | None = None,
        lon: float | None = None,
        *,
        leads: Sequence[int] | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """A place's densities, a curve for each lead (by default 1, 3, 6 and 12)."""
        from dpdd.analysis import plots

        return plots.plot_density(self._at(lat, lon), leads, ax)

    def plot_fan(
        self, lat: float | None = None, lon: float | None = None, *, ax: Axes | None = None
    ) -> Figure:
        """The observed months and the forecast's ranges, against the normal."""
        from dpdd.analysis import plots

        return plots.plot_fan(self._at(lat, lon), ax)

    def plot_plume(self, index: str = "oni", *, ax: Axes | None = None) -> Figure:
        """A climate index's observed lead-in and forecast ranges."""
        from dpdd.analysis import plots

        return plots.plot_plume(self._forecast, index, ax)

    def to_csv(
        self, path: str | Path, *, point: tuple[float, float] | None = None, box: Box | None = None
    ) -> Path:
        """Write a point (lat, lon) or a box as a table, with a row for each init and lead."""
        from dpdd.analysis import export

        return export.write_csv(export.select(self._forecast, point, box), Path(path))

    def to_netcdf(
        self, path: str | Path, *, point: tuple[float, float] | None = None, box: Box | None = None
    ) -> Path:
        """Write the dataset, or a point or a box's mean, as NetCDF that follows CF 1.11."""
        from dpdd.analysis import export

        return export.write_netcdf(export.select(self._forecast, point, box), Path(path))

    def _at(self, lat: float | None, lon: float | None) -> xr.Dataset:
        if lat is not None and lon is not None:
            return self.point(lat, lon)
        if lat is not None or lon is not None or {"lat", "lon"} & set(self._forecast.dims):
            raise InputError("Give both lat and lon, as in lat=0, lon=-150.")
        return self._forecast


def _along(dim: str, values: np.ndarray) -> xr.DataArray:
    return xr.DataArray(values, coords={dim: values}, dims=[dim][: values.ndim])


def _named(values: xr.DataArray, name: str, long_name: str, units: str) -> xr.DataArray:
    return values.rename(name).drop_attrs(deep=False).assign_attrs(long_name=long_name, units=units)
