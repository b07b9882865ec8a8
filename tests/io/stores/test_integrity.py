"""A store is read whole, or is said to be damaged."""

import json
import os
import pickle
import shutil
from pathlib import Path

import fsspec
import pytest
import xarray as xr
import zarr
from loopback import forget_s3_clients
from toy_stores import publish, toy

from dpdd.errors import InputError
from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.locations import file_system_of
from dpdd.io.stores.opening import open_forecast, open_store
from dpdd.io.stores.publisher import Publisher
from dpdd.io.stores.upgrade import upgraded
from dpdd.screening.source import open_sst

local_only = pytest.mark.parametrize("out", ["folder"], indirect=True)
bucket_only = pytest.mark.parametrize("out", ["bucket"], indirect=True)
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Consolidated metadata")]

HARMS = {
    "lost": Path.unlink,
    "emptied": lambda file: file.write_bytes(b""),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-1]),
    "zeroed": lambda file: file.write_bytes(bytes(file.stat().st_size)),
}


@local_only
@pytest.mark.parametrize("harm", HARMS)
def test_harm_to_any_file_is_found_and_is_never_read_as_values(publisher, harm):
    store = Path(publish(publisher, toy()))
    for file in [path for path in store.rglob("*") if path.is_file()]:
        whole = file.read_bytes()
        HARMS[harm](file)
        assert file.name in find_damage(store)
        try:
            read = open_store(store).load()
        except InputError as error:
            assert f"{store} is damaged" in str(error)
        else:  # only a copy of the consolidated metadata was harmed
            assert file.name.startswith(".z") and read.identical(toy())
        file.write_bytes(whole)
    assert find_damage(store) is None


@local_only
def test_a_whole_local_store_is_read_without_zarr(publisher, monkeypatch):
    forecast = pickle.loads(pickle.dumps(open_store(publish(publisher, toy())))).sst_mean
    monkeypatch.delattr(zarr.Array, "__getitem__")
    chosen = {"lead": [2, 0], "lat": slice(None, None, -1), "lon": 1}
    assert forecast.variable.isel(chosen).equals(toy().sst_mean.variable.isel(chosen))


def test_a_chunk_cut_short_fails_only_its_readers_and_is_made_again(publisher):
    fs, root = file_system_of(store := publish(publisher, toy()))
    fs.pipe_file(chunk := f"{root}/sst_mean/0.0.1.0", fs.cat_file(chunk)[:40])
    forecast = pickle.loads(pickle.dumps(open_forecast(store)))  # as for a dask worker
    xr.testing.assert_identical(forecast.status, toy().status)
    with pytest.raises(InputError, match=r"damaged: sst_mean/0\.0\.1\.0 is cut short"):
        forecast.load()
    xr.testing.assert_identical(open_forecast(publish(publisher, toy())), toy())


def test_a_store_that_is_pruned_while_open_says_so(publisher):
    old = open_forecast(publish(publisher, toy()))
    publish(publisher, toy("2022-07"))
    publisher.prune(1)
    with pytest.raises(InputError, match="deleted or replaced while being read"):
        old.sst_mean.load()


@local_only
def test_a_copy_under_another_name_is_checked_too(publisher, tmp_path):
    copy = shutil.copytree(publish(publisher, toy()), tmp_path / "copy")
    (copy / "sst_mean/0.0.0.0").unlink()
    with pytest.raises(InputError, match="damaged"):
        open_forecast(copy).load()


@local_only
@pytest.mark.parametrize("version", [2, 3])
def test_a_forecast_saved_by_xarray_may_lack_its_land_but_nothing_may_be_cut(publisher, tmp_path, version):
    mine = tmp_path / "mine.zarr"
    open_forecast(publish(publisher, toy())).drop_encoding().to_zarr(mine, zarr_format=version)
    (sea,) = [path for path in (mine / "sst_mean").rglob("*0") if path.is_file()]
    xr.testing.assert_identical(open_forecast(mine), toy())
    HARMS["cut short"](sea)
    with pytest.raises(InputError, match="cut short"):
        open_forecast(mine).load()
    shutil.rmtree(mine / "lat/c") if version == 3 else (mine / "lat/0").unlink()
    with pytest.raises(InputError, match=r"lat/.* is missing"):
        open_forecast(mine)


@local_only
@pytest.mark.parametrize(("version", "is_new"), [(2, True), (2, False), (3, False)])
def test_a_copy_by_xarray_may_keep_its_name(publisher, tmp_path, version, is_new):
    forecast = toy() if is_new else toy(dpdd_format_version=1)
    store = Path(publish(publisher, forecast))
    opened = xr.open_zarr(store)
    opened.season.encoding = {}  # xarray cannot write back the codec of this text
    (opened if is_new else opened.drop_encoding()).to_zarr(tmp_path / store.name, zarr_format=version)
    xr.testing.assert_identical(open_forecast(tmp_path / store.name), upgraded(forecast))


@local_only
def test_a_store_from_before_seals_is_checked_too(publisher):
    store = Path(publish(publisher, toy(dpdd_format_version=1)))
    zarr.consolidate_metadata(store, zarr_format=2)
    (store / "sst_mean/0.0.1.0").unlink()
    with pytest.raises(InputError, match="is missing"):
        open_forecast(store).load()


def test_a_folder_may_have_two_colons_in_its_name(tmp_path):
    publish(Publisher(tmp_path / "a::b", tmp_path), toy())
    xr.testing.assert_identical(open_forecast(tmp_path / "a::b"), toy())


@bucket_only
def test_a_public_bucket_is_read_without_keys(publisher, out, ocean):
    publish(publisher, toy())
    ocean.to_dataset(name="sst").to_zarr(f"{out}/source.zarr", zarr_format=2)
    bucket = out.split("/")[2]
    public = {"Effect": "Allow", "Principal": "*", "Action": ["s3:GetObject", "s3:HeadObject"]}
    policy = {"Statement": [public | {"Resource": f"arn:aws:s3:::{bucket}/*"}]}
    fsspec.filesystem("s3").call_s3("put_bucket_policy", Bucket=bucket, Policy=json.dumps(policy))
    del os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"]  # `bucket` puts them back
    forget_s3_clients()
    assert file_system_of(out)[0].anon
    assert open_sst(f"{out}/source.zarr").shape == ocean.shape
    xr.testing.assert_identical(open_forecast(out), toy())
