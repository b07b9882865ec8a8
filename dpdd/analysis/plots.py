"""The accessor's plots, and the pictures that the monthly flow attaches to its run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from dpdd.analysis import contents
from dpdd.analysis.contents import normal_name, ocean_mask, one_init, require
from dpdd.analysis.drivers import caveat, driver_names
from dpdd.analysis.figures import BLUE, RED, axes_or_new, titled
from dpdd.analysis.layers import Layer, map_layers
from dpdd.analysis.maps import bar_below, draw_map, draw_outline, to_png
from dpdd.analysis.outcomes import outcomes
from dpdd.analysis.target import target_forecast
from dpdd.analysis.views import in_view, target_outlines, view_around, view_of
from dpdd.earth.geography import Box, place_name
from dpdd.earth.ice import FREEZING
from dpdd.earth.months import month_name, season_name
from dpdd.errors import InputError
from dpdd.formats import BIN_WIDTH
from dpdd.sst.prepare.indices import ENSO_INDICES, PHASE_EDGE

_MAP_HEIGHT = 5.8  # inches
_LEGEND_BELOW: dict[str, Any] = {
    "loc": "upper center",
    "bbox_to_anchor": (0.5, -0.07),
    "ncols": 4,
    "fontsize": 8.5,
}


def summary_maps(forecast: xr.Dataset) -> dict[str, bytes]:
    """PNG maps of the anomaly, the likeliest tercile and the heatwave odds nearest lead 3, by title."""
    single = one_init(forecast)
    if "sst_mean" not in single or "sst_normal" not in single:
        return {}
    single = single.isel(lead=[np.abs(single.lead.values - 3).argmin()])
    land, pictures = ~ocean_mask(single), {}
    for name, layer in map_layers(single).items():
        if name in ("anomaly_mean", "tercile_probability", "heatwave_probability"):
            ax = Figure(figsize=(8, 5)).add_subplot()
            _draw_layer(ax, layer, land)
            title = f"{layer.title}, {month_name(single.valid_time.values[0])}"
            pictures[title] = to_png(_finish(ax, title, single), dpi=90)
    return pictures


def plot_map(
    forecast: xr.Dataset,
    field: str | xr.DataArray,
    lead: int | None,
    ax: Axes | None,
    target: str | None,
    region: Box | None,
    **style: Any,
) -> Figure:
    """See `ds.dpdd.plot_map`."""
    if isinstance(field, str):
        require(forecast, "This map", field)
        field = forecast[field]
    if lead is None and "lead" in field.coords:
        lead = int(field.lead.values.flat[0])
    single = _at_leads(one_init(forecast), None if lead is None else [lead]).isel(lead=[0])
    field = field.sel(lead=lead) if "lead" in field.dims else field
    field = field.squeeze([dim for dim in field.dims if dim not in ("lat", "lon") and field.sizes[dim] == 1])
    land, name = ~ocean_mask(single), str(field.name or "")
    outline = [] if target is None else _outline(single, target)
    view = view_around(outline) if region is None else view_of(region)
    if "tercile" in field.dims and name.endswith("tercile_probability"):
        require(single, "This map", name, "sst_mean", "sst_normal")
        layer = map_layers(single[[name, "sst_mean", "sst_normal"]])[name]
        _draw_layer(ax := axes_or_new(ax, _MAP_HEIGHT), layer, land, view)
        title = layer.title
    elif set(field.dims) == {"lat", "lon"}:
        field, ax = field.compute(), axes_or_new(ax, _MAP_HEIGHT)
        land, shown = land.sel(lat=field.lat, lon=field.lon), field if view is None else in_view(field, view)
        mesh = draw_map(ax, field, land=land, view=view, **_map_style(shown, style))
        units = str(field.attrs.get("units", ""))
        label = {"degree_Celsius": "°C", "1": ""}.get(units, units)
        label = "probability" if "probability" in name else label
        low, high = mesh.get_clim()
        extend = "both" if shown.min() < low or shown.max() > high else "neither"
        bar = bar_below(ax, 0.1, 0.8)
        ax.figure.colorbar(mesh, cax=bar, location="bottom", label=label, extend=extend)
        title = str(field.attrs.get("long_name", name))
    else:
        raise InputError(f"A map has the dimensions lat and lon, not {field.dims}. Select along the others.")
    draw_outline(ax, outline)
    if lead is not None:
        time = single.valid_time.values[0]
        title += f", {season_name(time) if name.startswith('season') else month_name(time)}"
    title = title[:1].upper() + title[1:]
    if target is not None:
        title = f"{_place(target_forecast(single, target))}\n{title}"
    return _finish(ax, title, single)


def plot_density(cell: xr.Dataset, leads: Sequence[int] | None, ax: Axes | None) -> Figure:
    """See `ds.dpdd.plot_density`."""
    require(cell, "A plot of densities", "density", "sst_normal", "freezing_probability")
    single = one_init(cell)
    if leads is None:
        held = single.lead.values.tolist()
        leads = held if len(held) <= 4 else [lead for lead in (1, 3, 6, 12) if lead in held] or held[:4]
    single = _at_leads(single[["density", "sst_normal", "freezing_probability"]], leads).compute()
    ax = axes_or_new(ax)
    for number, colour in enumerate(colormaps["viridis"](np.linspace(0, 0.85, single.sizes["lead"]))):
        month = single.isel(lead=number)
        frozen = float(month.freezing_probability)
        label = f"{month_name(month.valid_time.values, short=True)} (lead {int(month.lead)})"
        label += f", {frozen:.0%} frozen" if frozen >= 0.005 else ""
        ax.stairs(*_open_water_density(month), color=colour, linewidth=1.8, label=label)
    ax.set(xlabel="Sea surface temperature, °C", ylabel="Probability density, per °C")
    ax.set_xlim(left=max(ax.get_xlim()[0], FREEZING))
    ax.legend(frameon=False)
    return _finish(ax, _place(single), single)


def plot_fan(
    cell: xr.Dataset, ax: Axes | None, *, anomaly: bool, observed: Any, threshold: xr.DataArray | None
) -> Figure:
    """See `ds.dpdd.plot_fan`."""
    require(cell, "A fan chart", "sst_quantile", *["sst_normal"] * anomaly)
    if "lead" not in cell.coords or "place" in cell.dims:
        raise InputError("A fan chart is of one place, month by month. Select one, and take no period.")
    single = one_init(cell)
    happened = None if observed is None else outcomes(single, observed)
    limit = _threshold_by_lead(single, threshold)
    before, zero, ax = single.get("observed_sst"), single.sst_normal if anomaly else 0, axes_or_new(ax)
    if anomaly and before is not None:
        before = before - contents.observed_normal(single)
    _draw_fan(ax, single, single.sst_quantile - zero, before)
    if anomaly:
        ax.axhline(0, color="0.4", linestyle="--", linewidth=0.8, zorder=0)
    elif "sst_normal" in single:
        label = f"Normal, {normal_name(single)}"
        ax.plot(single.valid_time, single.sst_normal, "--.", color="0.4", markersize=3, label=label)
    if happened is not None and happened.notnull().any():
        look: dict[str, Any] = {"color": "0.1", "markerfacecolor": "white", "markersize": 5, "linewidth": 1}
        ax.plot(single.valid_time, happened - zero, "o-", label="What happened", **look)
    if limit is not None:
        label = "Threshold" if limit.ndim else f"Threshold, {float(limit):.4g} °C"
        if (line := limit - zero).ndim:
            ax.plot(single.valid_time, line, ".-", color=RED, linewidth=1.2, markersize=3, label=label)
        else:
            ax.axhline(float(line), color=RED, linewidth=1.2, label=label)
    if anomaly:
        ax.set_ylabel(f"Difference from {normal_name(single)}, °C")
    else:
        ax.set_ylabel("Sea surface temperature, °C")
        ax.set_ylim(bottom=max(ax.get_ylim()[0], FREEZING))
    ax.legend(frameon=False, **_LEGEND_BELOW)
    return _finish(ax, _place(single), single)


def _threshold_by_lead(single: xr.Dataset, threshold: xr.DataArray | None) -> xr.DataArray | None:
    """One temperature, or one for each lead. A target's own is the default."""
    if threshold is None:
        if "threshold" not in single.data_vars or single.threshold.isnull().all():
            return None
        return single.threshold.squeeze().compute()
    if "init" in threshold.dims:
        threshold = threshold.sel(init=single.init)
    if not set(threshold.dims) <= {"lead"}:
        raise InputError("A fan chart's threshold is one temperature, or one for each lead.")
    return (threshold.reindex(lead=single.lead.values) if threshold.ndim else threshold).compute()


def plot_plume(forecast: xr.Dataset, index: str, ax: Axes | None) -> Figure:
    """See `ds.dpdd.plot_plume`."""
    _require_index(forecast, index, "index_quantile")
    single, ax = one_init(forecast).sel(climate_index=index), axes_or_new(ax)
    _draw_fan(ax, single, single.index_quantile, single.get("observed_index"))
    if "guidance_mean" in single and single.guidance_mean.notnull().any():
        first, *_ = ax.plot(
            single.valid_time, single.guidance_mean.transpose("lead", ...), color="#b07a1e", linewidth=0.8
        )
        first.set_label("Other models")
    if "unguided_index_mean" in single:
        ax.plot(single.valid_time, single.unguided_index_mean, "--", color="0.2", label="Without guidance")
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    if index in ENSO_INDICES:
        for sign, colour, phase in (1, RED, "El Niño"), (-1, BLUE, "La Niña"):
            ax.axhline(sign * PHASE_EDGE, color=colour, linestyle=":", label=phase)
    ax.set_ylabel(f"Difference from {normal_name(single)}, °C")
    ax.legend(frameon=False, **_LEGEND_BELOW)
    return _finish(ax, contents.INDEX_NAMES.get(index, index), single)


def plot_drivers(forecast: xr.Dataset, index: str | None, lead: int | None, ax: Axes | None) -> Figure:
    """See `ds.dpdd.plot_drivers`."""
    if index is None:
        require(forecast, "A chart of drivers", "anomaly_part")
    else:
        _require_index(forecast, index, "index_part")
    if "period" in forecast.coords and lead is not None:
        raise InputError("A period has no leads. Leave lead out.")
    single = one_init(forecast)
    parts = single.anomaly_part if index is None else single.index_part.sel(climate_index=index)
    if "period" in single.coords:
        parts, when = parts.isel(lead=0), single.period.item()
    else:
        lead = int(single.lead[0]) if lead is None else lead
        time = _at_leads(single, [lead]).valid_time.values[0]
        parts, when = parts.sel(lead=lead), (season_name if index in ENSO_INDICES else month_name)(time)
    if parts.dims not in (("driver",), ("index_driver",)):
        raise InputError("A chart of drivers is of one place, and all its drivers. Select one place.")
    values = parts.values.tolist()
    colours = [*(RED if value > 0 else BLUE for value in values), "0.25"]
    labels = [*(name.label for name in driver_names(single, lead, index)), "Forecast anomaly"]
    ax = axes_or_new(ax, 1.6 + 0.35 * len(labels))
    bars = ax.barh(range(len(labels)), [*values, sum(values)], 0.65, color=colours)
    ax.bar_label(
        bars, fmt=lambda value: f"{value:+z.2f}".replace("-", "−").replace("+0.00", "0.00"), padding=4
    )
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.axvline(0, color="0.4", linewidth=0.8)
    ax.axhline(len(values) - 0.5, color="0.85", linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.12)
    ax.yaxis.set_inverted(True)
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.set_xlabel(f"Difference from {normal_name(single)}, °C\n{caveat(single)}")
    subject = _place(single) if index is None else contents.INDEX_NAMES.get(index, index)
    return _finish(ax, f"{subject}: drivers for {when}", single)


def _require_index(forecast: xr.Dataset, index: str, variable: str) -> None:
    held = forecast.climate_index.values.tolist() if variable in forecast else []
    if index not in held:
        raise InputError(
            f"This dataset has no forecast of the index {index!r}. It holds: {', '.join(held) or 'none'}. "
            f"An index needs {variable}, and a grid that covers its box."
        )


def _finish(ax: Axes, title: str, single: xr.Dataset) -> Figure:
    origin = f"Forecast from {month_name(single.init.values)}"
    origin += ", on synthetic data" if single.attrs.get("synthetic") else ""
    return titled(ax, f"{title}\n{origin}")


def _place(single: xr.Dataset) -> str:
    if "region" in single.coords and "target" in single.coords:
        return str(single.region.item())
    if "region" in single.coords:
        return f"Mean over the region ({single.region.item()})"
    return place_name(single.lat.item(), single.lon.item())


def _outline(single: xr.Dataset, target: str) -> list[np.ndarray]:
    from dpdd.earth.shapes import outline_of

    (wkt,) = target_outlines(target_forecast(single, target))
    return outline_of(wkt)


def _at_leads(single: xr.Dataset, leads: Sequence[int] | None) -> xr.Dataset:
    if leads is None:
        return single
    if not np.isin(leads, single.lead).all():
        raise InputError(f"This dataset holds the leads {single.lead.values.tolist()}, not {leads}.")
    return single.sel(lead=np.atleast_1d(leads))


def _map_style(field: xr.DataArray, style: dict[str, Any]) -> dict[str, Any]:
    name = str(field.name)
    default: dict[str, Any] = {"cmap": "viridis"}
    if "probability" in name:
        default = {"cmap": "YlOrBr", "vmin": 0, "vmax": 1}
    elif name in ("anomaly_mean", "skill", "sst_skewness") or field.min() < FREEZING - BIN_WIDTH:
        reach = float(abs(field).quantile(0.995))
        if name == "anomaly_mean":  # else a region's tenth of a degree would look extreme
            reach = max(1.0, reach)
        default = {"cmap": "PRGn" if name == "skill" else "RdBu_r", "vmin": -reach, "vmax": reach}
    return ({"cmap": default["cmap"]} if "norm" in style else default) | style


def _draw_layer(ax: Axes, layer: Layer, land: xr.DataArray, view: Box | None = None) -> None:
    count = len(layer.colours)
    colours = ListedColormap(layer.colours)
    draw_map(ax, layer.classes.isel(lead=0), land=land, view=view, cmap=colours, vmin=-0.5, vmax=count - 0.5)
    gap, left = 0.04, 0.0
    for ramp in layer.ramps:
        steps = len(ramp.colours)
        width = (1 - gap * (len(layer.ramps) - 1)) * steps / count
        bar = ax.figure.colorbar(
            ScalarMappable(Normalize(0, steps), ListedColormap(ramp.colours)),
            cax=bar_below(ax, left, width),
            location="bottom",
            label=ramp.caption,
        )
        bar.set_ticks(range(steps + 1), labels=ramp.ticks, fontsize=8)
        left += width + gap


def _open_water_density(month: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Heights and edges of the bins that matter, less the point mass and cut off at freezing."""
    centres = float(month.sst_normal) + month.anomaly.values
    edges = np.append(centres - BIN_WIDTH / 2, centres[-1] + BIN_WIDTH / 2).clip(FREEZING)
    below = np.concatenate([[0], np.cumsum(month.density.values * BIN_WIDTH)])
    mass = np.diff(np.maximum(below, float(month.freezing_probability)))
    heights = mass / np.maximum(np.diff(edges), 1e-3)
    shown = np.flatnonzero(mass > 1e-4)
    if not shown.size:
        return np.zeros(1), np.array([FREEZING, FREEZING + 1])
    return heights[shown[0] : shown[-1] + 1], edges[shown[0] : shown[-1] + 2]


def _draw_fan(ax: Axes, single: xr.Dataset, quantiles: xr.DataArray, observed: xr.DataArray | None) -> None:
    quantiles, times = quantiles.compute(), single.valid_time.values
    if observed is not None:
        ax.plot(contents.observed_months(single).astype("M8[D]"), observed, color="0.1", label="Observed")
    for low, high, shade in (0.05, 0.95, "#c6dbef"), (0.25, 0.75, "#7fb3d9"):
        bounds, label = quantiles.sel(quantile_level=[low, high]).transpose(..., "lead"), f"{high - low:.0%}"
        if times.size > 1:
            ax.fill_between(times, *bounds.values, color=shade, linewidth=0, label=f"{label} range")
        else:
            ax.vlines(times, *bounds.values, color=shade, linewidth=10, label=f"{label} range")
    ax.plot(times, quantiles.sel(quantile_level=0.5), ".-", color=BLUE, label="Median")
    ax.xaxis.set_major_locator(locator := AutoDateLocator())
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
