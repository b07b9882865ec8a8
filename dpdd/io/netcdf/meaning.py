"""Which variable is the SST, and whether its names and units say that it is something else."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from dpdd.errors import InputError
from dpdd.io.netcdf.options import option
from dpdd.io.netcdf.units import other_quantity, temperature_scale

_SST_NAMES = ("sst", "tos", "analysed_sst", "sea_surface_temperature")
# For each: the variable's name, and words of its long or standard name.
_ANOMALIES = (r"(sst|tos)_?a|(.*_|sst)?anom.*", r"anomal(y|ies)\b")
_OTHERS = {
    "salinity": (r"sss|sos?|sal(t|inity)?", r"salinity$|^(\w+ ){0,3}salinity"),
    "rainfall": (r"pr|tp|prate|precip.*|rain.*", r"precipitation|rainfall"),
    "errors": (r"err|.*_error", r"(error|uncertainty|standard deviation)( of|$)"),
}
_NEARLY_SST = {
    "the dew point": (r"d2m|2d|.*dew.*", r"\bdew ?point"),
    "air temperature": (
        r"(t|te?mp)_?2(m.*)?|2t|tas(m(ax|in))?|trefht|n?mat|(.*_|t)?air(_.*|t|temp.*)?",
        r"\bair temp|\b2[ -]?m(et(re|er)s?)? temp|^near.surface temp|above (the )?ground",
    ),
    "skin temperature": (r"skt|ts|.*skin.*", r"skin temp|^surface temperature"),
    "the temperature of ice or soil": (r"i?stl\d|ist|sitemp.*", r"^(sea.)?(ice|soil) (surface )?temp"),
    "temperature below the surface": (
        r"tob|sbt|.*bottom.*",
        r"\b(bottom|sea ?floor|sea ?bed)\b|\bat (a depth of )?([2-9]\d|\d{3,}) ?m",
    ),
}
_DEPTH_NAME = re.compile(r".*depth.*|z?lev(el)?|olevel|z|z_[tl]|st_ocean|pres(sure)?", re.IGNORECASE)
# In each unit of depth. A decibar of water is about a metre.
_METRES = {
    r"m|met(er|re)|db(ar)?|decibar": 1,
    r"cm|centimet(er|re)": 0.01,
    r"km|kilomet(er|re)": 1000,
    r"ft|feet|foot": 0.3048,
}


class NoSstError(InputError):
    """A readable file that holds something else."""


def choose_variable(variables: Mapping[Any, Any], name: str | None) -> Any:
    if name in variables:
        return name
    if name is None:
        for usual in _SST_NAMES:
            if found := [key for key in variables if str(key).lower() == usual]:
                return found[0]
    maps = [
        key
        for key, each in variables.items()
        if len(each.dims) >= 3 and not re.search("bnds|bounds|vertices", str(key))
    ]
    if name is None:
        described = [key for key in maps if _is_called_sst(variables[key].attrs)]
        units = {key: str(variables[key].attrs.get("units", "")) for key in maps}
        temperatures = [
            key for key in maps if units[key][:3].lower() in ("", "deg") or temperature_scale(units[key])
        ]
        if len(found := described or temperatures) == 1:
            return found[0]
        if len(maps) == 1:
            refuse_other_quantities(maps[0], variables[maps[0]].attrs, NoSstError)
    cause = "it is not clear which variable is the SST" if name is None else f"it has no variable {name!r}"
    choices = ", ".join(map(str, maps or variables))
    raise NoSstError(f"{cause}. Name one of its own ({choices}) with {option('sst_variable')}.")


def refuse_other_quantities(
    name: Any, attrs: Mapping[str, Any], error: type[InputError] = InputError
) -> None:
    if _is(_ANOMALIES, name, attrs):
        raise error(f"{name!r} holds anomalies, and dpdd needs temperatures. Add the climatology back.")
    units = attrs.get("units")
    called = (quantity for quantity, signs in _OTHERS.items() if _is(signs, name, attrs))
    if quantity := next(called, other_quantity(units)):
        raise error(
            f"{name!r}{f', in {units},' if units else ''} is {quantity}, not SST. "
            f"Give another source, or name the SST with {option('sst_variable')}."
        )


def nearly_sst(name: Any, attrs: Mapping[str, Any]) -> str:
    """What it is, if another temperature that could pass for the SST."""
    return next((quantity for quantity, signs in _NEARLY_SST.items() if _is(signs, name, attrs)), "")


def depth_of(variables: Mapping[Any, Any], variable: Any) -> float:
    """Metres below the surface of a variable's one level; 0 if it has none."""
    for name, level in variables.items():
        is_own = name in variable.dims or _DEPTH_NAME.fullmatch(str(name))
        if not is_own or level.shape not in ((), (1,)) or not set(level.dims) <= set(variable.dims):
            continue
        called_depth = "depth" in f"{name} {_descriptions(level.attrs)}".lower()
        units = level.attrs.get("units") or ("m" if called_depth or _DEPTH_NAME.fullmatch(str(name)) else "")
        if (unit := _in_metres(str(units))) and (value := np.asarray(level[...])).dtype.kind in "iuf":
            metres = float(value.item()) * unit
            is_height = metres > 0 and level.attrs.get("positive") == "up" and not called_depth
            return 0 if is_height else abs(metres)
    return 0


def _in_metres(units: str) -> float | None:
    """Words may follow the unit, as in "meters below the surface"."""
    for names, metres in _METRES.items():
        if re.match(rf"({names})s?( [a-z]{{2}}|$)", units.lower()):
            return metres
    return None


def _is(signs: tuple[str, str], name: Any, attrs: Mapping[str, Any]) -> bool:
    by_name = re.fullmatch(signs[0], str(name).lower()) and not _is_called_sst(attrs)
    return bool(by_name) or any(re.search(signs[1], each) for each in _descriptions(attrs))


def _is_called_sst(attrs: Mapping[str, Any]) -> bool:
    return any(name.endswith("sea surface temperature") for name in _descriptions(attrs))


def _descriptions(attrs: Mapping[str, Any]) -> list[str]:
    return [str(attrs.get(key)).lower().replace("_", " ") for key in ("standard_name", "long_name")]
