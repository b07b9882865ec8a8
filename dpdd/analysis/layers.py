"""The maps of an outlook, as classes of colour. The page and the flow's pictures share them.

The scales are ColorBrewer's colour-blind-safe ones, and are fixed so that months can be compared.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_hex

from dpdd.analysis.contents import normal_name

LAND_COLOUR = "#8c8a85"
NO_VALUE_COLOUR = "#dfe0f0"

LEAN = 0.4
"""A tercile is favoured from this probability up."""


@dataclass(frozen=True)
class Ramp:
    """One bar of a legend. `ticks` label the edges of the colours, so there is one more of them."""

    caption: str
    colours: list[str]
    ticks: list[str]


@dataclass(frozen=True)
class Layer:
    """`classes` (lead, lat, lon) indexes the colours of all the ramps, and is NaN where there is no value."""

    title: str
    note: str
    ramps: list[Ramp]
    classes: xr.DataArray
    blank: str = "Mostly frozen: no odds"

    @property
    def colours(self) -> list[str]:
        return [colour for ramp in self.ramps for colour in ramp.colours]


def map_layers(forecast: xr.Dataset) -> dict[str, Layer]:
    """The layers that a single forecast has the variables for, by the name of the variable."""
    normal = normal_name(forecast)
    thirds = f"The likeliest third of the {normal} range. By luck, each has 33%."
    heatwave = f"The chance of a month as warm as the top 10% of {normal}"
    layers = {
        "anomaly_mean": _stepped(
            forecast.sst_mean - forecast.sst_normal,
            "Anomaly",
            f"How much warmer or cooler than the {normal} normal the sea is expected to be.",
            "Difference from normal, °C",
            [-3, -2, -1.5, -1, -0.5, -0.2, 0.2, 0.5, 1, 1.5, 2, 3],
            _colours("RdBu_r", 13, 0.02, 0.98),
        )
    }
    if "sst_earlier" in forecast:
        layers["sst_change"] = _stepped(
            forecast.sst_mean - forecast.sst_earlier,
            "Change",
            "How much warmer or cooler this forecast is than last month's, for the same month.",
            "Change since last month's forecast, °C",
            [-1, -0.6, -0.4, -0.2, -0.1, 0.1, 0.2, 0.4, 0.6, 1],
            _colours("PuOr_r", 11, 0.05, 0.95),
            blank="Not forecast last month",
        )
    if "sst_std" in forecast:
        layers["sst_std"] = _stepped(
            forecast.sst_std,
            "Spread",
            "About two times in three, the sea ends up within this much of the forecast.",
            "Standard deviation, °C",
            [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.5],
            _colours("YlGnBu", 10, 0, 0.95),
        )
    for name in "tercile_probability", "season_tercile_probability":
        if name in forecast:
            layers[name] = _likeliest(forecast[name], thirds)
    for name, title, note in (
        ("heatwave_probability", "Heatwave odds", f"{heatwave}."),
        ("detrended_heatwave_probability", "Heatwave odds", f"{heatwave}, trend removed."),
    ):
        if name in forecast:
            edges, colours = [10, 20, 30, 40, 50, 60, 70, 80, 90], _colours("YlOrBr", 9, 0.1, 1)
            caption = "Chance of a marine heatwave, %"
            layers[name] = _stepped(100 * forecast[name], title, note, caption, edges, ["#f7f7f7", *colours])
    if "skill" in forecast:
        layers["skill"] = _stepped(
            100 * forecast.skill,
            "Skill",
            "How much smaller the error of hindcasts from this season was than that of the trend alone.",
            "CRPS skill over trend climatology, %",
            [-10, 0, 5, 10, 20, 30, 40, 50],
            ["#9970ab", "#d9c3dd", *_colours("Greens", 7, 0.08, 0.98)],
            blank="Not scored",
        )
    return layers


def _colours(name: str, count: int, start: float, stop: float) -> list[str]:
    return [to_hex(colour) for colour in colormaps[name](np.linspace(start, stop, count))]


def _classes(field: xr.DataArray, edges: Sequence[float]) -> xr.DataArray:
    return field.copy(data=np.digitize(field, edges, right=True).astype(np.float32)).where(field.notnull())


def _stepped(
    field: xr.DataArray,
    title: str,
    note: str,
    caption: str,
    edges: Sequence[float],
    colours: list[str],
    blank: str = Layer.blank,
) -> Layer:
    ticks = ["", *(f"{edge:g}".replace("-", "−") for edge in edges), ""]
    return Layer(title, note, [Ramp(caption, colours, ticks)], _classes(field.compute(), edges), blank)


def _likeliest(probability: xr.DataArray, note: str) -> Layer:
    edges = [LEAN, 0.5, 0.6, 0.7, 0.8, 0.9]
    ticks = [f"{100 * edge:.0f}" for edge in edges] + [""]
    ramps = [
        Ramp("No lean", ["#ffffff"], ["", ""]),
        Ramp("Cool third, %", _colours("RdBu", 6, 0.6, 0.96), ticks),
        Ramp("Middle, %", ["#e2e2e2", "#c3c3c3"], [*ticks[:2], ""]),
        Ramp("Warm third, %", _colours("RdBu_r", 6, 0.6, 0.96), ticks),
    ]
    odds = probability.sel(tercile=["below", "near", "above"]).compute()
    step, winner = _classes(odds.max("tercile", skipna=False), edges), odds.fillna(0).argmax("tercile")
    counts = np.array([len(ramp.colours) for ramp in ramps[1:]])
    before = np.cumsum(counts) - counts
    classes = np.where(step > 0, before[winner] + np.minimum(step, counts[winner]), step)
    return Layer("Likeliest tercile", note, ramps, step.copy(data=classes))
