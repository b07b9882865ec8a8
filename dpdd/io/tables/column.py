"""A series as a table holds it."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Column:
    """In the table's order. Times may repeat, and fill values are still there."""

    heading: str  # or its number, if it has none
    times: np.ndarray  # datetime64[s], by the file's own clock; a month's is its start
    values: np.ndarray  # NaN for a blank
    lines: np.ndarray
    unit: str = ""  # from a row of units under the header, or the title of a table with a year to a row
    in_utc: bool = False  # the times say so
    names: np.ndarray | None = None  # whose value each one is, if a column of the table says
    sensors: dict[str, np.ndarray] = field(default_factory=dict)  # columns that tell sensors apart
