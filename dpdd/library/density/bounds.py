"""Natural bounds, such as zero for an amount, and densities that keep to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dpdd.core.snapshots import Scaling
from dpdd.errors import InputError
from dpdd.library.density.ensembles import PATHS, smoothed
from dpdd.library.density.mixture import Mixture

_ROOM = 6  # kernel widths to a bound, which leave 1e-9 of a kernel beyond it
_NARROWEST = 1e-6  # of the law's spread
_CEILINGS = (1.0, 100.0)  # of a share and of a percentage


@dataclass(frozen=True, eq=False)
class Bounds:
    """Where each of d variables cannot go."""

    ends: np.ndarray  # (2, d): the lower and the upper, or infinities
    sticky: np.ndarray  # (2, d): whether values rest on the bound itself, as rain does on zero
    reach: np.ndarray  # (2, d): within this of a sticky bound, a value is nearer to it than to any other seen

    @classmethod
    def of(cls, values: np.ndarray, option: Any, names: list[Any]) -> "Bounds | None":
        """For (S, d) values, as the option `bounds` asks; None if there are none."""
        if option is None:
            return None
        ends = np.transpose([_natural(each) for each in values.T])
        if not isinstance(option, str):
            by_name = option if isinstance(option, Mapping) else dict.fromkeys(names, option)
            for name, pair in by_name.items():
                if str(name) not in map(str, names):
                    raise InputError(f"bounds names {name!r}, but the variables are {names}.")
                ends[:, list(map(str, names)).index(str(name))] = as_ends(pair)
        outside = (values < ends[0]) | (values > ends[1])
        if outside.any():
            raise InputError(
                f"The data hold {values[outside][0]:g}, which is outside the bounds. Widen them."
            )
        sticky = (values[:, None] == ends).sum(axis=0) > max(2, 0.02 * len(values))
        distances = np.abs(values[:, None] - ends)
        reach = np.where(sticky, np.where(distances > 0, distances, np.inf).min(axis=0) / 2, 0)
        return cls(ends, sticky, reach) if np.isfinite(ends).any() else None

    @classmethod
    def none(cls, dimension: int) -> "Bounds":
        zeros = np.zeros((2, dimension))
        return cls(zeros + np.array([[-np.inf], [np.inf]]), zeros > 0, zeros)

    def of_axes(self, axes: list[int]) -> "Bounds":
        return Bounds(self.ends[:, axes], self.sticky[:, axes], self.reach[:, axes])

    def excludes(self, values: np.ndarray) -> np.ndarray:
        """Whether each of (P, d) values lies beyond a bound."""
        return ((values < self.ends[0]) | (values > self.ends[1])).any(axis=1)

    def folded(self, values: np.ndarray) -> np.ndarray:
        """(..., d) values, with those beyond a bound reflected in it, or put on it if it is sticky."""
        low, high = self.ends
        values = np.where(self.sticky[0] & (values < low + self.reach[0]), low, values)
        values = np.where(self.sticky[1] & (values > high - self.reach[1]), high, values)
        return (2 * values.clip(low, high) - values).clip(low, high)

    def confined(self, mixture: Mixture) -> Mixture:
        """The mixture itself if it keeps within the bounds, and otherwise one of its folded sample."""
        if self._holds(mixture):
            return mixture
        return self.density(self.folded(mixture.even_sample(2 * PATHS)))

    def density(self, members: np.ndarray) -> Mixture:
        """Of (P, d) members within the bounds: kernels that narrow toward them."""
        spread = members.std(axis=0) + 1e-9 * np.abs(members).max(axis=0) + 1e-30
        scaling = Scaling(members.mean(axis=0), np.diag(spread))
        free = Bounds.none(len(spread)).ends
        usual = smoothed(scaling.reduce(members), free, scaling)
        if self._holds(usual):
            return usual
        kernels = smoothed(scaling.reduce(members), free, scaling, kernels=True)
        margin = _ROOM * _NARROWEST * spread
        members = members.clip(self.ends[0] + margin, self.ends[1] - margin)
        room = (np.abs(members[:, None] - self.ends) / spread).min(axis=(1, 2))
        widths = np.minimum(kernels.widths, room / _ROOM)
        centres = (
            kernels.scaling.reduce(members) * np.sqrt(1 - np.minimum(widths, np.median(widths)) ** 2)[:, None]
        )
        return Mixture(centres, widths, kernels.weights, kernels.scaling)

    def cdf(self, mixture: Mixture, values: np.ndarray) -> np.ndarray:
        """In one dimension. The narrow kernels beside a bound count as lying on it."""
        (low,), (high,) = self.ends
        inside = mixture.cdf(np.maximum(values, low + self._skin(mixture)))
        return np.where(values < low, 0, np.where(values >= high, 1, inside))

    def snapped(self, mixture: Mixture, values: np.ndarray) -> np.ndarray:
        """(P, d) quantiles or draws, with those in the narrow kernels beside a bound put on it."""
        low, high = self.ends
        skin = self._skin(mixture)
        return np.where(values < low + skin, low, np.where(values > high - skin, high, values))

    def _holds(self, mixture: Mixture) -> bool:
        inside = [np.diff(mixture.marginal([axis]).cdf(ends)) for axis, ends in enumerate(self.ends.T)]
        return bool(np.min(inside) > 1 - 1e-8)

    @staticmethod
    def _skin(mixture: Mixture) -> np.ndarray:
        return 3 * _ROOM * _NARROWEST * np.sqrt(np.diag(mixture.covariance()))


def as_ends(pair: Any) -> tuple[float, float]:
    """From (low, high), where None is no bound."""
    try:
        low, high = (None, None) if pair is None else pair
        ends = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        ends = np.nan, np.nan
    if not ends[0] < ends[1]:
        raise InputError(
            f"bounds must be 'auto', None, a rising pair such as (0, None), or pairs by name, not {pair!r}."
        )
    return ends


def _natural(values: np.ndarray) -> tuple[float, float]:
    """Zero, and for a share also 1 or 100, where the values crowd against it."""
    if values.max() <= 0:
        return -np.inf, 0.0 if _crowds(-values) else np.inf
    if values.min() < 0:
        return -np.inf, np.inf
    ceilings = [top for top in _CEILINGS if values.max() <= top and _crowds(top - values, skewed=False)]
    return 0.0 if _crowds(values) else -np.inf, min(ceilings, default=np.inf)


def _crowds(distances: np.ndarray, *, skewed: bool = True) -> bool:
    """Whether values at these distances from a bound pile up on it, or come near it and are skewed away.

    Values that only happen to be positive thin out toward zero as they do toward their other end.
    """
    scaled = distances / distances.std()
    piles_up = (scaled < 0.05).sum() >= max(3, 0.01 * len(scaled))
    skew = np.mean((scaled - scaled.mean()) ** 3)
    return bool(piles_up or (skew > 0.6 and scaled.min() < (0.6 if skewed else 0.1)))
