"""The places over which scores are averaged."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from dpdd.sst.ocean import Ocean

MAIN_REGION = "60S-60N"

# South, north, west, east. Cells whose centres lie on an edge are inside.
_REGIONS = {
    MAIN_REGION: (-60, 60, 0, 360),
    "global": (-90, 90, 0, 360),
    "tropics": (-20, 20, 0, 360),
    "nino34": (-5, 5, 190, 240),
    "tropical_indian": (-20, 20, 40, 110),
    "tropical_atlantic": (-20, 20, 300, 15),
    "north_pacific": (21, 60, 120, 255),
    "north_atlantic": (21, 60, 280, 0),
    "southern_midlatitudes": (-60, -21, 0, 360),
}

MEMBER_BOXES = {
    "gulf_of_alaska": (48, 60, 205, 230),
    "california_current": (30, 44, 228, 242),
    "kuroshio": (30, 42, 140, 165),
    "warm_pool": (-10, 10, 140, 170),
    "nino34": (-5, 5, 190, 240),
    "humboldt_current": (-25, -5, 272, 288),
    "tasman_sea": (-45, -30, 150, 172),
    "arabian_sea": (5, 22, 55, 74),
    "western_australia": (-34, -20, 102, 116),
    "benguela_current": (-32, -15, 2, 18),
    "caribbean": (10, 22, 274, 300),
    "northeast_atlantic": (45, 60, 330, 352),
}


@dataclass(frozen=True)
class Places:
    """Named weighted averages over cells. `ocean` is given where the cells also make a map."""

    dim: str
    names: list[str]
    weights: np.ndarray  # (cells, places), float32
    ocean: Ocean | None = None

    @classmethod
    def each(cls, dim: str, names: Collection[str]) -> "Places":
        """Series that are scored one by one, as the indices are."""
        return cls(dim, list(map(str, names)), np.eye(len(names), dtype=np.float32))


def regions(ocean: Ocean) -> Places:
    """The standard regions, as far as the grid reaches into them."""
    members = {name: _inside(ocean, *box) for name, box in _REGIONS.items()}
    members["polar"] = ~members[MAIN_REGION]
    return _by_area("region", members, ocean)


def member_boxes(ocean: Ocean) -> Places:
    """Seas of the size that users ask about, on which the members' spatial coherence is tried."""
    return _by_area("box", {name: _inside(ocean, *box) for name, box in MEMBER_BOXES.items()}, ocean)


def cell_areas(ocean: Ocean) -> np.ndarray:
    """Relative areas, (cells,)."""
    return np.cos(np.radians(ocean.cell_lat)).astype(np.float32).clip(0)


def _inside(ocean: Ocean, south: float, north: float, west: float, east: float) -> np.ndarray:
    width = (east - west) % 360 or 360
    return (south <= ocean.cell_lat) & (ocean.cell_lat <= north) & ((ocean.cell_lon - west) % 360 <= width)


def _by_area(dim: str, members: Mapping[str, np.ndarray], ocean: Ocean) -> Places:
    names = [name for name, inside in members.items() if inside.any()]
    inside = np.array([members[name] for name in names], np.float32).reshape(len(names), len(ocean.sst))
    return Places(dim, names, np.ascontiguousarray((inside * cell_areas(ocean)).T), ocean)
