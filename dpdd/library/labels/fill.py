"""Numbers that stand for a missing value, such as −99.9, which would ruin a fit."""

import re

import numpy as np

from dpdd.errors import InputError
from dpdd.io.tables.numbers import without_fill

_MADE_UP = re.compile(r"(\d)\1+|3276[78]|65535|1|9|996921")  # the digits of 999.9, 1e20 and netCDF's default
_FEWEST_ROWS = 10


def refuse_fill_values(states: np.ndarray) -> None:
    """Refuse (S, d) values whose least or greatest looks made up, and stands far apart from the rest."""
    for values in states.T if len(states) >= _FEWEST_ROWS else ():
        for extreme in values.min(), values.max():
            digits = f"{abs(extreme):.5e}".partition("e")[0].replace(".", "").rstrip("0")
            others = values[values != extreme]
            if abs(extreme) < 9 or not _MADE_UP.fullmatch(digits) or len(np.unique(others)) < 5:
                continue
            gap = np.abs(others - extreme).min()
            is_far = gap > np.ptp(others) / 2 and np.isnan(without_fill(values)[values == extreme]).all()
            is_crowd = gap > others.std() and len(values) - len(others) > 2 and digits.startswith("99")
            if is_far or is_crowd or (extreme < 0 <= others.min() and digits.startswith("99")):
                raise InputError(
                    f"The data hold {extreme:g}, which looks like a code for a missing value. Make it a gap, "
                    f"as in series.mask(series == {extreme:g}) with pandas."
                )
