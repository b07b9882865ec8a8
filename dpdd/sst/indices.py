"""What the climate indices are: their boxes, and their observed values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from dpdd.sst.ocean import Ocean

Box = tuple[float, float, float, float]  # south, north, west, east

_NINO34: Box = (-5, 5, 190, 240)

# Each index is its first box's mean, less its second's if it has one.
BOXES: dict[str, tuple[Box, ...]] = {
    "nino12": ((-10, 0, 270, 280),),
    "nino3": ((-5, 5, 210, 270),),
    "nino34": (_NINO34,),
    "nino4": ((-5, 5, 160, 210),),
    "dmi": ((-10, 10, 50, 70), (-10, 0, 90, 110)),
    "oni": (_NINO34,),
    "roni": (_NINO34, (-20, 20, 0, 360)),
}
ENSO_INDICES = ("oni", "roni")
"""These are means of three months, and have phases."""

_COARSEST = 20  # degrees; larger cells would tell of other waters than a box's
_LEAST_OCEAN = 0.5  # share of a box; with less, part of its sea has been masked out


@dataclass(frozen=True)
class Indices:
    """The indices that a grid covers. `sst`, (indices, months), is their monthly box means in °C."""

    names: list[str]
    sst: np.ndarray
    trained: int

    @classmethod
    def of(cls, ocean: Ocean) -> "Indices":
        series = {}
        for name, boxes in BOXES.items():
            means = [mean for box in boxes if (mean := box_mean(ocean, box)) is not None]
            if len(means) == len(boxes):
                series[name] = means[0] - sum(means[1:])
        return cls(list(series), np.reshape(list(series.values()), (-1, ocean.sst.shape[1])), ocean.trained)

    @cached_property
    def is_enso(self) -> np.ndarray:
        return np.isin(self.names, ENSO_INDICES)

    def smoothed(self, monthly: np.ndarray) -> np.ndarray:
        """(indices, ..., months), the ENSO indices' rows as centred three-month means, NaN at the ends."""
        smoothed = monthly.copy()
        enso = monthly[self.is_enso]
        smoothed[self.is_enso] = np.nan
        smoothed[self.is_enso, ..., 1:-1] = (enso[..., :-2] + enso[..., 1:-1] + enso[..., 2:]) / 3
        return smoothed

    def normal(self, period: range, months: int) -> np.ndarray:
        """Each calendar month's mean over the columns in `period`, repeated to (indices, months)."""
        columns = np.array(period)
        means = [self.sst[:, columns[columns % 12 == phase]].mean(axis=1) for phase in range(12)]
        return np.stack(means, axis=1)[:, np.arange(months) % 12]

    def scale(self, period: range) -> np.ndarray:
        """(indices, 1): 1, but for the factor that gives RONI the variance of ONI in the training months."""
        scale = np.ones((len(self.names), 1))
        if "roni" in self.names:
            deviation = self._anomalies(period, self.trained)[:, 1:-1].std(axis=1)
            oni, roni = self.names.index("oni"), self.names.index("roni")
            scale[roni] = deviation[oni] / deviation[roni] if deviation[roni] > 1e-4 else 1
        return scale

    def observed(self, period: range, months: int) -> np.ndarray:
        """The indices, (indices, months) in °C, as the first `months` of the record alone give them."""
        return self.scale(period) * self._anomalies(period, months)

    def _anomalies(self, period: range, months: int) -> np.ndarray:
        return self.smoothed(self.sst[:, :months] - self.normal(period, months))


def observed_indices(
    record: xr.DataArray, normal: tuple[np.datetime64, np.datetime64], trained_to: np.datetime64
) -> xr.DataArray:
    """The indices in every month of `record`, (climate_index, time), °C, as one forecast defines them.

    `normal` is the first and last month of its normal period, and `trained_to` its last training month.
    """
    ocean = Ocean.of(record, trained_to)
    indices = Indices.of(ocean)
    values = indices.observed(range(ocean.position(normal[0]), ocean.position(normal[1]) + 1), len(record))
    return xr.DataArray(values, {"climate_index": indices.names, "time": record.time.values})


def box_mean(ocean: Ocean, box: Box) -> np.ndarray | None:
    """The mean SST of a box, (months,), by each cell's area inside it. None if the grid does not cover it."""
    rows, columns = _shares(ocean.lat, *box[:2]), _shares(ocean.lon, *box[2:])
    if rows is None or columns is None:
        return None
    area = np.outer(rows * np.cos(np.deg2rad(ocean.lat)), columns)
    weights = area[ocean.mask]
    if weights.sum() < _LEAST_OCEAN * area.sum():
        return None
    inside = weights > 0
    return weights[inside] @ ocean.sst[inside] / weights.sum()


def _shares(centres: np.ndarray, low: float, high: float) -> np.ndarray | None:
    """Degrees of each cell between `low` and `high`. None if the axis lacks a cell centred between them."""
    if len(centres) < 2 or (step := np.diff(centres).max()) > _COARSEST:
        return None
    edges = np.r_[centres[0] - step / 2, (centres[1:] + centres[:-1]) / 2, centres[-1] + step / 2]
    turns = np.array([[-360], [0], [360]])
    shares = np.diff(np.clip(edges + turns, low, high)).sum(axis=0)
    beyond = (np.array([centres[0] - step, centres[-1] + step]) - low) % 360
    goes_round = edges[-1] - edges[0] > 360 - step / 2
    cut_short = not goes_round and ((beyond > 1e-3) & (beyond < high - low - 1e-3)).any()
    return None if cut_short or shares.sum() < (high - low) / 2 else shares
