"""Put a regular latitude-longitude grid in order, or refuse it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dpdd.errors import InputError

MOST_CELLS = 2_000_000

REGRID = "Regrid it to a regular latitude-longitude grid, for example with `cdo remapbil,r180x90`."

_DECIMALS = 4  # what float32 holds of a longitude
_STEP_TOLERANCE = 0.55  # admits Gaussian grids and half cells at the poles


@dataclass(frozen=True, eq=False)
class Grid:
    """Ascending axes, and the file's row and column for each of their points."""

    lat: np.ndarray
    lon: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.lat.size, self.lon.size

    def matches(self, other: "Grid") -> bool:
        return self is other or (np.array_equal(self.lat, other.lat) and np.array_equal(self.lon, other.lon))

    def __str__(self) -> str:
        return f"{self.lat.size} × {self.lon.size} from {self.lat[0]:g}°N {self.lon[0]:g}°E"


def check_size(rows: int, columns: int) -> None:
    """Refuse by the header alone, before any axis is read."""
    if (cells := rows * columns) > MOST_CELLS:
        raise InputError(
            f"the grid of {rows} × {columns} = {cells:,} cells is past the limit of {MOST_CELLS:,}. "
            "Coarsen it or cut out a region."
        )
    if not cells:
        raise InputError("the grid has no cells. If it is a selection, check the order of its limits.")


def regular_grid(lat: np.ndarray, lon: np.ndarray) -> Grid:
    """Longitudes end up in [0, 360), but for a region that spans Greenwich, which starts below 0."""
    return _ordered(lat.astype(float).tobytes(), lon.astype(float).tobytes())


@lru_cache(maxsize=1)  # a folder's files all have the same grid
def _ordered(lat_bytes: bytes, lon_bytes: bytes) -> Grid:
    lat, lon = (np.frombuffer(axis).round(_DECIMALS) + 0.0 for axis in (lat_bytes, lon_bytes))
    if not (np.abs(lat).max() <= 90 and np.abs(lon).max() <= 720):
        raise InputError(f"its latitudes and longitudes are not in degrees. {REGRID}")
    rows = np.argsort(lat)
    # This also drops a column that is repeated at both 0° and 360°.
    lon, columns = np.unique((lon % 360).round(_DECIMALS), return_index=True)
    gaps = np.diff(lon, append=lon[0] + 360)
    widest = int(gaps.argmax())
    if widest < lon.size - 1 and gaps[widest] > (1 + _STEP_TOLERANCE) * np.delete(gaps, widest).max():
        lon[widest + 1 :] -= 360
        lon, columns = np.roll(lon, -widest - 1).round(_DECIMALS), np.roll(columns, -widest - 1)
    _require_even(lat[rows], "latitudes")
    _require_even(lon, "longitudes")
    return Grid(lat[rows], lon, rows, columns)


def _require_even(axis: np.ndarray, name: str) -> None:
    steps = np.diff(axis)
    if steps.size and np.abs(steps - np.median(steps)).max() >= _STEP_TOLERANCE * np.median(steps):
        raise InputError(
            f"its {name} are unevenly spaced, by steps of {steps.min():g}° to {steps.max():g}°. {REGRID}"
        )
