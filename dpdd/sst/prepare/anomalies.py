"""From SST, which has seasons and warms, to stationary standard normal deviates."""

from dataclasses import dataclass

import numpy as np

from dpdd.core.stationary_map import StationaryMap
from dpdd.earth.geography import cell_area
from dpdd.earth.ice import has_frozen
from dpdd.earth.months import at_phases
from dpdd.sst.prepare.cells import Cells
from dpdd.sst.prepare.trend import Trend, blend, monthly_weights

_HALF_LIFE = 20 * 12  # months; recent decades say most about today's warming, ice and variability
_SLOPE_POOLING = 0.8  # share of a calendar month's slope that comes from the whole year
_SLOPE_SHRINKAGE = 0.7  # share that comes from the whole ocean: much of a cell's own slope is chance
_ICY_SLOPE_SHRINKAGE = 0.5  # toward no trend
_SCALE_POOLING = 0.6  # share of a calendar month's deviation that comes from the whole year
_SCALE_FLOOR = 0.02  # °C
LARGEST_DEVIATE = 4.5  # a sea that has just begun to thaw would otherwise swamp its fit


def mean_warming(cells: Cells, trained: int) -> float:
    """The slope of the mean of all open water, °C a month, over the training months."""
    training = cells.sst[:, :trained]
    area = cell_area(cells.lat) * ~has_frozen(training)
    if not area.any():
        return 0.0
    return float(Trend.fit((area / area.sum()).astype(np.float32)[None] @ training, _HALF_LIFE).slope.mean())


@dataclass(frozen=True)
class Anomalies:
    """SST = trend + scale · shape(deviate), for some cells. Fitted on the training months alone."""

    trend: Trend
    scale: np.ndarray  # (cells, 12), °C; 0 in a cell that has never varied
    shape: StationaryMap  # (cells, 1)
    icy: np.ndarray  # (cells,)
    deviates: np.ndarray  # (cells, months)

    @classmethod
    def of(cls, sst: np.ndarray, trained: int, warming: float) -> "Anomalies":
        """Standardise `sst`, (cells, months), whose slopes are drawn toward `warming` °C a month."""
        icy = has_frozen(sst[:, :trained])
        # Where ice comes and goes, the months have too little in common to borrow from each other.
        open_water = ~icy[:, None]
        trend = Trend.fit(
            sst[:, :trained],
            _HALF_LIFE,
            pooling=_SLOPE_POOLING * open_water,
            shrinkage=np.where(open_water, _SLOPE_SHRINKAGE, _ICY_SLOPE_SHRINKAGE),
            toward=warming * open_water,
        )
        columns = np.arange(sst.shape[1])
        anomaly = sst - trend.at(columns)
        variance = np.square(anomaly[:, :trained]) @ monthly_weights(trained, _HALF_LIFE).astype(np.float32)
        yearly = np.sqrt(variance.mean(axis=1, keepdims=True))
        scale = blend(np.sqrt(variance), yearly, _SCALE_POOLING * open_water) + _SCALE_FLOOR
        anomaly /= at_phases(scale, columns)

        shape = StationaryMap.fit(anomaly[:, :trained]).gaussian_where(~open_water)
        deviates = np.clip(shape.deviate(anomaly), -LARGEST_DEVIATE, LARGEST_DEVIATE)
        return cls(trend, scale * trend.movement.any(axis=1, keepdims=True), shape, icy, deviates)
