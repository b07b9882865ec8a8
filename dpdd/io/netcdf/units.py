"""The many spellings of units."""

import re
from typing import Any, Literal

import numpy as np

ZERO_CELSIUS = 273.15

_SCALES: dict[Literal["C", "K", "F"], str] = {
    "C": "c|celsius|celcius|centigrade",
    "K": "k|kelvins?",
    "F": "f|fahrenheit|farenheit",
}
_OTHER_QUANTITIES = {
    "salinity": r"psu|pss(78)?|ppt|1e3|0001|g/?kg1?",
    "rainfall": r"(mm|cm|inch(es)?)(/?(d|day|month|mon|h|hr|s)1?)?|kg/?m2/?s1?",
    "a speed": r"c?m/?s1?",
    "a pressure": r"h?pa|mb(ar)?",
    "a height": r"m|met(er|re)s?",
    "a flux": r"w/?m2",
    "a share": r"%|percent|fraction",
}


def temperature_scale(units: Any) -> Literal["C", "K", "F"] | None:
    """The scale that `units` names, such as degree_Fahrenheit, deg. F or °F."""
    word = re.sub(r"^(degrees?|degs?|[°ºo])", "", _squeezed(units).replace("℉", "f").replace("℃", "c"))
    return next((scale for scale, spellings in _SCALES.items() if re.fullmatch(spellings, word)), None)


def as_celsius(temperatures: np.ndarray, units: Any = None) -> np.ndarray:
    """Kelvins are told by their size, since `units` outlives arithmetic."""
    if temperature_scale(units) == "F":
        return (temperatures - 32) / 1.8
    is_kelvin = (temperatures >= 200) & (temperatures <= 400)
    # Rounded, so that 271.35 K is the freezing point exactly.
    return np.where(is_kelvin, (temperatures.astype(float) - ZERO_CELSIUS).round(4), temperatures)


def other_quantity(units: Any) -> str | None:
    """What these units measure, if it is surely not a temperature."""
    word = _squeezed(units)
    return next(
        (name for name, spellings in _OTHER_QUANTITIES.items() if re.fullmatch(spellings, word)), None
    )


def degrees_north_or_east(points: np.ndarray, units: Any) -> np.ndarray:
    word = _squeezed(units)
    if re.fullmatch(r"rad(ians?)?(north|east)?", word):
        return np.degrees(points.astype(float))
    return -points.astype(float) if re.fullmatch(r"(degrees?|deg|°)(w|west|south)", word) else points


def _squeezed(units: Any) -> str:
    return re.sub(r"[\s_.*^()\[\]-]", "", str(units).lower())
