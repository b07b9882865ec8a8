"""A changed bit is never read as another value, and copies of any form open or are called damaged."""

import contextlib
import http.server
import os
import shutil
from pathlib import Path
from unittest import mock

import pytest
import xarray as xr
import zarr
from loopback import clean_environment, forget_s3_clients, http_server
from toy_stores import publish, toy

from dpdd.errors import InputError
from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.opening import open_forecast, open_store
from dpdd.io.stores.publisher import Publisher
from dpdd.screening.source import open_sst

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Consolidated metadata")]


@pytest.fixture
def store(folder, tmp_path):
    return Path(publish(Publisher(folder, tmp_path), toy()))


def flipped(whole, at, bit):
    return whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :]


def test_no_flipped_bit_gives_another_value_with_dpdd_or_with_plain_zarr(store):
    chunk, right = store / "sst_mean/0.0.1.0", toy().sst_mean.values
    whole, caught = chunk.read_bytes(), 0
    plain, ours = zarr.open_array(store / "sst_mean", mode="r"), open_store(store).sst_mean.variable
    for at in range(len(whole)):
        chunk.write_bytes(flipped(whole, at, at % 8))
        with contextlib.suppress(RuntimeError, ValueError, MemoryError):
            assert plain[:].tobytes() == right.tobytes()
        try:
            assert ours[:].values.tobytes() == right.tobytes()
        except InputError as error:
            caught += "damaged: sst_mean/0.0.1.0" in str(error)
    assert caught >= len(whole) - 2  # a header has bits that mean nothing


def test_a_store_with_a_flipped_bit_is_made_again(publisher):
    store, fs = publish(publisher, toy()), publisher.destination.fs
    fs.pipe_file(chunk := f"{store}/sst_mean/0.0.1.0", flipped(fs.cat_file(chunk), 60, 6))
    assert find_damage(store) == "sst_mean/0.0.1.0 is cut short or garbled"
    xr.testing.assert_identical(open_forecast(publish(publisher, toy())), toy())


@pytest.mark.parametrize(("right", "wrong"), [("<f4", ">f4"), ("since 1970", "since 1971")])
def test_a_flipped_bit_in_an_arrays_description_is_caught(store, right, wrong):
    metadata = store / ".zmetadata"
    metadata.write_text(metadata.read_text().replace(right, wrong, 1))
    assert ".zmetadata" in find_damage(store)
    with pytest.raises(InputError, match="damaged"):
        open_forecast(store)


FORMS = {
    "format 2, unconsolidated": {"zarr_format": 2, "consolidated": False},
    "format 3": {"zarr_format": 3},
    "format 3, unconsolidated": {"zarr_format": 3, "consolidated": False},
    "uncompressed": {"zarr_format": 3, "encoding": {"sst_mean": {"compressors": None}}},
    "sharded": {"encoding": {"sst_mean": {"chunks": (1, 6, 2, 3), "shards": (1, 12, 2, 3)}}},
}


@pytest.mark.parametrize("form", FORMS)
def test_a_sound_copy_opens_and_a_cut_one_is_damaged(store, tmp_path, form):
    copy = tmp_path / store.name
    open_forecast(store).load().drop_encoding().to_zarr(copy, **FORMS[form])
    xr.testing.assert_identical(open_forecast(copy), toy())
    assert open_forecast(copy).sst_mean.chunks
    (chunk,) = [path for path in (copy / "sst_mean").rglob("*0") if path.is_file()]
    whole = chunk.read_bytes()
    for length in 0, 9, len(whole) // 2, len(whole) - 4:
        chunk.write_bytes(whole[:length])
        for opened in open_forecast, open_store:
            with pytest.raises(InputError, match=r"damaged: .*sst_mean"):
                opened(copy).load()


def test_a_copy_without_its_consolidated_metadata_is_still_checked(store, tmp_path):
    copy = shutil.copytree(store, tmp_path / "copy", ignore=shutil.ignore_patterns(".zmetadata"))
    xr.testing.assert_identical(open_forecast(copy), toy())
    (copy / "sst_mean/0.0.1.0").unlink()
    with pytest.raises(InputError, match="is missing"):
        open_forecast(copy).load()


@pytest.fixture(params=["http", "s3"])
def unlisted(request, store, tmp_path):
    """The folder of forecasts as a public bucket that cannot be listed: what is absent is forbidden."""

    class Bucket(http.server.SimpleHTTPRequestHandler):
        def __init__(self, *arguments):
            super().__init__(*arguments, directory=tmp_path)

        def send_head(self):
            if Path(self.translate_path(self.path)).is_file():
                return super().send_head()
            self.send_response(403)
            self.send_header("Content-Length", "0")
            return self.end_headers()

        def log_message(self, *_):
            pass

    with http_server(Bucket) as address:
        variables = clean_environment(
            AWS_ENDPOINT_URL=address,
            AWS_ACCESS_KEY_ID="fake",
            AWS_SECRET_ACCESS_KEY="fake",
            AWS_DEFAULT_REGION="us-east-1",
            AWS_EC2_METADATA_DISABLED="true",
            AWS_CONFIG_FILE=os.devnull,
            AWS_SHARED_CREDENTIALS_FILE=os.devnull,
            no_proxy="127.0.0.1",
        )
        with mock.patch.dict(os.environ, variables, clear=True):
            forget_s3_clients()
            yield f"{address}/forecasts" if request.param == "http" else "s3://forecasts"
        forget_s3_clients()


def test_a_source_in_such_a_bucket_is_read(unlisted, folder, ocean):
    sst = ocean[-24:].where(ocean.lat < 60)  # xarray leaves out the chunks of the far north
    sst.to_dataset(name="sst").chunk(lat=2).to_zarr(folder / "source.zarr", zarr_format=2)
    xr.testing.assert_equal(open_sst(f"{unlisted}/source.zarr"), open_sst(folder / "source.zarr"))


def test_a_bucket_that_forbids_what_is_absent_is_read(unlisted, store):
    open_forecast(store).drop_encoding().to_zarr(store.with_name("copy.zarr"), zarr_format=2)
    for path in unlisted, f"{unlisted}/{store.name}", f"{unlisted}/copy.zarr":
        xr.testing.assert_identical(open_forecast(path), toy())
    with pytest.raises(InputError, match="does not exist, or you may not read it"):
        open_forecast(f"{unlisted}/other.zarr")
    (store / "sst_mean/0.0.1.0").unlink()
    with pytest.raises(InputError, match=r"damaged: sst_mean/0\.0\.1\.0 is missing"):
        open_forecast(unlisted).load()
