"""The catalogue of a store's gridded variables: their dimensions and their CF attributes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dpdd.constants import STATUS_MEANINGS

TEMPERATURE = {"units": "degree_Celsius", "units_metadata": "temperature: on_scale"}
DIFFERENCE = {"units": "degree_Celsius", "units_metadata": "temperature: difference"}
NUMBER = {"units": "1"}
_SST = {**TEMPERATURE, "standard_name": "sea_surface_temperature"}
_PER_DEGREE = {**DIFFERENCE, "units": "K-1"}
_FLAGS = {"flag_values": np.arange(len(STATUS_MEANINGS)).tolist(), "flag_meanings": " ".join(STATUS_MEANINGS)}


@dataclass(frozen=True)
class Variable:
    long_name: str
    attrs: dict[str, Any] = field(default_factory=dict)
    dims: tuple[str, ...] = ("lead",)  # between init and lat, lon
    in_hindcast: bool = True  # by default


_BY_QUANTILE, _BY_TERCILE, _BY_EDGE = (("lead", dim) for dim in ("quantile_level", "tercile", "tercile_edge"))

VARIABLES = {
    "density": Variable("probability density of the SST anomaly", _PER_DEGREE, ("lead", "anomaly"), False),
    "sst_mean": Variable("forecast mean of SST", _SST),
    "sst_std": Variable("forecast standard deviation of SST", DIFFERENCE),
    "sst_skewness": Variable("forecast skewness of SST", NUMBER),
    "sst_kurtosis": Variable("forecast excess kurtosis of SST", NUMBER),
    "sst_quantile": Variable("forecast quantile of SST", _SST, _BY_QUANTILE),
    "freezing_probability": Variable("probability that the sea is at its freezing point", NUMBER),
    "sst_normal": Variable("mean SST of the calendar month over the normal period", _SST),
    "sst_trend": Variable("SST of the fitted trend", _SST),
    "anomaly_mean": Variable("forecast mean of SST less the normal", DIFFERENCE),
    "status": Variable("how the cell was forecast", _FLAGS, ()),
    "decay_time": Variable("slowest e-folding time of the cell's own anomaly", {"units": "month"}, ()),
    "sst_member": Variable(
        "SST of a trajectory that is coherent in space and time", _SST, ("lead", "member"), False
    ),
    "sst_normal_quantile": Variable("quantile of SST over the normal period", _SST, _BY_QUANTILE, False),
    "tercile_threshold": Variable("edge between the normal period's terciles", TEMPERATURE, _BY_EDGE),
    "tercile_probability": Variable("probability of each tercile of the normal period", NUMBER, _BY_TERCILE),
    "season_mean": Variable("forecast mean of three-month SST", _SST),
    "season_quantile": Variable("forecast quantile of three-month SST", _SST, _BY_QUANTILE),
    "season_normal": Variable("mean three-month SST over the normal period", _SST),
    "season_tercile_threshold": Variable(
        "edge between the terciles of three-month SST", TEMPERATURE, _BY_EDGE
    ),
    "season_tercile_probability": Variable(
        "probability of each tercile of three-month SST", NUMBER, _BY_TERCILE
    ),
    "heatwave_threshold": Variable("monthly mean SST above which there is a marine heatwave", TEMPERATURE),
    "heatwave_probability": Variable("probability of a marine heatwave in the monthly mean", NUMBER),
    "detrended_heatwave_threshold": Variable("marine heatwave threshold about the trend", TEMPERATURE),
    "detrended_heatwave_probability": Variable("probability of a marine heatwave about the trend", NUMBER),
    "observed_sst": Variable("observed SST", _SST, ("lag",), False),
}
