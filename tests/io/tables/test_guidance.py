import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dpdd
from dpdd import InputError
from dpdd.io.tables.guidance import read_guidance

INDICES = ["nino3", "nino34"]
TEXT = "model,init,lead,nino34\nA,2001-05,1,0.5\nA,2001-05,2,\nB,2001-06,2,-1\n"


def read(tmp_path, text):
    (path := tmp_path / "models.csv").write_text(text, "utf-8")
    return read_guidance(path, INDICES)


def test_csv_netcdf_and_frames_agree(tmp_path):
    found = read(tmp_path, TEXT)
    assert (
        found.count() == 2 and found.sel(model="B", init="2001-06-01", lead=2, climate_index="nino34") == -1
    )
    members = xr.concat([found + 1, found - 1], "member").to_dataset("climate_index")
    members.to_netcdf(tmp_path / "models.nc")
    spreadsheet = (
        "Hindcasts\nLead;Model;Init;Niño 3.4 (°C)\n[months];;;[°C]\n"
        "1;A;May 2001;0,5\n2;a;May 2001\n2;B;June 2001;-1\nTotal;;;-0,5\n"
    )
    for other in tmp_path / "models.nc", members, members.to_dataframe():
        xr.testing.assert_equal(read_guidance(other, INDICES), found)
    np.testing.assert_array_equal(read(tmp_path, spreadsheet), found)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("nino34", "rain", "line 1: none of the headings .* is an index"),
        ("init", "start", "line 1 has the headings"),
        ("06,2", "06,0.5", "line 4: '0.5' is not a lead.*init May at lead 1"),
        ("2001-06", "soon", "line 4: 'soon' is not a month"),
        ("2001-06", "", "line 4: '' is not a month"),
        ("B,", ",", "line 4: it names no model"),
        ("-1\n", "cold\n", "line 4: 'cold' is not a number"),
        ("05,2,", "05,1,3", "line 3: line 2 has the same"),
    ],
)
def test_a_malformed_file_is_refused_by_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    "text",
    ["# " + TEXT, TEXT + "Total,,5,-0.5\n", TEXT.replace("nino34", "nino34,").replace("0.5", "0.5,a note")],
)
def test_commented_and_blank_headings_and_totals(tmp_path, text):
    xr.testing.assert_equal(read(tmp_path, text), read(tmp_path, TEXT))


def test_a_column_of_spreads_is_no_forecast(tmp_path):
    frame = pd.read_csv(io.StringIO(TEXT))
    found = read_guidance(frame.assign(**{"nino34 (sd)": 9.0}), INDICES)
    np.testing.assert_array_equal(found, read(tmp_path, TEXT))
    with pytest.raises(InputError, match="could each be nino34"):
        read_guidance(frame.assign(**{"Niño 3.4": 9.0}), INDICES)


def test_models_under_another_heading_are_not_averaged():
    frame = pd.DataFrame({"centre": ["A", "B"], "init": "2001-05", "lead": 1, "nino34": [0.0, 1.0]})
    with pytest.raises(InputError, match=r"'centre'.* headed `model`"):
        read_guidance(frame, INDICES)


def test_inits_that_name_the_first_month_forecast_are_refused(ocean):
    sst = ocean.sel(lat=slice(-30, 30))
    box = sst.sel(lat=slice(-5, 5), lon=slice(190, 240)).mean(["lat", "lon"]).to_series()
    anomaly = box - box.groupby(box.index.month).transform("mean")
    forecast = (anomaly + anomaly.shift()) / 2  # of each month, from the one before
    noise = np.random.default_rng(0).normal(0, 0.05, len(box))
    named = pd.DataFrame({"init": box.index, "lead": 1, "nino34": forecast.to_numpy() + noise})
    with pytest.raises(InputError, match="Move them a month back"):
        dpdd.forecast(sst, leads=[1], variables="index_mean", guidance=named)
    moved = named.assign(init=named.init - pd.DateOffset(months=1))
    assert dpdd.forecast(sst, leads=[1], variables="index_mean", guidance=moved).index_mean.notnull().any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model,init,lead (days),nino34\nA,2000-01,7,0.5\n", "whole months"),
        ("model,init,lead,nino34\n,,weeks,\nA,2000-01,2,0.5\n", "whole months"),
        ("model,init (start month),lead,nino34\nA,2000-01,1,0.5\n", "last observed month"),
        ("model,init,lead,nino34\n,,,°F\nA,2000-01,1,0.5\n", "anomalies in °C"),
        ("centre,init,lead,nino34\nA,2000-01,1,0.5\nB,2000-02,1,0.7\n", "headed `model`"),
        ("model,init,lead,nino34,note\nA,2000-01,1,0,5\n", "mark decimals too"),
        ("model,init,lead,nino34\nA,0205-01,1,0.5\n", "not a month"),
        ("model,init,lead,nino34\nA,2000-01,1,\n", "no value"),
    ],
)
def test_columns_that_hold_something_else_are_refused(tmp_path, text, message):
    (path := tmp_path / "guidance.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_guidance(path, ["nino34"])
