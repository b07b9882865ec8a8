"""A daily source: its months, their last days, and the daily series of places in it."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dpdd.compute import progress
from dpdd.compute.scratch import Array, Scratch, as_slice
from dpdd.earth.months import MONTH, Month, column_of
from dpdd.errors import InputError
from dpdd.io.addresses import is_zarr, public_address
from dpdd.io.daily.cache import DailyCache
from dpdd.io.daily.dates import are_daily, date_steps
from dpdd.io.daily.maps import Day, DayReader
from dpdd.io.daily.parts import Listing, Part, daily_files, list_files
from dpdd.io.daily.steps import Coverage, coverage_of, months_that_count, steps_to_read
from dpdd.io.daily.summaries import Summary, month_of_maps, month_of_places
from dpdd.io.netcdf.field import Field
from dpdd.io.netcdf.findings import Finding
from dpdd.io.netcdf.grid import Grid
from dpdd.io.netcdf.masks import Mask, find_mask
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.record import make_room
from dpdd.io.netcdf.source import zarr_field
from dpdd.io.netcdf.stamps import Dating
from dpdd.io.netcdf.times import choose_months, default_start


class Averaged(NamedTuple):
    """A daily source as months, not yet screened."""

    values: Array  # (time, lat, lon), °C
    last_days: Array
    months: np.ndarray
    field: Field
    mask: Mask
    findings: list[Finding]


@dataclass(frozen=True)
class DailySource:
    label: str
    listing: Listing
    options: ReadOptions
    cache: DailyCache

    @classmethod
    def at(
        cls, location: str, options: ReadOptions, end: Month | None, data_dir: Path
    ) -> "DailySource | None":
        """None if the files or the store at `location` are not daily."""
        if is_zarr(location):
            return cls.of(zarr_field(location, options), options)
        if not (files := daily_files(location, options)):
            return None
        reading = options.variable, options.sst_units, options.stamps
        cache = DailyCache(data_dir / "daily" / DailyCache.key(str(Path(location).resolve()), reading))
        return cls(public_address(location), list_files(files, options, end, cache), options, cache)

    @classmethod
    def of(cls, field: Field, options: ReadOptions) -> "DailySource | None":
        """The same for a store or an array. Nothing tells whether it has changed, so it has no cache."""
        if np.unique(field.months).size == field.months.size:
            return None
        try:
            steps = date_steps(field, options.stamps)
        except InputError:  # its times name months
            return None
        if not are_daily(steps):
            return None
        part = Part(field.label, lambda: nullcontext(field))
        listing = Listing([part], steps.assign(part=0, step=np.arange(len(steps))))
        return cls(field.label, listing, options, DailyCache())

    def default_start(self, end: Month | None) -> Month | None:
        newest = np.datetime64(int(self.listing.steps["month"].max()), "M")
        return default_start(newest if end is None else min(end, newest))

    def grid(self, month: Month) -> Grid:
        return self._reader(self._steps(month, month), Scratch()).model.grid

    def months(self, start: Month | None, end: Month | None) -> np.ndarray:
        """Those that `averaged` would give if no day were empty, found without reading their values."""
        return self._counted(coverage_of(self._steps(start, end)), end)

    def averaged(self, start: Month | None, end: Month | None, scratch: Scratch) -> Averaged:
        steps = self._steps(start, end)
        coverage = coverage_of(steps)
        listed = self._counted(coverage, end)
        steps = steps[steps["month"].isin(listed.astype(int))]
        reader = self._reader(steps, scratch)
        shape = reader.model.grid.shape
        with self._explained(), self._first_part(steps).opened() as field:
            values = make_room(field, listed, scratch)
        last_days = scratch.apart().array(values.shape)
        first = listed[0]
        for month, summary in self._summaries(reader, steps, "months", partial(month_of_maps, shape=shape)):
            coverage[month] = coverage[month]._replace(days=summary["days"])
            place = column_of(month, first)
            values[place], last_days[place] = summary["mean"], summary["last_days"]
        months = self._counted(coverage, end)
        if months.size < listed.size:  # empty days pad the record
            values = _rows(values, column_of(months, first), scratch)
            last_days = _rows(last_days, column_of(months, first), scratch.apart())

        basis = "the option stamps=end" if self.options.stamps == "end" else ""
        field = replace(reader.model, label=self.label, dating=Dating(months, basis=basis))
        return Averaged(values, last_days, months, field, reader.mask, _findings(coverage, months))

    def departures(
        self, months: np.ndarray, cells: np.ndarray, weights: Any, scratch: Scratch
    ) -> pd.DataFrame:
        """How far each place was from its month's mean on each day of `months`, °C, with a column for each.

        `cells` and `weights` are as in `month_of_places`.
        """
        steps = self._steps(months[0], months[-1])
        name = f"places-{self.cache.key(cells, weights.indptr, weights.indices, weights.data)}"
        summarise = partial(month_of_places, cells=cells, weights=weights)
        table = np.full((months.size, 31, weights.shape[0]), np.nan, np.float32)
        for month, summary in self._summaries(self._reader(steps, scratch), steps, name, summarise):
            table[column_of(month, months[0])] = summary["departures"]
        days = np.arange(months[0], months[-1] + MONTH, dtype="datetime64[D]")
        of_day = days.astype("datetime64[M]")
        return pd.DataFrame(table[column_of(of_day, months[0]), (days - of_day).astype(int)], days)

    def _steps(self, start: Month | None, end: Month | None) -> pd.DataFrame:
        held = np.unique(self.listing.steps["month"]).astype("datetime64[M]")
        choose_months(held, start, end, self.label)  # refuses gaps, and months outside the source
        return steps_to_read(self.listing, start, end)

    def _counted(self, coverage: dict[Month, Coverage], end: Month | None) -> np.ndarray:
        goes_on = self.listing.goes_on or (
            end is not None and self.listing.steps["month"].max() > end.astype(int)
        )
        return months_that_count(coverage, end, self.options.accept_months, self.label, goes_on=bool(goes_on))

    def _first_part(self, steps: pd.DataFrame) -> Part:
        return self.listing.parts[steps["part"].iloc[0]]

    def _reader(self, steps: pd.DataFrame, scratch: Scratch) -> DayReader:
        with self._explained(), self._first_part(steps).opened() as field:
            return DayReader(self.listing.parts, field, find_mask(field, self.options.land_mask), scratch)

    def _summaries(
        self, reader: DayReader, steps: pd.DataFrame, name: str, summarise: Callable[[Iterator[Day]], Summary]
    ) -> Iterator[tuple[Month, Summary]]:
        """Each month's summary: first those in the cache, and then the others as their days are read."""
        keys, unread = self._keys(reader, steps), []
        with progress.bar("Reading", len(keys)) as advance:
            for month, key in keys.items():
                if (summary := self.cache.load(f"{name}/{month}", key)) is None:
                    unread.append(month.astype(int))
                else:
                    yield month, summary
                    advance()
            with self._explained(), closing(reader.days(steps[steps["month"].isin(unread)])) as days:
                for number, of_month in itertools.groupby(days, lambda each: each.month):
                    month, summary = np.datetime64(int(number), "M"), summarise(of_month)
                    self.cache.save(f"{name}/{month}", keys[month], summary)
                    yield month, summary
                    advance()

    def _keys(self, reader: DayReader, steps: pd.DataFrame) -> dict[Month, str]:
        """For each month, all that its summary depends on."""
        grid = reader.model.grid
        common = self.cache.key(version("dpdd"), grid.lat, grid.lon, reader.mask.sea)
        parts, places, months = (steps[name].to_numpy() for name in ("part", "step", "month"))
        keys: dict[Month, str] = {}
        for rows in steps.groupby("month").indices.values():
            fingerprints = [self.listing.parts[each].fingerprint for each in dict.fromkeys(parts[rows])]
            keys[np.datetime64(int(months[rows[0]]), "M")] = self.cache.key(
                common, fingerprints, places[rows]
            )
        return keys

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """A file's errors are explained where it is opened. These are a store's or a lazy array's."""
        try:
            yield
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{self.label} is damaged or out of reach ({error}). Copy it again.") from None


def _rows(array: Array, chosen: np.ndarray, scratch: Scratch) -> Array:
    """Consecutive rows."""
    if isinstance(array, np.ndarray):
        return array[as_slice(chosen)]
    copy = scratch.array((chosen.size, *array.shape[1:]))
    for place, row in enumerate(chosen):
        copy[place] = array[row]
    return copy


def _findings(coverage: dict[Month, Coverage], months: np.ndarray) -> list[Finding]:
    findings = [Finding("daily", "Its days were averaged to months, and each month's last days were kept.")]
    if short := {str(month): 0 for month in months if coverage[month].days.size < coverage[month].length}:
        findings.append(
            Finding("days_missing", "Some days are missing, and the others give the mean.", months=short)
        )
    if (newest := max(coverage)) > months[-1] and coverage[newest].days.size:
        findings.append(Finding("begun", "It has only begun, and is left out.", months={str(newest): 0}))
    return findings
