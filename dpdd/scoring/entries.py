"""Judge the forecast and its baselines on one observation, by the rules that suit their kind."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dpdd.scoring import rules
from dpdd.scoring.baselines import Gaussian
from dpdd.scoring.ledger import FORECAST, Entry
from dpdd.scoring.regions import Places


@dataclass(frozen=True)
class Stored:
    """As much of a distribution as a store holds: (cells,) and (levels, cells)."""

    mean: np.ndarray | None
    quantiles: np.ndarray | None


@dataclass(frozen=True)
class Case:
    """The cells of one subject at one lead of one init. `observed` is (cells,), NaN where there is none."""

    subject: str
    places: Places
    lead: int
    observed: np.ndarray

    def of_distributions(
        self,
        forecast: Stored,
        baselines: Mapping[str, Gaussian | Stored],
        *,
        floor: float = -np.inf,
        ice_free: np.ndarray | bool = True,
    ) -> Iterator[Entry]:
        """`baselines` has at least the normal and the trend. Coverage counts only the `ice_free` cells."""
        models = {FORECAST: forecast, **baselines}
        if forecast.mean is not None:
            means = {name: mean for name, model in models.items() if (mean := model.mean) is not None}
            origins = means["normal"], means["trend"]
            errors = {name: rules.error_terms(mean, self.observed, *origins) for name, mean in means.items()}
            yield self._entry(rules.ERRORS, errors, _all_finite(errors))
        if forecast.quantiles is not None:
            quantiles = {name: q for name, model in models.items() if (q := model.quantiles) is not None}
            crps = {name: rules.crps_terms(q, self.observed) for name, q in quantiles.items()}
            counted = _all_finite(crps)
            yield self._entry(rules.CRPS, crps, counted)
            yield self.of_intervals(quantiles, counted & ice_free)
            pit = {name: rules.pit_terms(q, self.observed, floor) for name, q in quantiles.items()}
            yield self._entry(rules.PIT, pit, counted)

    def of_intervals(self, quantiles: Mapping[str, np.ndarray], counted: np.ndarray) -> Entry:
        terms = {name: rules.coverage_terms(q, self.observed) for name, q in quantiles.items()}
        return self._entry(rules.COVERAGE, terms, counted)

    def of_odds(self, odds: Mapping[str, np.ndarray], happened: np.ndarray) -> Iterator[Entry]:
        """Odds of one event, (1, cells), or of passing each of several thresholds, (thresholds, cells)."""
        outcome = np.where(np.isnan(self.observed), np.float32("nan"), happened)
        losses = {name: rules.exceedance_terms(chance, outcome) for name, chance in odds.items()}
        counted = _all_finite(losses)
        if len(outcome) > 1:
            yield self._entry(rules.RPS, losses, counted)
        else:
            yield self._entry(rules.BRIER, losses, counted)
            bins = {name: rules.reliability_terms(odds[name][0], outcome[0]) for name in (FORECAST, "trend")}
            yield self._entry(rules.RELIABILITY, bins, counted)

    def _entry(self, rule: rules.Rule, terms: Mapping[str, np.ndarray], counted: np.ndarray) -> Entry:
        return Entry(self.subject, rule, self.places, self.lead, terms, counted)


def _all_finite(terms: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.isfinite(np.sum([values[0] for values in terms.values()], axis=0))
