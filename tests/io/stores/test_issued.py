"""`dpdd.open_forecasts`, on folders whose months differ."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import dpdd
from dpdd.errors import DataWarning, InputError

pytestmark = pytest.mark.slow

SITES = {"Reef": (2, -157), "Farm": (-10, -120)}


@pytest.fixture(scope="module")
def june(basin):
    return dpdd.forecast(basin, leads=[1, 2, 3], targets=SITES).drop_encoding()


@pytest.fixture(scope="module")
def may(basin):
    """Other leads, targets, variables and normal."""
    targets = {"Old pier": (20, -140), "Farm": SITES["Farm"]}
    options = {"leads": [1, 6], "normal": "1981-2010", "variables": "sst_mean,target_mean,target_member"}
    return dpdd.forecast(basin, "2022-05", targets=targets, **options).drop_encoding()


def publish(folder, forecast, issued="2022-07-04"):
    month, digest = forecast.init.values[0].astype("M8[M]"), f"{99 - len(list(folder.iterdir())):012}"
    store = folder / f"forecast-{month}-{digest}.zarr"
    forecast.assign_attrs(date_issued=issued).to_zarr(store, zarr_format=2)
    return store


def assert_holds(joined, issue):
    month = joined.sel({dim: labels.values for dim, labels in issue.indexes.items()})
    for name, values in issue.variables.items():
        np.testing.assert_array_equal(month[name].squeeze(), values.squeeze(), str(name))


def test_months_that_differ_keep_their_own_values(may, june, tmp_path):
    publish(tmp_path, june.assign(sst_mean=june.sst_mean + 1), "2022-07-03")
    publish(tmp_path, june)
    publish(tmp_path, may, "2022-06-04")
    joined = dpdd.open_forecasts(tmp_path)
    assert all(values.chunks for values in joined.data_vars.values())
    assert joined.date_issued.values.tolist() == ["2022-06-04", "2022-07-04"]
    assert joined.target.values.tolist() == ["Reef", "Farm", "Old pier"]
    assert joined.target_shape.dims == ("target",)
    assert joined.sst_mean.dtype == joined.sst_std.dtype == np.float32
    assert_holds(joined, may)
    assert_holds(joined, june)
    assert joined.sst_std[0].isnull().all()
    assert joined.sst_mean[1].sel(lead=6).isnull().all()
    assert joined.season[1].sel(lead=6) == "NDJ 2022"
    assert joined.valid_time_bounds.notnull().all()
    assert joined.dpdd.target("Reef").sst_mean.sel(lead=1).isnull().values.tolist() == [True, False]
    assert joined.dpdd.point(0, -150).sst_mean.sel(lead=1).notnull().all()


def test_a_month_without_targets(may, june, tmp_path):
    publish(tmp_path, may)
    publish(tmp_path, june.drop_dims(["target", "draw"]))
    joined = dpdd.open_forecasts(tmp_path)
    assert_holds(joined, may)
    assert joined.target_member[1].isnull().all()


def test_a_name_that_moved_keeps_each_place(may, june, tmp_path):
    publish(tmp_path, may.assign_coords(target=["Reef", "Farm"]))
    publish(tmp_path, june)
    with pytest.warns(DataWarning, match="same place by 'Reef'"):
        joined = dpdd.open_forecasts(tmp_path)
    assert joined.target_lat.sel(target="Reef").values.tolist() == [20, 2]


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.assign_attrs(method="local"),
        lambda ds: ds.assign_attrs(product="B"),
        lambda ds: ds.head(lat=2),
    ],
    ids=["method", "product", "grid"],
)
def test_another_series_is_left_out(june, tmp_path, change):
    june = june[["sst_mean"]]
    latest = publish(tmp_path, june)
    trial = publish(tmp_path, change(june.assign(sst_mean=june.sst_mean + 1)), "2022-07-09")
    (tmp_path / "latest.json").write_text(json.dumps({"store": latest.name}))
    with pytest.warns(DataWarning, match="Left out 1"):
        assert_holds(dpdd.open_forecasts(tmp_path), june)
    assert_holds(dpdd.open_forecasts(tmp_path, like=trial), xr.open_zarr(trial, decode_timedelta=False))


@pytest.mark.filterwarnings("ignore::dpdd.DataWarning")
@pytest.mark.parametrize("archive", sorted(Path(__file__).parents[2].glob("released/*/stored.tar.xz")))
def test_an_earlier_format_joins_todays(archive, tmp_path):
    with tarfile.open(archive) as stored:
        stored.extractall(tmp_path, filter="data")
    folder = next(tmp_path.rglob("latest.json")).parent
    old = dpdd.open_forecast(folder).compute()
    new = old[["sst_mean"]].drop_encoding().assign_attrs(dpdd_format_version=2, roni_scaling="new")
    publish(folder, new.assign_coords(init=old.init + np.timedelta64(30, "D")))
    joined = dpdd.open_forecasts(folder)
    assert_holds(joined, old)
    assert joined.roni_scaling.values[-2:].tolist() == [old.roni_scaling, "new"]


def test_a_folder_without_forecasts(tmp_path):
    with pytest.raises(InputError, match="holds no forecasts"):
        dpdd.open_forecasts(tmp_path)
