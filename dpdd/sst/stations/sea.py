"""What the gridded forecast says of the open sea at the stations, as anomalies from its trend."""

from dataclasses import dataclass

import numpy as np

from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.trend import Trend
from dpdd.sst.targets.pooling import TargetPrediction


@dataclass(frozen=True)
class Sea:
    """All in °C, with the stations first. Indexing chooses some of them."""

    trend: Trend
    anomaly: np.ndarray  # (stations, months)
    forecasts: np.ndarray  # (stations, leads, months): from each month as a start
    variance: np.ndarray  # (stations, leads, the plan's inits)
    errors: np.ndarray  # (stations, leads, the plan's starts)
    parts: np.ndarray  # (stations, leads, inits, drivers): of the forecasts, with 0 for the trend

    @classmethod
    def of(cls, series: Cells, prediction: TargetPrediction, errors: np.ndarray) -> "Sea":
        """Of every target. `errors` are those of its held-out forecasts, (targets, leads, starts)."""
        plan, trend = prediction.plan, prediction.anomalies.trend
        anomaly = series.sst - trend.at(np.arange(series.sst.shape[1]))
        held_out = anomaly[:, plan.leads[:, None] + np.arange(plan.starts)] - errors
        # The last months before the first init have no held-out forecast. Persistence stands in for it.
        starts = anomaly[:, None, : plan.starts]
        damping = np.vecdot(held_out, starts) / (np.vecdot(starts, starts) + 1e-8)
        forecasts = damping[..., None] * anomaly[:, None]
        forecasts[..., : plan.starts] = held_out
        mean, deviation = prediction.month.moments()[:2]
        forecasts[..., plan.inits] = mean.T - trend.at(plan.valid.T)
        parts = np.zeros((*mean.T.shape, len(plan.drivers)))
        if prediction.parts is not None:
            parts[..., 1:] = prediction.parts[1:].T
        return cls(trend, anomaly, forecasts, deviation.T**2, errors, parts)

    def __getitem__(self, chosen: list[int]) -> "Sea":
        trend = Trend(self.trend.level[chosen], self.trend.slope[chosen], self.trend.movement[chosen])
        arrays = self.anomaly, self.forecasts, self.variance, self.errors, self.parts
        return Sea(trend, *(each[chosen] for each in arrays))
