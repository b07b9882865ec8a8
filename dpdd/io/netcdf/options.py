"""What the user says of a source, where it cannot say it itself."""

import os
import re
from collections.abc import Iterable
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


class ReadKeywords(TypedDict, total=False):
    """The keywords of every function that takes an SST array. `open_sst` describes them."""

    sst_variable: str | None
    sst_units: str | None
    stamps: Stamps | None
    land_mask: LandMask | None
    ice_level: float | None
    accept_months: Months | None


@dataclass(frozen=True, eq=False)
class ReadOptions:
    """Each is a keyword of `open_sst`, which describes them. Making one checks it."""

    variable: str | None = None
    sst_units: str | None = None
    stamps: str | None = None
    land_mask: LandMask | None = None
    ice_level: float | None = None
    accept_months: Any = None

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

    @classmethod
    def of(cls, **keywords: Unpack[ReadKeywords]) -> "ReadOptions":
        if unknown := keywords.keys() - ReadKeywords.__annotations__.keys():
            raise TypeError(f"There is no keyword argument {min(unknown)!r}.")
        return cls(keywords.pop("sst_variable", None), **keywords)  # type: ignore[misc]

    def over(self, settings: "ReadOptions") -> "ReadOptions":
        """These, and `settings` for those that are not given."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return replace(settings, **given | {"accept_months": self.accept_months or settings.accept_months})


def option(name: str, value: str = "") -> str:
    """How a message names an option: as a flag and as a keyword."""
    return f"--{name.replace('_', '-')} {value}".strip() + f" (`{name}=` in Python)"


def _months(given: Months | None) -> tuple[str, ...]:
    if isinstance(given, str):
        given = re.findall(r"[^,\s]+", given)
    months = () if given is None else given if isinstance(given, Iterable) else [given]
    return tuple(sorted({str(parse_month(month)) for month in months}))
