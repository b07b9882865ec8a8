"""Turn one month's stored numbers into °C. Each month is judged alone, so later ones cannot affect it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dpdd.earth.ice import FREEZING
from dpdd.errors import InputError
from dpdd.io.netcdf.options import option
from dpdd.io.netcdf.units import ZERO_CELSIUS, temperature_scale

ICE = np.float32(FREEZING)
IMPOSSIBLE = np.float32("inf")
"""Marks a value that no sea has, until screening sets it aside."""

_ICE_FLAG = -1000  # HadISST's
_COLDEST, _WARMEST = -5, 45  # what can be sea water, °C
_COLDEST_AIR = -90
_LEAST_FILL = 99  # such as 99.9, −999 and 1e20
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}  # NetCDF's
_ROUNDING = 1e-4  # of float32 kelvins
_MOST_STRAY_SHARE = 0.01


class Coding(NamedTuple):
    """What a variable's attributes say of its unpacked numbers."""

    is_fahrenheit: bool
    precision: float  # the step between packed values, which rounds the freezing point; 0 if not packed
    valid: tuple[float, float]  # °C
    nearly_sst: str  # the kind of temperature, if it is not the sea surface's; air is far colder over ice


def coding_of(
    attrs: Mapping[str, Any], encoding: Mapping[str, Any], units: str | None, nearly_sst: str
) -> Coding:
    scale, offset = _packing({**encoding, **attrs})
    is_fahrenheit = temperature_scale(units or attrs.get("units")) == "F"
    valid = (_COLDEST_AIR, _WARMEST) if nearly_sst else _valid_range(attrs, scale, offset)
    return Coding(is_fahrenheit, 0 if scale == 1 else abs(scale), valid, nearly_sst)


def _packing(attrs: Mapping[str, Any]) -> tuple[float, float]:
    try:
        return float(np.ravel(attrs.get("scale_factor", 1))[0]), float(
            np.ravel(attrs.get("add_offset", 0))[0]
        )
    except (ValueError, IndexError):
        raise InputError("its scale_factor or add_offset is not a number. Mend the attribute.") from None


def _valid_range(attrs: Mapping[str, Any], scale: float, offset: float) -> tuple[float, float]:
    """Files state it packed or not, in °C or kelvins. It counts if it makes sense in one of these."""
    stated = np.ravel(
        attrs.get("valid_range", [attrs.get("valid_min", np.nan), attrs.get("valid_max", np.nan)])
    )
    if stated.dtype.kind not in "iuf" or stated.size != 2:
        return _COLDEST, _WARMEST
    readings = [each - zero for each in (stated * scale + offset, stated) for zero in (0, ZERO_CELSIUS)]
    low = next((each[0] for each in readings if _COLDEST < each[0] <= 0), _COLDEST)
    high = next((each[1] for each in readings if 30 <= each[1] < _WARMEST), _WARMEST)
    return min(float(low), -2.5), float(high) + 0.01  # ice is often a little colder than the range


def unpack(raw: np.ndarray, attrs: Mapping[str, Any]) -> np.ndarray:
    """Apply CF's fill values, scale and offset. `raw` is left as it is."""
    declared = {"_FillValue": _DEFAULT_FILLS.get(raw.dtype.str[1:], ""), **attrs}
    fills = [np.ravel(declared[name]) for name in ("_FillValue", "missing_value") if name in declared]
    missing = np.zeros(raw.shape, bool)
    for fill in (value for values in fills if values.dtype.kind in "iuf" for value in values):
        missing |= raw == fill
    if raw.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
        raw = raw.view(raw.dtype.str.replace("i", "u"))
    scale, offset = _packing(attrs)
    if (scale, offset) != (1, 0):
        raw = raw * scale + offset
    return np.where(missing, np.float32("nan"), raw)


def refuse_stale_packing(stored: np.ndarray, attrs: Mapping[str, Any], encoding: Mapping[str, Any]) -> None:
    """Values that were unpacked once, and saved with the attributes that say how to unpack them."""
    scale, offset = _packing({**encoding, **attrs})
    is_applied = "scale_factor" not in attrs  # by xarray, on opening
    if (
        scale in (0, 1)
        or np.dtype(encoding.get("dtype", stored.dtype) if is_applied else stored.dtype).kind != "f"
    ):
        return
    raw = (stored - offset) / scale if is_applied else stored
    raw = raw[np.abs(raw) < 9999].astype(float)
    raw = raw[~np.isin(raw, [attrs.get("_FillValue", -999), _ICE_FLAG])]
    is_sst = [
        raw.min() - zero > _COLDEST and raw.max() - zero < _WARMEST for zero in (0, ZERO_CELSIUS) if raw.size
    ]
    if any(is_sst) and np.abs(raw - raw.round()).max() > 0.05:
        raise InputError(
            f"its values are temperatures as they are stored, yet it has a scale_factor of {scale:g}. "
            "Remove that attribute and add_offset, which are left over from packed data."
        )


def is_celsius(values: np.ndarray, coding: Coding) -> bool:
    """Whether `to_celsius` has nothing to change."""
    return not (coding.is_fahrenheit or coding.precision) and _in_range(values, coding)


def _in_range(values: np.ndarray, coding: Coding) -> bool:
    return not (np.fmin.reduce(values, None) < ICE or np.fmax.reduce(values, None) > coding.valid[1])


def to_celsius(sst: np.ndarray, coding: Coding) -> None:
    """Convert a month in place. What no sea can be becomes NaN if it is a fill value, and else IMPOSSIBLE.

    The values tell kelvins from °C, since `units` is often absent or left over from before a conversion.
    """
    tolerance = coding.precision / 2 + _ROUNDING if coding.precision else 0
    ice = sst == _ICE_FLAG
    # Water is never under 27 °F.
    if (
        coding.is_fahrenheit
        and ((sst > 27) & (sst < _LEAST_FILL)).sum() > 4 * ((sst > -2) & (sst < 27) & (sst != 0)).sum()
    ):
        sst[:] = np.where(np.abs(sst) < 3 * _LEAST_FILL, (sst.astype(float) - 32) / 1.8, np.nan)
        tolerance += _ROUNDING
    sst[ice] = ICE
    if not _in_range(sst, coding):
        kelvin = (sst > ZERO_CELSIUS + min(_COLDEST, coding.valid[0])) & (sst < ZERO_CELSIUS + _WARMEST)
        celsius = (sst > _COLDEST) & (sst < _WARMEST) & (sst != 0) & ~ice
        if kelvin.sum() > celsius.sum():
            sst[~ice] = sst[~ice].astype(float) - ZERO_CELSIUS
            tolerance += _ROUNDING
        _mark_strays(sst, coding)
        np.maximum(sst, ICE, out=sst)
    if tolerance:
        sst[sst <= ICE + tolerance] = ICE


def _mark_strays(sst: np.ndarray, coding: Coding) -> None:
    """Undeclared fill values and rare outliers. Many different ones mean other data."""
    stray = (sst < coding.valid[0]) | (sst > coding.valid[1])
    found, which, counts = np.unique(sst[stray], return_inverse=True, return_counts=True)
    beyond = found[(found < min(_COLDEST, coding.valid[0])) | (found > _WARMEST)]
    if beyond.size > max(3, _MOST_STRAY_SHARE * np.isfinite(sst).sum()):
        cure = "Check the variable, its units and scale, and that land is masked."
        if beyond[0] > _WARMEST and beyond[-1] < _LEAST_FILL:
            cure = f"If they are °F, give {option('sst_units', 'degF')}."
        elif beyond[-1] < 0:
            cure = "They may be anomalies, or temperatures of air or land."
        raise InputError(
            f"its values of {beyond[0]:g} to {beyond[-1]:g} are not sea temperatures in °C or kelvins. {cure}"
        )
    is_fill = (np.abs(found) >= _LEAST_FILL) | ((counts > 3) & (found < 0))
    sst[stray] = np.where(is_fill, np.nan, IMPOSSIBLE)[which]
