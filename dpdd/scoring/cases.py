"""Judge the forecast and its baselines on the same observations, by every rule that suits them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dpdd.scoring import rules
from dpdd.scoring.regions import Places
from dpdd.scoring.rules.rule import LEVELS, Need, Rule, Truth
from dpdd.sst.distributions import Distribution

FORECAST = "forecast"
"""The model that is being verified; the others are its baselines."""


@dataclass(frozen=True)
class Cases:
    """The series of one subject at one lead of some inits."""

    subject: str  # the prefix of the scores' names; empty for monthly SST
    places: Places
    inits: np.ndarray
    lead: int
    observed: np.ndarray  # (inits, series), NaN where there is no observation

    def of_distributions(
        self,
        mean: np.ndarray | None,
        quantiles: np.ndarray | None,
        baselines: Mapping[str, Distribution],
        ice_free: np.ndarray | bool = True,
    ) -> Iterator["Entry"]:
        """As much as is stored: (inits, series) and (levels, inits, series)."""
        floor, ice_free = baselines["trend"].floor, np.broadcast_to(ice_free, self.observed.shape).ravel()
        if mean is not None:
            means = {FORECAST: mean} | {name: each.point() for name, each in baselines.items()}
            origins = {name: values.ravel() for name, values in means.items()}
            yield from self.judge("mean", means, Truth(self.observed.ravel(), origins=origins))
        if quantiles is not None:
            rivals = {name: each.quantile(LEVELS[:, None, None]) for name, each in baselines.items()}
            yield from self.judge(
                "quantiles", {FORECAST: quantiles} | rivals, Truth(self.observed.ravel(), floor, ice_free)
            )

    def of_odds(self, odds: Mapping[str, np.ndarray], happened: np.ndarray) -> Iterator["Entry"]:
        """Of passing one threshold or each of several: (thresholds, inits, series)."""
        outcome = np.where(np.isnan(self.observed), np.float32("nan"), happened).reshape(len(happened), -1)
        return self.judge("event" if len(outcome) == 1 else "categories", odds, Truth(outcome))

    def judge(
        self, need: Need, forecasts: Mapping[str, np.ndarray], truth: Truth, only: Sequence[Rule] = ()
    ) -> Iterator["Entry"]:
        """A case counts if it was observed and every model forecast it."""
        flat = {name: values.reshape(*values.shape[:-2], -1) for name, values in forecasts.items()}
        counted = np.isfinite(sum(np.atleast_2d(values)[0] for values in [truth.observed, *flat.values()]))
        for rule in (rule for rule in only or rules.RULES if rule.needs == need):
            chosen = (counted & truth.ice_free if rule.ice_free_only else counted).reshape(
                self.observed.shape
            )
            terms = {}
            for name in (name for name in rule.models or flat if name in flat):
                values = rule.terms(flat[name], truth).reshape(-1, *chosen.shape)
                if not chosen.all():
                    np.copyto(values, 0, where=~chosen)
                terms[name] = values
            yield Entry(self, rule, terms, chosen)


@dataclass(frozen=True)
class Entry:
    """What the forecasts of some cases earned by one rule."""

    cases: Cases
    rule: Rule
    terms: Mapping[str, np.ndarray]  # by model: (terms, inits, series), 0 where not counted
    counted: np.ndarray  # (inits, series)

    @property
    def key(self) -> tuple[str, Rule]:
        return self.cases.subject, self.rule
