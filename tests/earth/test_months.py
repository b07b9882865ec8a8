import datetime

import numpy as np
import pandas as pd
import pytest

from dpdd.earth.months import parse_month
from dpdd.errors import InputError


@pytest.mark.parametrize(
    "value",
    [
        *[
            "2022-06",
            "2022-6",
            "202206",
            "2022/06",
            "2022.6",
            " 2022-06\n",
            "2022-06-15",
            "2022-06-30T23:59:59",
        ],
        202206,
        datetime.date(2022, 6, 30),
        datetime.datetime(2022, 6, 1, 12),
        pd.Timestamp("2022-06-15"),
        pd.Period("2022-06"),
        np.datetime64("2022-06"),
        np.datetime64("2022-06-01", "ns"),
    ],
)
def test_spellings_of_a_month(value):
    month = parse_month(value)
    assert month == np.datetime64("2022-06")
    assert month.dtype == "datetime64[M]"


@pytest.mark.parametrize(
    "value", ["", "2022", "2022-13", "2022-00", "202213", "22-06", "06/07/2022", "20226", "June", None]
)
def test_what_is_no_month_is_refused_with_the_form_to_use(value):
    with pytest.raises(InputError, match="YYYY-MM"):
        parse_month(value)
