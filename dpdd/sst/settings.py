"""What a forecast is asked to be. With the input and the code, this decides every value."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from dpdd import defaults
from dpdd.errors import InputError
from dpdd.sst.models import METHODS

if TYPE_CHECKING:
    Method = str
else:
    Method = Literal[*METHODS]

LONGEST_LEAD = 24
SHORTEST_NORMAL_YEARS = 10


class Settings(BaseModel):
    """Each field also takes the text typed on a command line: "1,3,6", "1-12", "1991-2020"."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    method: Method = defaults.METHOD
    leads: tuple[int, ...] = defaults.LEADS
    normal: tuple[int, int] | None = None  # first and last year; None takes the newest complete period
    variables: tuple[str, ...] | None = None  # None takes the default of a forecast, or of a hindcast

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ")
            raise InputError(f"Cannot use {fault['loc'][0]}={fault['input']!r}: {cause}.") from None

    @field_validator("leads", mode="before")
    @classmethod
    def _read_leads(cls, value: Any) -> tuple[int, ...]:
        advice = f"give whole months from 1 to {LONGEST_LEAD}, such as 1,3,6 or 1-12"
        leads: set[int] = set()
        for word in _words(value):
            span = re.fullmatch(r"(\d+)(?:[-–](\d+))?", word)
            if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= LONGEST_LEAD:
                raise ValueError(advice)
            leads.update(range(int(span[1]), int(span[2] or span[1]) + 1))
        if not leads:
            raise ValueError(advice)
        return tuple(sorted(leads))

    @field_validator("normal", mode="before")
    @classmethod
    def _read_normal(cls, value: Any) -> tuple[int, int] | None:
        if value is None:
            return None
        years = re.fullmatch(r"(\d{4})[-–/:]+(\d{4})", "-".join(_words(value)))
        if not years or int(years[2]) - int(years[1]) + 1 < SHORTEST_NORMAL_YEARS:
            raise ValueError(f"give a period of at least {SHORTEST_NORMAL_YEARS} years, such as 1991-2020")
        return int(years[1]), int(years[2])

    @field_validator("variables", mode="before")
    @classmethod
    def _read_variables(cls, value: Any) -> tuple[str, ...] | None:
        return None if value is None else tuple(sorted(set(_words(value))))


def _words(value: Any) -> list[str]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [str(item) for item in value]
    return re.findall(r"[^,;\s]+", str(value))
