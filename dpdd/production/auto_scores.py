"""`--scores auto`: hindcast a forecast's own settings over the years before it, and keep the scores.

Only calendar years before the init's are used. So the scores serve a whole year of forecasts, and hold
nothing that was not known at any of their inits.
"""

import json
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr
from filelock import FileLock

from dpdd.compute.scratch import Scratch
from dpdd.earth.months import MONTH, Month, column_of, year_of
from dpdd.errors import InputError
from dpdd.io.files import write_text
from dpdd.io.netcdf.record import LAST_DAYS
from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.names import digest_of
from dpdd.io.tables.observations import plain_name
from dpdd.production.steps import StepRunner, directly
from dpdd.production.stores import choices_of
from dpdd.scoring.bootstrap import FEWEST_INITS
from dpdd.scoring.skill import SCORES_NAME, open_scores
from dpdd.scoring.verify import score
from dpdd.sst import pipeline
from dpdd.sst.models import METHODS
from dpdd.sst.output import TemporaryOutput
from dpdd.sst.request import Hindcast, Request, code_digest

logger = logging.getLogger(__name__)

YEARS = 20
REFIT_MONTHS = 48  # An older fit does a little worse than the forecast's own, so the skill errs low.

_OUTSIDE = "outside.json"  # the predictors, guidance and observations that were scored
_LEAST_CORRELATION, _LEAST_OVERLAP = 0.95, 0.9  # of a series with its own revision
_SUBJECTS = ("sst", "index", "target")


class ShortRecordError(InputError):
    """The record is long enough for a forecast, but not for hindcasts before it."""


@dataclass(frozen=True)
class AutoScores:
    """The hindcasts that stand for `forecast`. Their scores are kept in a folder under `root`."""

    forecast: Request
    root: Path
    scratch: Path
    years: int = YEARS
    reading: Mapping[str, object] = field(default_factory=dict)  # how the record was read from its source

    @cached_property
    def folder(self) -> Path:
        """Named without the values of the record, predictors or guidance, which their centres revise."""
        record = self.forecast.record
        digest = digest_of(
            **choices_of(self.forecast),
            scoring=code_digest(names=("scoring", "production/auto_scores.py")),
            product=record.attrs["product"],
            first_month=str(self.forecast.first_month),
            grid=[record[axis].values.tolist() for axis in ("lat", "lon")],
            years=self.years,
            is_daily=LAST_DAYS in record.coords,
            reading=self.reading,
        )
        return self.root.absolute() / f"auto-{year_of(self._january)}-{digest}"

    @property
    def scores(self) -> str:
        return str(self.folder / SCORES_NAME)

    def is_scored(self) -> bool:
        """Whether whole scores are kept, of these predictors and guidance or of an earlier revision."""
        if find_damage(self.scores):
            return False
        now = self._outside()
        try:
            then = json.loads((self.folder / _OUTSIDE).read_bytes()) if now else {}
        except (FileNotFoundError, ValueError):
            return False
        return now.keys() == then.keys() and all(_is_revision(now[name], then[name]) for name in now)

    def score(self, step: StepRunner = directly, scheduler: str | None = None) -> None:
        """Make the scores, unless they are there or another run makes them meanwhile."""
        from dpdd.report.verification.write import write_scores

        hindcast = self.hindcast()
        self.root.mkdir(parents=True, exist_ok=True)
        with FileLock(self.root / f".{self.folder.name}.lock"):
            if self.is_scored():
                return
            logger.info("Scoring these settings on hindcasts from %s to %s.", *hindcast.inits[[0, -1]])
            output = TemporaryOutput(self.scratch)
            step("hindcast", lambda: pipeline.run(hindcast, output, scheduler))
            observed = self._record_to(self._january - MONTH)
            (self.folder / _OUTSIDE).unlink(missing_ok=True)
            step(
                "score",
                lambda: write_scores(
                    score(
                        output.dataset,
                        observed,
                        Scratch(self.scratch),
                        baselines=(),
                        ocean=self.forecast.ocean,
                        observations=hindcast.observations,
                    ),
                    self.folder,
                    figures=False,
                ),
            )
            if outside := self._outside():
                write_text(self.folder / _OUTSIDE, json.dumps(outside))

    def draw(self) -> None:
        """The figures take seconds, so they wait until somebody asks for them."""
        from dpdd.report.verification.write import write_figures

        write_figures(open_scores(self.scores), self.folder)

    def hindcast(self) -> Request:
        """As many of the `years` as the record allows, with only the variables that skill needs."""
        settings, first = self.forecast.settings, self.forecast.first_month
        training = METHODS[settings.method].cells.fewest_years
        start = max(self._january - 12 * self.years * MONTH, first + (12 * training - 1) * MONTH)
        if column_of(self._january, start) - settings.leads[-1] < FEWEST_INITS:
            needed = training + math.ceil((FEWEST_INITS + settings.leads[-1] - 1) / 12)
            raise ShortRecordError(
                f"The record is too short to be scored: it starts in {first}, and hindcasts of these leads "
                f"need {needed} years before {year_of(self._january)}."
            )
        end = self._january - (1 + settings.leads[0]) * MONTH
        subjects = _SUBJECTS if self.forecast.targets else _SUBJECTS[:-1]
        variables = tuple(f"{subject}_{part}" for subject in subjects for part in ("mean", "quantile"))
        # An init may not use a normal that ends after it. The skill over the trend is the same with any.
        normal = settings.normal if settings.normal and settings.normal[1] < year_of(start) else None
        # A station too young for any of these inits is left out, and its skill stays unknown.
        ready = {
            plain_name(each.name) for each in self.forecast.stations if each.is_ready(column_of(end, first))
        }
        return replace(
            self.forecast,
            observations=tuple(each for each in self.forecast.observations if plain_name(each.name) in ready),
            record=self._record_to(end),
            settings=settings.model_copy(update={"variables": variables, "normal": normal}),
            hindcast=Hindcast(start, end, REFIT_MONTHS),
        )

    @property
    def _january(self) -> Month:
        return self.forecast.inits[0].astype("datetime64[Y]").astype("datetime64[M]")

    def _outside(self) -> dict[str, dict[str, float]]:
        """Each series' older values, which tell what it is. The newer may still be to arrive."""
        last, guidance = self._january - 13 * MONTH, self.forecast.guidance
        series: dict[str, dict[str, float]] = {}
        for each in self.forecast.predictors:
            for month, value in zip(each.months, each.values.tolist(), strict=True):
                if month <= last:
                    series.setdefault(each.name, {})[str(month)] = value
        for station in self.forecast.stations:
            # Changes over a year, since the seasons make any two thermometers look alike.
            sst = pd.Series(station.sst[: column_of(last, self.forecast.first_month) + 1]).diff(12).dropna()
            if sst.size:
                series[f"observations of {station.name}"] = sst.rename(str).to_dict()
        if guidance is not None:
            known = guidance.sel(init=slice(None, str(last))).to_series().dropna()
            for (model, init, lead, index), value in known.items():
                series.setdefault(f"{index} of {model}", {})[f"{init.year}-{init.month:02} {lead}"] = value
        return series

    def _record_to(self, month: Month) -> xr.DataArray:
        return self.forecast.record[: column_of(month, self.forecast.first_month) + 1]


def _is_revision(now: dict[str, float], then: dict[str, float]) -> bool:
    both = pd.DataFrame({"now": now, "then": then})
    shared = both.dropna()
    if len(shared) < _LEAST_OVERLAP * len(both):
        return False
    return shared["now"].equals(shared["then"]) or bool(shared.corr().iloc[0, 1] >= _LEAST_CORRELATION)
