"""Where the continents are, to a degree.

`continents.txt` has a character for each square degree, from 90°N and 180°W: `#` where it is over 95% land,
`.` where it is over 95% sea, and `+` for a coast. It was made from NOAA's GLOBE elevations (public domain).
"""

from functools import cache
from importlib.resources import files

import numpy as np


def land_and_sea(lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which points of a grid are inland, and which are at sea, each (lat, lon). A coast is neither."""
    rows = np.floor(90 - lat).astype(int).clip(0, 179)
    columns = np.floor(lon + 180).astype(int) % 360
    marks = _map()[np.ix_(rows, columns)]
    return marks == "#", marks == "."


@cache
def _map() -> np.ndarray:
    text = files("dpdd.earth").joinpath("continents.txt").read_text(encoding="ascii")
    return np.array([list(row) for row in text.split()])
