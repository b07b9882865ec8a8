"""Whether a mode forecasts years that its fit has not seen better than noise does."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.edmd import advance
from dpdd.ocean_modes.dictionary import ComponentDictionary
from dpdd.ocean_modes.eigen import Eigenpairs
from dpdd.scoring.bootstrap import skill_interval

LEAD = 3  # months
_FOLDS = 5
_LONG_RECORD = 400  # starts
_LEAST_GAIN = 0.02  # in squared error


@dataclass(frozen=True)
class Verdicts:
    """Each is (candidates,)."""

    residual: np.ndarray  # RMS of φ(t + LEAD) − μ^LEAD φ(t), over the error of white noise's forecast
    beats_noise: np.ndarray  # better than both white noise's forecast and the background red noise's
    turns: np.ndarray  # surely better than with |μ| for μ


class HeldOut:
    """Fits that each leave a block of years out. So do their components, which would else make waves of
    any red noise."""

    def __init__(self, field: np.ndarray, observed: np.ndarray, pairs: np.ndarray, count: int) -> None:
        self._folds, persistence = [], np.zeros((_FOLDS, count))
        for fold, block in enumerate(np.array_split(pairs, _FOLDS)):
            training = pairs[(pairs < block[0] - 1) | (pairs > block[-1] + 1)]
            dictionary = ComponentDictionary.of(field, count, training)
            if not len(dictionary.values):  # nothing happened outside this block
                continue
            starts = block[block + LEAD <= block[-1] + 1]
            self._folds.append((dictionary, training, starts[observed[starts + LEAD]]))
            now, later = dictionary.components[:, block], dictionary.components[:, block + 1]
            persistence[fold, : len(now)] = np.vecdot(now, later) / (np.vecdot(now, now) + 1e-30)
        self.background = float(np.median(persistence.mean(axis=0)).clip(0, 1))
        """The autocorrelation of a typical component after one month."""

    def judge(self, candidates: dict[int, np.ndarray], *, remembering: bool) -> Verdicts:
        """`candidates` holds the eigenfunctions' series, (some, months), for each count of components."""
        losses = np.concatenate([self._losses(*each, remembering) for each in candidates.items()], axis=-1)
        own, rivals = losses[:, :1], losses[:, 1:]
        ratios = own.sum(axis=0) / (rivals.sum(axis=0) + 1e-30)
        # A rival that is right wins on average, so two thirds of the interval is caution enough.
        beats_white, beats_red, turns = 1 - ratios + 2 * skill_interval(own, rivals)[0] > 0
        # Red noise seems to turn only in a short record. In a long one, a mode that does need only be ahead.
        beats_red |= turns & (len(losses) >= _LONG_RECORD)
        is_ahead = (ratios[:2] < 1 - _LEAST_GAIN).all(axis=0)
        return Verdicts(np.sqrt(ratios[0]), is_ahead & beats_white & beats_red, turns)

    def _losses(self, count: int, series: np.ndarray, remembering: bool) -> np.ndarray:
        """(starts, 4, candidates): the squared errors of μ, and of its three rivals."""
        losses = [np.empty((0, 4, len(series)))]
        for dictionary, training, starts in self._folds:
            fit = Eigenpairs.fit(smaller := dictionary.leading(count, remembering=remembering), training)
            chosen = fit.match(series)[0]
            factors, now = fit.factors[chosen, None], smaller.values[:, starts]
            white, red = (advance(smaller.as_noise(each), now, LEAD) for each in (0, self.background))
            own, white, red, later = (
                fit.weights[chosen] @ each for each in (now, white, red, smaller.values[:, starts + LEAD])
            )
            forecasts = np.array([factors**LEAD * own, white, red, np.abs(factors) ** LEAD * own])
            losses.append(np.moveaxis(np.abs(later - forecasts) ** 2, -1, 0))
        return np.concatenate(losses)
