"""What the user says of a source, where it cannot say it itself."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import xarray as xr

from dpdd.earth.months import MonthLike, parse_month
from dpdd.errors import InputError
from dpdd.io.netcdf.units import temperature_scale

Stamps = Literal["start", "end"]
LandMask = str | os.PathLike[str] | xr.DataArray
Months = MonthLike | Iterable[MonthLike]
Doubts = str | Iterable[str]

DOUBTS = ("depth", "geography", "seasons")
"""What screening may doubt of a whole record, and the user may vouch for."""

ATTRIBUTE = "input_options"
MASK_ELSEWHERE = "(a file or an array)"  # a store holds no local paths


class ReadKeywords(TypedDict, total=False):
    """The keywords of every function that takes an SST array. `open_sst` describes them."""

    sst_variable: str | None
    sst_units: str | None
    stamps: Stamps | None
    land_mask: LandMask | None
    ice_level: float | None
    accept_months: Months | None
    accept_doubts: Doubts | None


@dataclass(frozen=True, eq=False)
class ReadOptions:
    """Each is a keyword of `open_sst`, which describes them. Making one checks it."""

    variable: str | None = None
    sst_units: str | None = None
    stamps: str | None = None
    land_mask: LandMask | None = None
    ice_level: float | None = None
    accept_months: Any = None
    accept_doubts: Any = None

    def __post_init__(self) -> None:
        if self.sst_units is not None and temperature_scale(self.sst_units) is None:
            raise InputError(f"Cannot use the units {self.sst_units!r}. Give degC, K or degF.")
        if self.stamps not in (None, "start", "end"):
            raise InputError(f"Cannot use the stamps {self.stamps!r}. Give start or end.")
        if not isinstance(self.land_mask, str | os.PathLike | xr.DataArray | None):
            raise InputError("The land mask must be a variable's name, a file or an xarray DataArray.")
        level = self.ice_level
        if level is not None and not (isinstance(level, int | float | np.number) and -5 <= level <= 0):
            raise InputError(f"Cannot use the ice level {level!r}. Give it in °C, from -5 to 0.")
        object.__setattr__(self, "accept_months", _months(self.accept_months))
        object.__setattr__(self, "accept_doubts", _doubts(self.accept_doubts))

    @classmethod
    def of(cls, **keywords: Unpack[ReadKeywords]) -> "ReadOptions":
        if unknown := keywords.keys() - ReadKeywords.__annotations__.keys():
            raise TypeError(f"There is no keyword argument {min(unknown)!r}.")
        return cls(keywords.pop("sst_variable", None), **keywords)  # type: ignore[misc]

    def over(self, settings: "ReadOptions") -> "ReadOptions":
        """These, and `settings` for those that are not given."""
        return replace(settings, **self.given())

    def given(self) -> dict[str, Any]:
        named = {name: value for name, value in vars(self).items() if value is not None}
        return {name: value for name, value in named.items() if not isinstance(value, tuple) or value}

    def portable(self, variables: Iterable[Any]) -> "ReadOptions":
        """With a land mask named only if it is one of the source's `variables`."""
        mask = self.land_mask
        if mask is None or (isinstance(mask, str) and mask.split("=")[0] in {"none", *variables}):
            return self
        return replace(self, land_mask=MASK_ELSEWHERE)

    def as_attributes(self) -> dict[str, str]:
        """Of portable options, for a record and its stores."""
        given = self.given()
        return {ATTRIBUTE: json.dumps(given, default=float)} if given else {}

    @classmethod
    def from_attributes(cls, attrs: Mapping[Any, Any]) -> "ReadOptions":
        """Those with which a record, or the input of a store, was read."""
        try:
            return cls(**json.loads(attrs.get(ATTRIBUTE, "{}")))
        except (TypeError, ValueError):  # someone else's attribute
            return cls()


def option(name: str, value: str = "") -> str:
    """How a message names an option: as a flag and as a keyword."""
    return f"--{name.replace('_', '-')} {value}".strip() + f" (`{name}=` in Python)"


def _months(given: Months | None) -> tuple[str, ...]:
    if isinstance(given, str):
        given = re.findall(r"[^,\s]+", given)
    months = () if given is None else given if isinstance(given, Iterable) else [given]
    return tuple(sorted({str(parse_month(month)) for month in months}))


def _doubts(given: Doubts | None) -> tuple[str, ...]:
    names = set(re.findall(r"[^,\s]+", given) if isinstance(given, str) else given or ())
    if unknown := names - set(DOUBTS):
        raise InputError(f"There is no doubt {unknown.pop()!r} to accept. Choose from {', '.join(DOUBTS)}.")
    return tuple(sorted(names))
