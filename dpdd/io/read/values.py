"""Turn one month's stored numbers into °C. Each month is judged alone, so later ones cannot affect it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dpdd.errors import InputError
from dpdd.ice import FREEZING

_ICE = np.float32(FREEZING)
_ICE_FLAG = -1000  # HadISST's
_COLDEST, _WARMEST = -5, 45  # what can be sea water, °C
_ZERO_CELSIUS = 273.15
_FAHRENHEIT = {"f", "degf", "deg_f", "°f", "degree_f", "degrees_f", "fahrenheit", "degrees_fahrenheit"}
_ROUNDING = 1e-4  # of float32 kelvins
_MOST_STRAY_SHARE = 0.01


def unpack(raw: np.ndarray, attrs: Mapping[str, Any]) -> np.ndarray:
    """Apply CF's fill values, scale and offset. `raw` is left as it is.

    `valid_range` is not applied: files often state it in the wrong units, and it would hide the ice flag.
    """
    fills = [np.ravel(attrs[name]) for name in ("_FillValue", "missing_value") if name in attrs]
    missing = np.zeros(raw.shape, bool)
    for fill in (value for values in fills if values.dtype.kind in "iuf" for value in values):
        missing |= raw == fill
    if raw.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
        raw = raw.view(raw.dtype.str.replace("i", "u"))
    scale, offset = float(attrs.get("scale_factor", 1)), float(attrs.get("add_offset", 0))
    if (scale, offset) != (1, 0):
        raw = raw * scale + offset
    return np.where(missing, np.float32("nan"), raw)


def is_celsius(values: np.ndarray, units: str) -> bool:
    """Whether `to_celsius` has nothing to change."""
    return units not in _FAHRENHEIT and _in_range(values)


def _in_range(values: np.ndarray) -> bool:
    return not (np.fmin.reduce(values, None) < _ICE or np.fmax.reduce(values, None) > _WARMEST)


def to_celsius(sst: np.ndarray, units: str, precision: float) -> None:
    """Convert a month in place. `precision` is the step of packed values, or 0.

    The values tell kelvins from °C, since `units` is often absent or left over from before a conversion.
    """
    tolerance = precision / 2 + _ROUNDING if precision else 0
    if units in _FAHRENHEIT:
        sst[:] = (sst.astype(float) - 32) / 1.8
        tolerance += _ROUNDING
    if not _in_range(sst):
        ice = sst == _ICE_FLAG
        kelvin = (sst > _ZERO_CELSIUS + _COLDEST) & (sst < _ZERO_CELSIUS + _WARMEST)
        celsius = (sst > _COLDEST) & (sst < _WARMEST) & (sst != 0)
        if kelvin.sum() > celsius.sum():
            sst[:] = sst.astype(float) - _ZERO_CELSIUS
            tolerance += _ROUNDING
        sst[ice] = _ICE
        _drop_strays(sst)
        np.maximum(sst, _ICE, out=sst)
    if tolerance:
        sst[sst <= _ICE + tolerance] = _ICE


def _drop_strays(sst: np.ndarray) -> None:
    """Undeclared fill values and rare outliers become missing. Many different ones mean other data."""
    stray = (sst < _COLDEST) | (sst > _WARMEST)
    found = np.unique(sst[stray])
    if found.size > max(3, _MOST_STRAY_SHARE * np.isfinite(sst).sum()):
        raise InputError(
            f"its values of {found[0]:g} to {found[-1]:g} are not sea temperatures in °C or kelvins. "
            "Check the variable, its units and scale, and that land is masked."
        )
    sst[stray] = np.nan
