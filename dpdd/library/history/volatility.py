"""Calm and turmoil: a forecast is wider after large errors, and narrower after small ones."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from dpdd.core.snapshots import Snapshots
from dpdd.library.history.memory import Embedded, running_mean

_SPANS = (8, 24, 72)  # steps
_WEIGHTS = (0.4, 0.7, 0.9)
_SURE = 3.0  # the gain in log likelihood that a varying size must bring
_PRESUMED = -2.0  # the same, where a varying size is expected and the pairs are too few to show it
_FEW_PAIRS = 100
_LARGEST = 6  # mean errors; a larger one counts as this


@dataclass(frozen=True, eq=False)
class Volatility:
    """Each variable's next error is 1 + w (v − 1) times its usual size, as in a GARCH model.

    v is a running mean of its latest errors' sizes, over their usual size. A weight w of 0 turns this off.
    """

    step: np.ndarray  # (1 + D, d): the mean of the next anomalies, from (1, z)
    usual: np.ndarray  # (d,): the mean size of an error
    spans: np.ndarray  # (d,)
    weights: np.ndarray  # (d,)

    @classmethod
    def fit(cls, snapshots: Snapshots, means: np.ndarray, *, trending: bool) -> "Volatility | None":
        """From a linear model's `means` for the pairs, (M, d). None if no variable's errors surely vary.

        A `trending` series leaves the levels at which its errors were measured, so they are expected to vary.
        """
        needed = _PRESUMED if trending and len(means) < _FEW_PAIRS else _SURE
        terms = np.column_stack([np.ones(len(means)), snapshots.x])
        sizes = np.abs(snapshots.y[:, : means.shape[1]] - means)
        usual = sizes.mean(axis=0) + 1e-100
        spans, weights = np.transpose([_likeliest(each, needed) for each in (sizes / usual).T])
        return cls(np.linalg.lstsq(terms, means)[0], usual, spans, weights) if weights.any() else None

    def excess(self, embedded: Embedded, delays: int) -> np.ndarray:
        """(S, d): w (v − 1) at each state of a history, from the errors up to it."""
        earlier = embedded.rows_after(-1)
        means = self.step[0] + embedded.states[earlier] @ self.step[1:]
        ratios = np.abs(embedded.states[:, : len(self.usual)] - means) / self.usual
        ratios[(earlier < 0) | (embedded.ages[earlier] < delays)] = 1
        return self.weights * np.column_stack(list(map(_recent_excess, ratios.T, self.spans)))

    def stretched(self, members: np.ndarray, excess: np.ndarray, steps: float) -> np.ndarray:
        """(..., P, d) members, for starts with this (..., d) excess. It fades by (1 − w) / span a step."""
        faded = max(steps, 1) * (1 - self.weights) / self.spans
        mean_share = -np.expm1(-faded) / faded
        mean = members.mean(axis=-2, keepdims=True)
        return mean + (1 + mean_share * excess)[..., None, :] * (members - mean)


def _likeliest(ratios: np.ndarray, needed: float) -> tuple[float, float]:
    """The span and the weight under which errors of these sizes are likeliest, as Laplace's law has them."""
    gains = {(1.0, 0.0): needed}
    for span, weight in product(_SPANS, _WEIGHTS):
        scales = 1 + weight * _recent_excess(ratios[:-1], span)
        gains[span, weight] = np.sum(ratios[1:] * (1 - 1 / scales) - np.log(scales))
    return max(gains, key=lambda each: gains[each])


def _recent_excess(ratios: np.ndarray, span: float) -> np.ndarray:
    return running_mean(ratios.clip(max=_LARGEST)[:, None] - 1, 1 / span, 1)[:, 0]
