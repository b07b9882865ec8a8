"""`ds.dpdd`: questions to ask of a forecast or a hindcast. Importing this module registers it."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from dpdd.analysis import probabilities
from dpdd.analysis.contents import require
from dpdd.analysis.days import count_days
from dpdd.analysis.given import given
from dpdd.analysis.periods import Period
from dpdd.analysis.places import at_places, on_grid
from dpdd.analysis.region import region_forecast
from dpdd.analysis.target import target_forecast
from dpdd.earth.geography import Box
from dpdd.earth.months import MonthLike
from dpdd.errors import InputError
from dpdd.io.netcdf.units import as_celsius
from dpdd.sst.variables.variable import TEMPERATURE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Numbers = float | Sequence[float] | np.ndarray | xr.DataArray


@xr.register_dataset_accessor("dpdd")
class DpddAccessor:
    """Questions to ask of a forecast or a hindcast.

    Results are lazy where the dataset is; only the land mask is read at once.
    Temperatures are in °C. A longitude may be written as −150 or 210. Where `lat` and `lon` are
    optional, leave them out on the result of `point`, `region` or `target`.
    """

    def __init__(self, forecast: xr.Dataset) -> None:
        self._forecast = forecast

    def point(self, lat: Numbers, lon: Numbers, *, nearest: bool = False) -> xr.Dataset:
        """Every variable at the cell that holds a place, or along `place` for lists of them.

        A place on land is an error that names the nearest ocean cell. With `nearest` it takes that cell,
        and the coordinate `distance` gives the km to the cell's centre.

        >>> print(ds.dpdd.point(0, -150).sst_mean.sel(lead=[1, 3]).values.round(1))
        [[29.  28.8]]
        >>> ds.dpdd.point([-23.4, 24.6], [151.9, -81.4], nearest=True).sst_mean.dims
        ('init', 'lead', 'place')
        """
        return at_places(self._forecast, lat, lon, nearest=nearest)

    def target(self, name: str) -> xr.Dataset:
        """One of the forecast's `targets`, as a dataset like a region's.

        `target_mean` is `sst_mean`, and `target_member` is `sst_member`, which runs along `draw`.
        The name's case and spacing do not matter.

        >>> print(ds.dpdd.target("Kiritimati").sst_mean.sel(lead=3).values.round(1))
        [28.8]
        """
        return target_forecast(self._forecast, name)

    def given(self, condition: xr.DataArray | np.ndarray) -> xr.Dataset:
        """The forecast from only the draws in which a condition along `draw` holds. At least 40 must.

        Means, quantiles and odds are made again from those draws. Normals, thresholds and observed months
        stay. Whatever the draws cannot give, such as the maps, parts by driver and skill, is left out.

        >>> oni = ds.sel(climate_index="oni", lead=6)
        >>> cool = oni.index_member < oni.index_mean
        >>> ds.dpdd.target("Kiritimati").dpdd.given(cool).sizes["draw"]
        250
        """
        return given(self._forecast, condition)

    def period(self, first: MonthLike, last: MonthLike) -> xr.Dataset:
        """The forecast of the mean over the months `first` to `last`, each counting equally.

        Months up to the init count as observed. The result holds `sst_member`, `sst_mean`, `sst_std`,
        `sst_quantile`, `sst_normal` and `anomaly_mean`, and answers `probability_above` and `quantile`.
        If every month is forecast, it holds `anomaly_part` too.

        >>> summer = ds.dpdd.target("Kiritimati").dpdd.period("2022-06", "2022-08")
        >>> print(summer.dpdd.quantile([0.05, 0.95]).values.ravel().round(1))
        [28.7 29.3]
        """
        return Period(self._forecast, first, last).mean()

    def spell_probability(
        self,
        threshold: Numbers,
        first: MonthLike | None = None,
        last: MonthLike | None = None,
        *,
        months: int = 1,
        below: bool = False,
    ) -> xr.DataArray:
        """The odds that `months` monthly means running are above the threshold, within `first` to `last`.

        By default, that any month forecast is. The threshold may vary by lead, as `heatwave_threshold` does.
        With `below`, the odds are of a cold spell. Months up to the init count as observed.

        >>> site = ds.dpdd.target("Kiritimati")
        >>> odds = site.dpdd.spell_probability(site.heatwave_threshold, months=2)
        >>> print(odds.values.round(2))
        [0.06]
        """
        period = Period(self._forecast, first, last)
        return period.spell_probability(self._threshold(threshold), months, below=below)

    def accumulated_heat(
        self, threshold: Numbers, first: MonthLike | None = None, last: MonthLike | None = None
    ) -> xr.Dataset:
        """Σ max(0, SST − threshold) over the monthly means of `first` to `last`, in °C-months.

        The result holds `heat_member`, `heat_mean` and `heat_quantile`. These are not Degree Heating Weeks.

        >>> heat = ds.dpdd.target("Kiritimati").dpdd.accumulated_heat(28, "2022-07", "2022-10")
        >>> print(heat.heat_mean.values.round(1))
        [3.3]
        """
        return Period(self._forecast, first, last).accumulated_heat(self._threshold(threshold))

    def days_above(
        self, threshold: Numbers, first: MonthLike | None = None, last: MonthLike | None = None
    ) -> xr.Dataset:
        """The distribution of the number of days above the threshold, in the months `first` to `last`.

        It is for a target that has daily paths (docs/stations.md), and by default counts every day forecast.
        Days up to the init are as observed. The result holds `days_member`, `days_mean` and `days_quantile`.
        """
        return count_days(self._forecast, self._threshold(threshold), first, last, above=True)

    def days_below(
        self, threshold: Numbers, first: MonthLike | None = None, last: MonthLike | None = None
    ) -> xr.Dataset:
        """As `days_above`, for the days below the threshold."""
        return count_days(self._forecast, self._threshold(threshold), first, last, above=False)

    def region(self, where: Any) -> xr.Dataset:
        """The forecast of an area-weighted mean over the ocean, from `sst_member`.

        `where` is a box (south, north, west, east), which runs eastward and may cross any meridian;
        a (lat, lon) mask of booleans or of shares from 0 to 1; or a shape, whose cells count by their area
        inside: a shapely geometry, or GeoJSON as a path or a mapping. The result holds `sst_member`,
        `sst_mean`, `sst_std`, `sst_quantile`, the normal, the anomaly and its parts, the observed months,
        and `season_mean` and `season_quantile`. The k-th of n members is the quantile k / (n + 1).

        >>> gulf = ds.dpdd.region((45, 60, -160, -130))
        >>> print(gulf.sst_quantile.sel(lead=3, quantile_level=[0.05, 0.95]).values.round(1))
        [[12.3 14.2]]
        """
        return region_forecast(self._forecast, where)

    def density(self, lat: float | None = None, lon: float | None = None) -> xr.DataArray:
        """A place's density per °C (init, lead, anomaly), with the bins' centres in the coordinate `sst`.

        The bin that holds −1.8 °C includes `freezing_probability`, and the end bins all that lies beyond.

        >>> density = ds.dpdd.density(0, -150).sel(lead=3).squeeze()
        >>> print(f"{density.integrate('sst').item():.3f}")
        1.000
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

    def probability_above(self, threshold: Numbers) -> xr.DataArray:
        """P(SST > threshold), for a number, a list of them, or a field such as `ds.sst_normal + 1`.

        >>> odds = ds.dpdd.probability_above(ds.sst_normal + 0.5)
        >>> print(odds.sel(lat=0, lon=204, lead=3).values.round(2))
        [0.15]
        """
        above = 1 - self.probability_below(threshold)
        return _named(above, "probability_above", "probability of SST above the threshold", "1")

    def probability_below(self, threshold: Numbers) -> xr.DataArray:
        """P(SST ≤ threshold). At −1.8 °C this is `freezing_probability`.

        A threshold is in °C; in kelvins if it is from 200 to 400; or in °F if its `units` say so.

        >>> cell = ds.dpdd.point(0, -150).sel(lead=3).squeeze()
        >>> print(cell.dpdd.probability_below([28, 29]).values.round(2))
        [0.04 0.68]
        """
        below = probabilities.cdf(self._forecast, self._threshold(threshold))
        return _named(below, "probability_below", "probability of SST at or below the threshold", "1")

    def quantile(self, level: float | Sequence[float] | np.ndarray | xr.DataArray) -> xr.DataArray:
        """The quantile at a level strictly between 0 and 1, or at a list of them along `quantile_level`.

        >>> cell = ds.dpdd.point(0, -150).sel(lead=3).squeeze()
        >>> print(cell.dpdd.quantile([0.025, 0.975]).values.round(1))
        [27.9 29.6]
        """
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
        """The raw moment E[SSTⁿ]: from the stored moments up to n = 4, and from the density beyond.

        >>> ds.dpdd.moment(2).attrs["units"]
        'degC^2'
        """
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
        target: str | None = None,
        region: Box | None = None,
        **style: Any,
    ) -> Figure:
        """Map a variable, or a field worked out from them, at a lead (by default the first).

        `region` (south, north, west, east) shows only that box, with real coasts. With `target`, the map
        outlines that target, and closes in on it unless a region is given.
        `style` goes to `pcolormesh`. Like all the plots, this draws on `ax` or on a new pyplot figure.

        >>> ds.dpdd.plot_map("tercile_probability", lead=3).savefig("terciles.png")
        """
        from dpdd.analysis import plots

        return plots.plot_map(self._forecast, field, lead, ax, target, region, **style)

    def plot_density(
        self,
        lat: float | None = None,
        lon: float | None = None,
        *,
        leads: Sequence[int] | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """A place's densities, a curve for each lead (by default 1, 3, 6 and 12).

        >>> figure = ds.dpdd.plot_density(0, -150, leads=[1, 6])
        """
        from dpdd.analysis import plots

        return plots.plot_density(self._at(lat, lon), leads, ax)

    def plot_fan(
        self,
        lat: float | None = None,
        lon: float | None = None,
        *,
        anomaly: bool = False,
        observed: Any = None,
        threshold: float | xr.DataArray | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """The observed months and the forecast's ranges: against the normal, or as an `anomaly` from it.

        `observed` adds what then happened: give the record (the result of `open_sst`, or its source), or a
        dated series of this place. `threshold` adds a line at that temperature; by default a target's own.

        >>> figure = ds.dpdd.target("Kiritimati").dpdd.plot_fan(anomaly=True)
        >>> figure = past.sel(init="2020-01-01").dpdd.plot_fan(0, -150, observed=sst, threshold=28)
        """
        from dpdd.analysis import plots

        place = self._at(lat, lon)
        limit = None if threshold is None else place.dpdd._threshold(threshold)
        return plots.plot_fan(place, ax, anomaly=anomaly, observed=observed, threshold=limit)

    def plot_plume(self, index: str = "oni", *, ax: Axes | None = None) -> Figure:
        """A climate index's observed lead-in and forecast ranges.

        >>> figure = ds.dpdd.plot_plume("roni")
        """
        from dpdd.analysis import plots

        return plots.plot_plume(self._forecast, index, ax)

    def plot_spectrum(self, *, ax: Axes | None = None) -> Figure:
        """Of the result of `dpdd.modes`: each mode's period and decay time, among all the eigenvalues."""
        from dpdd.ocean_modes import plots as modes

        return modes.plot_spectrum(self._forecast, ax)

    def plot_cycle(self, mode: int | str | None = None) -> Figure:
        """Of the result of `dpdd.modes`: a mode's maps through its cycle, its history, and where it is now.

        `mode` is its number or its label, such as "ENSO"; by default the first.
        """
        from dpdd.ocean_modes import plots as modes

        return modes.plot_cycle(self._forecast, mode)

    def plot_drivers(
        self,
        lat: float | None = None,
        lon: float | None = None,
        *,
        index: str | None = None,
        lead: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """What the mean anomaly of a place, or of an `index`, is owed to at a lead (by default the first).

        A bar for each driver, in °C, and one for their sum. It explains the model, and is no proof of cause.

        >>> figure = ds.dpdd.plot_drivers(index="nino34", lead=3)
        """
        from dpdd.analysis import plots

        if index is not None and (lat is not None or lon is not None):
            raise InputError("Give a place or an index, not both.")
        return plots.plot_drivers(self._at(lat, lon) if index is None else self._forecast, index, lead, ax)

    def export(
        self,
        path: str | Path,
        *,
        point: tuple[float, float] | None = None,
        box: Box | None = None,
        target: str | None = None,
        nearest: bool = False,
        variables: str | Sequence[str] | None = None,
    ) -> Path:
        """Write a file whose ending gives its format, as `dpdd export` does.

        A table (.csv, .xlsx) or NetCDF (.nc) holds a point (lat, lon), a box's mean or a target (or "all").
        A GeoPackage (.gpkg) holds targets. `variables` makes a map for a GIS (.tif, .nc), which `box` cuts.

        >>> ds.dpdd.export("anomaly.nc", variables="anomaly_mean", box=(-30, 30, 120, -80)).name
        'anomaly.nc'
        """
        from dpdd.analysis.export import export

        return export(
            self._forecast,
            Path(path),
            point=point,
            box=box,
            target=target,
            nearest=nearest,
            variables=variables,
        )

    def to_csv(
        self,
        path: str | Path,
        *,
        point: tuple[float, float] | None = None,
        box: Box | None = None,
        target: str | None = None,
    ) -> Path:
        """Write a point (lat, lon), a box or a target (or "all") as a table: a row for each init and lead.

        A name that ends in .xlsx gives a workbook.

        >>> ds.dpdd.to_csv("sites.csv", target="all").name
        'sites.csv'
        """
        from dpdd.analysis import export

        write = export.table_writer(Path(path))
        return write(export.select(self._forecast, point, box, target), Path(path))

    def to_netcdf(
        self,
        path: str | Path,
        *,
        point: tuple[float, float] | None = None,
        box: Box | None = None,
        target: str | None = None,
    ) -> Path:
        """Write the dataset, a point, a box's mean or a target (or "all") as NetCDF that follows CF 1.11.

        >>> ds.dpdd.to_netcdf("point.nc", point=(0, -150)).name
        'point.nc'
        """
        from dpdd.analysis import export

        write = export.checked(export.write_netcdf, Path(path))
        return write(export.select(self._forecast, point, box, target), Path(path))

    def _threshold(self, threshold: Numbers) -> xr.DataArray:
        if not isinstance(threshold, xr.DataArray):
            values = np.asarray(threshold, dtype=float)
            threshold = (
                xr.DataArray(values, dims=("lat", "lon")) if values.ndim == 2 else _along("sst", values)
            )
        in_celsius = threshold.copy(data=as_celsius(threshold.data, threshold.attrs.get("units")))
        return on_grid(in_celsius, self._forecast, "threshold")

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
