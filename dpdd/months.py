"""Calendar months, held as `numpy.datetime64[M]`."""

import datetime
import re

import numpy as np

from dpdd.errors import InputError

MonthLike = str | int | datetime.date | np.datetime64

MONTH = np.timedelta64(1, "M")
"""The unit of arithmetic on months. NumPy has deprecated adding a bare integer to a date."""

_SPELLINGS = re.compile(r"(\d{4})(?:[-/.](\d\d?)(?:[-/.]\d\d?(?:[T ][\d:.]+)?)?|(\d\d))", re.ASCII)


def parse_month(value: MonthLike) -> np.datetime64:
    """The month of a date, or of text such as 2022-06, 2022-6, 202206 or 2022-06-15."""
    match = _SPELLINGS.fullmatch(str(value).strip())
    if not match or not 1 <= (month := int(match[2] or match[3])) <= 12:
        raise InputError(f"{value!r} is not a month. Write it as YYYY-MM, for example 2022-06.")
    return np.datetime64(f"{match[1]}-{month:02}", "M")
