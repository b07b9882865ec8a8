"""The maps of an outlook, as classes of colour. The page and the flow's pictures share them.

The scales are ColorBrewer's colour-blind-safe ones, and are fixed so that months can be compared.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from dpdd.analysis.contents import normal_name

LAND_COLOUR = "#8c8a85"
NO_VALUE_COLOUR = "#dfe0f0"
# Spelled out, so that writing a page need not import matplotlib.
_ANOMALY = "0a3b70 2065ab 3c8abe 71b0d3 acd2e5 d8e9f1 f7f6f6 fce0d0 f8bb9e e8896c cf5246 b1182b 760521"
_CHANGE = "3f1268 644395 8e82b6 b9b3d6 dadcec f6f6f7 fde2bb fdbf72 e8912a c4680b 974907"
_SPREAD = "ffffd9 f0f9b7 d3eeb3 a0dab8 67c4be 39adc3 1d8dbe 2262aa 243d98 13266f"
_HEAT = "fff9c5 fee99e fed069 feae3b f78921 e2650f c14702 933204 662506"
_SKILL = "9970ab d9c3dd ecf8e8 ccebc6 9fd899 68be70 339c52 0c7735 004a1e"
_COOL = "d1e5f0 a2cde3 6eaed2 3e8cbf 246aae 10457e"
_WARM = "fddbc7 f6b394 e6866a d05548 b61f2e 840924"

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
            _colours(_ANOMALY),
        )
    }
    if "sst_earlier" in forecast:
        layers["sst_change"] = _stepped(
            forecast.sst_mean - forecast.sst_earlier,
            "Change",
            "How much warmer or cooler this forecast is than last month's, for the same month.",
            "Change since last month's forecast, °C",
            [-1, -0.6, -0.4, -0.2, -0.1, 0.1, 0.2, 0.4, 0.6, 1],
            _colours(_CHANGE),
            blank="Not forecast last month",
        )
    if "sst_std" in forecast:
        layers["sst_std"] = _stepped(
            forecast.sst_std,
            "Spread",
            "About two times in three, the sea ends up within this much of the forecast.",
            "Standard deviation, °C",
            [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.5],
            _colours(_SPREAD),
        )
    for name in "tercile_probability", "season_tercile_probability":
        if name in forecast:
            layers[name] = _likeliest(forecast[name], thirds)
    for name, title, note in (
        ("heatwave_probability", "Heatwave odds", f"{heatwave}."),
        ("detrended_heatwave_probability", "Heatwave odds", f"{heatwave}, trend removed."),
    ):
        if name in forecast:
            edges, colours = [10, 20, 30, 40, 50, 60, 70, 80, 90], _colours(_HEAT)
            caption = "Chance of a marine heatwave, %"
            layers[name] = _stepped(100 * forecast[name], title, note, caption, edges, ["#f7f7f7", *colours])
    if "skill" in forecast:
        layers["skill"] = _stepped(
            100 * forecast.skill,
            "Skill",
            "How much smaller the error of hindcasts from this season was than that of the trend alone.",
            "CRPS skill over trend climatology, %",
            [-10, 0, 5, 10, 20, 30, 40, 50],
            _colours(_SKILL),
            blank="Not scored",
        )
    return layers


def _colours(scale: str) -> list[str]:
    return [f"#{colour}" for colour in scale.split()]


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
        Ramp("Cool third, %", _colours(_COOL), ticks),
        Ramp("Middle, %", ["#e2e2e2", "#c3c3c3"], [*ticks[:2], ""]),
        Ramp("Warm third, %", _colours(_WARM), ticks),
    ]
    odds = probability.sel(tercile=["below", "near", "above"]).compute()
    step, winner = _classes(odds.max("tercile", skipna=False), edges), odds.fillna(0).argmax("tercile")
    counts = np.array([len(ramp.colours) for ramp in ramps[1:]])
    before = np.cumsum(counts) - counts
    classes = np.where(step > 0, before[winner] + np.minimum(step, counts[winner]), step)
    return Layer("Likeliest tercile", note, ramps, step.copy(data=classes))
