"""The places over which scores are averaged."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from dpdd.earth.geography import cell_area, centres_inside
from dpdd.sst.prepare.cells import Cells

MAIN_REGION = "60S-60N"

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
    """Named weighted averages over series."""

    dim: str
    names: list[str]
    weights: np.ndarray  # (cells, places), float32

    @classmethod
    def each(cls, dim: str, names: Collection[str]) -> "Places":
        """Series that are scored one by one, as the indices are."""
        return cls(dim, list(map(str, names)), np.eye(len(names), dtype=np.float32))


def regions(cells: Cells) -> Places:
    inside = {name: centres_inside(box, cells.lat, cells.lon) for name, box in _REGIONS.items()}
    return _by_area("region", inside | {"polar": ~inside[MAIN_REGION]}, cells)


def member_boxes(cells: Cells) -> Places:
    """Seas of the size that users ask about, on which the members' spatial coherence is tried."""
    return _by_area(
        "box", {name: centres_inside(box, cells.lat, cells.lon) for name, box in MEMBER_BOXES.items()}, cells
    )


def _by_area(dim: str, inside: Mapping[str, np.ndarray], cells: Cells) -> Places:
    weights = np.column_stack(list(inside.values())) * cell_area(cells.lat)[:, None]
    return Places(dim, list(inside), weights.astype(np.float32))
