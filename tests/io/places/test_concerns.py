"""The fields season, threshold and mmm of a file of targets."""

import numpy as np
import pandas as pd
import pytest

import dpdd
from dpdd.errors import InputError
from dpdd.io.places.targets import read_targets
from dpdd.production.stores import choices_of
from dpdd.screening.arrays import as_record
from dpdd.sst.request import Request
from dpdd.sst.settings import Settings


def site(**fields):
    return pd.DataFrame([{"name": "farm", "lat": -20, "lon": 212, **fields}])


@pytest.mark.parametrize(
    ("season", "spellings"),
    [
        (
            "Jul-Sep",
            "Jul-Sep|july – SEPTEMBER|Jul. to Sept.|7-9|JAS|Jul, Aug and Sep|Jul-Aug-Sep|Juli bis Sep",
        ),
        ("Dec-Mar", "Dec-Mar|12-03|DJFM|diciembre a marzo|Dec/Jan/Feb/Mar"),
        ("May", "May|5|May-May"),
        ("Jan-Dec", "all year|year-round|1-12"),
        (None, "|NA|-"),
    ],
)
def test_a_season_is_read_however_it_is_spelled(season, spellings):
    assert {read_targets(site(Season=each))[0].season for each in spellings.split("|")} == {season}


@pytest.mark.parametrize(
    "fields",
    [{"season": each} for each in ("summer", "Jul, Sep", "Jan-Mar, Jul-Sep", "13-2", "2022-07-09", "Jul-")]
    + [{"threshold": each} for each in ("warm", 64, -999, "18 F")]
    + [{"mmm": 301.2}, {"threshold (°F)": 35}, {"threshold_f": 35}, {"mmm": 28, "MMM (°C)": 29}],
)
def test_bad_values_are_refused(fields):
    with pytest.raises(InputError, match="'farm'"):
        read_targets(site(**fields))


def test_namesakes_share_what_one_gives_and_may_not_differ():
    (farm,) = read_targets([site(threshold="18,5 °C"), site(threshold=None, mmm_degC=0)])
    assert (farm.season, farm.threshold, farm.mmm) == (None, 18.5, 0)
    assert read_targets([farm]) == (farm,)
    with pytest.raises(InputError, match=r"18\.0 and also 19\.0"):
        read_targets({"farm": [site(threshold=18), site(threshold=19)]})


def test_geojson_gives_them_and_the_store_keeps_them(basin):
    features = [
        {"type": "Feature", "properties": each, "geometry": {"type": "Point", "coordinates": [212, -20]}}
        for each in ({"name": "a", "season": "NDJ", "threshold": 27}, {"name": "b"})
    ]
    forecast = dpdd.forecast(basin, leads=1, targets={"type": "FeatureCollection", "features": features})
    assert forecast.target_season.values.tolist() == ["Nov-Jan", ""]
    np.testing.assert_array_equal(forecast.target_threshold, [[27, np.nan]])


def test_kept_scores_do_not_depend_on_them(basin):
    plain, edited = (
        Request(as_record(basin), Settings(), targets=read_targets(each))
        for each in (site(), site(season="JAS", threshold=18))
    )
    assert choices_of(plain) == choices_of(edited)
