"""The targets' own observations, on the months of the ocean's record."""

import difflib
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdd.earth.ice import at_least_freezing
from dpdd.earth.months import MONTH, Month, column_of
from dpdd.errors import InputError
from dpdd.io.tables.observations import Observations, plain_name
from dpdd.sst.days.series import FEWEST_DAYS, Days, last_day

FEWEST_YEARS = 5
_FEWEST_MONTHS = 30  # observed within those years, which a logger that winters ashore has
_LAST_DAYS_HALF_LIFE = 1  # days
_FARTHEST = 12  # °C between a station's mean and the sea's


@dataclass(frozen=True, eq=False)
class Station:
    """One thermometer. Months are columns of the ocean's record."""

    name: str
    place: int  # among the targets
    sst: np.ndarray  # (months,), °C, NaN for a month that was not observed
    last_days: np.ndarray  # (months,), °C: how much warmer a month's last days were than all of it, or NaN
    days: Days | None  # None for a record of monthly means

    @classmethod
    def of(cls, observations: Observations, place: int, months: np.ndarray) -> "Station":
        sst, unknown = at_least_freezing(observations.sst), np.full(len(months), np.nan)
        if observations.is_monthly:
            means, columns = unknown.copy(), column_of(observations.times, months[0])
            inside = (columns >= 0) & (columns < len(months))
            means[columns[inside]] = sst[inside]
            return cls(observations.name, place, means, unknown, None)
        days = Days.of(observations.times, sst)
        means = days.monthly_means(months)
        last_days = days.monthly_means(months, _LAST_DAYS_HALF_LIFE) - means
        if observations.earlier:
            means = np.where(np.isnan(means), cls.of(observations.earlier, place, months).sst, means)
        return cls(observations.name, place, means, last_days, days)

    def observed_by(self, init: int) -> np.ndarray:
        """The columns of the months that were observed, up to `init`."""
        return np.flatnonzero(np.isfinite(self.sst[: init + 1]))

    def is_ready(self, init: int) -> bool:
        """Whether the record up to `init` is long enough for a forecast."""
        observed = self.observed_by(init)
        return len(observed) >= _FEWEST_MONTHS and observed[-1] - observed[0] + 1 >= 12 * FEWEST_YEARS

    def normal_columns(self, usual: range, init: int) -> range:
        """Its months of the `usual` normal period, if it observed over half of them; else all to `init`."""
        observed = self.observed_by(init)
        inside = observed[(observed >= usual.start) & (observed < usual.stop)]
        chosen = inside if 2 * len(inside) > len(usual) else observed
        return range(chosen[0], chosen[-1] + 1) if chosen.size else range(0)

    def digest(self, first_month: Month, last: Month) -> bytes:
        """Of all that a forecast from the month `last` may use."""
        days = self.days.sst[self.days.dates <= last_day(last)].tobytes() if self.days else b""
        return hashlib.sha256(self.sst[: column_of(last, first_month) + 1].tobytes() + days).digest()

    def check_is_like(self, sea: np.ndarray, init: int) -> None:
        """Refuse a record that up to `init` cannot be of the `sea` at its place, (months,), °C."""
        observed = self.observed_by(init)
        own, other = self.sst[observed].mean(), sea[observed].mean()
        if abs(own - other) > _FARTHEST:
            raise InputError(
                f"The observations of {self.name!r} average {own:.1f} °C, and the sea there "
                f"{other:.1f} °C. Check the target's place and the column. If it is in °F, head it so."
            )

    def shortfall(self, first_month: Month, init: int) -> str | None:
        """Why it cannot be forecast from `init`, with the cure."""
        if self.is_ready(init):
            return None
        months = first_month + self.observed_by(init) * MONTH
        held = f"{len(months)}, from {months[0]} to {months[-1]}" if len(months) else "none"
        rule = f" A month needs {FEWEST_DAYS} days: give sparser readings as monthly means." * bool(self.days)
        return (
            f"The observations of {self.name!r} are too few. They must span {FEWEST_YEARS} years by "
            f"{first_month + init * MONTH}, with {_FEWEST_MONTHS} months observed, and have {held}.{rule} "
            "Give a longer record, or leave these observations out."
        )


def stations_of(observations: Sequence[Observations], names: Sequence[str], months: Any) -> list[Station]:
    """In the order of the targets' `names`. Observations that could not be read give no station."""
    observations = [each for each in observations if each.sst.size]
    places = [place_among(each.name, names) for each in observations]
    for each, place in zip(observations, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"{each.name!r} is given two sets of observations. Keep one.")
    stations = [
        Station.of(each.named(names[place]), place, months)
        for each, place in zip(observations, places, strict=True)
    ]
    return sorted(stations, key=lambda station: station.place)


def place_among(name: str, names: Sequence[str]) -> int:
    """Which of the targets' `names` some observations belong to. Letter case makes no difference."""
    if name in names:
        return names.index(name)
    alike = [place for place, each in enumerate(names) if plain_name(each) == plain_name(name)]
    if len(alike) == 1:
        return alike[0]
    near = ", ".join(map(repr, difflib.get_close_matches(name, names, 3, 0)))
    cure = f"The nearest names are {near}." if names else "Give its place with --targets."
    raise InputError(f"There are observations of {name!r}, but no target of that name. {cure}")
