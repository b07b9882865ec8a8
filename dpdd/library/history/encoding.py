"""From a user's values to a model's states, and back."""

from dataclasses import dataclass, field

import numpy as np

from dpdd.errors import InputError
from dpdd.library.density.bounds import Bounds
from dpdd.library.density.mixture import Mixture
from dpdd.library.history.adjustment import TRANSFORMS, Adjustment, anomalies_of
from dpdd.library.history.memory import Embedded, Memory
from dpdd.library.history.volatility import Volatility
from dpdd.library.labels.record import Record


@dataclass(frozen=True, eq=False)
class Encoding:
    """Each variable becomes an anomaly, and the anomalies with their past are the state."""

    memory: Memory = field(default_factory=Memory)
    adjustments: tuple[Adjustment, ...] = ()  # each variable's; none if the values are used as they are
    bounds: Bounds | None = None
    chosen: bool = False  # whether the fit chose the memory, which the user then never sees
    bridges: bool = False  # whether gaps in the past are interpolated
    wanders: tuple[bool, ...] = ()  # which variables have no level to return to
    drifts: bool = False
    volatility: Volatility | None = None
    periods: tuple[float, ...] = ()  # the calendar's, in rows
    end: float = 0.0  # the position of the record's last row, which stands for a start with no date

    @property
    def has_given_delays(self) -> bool:
        return self.memory.blocks > 1 and not self.chosen

    @property
    def hides_memory(self) -> bool:
        return self.memory.blocks > 1 and self.chosen

    @property
    def is_plain(self) -> bool:
        """Whether the user knows the model's states as they are."""
        return not (self.hides_memory or self.adjustments)

    @property
    def has_trend(self) -> bool:
        return self.drifts or any(each.has_line for each in self.adjustments)

    @property
    def needs_time(self) -> bool:
        return any(each.needs_time for each in self.adjustments)

    def embed(self, record: Record) -> Embedded:
        if self.needs_time and np.isnan(record.positions).any():
            raise InputError(
                "This model has seasons or a trend, so it needs rows with an index like its own."
            )
        anomalies = anomalies_of(record, self.adjustments) if self.adjustments else record.states
        return self.memory.embed(anomalies, record.ticks, bridge=self.bridges)

    def anomalies(self, values: np.ndarray, position: np.ndarray | float) -> np.ndarray:
        """Of (P, d) values, at one position or each at its own."""
        columns = [each.anomalies(values[:, axis], position) for axis, each in enumerate(self.adjustments)]
        return np.column_stack(columns) if columns else values

    def values(self, anomalies: np.ndarray, positions: np.ndarray | float) -> np.ndarray:
        """Of (..., d) anomalies, at positions that broadcast against (...)."""
        columns = [each.values(anomalies[..., axis], positions) for axis, each in enumerate(self.adjustments)]
        values = np.stack(columns, axis=-1) if columns else anomalies
        return values if self.bounds is None else self.bounds.folded(values)

    def excess(self, embedded: Embedded) -> np.ndarray | None:
        """As `Volatility.excess`; None if the errors have one size."""
        return None if self.volatility is None else self.volatility.excess(embedded, self.memory.delays)

    def stretched(self, members: np.ndarray, excess: np.ndarray | None, steps: float) -> np.ndarray:
        """As `Volatility.stretched`."""
        if self.volatility is None or excess is None:
            return members
        return self.volatility.stretched(members, excess, steps)

    def density(self, members: np.ndarray) -> Mixture:
        """Of (P, d) values."""
        return (self.bounds or Bounds.none(members.shape[1])).density(members)

    def described(self, names: list[str]) -> dict[str, object]:
        """What was done to the values, for a model's `repr`. With several variables, it is by name."""
        transforms = {power: name for name, power in TRANSFORMS.items()}
        adjustments = self.adjustments or (Adjustment(),) * len(names)
        trends = [
            ("wanders and drifts" if self.drifts else "wanders")
            if wanders
            else "line"
            if each.has_line
            else None
            for each, wanders in zip(adjustments, self.wanders or (False,) * len(names), strict=True)
        ]
        ends = (self.bounds or Bounds.none(len(names))).ends.T
        by_variable: dict[str, list] = {
            "transform": [transforms[each.power] for each in adjustments],
            "seasons": [each.seasons(self.periods) or None for each in adjustments],
            "trend": trends,
            "bounds": [tuple(each.tolist()) if np.isfinite(each).any() else None for each in ends],
        }
        found: dict[str, object] = {"delays": self.memory.delays}
        if self.memory.spans:
            found["running_means"] = self.memory.spans
        if self.volatility is not None:
            by_variable["volatility"] = ["recent" if each else None for each in self.volatility.weights]
        for key, choices in by_variable.items():
            named = {name: choice for name, choice in zip(names, choices, strict=True) if choice}
            found[key] = choices[0] if len(set(choices)) == 1 else named
        return found
