"""Choose the time steps to read, and the months that have enough days to count."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from dpdd.earth.months import MONTH, Month
from dpdd.errors import InputError
from dpdd.io.daily.dates import day_name
from dpdd.io.daily.parts import Listing
from dpdd.io.netcdf.folder import PRELIMINARY
from dpdd.io.netcdf.options import option
from dpdd.io.netcdf.times import choose_months

FEWEST_DAYS = 20
MOST_DAYS_TO_COME = 3  # in the newest month

_SECOND = 1 / 86400  # in days


class Coverage(NamedTuple):
    """Which days of a month there are."""

    days: np.ndarray  # counted from 0, ascending
    length: int

    @property
    def is_over(self) -> bool:
        return bool(self.days.size and self.length - 1 - self.days[-1] <= MOST_DAYS_TO_COME)


def steps_to_read(listing: Listing, start: Month | None, end: Month | None) -> pd.DataFrame:
    """Those from `start` to `end`, in order of time. A preliminary day gives way to a final one."""
    steps = listing.steps
    if start is not None:
        steps = steps[steps["month"] >= start.astype(int)]
    if end is not None:
        steps = steps[steps["month"] <= end.astype(int)]
    dates = 32 * steps["month"] + steps["day"].astype(int)
    is_preliminary = np.array([PRELIMINARY in part.label for part in listing.parts])[steps["part"]]
    steps = steps[~(is_preliminary & dates.isin(dates[~is_preliminary]))]
    steps = steps.sort_values(["month", "day", "part"])
    _refuse_repeats(steps, listing)
    return steps


def _refuse_repeats(steps: pd.DataFrame, listing: Listing) -> None:
    """Where most days have one step, a second is a repeat at whatever hour."""
    days = steps[["month", "day"]].astype(int)
    is_finer = len(steps) and days.value_counts().median() > 1
    times = days.assign(day=(steps["day"] / _SECOND).round()) if is_finer else days
    if (repeated := times.duplicated().to_numpy()).any():
        first, second = steps.iloc[repeated.argmax() - 1 :].head(2).to_dict("records")
        labels = dict.fromkeys(listing.parts[each["part"]].label for each in (first, second))
        raise InputError(
            f"{day_name(first['month'], first['day'])} is repeated, in {' and in '.join(labels)}. "
            "Keep one value for each time: drop the duplicate."
        )


def coverage_of(steps: pd.DataFrame) -> dict[Month, Coverage]:
    """By the dates alone. Some of those days may turn out to be empty."""
    months, days, lengths = (steps[name].to_numpy(int) for name in ("month", "day", "length"))
    return {
        np.datetime64(int(months[rows[0]]), "M"): Coverage(np.unique(days[rows]), int(lengths[rows[0]]))
        for rows in steps.groupby("month").indices.values()
    }


def months_that_count(
    found: Mapping[Month, Coverage],
    end: Month | None,
    accepted: tuple[str, ...],
    label: str,
    *,
    goes_on: bool,
) -> np.ndarray:
    """Consecutive months. Part of a month at either end is left out, and one in between is refused.

    `goes_on` says that the source has days after `end`, so that `end` is over whatever days it lacks.
    """

    def is_thin(month: Month) -> bool:
        return found[month].days.size < FEWEST_DAYS and str(month) not in accepted

    def refusal(month: Month, cause: str, cure: str) -> InputError:
        return InputError(
            f"{label} has {found[month].days.size} of the {found[month].length} days of {month}, {cause}. "
            f"{cure}, or take the month as it is with {option('accept_months', str(month))}."
        )

    held = sorted(month for month, coverage in found.items() if coverage.days.size)
    if not held:
        raise InputError(f"{label} has no values in the months asked for. Check the months and the variable.")
    newest = held[-1]
    is_over = goes_on or found[newest].is_over or str(newest) in accepted
    if newest == end and not is_over:
        raise refusal(newest, "which is not over", f"Give {newest - MONTH} or earlier, wait for the rest")
    if end is None and (is_thin(newest) or not is_over):
        held.pop()
    if len(held) > 1 and is_thin(held[0]):
        held.pop(0)
    if not held:
        raise refusal(newest, "and no whole month", "Give a longer record")
    for month in filter(is_thin, held):
        raise refusal(month, f"and a month needs {FEWEST_DAYS}", "Add the missing days")
    return choose_months(np.array(held), None, end, label)
