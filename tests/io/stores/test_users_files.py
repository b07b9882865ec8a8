"""What users put in the folder of forecasts, or in a store, is never lost."""

import shutil
from pathlib import Path

import pytest
import xarray as xr
from toy_stores import name_of, publish, toy

from dpdd.errors import InputError
from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.metadata import RECEIPT
from dpdd.io.stores.opening import list_forecasts, open_forecast, read_latest

pytestmark = pytest.mark.slow

local_only = pytest.mark.parametrize("out", ["folder"], indirect=True)


@pytest.mark.parametrize("text", [b'{"version": "1.2.3"}', b'{"store": "Main Street"}', b"[1]", b"v1.2"])
def test_a_users_latest_json_stays(publisher, out, text):
    fs, root = publisher.destination.fs, publisher.destination.root
    fs.makedirs(root, exist_ok=True)
    fs.pipe_file(f"{root}/latest.json", text)
    store = publish(publisher, toy())
    assert "not dpdd's" in publisher.move_latest(name_of(toy()), insist=True, go_back=True)
    assert fs.cat_file(f"{root}/latest.json") == text
    with pytest.raises(InputError, match=f"Name one store, such as {store}"):
        open_forecast(out)


@local_only
@pytest.mark.parametrize(
    "make",
    [Path.mkdir, Path.touch, lambda path: path.symlink_to("elsewhere.zarr")],
    ids=["dir", "file", "link"],
)
def test_a_users_latest_zarr_stays(publisher, out, make):
    out.mkdir()
    make(out / "latest.zarr")
    before = (out / "latest.zarr").lstat()
    assert publish(publisher, toy()) == read_latest(out)
    assert (out / "latest.zarr").lstat().st_ino == before.st_ino


@local_only
def test_a_store_that_is_a_link_is_neither_pruned_nor_replaced(publisher, out, tmp_path):
    link = Path(publish(publisher, toy("2022-04")))
    link.symlink_to(archived := link.rename(tmp_path / "archived.zarr"))
    link.with_suffix(".html").write_text("its page")
    old, _ = publish(publisher, toy("2022-05")), publish(publisher, toy())
    assert publisher.prune(1) == [old]
    assert find_damage(link) is None and link.with_suffix(".html").exists()
    shutil.rmtree(archived / "sst_mean")
    with pytest.raises(InputError, match="remove the link"):
        publish(publisher, toy("2022-04"))
    assert link.is_symlink()


def append(store):
    """Its land is a chunk that xarray leaves out."""
    mine = xr.open_zarr(store).sst_mean.mean("lead").rename("mine").drop_encoding()
    mine.to_zarr(store, mode="a")
    return mine.load()


def test_an_appended_store_opens_whole_and_keeps_its_variable(publisher, out):
    mine = append(store := publish(publisher, toy()))
    assert open_forecast(out).attrs == toy().attrs and find_damage(store) is None
    assert publish(publisher, toy("2022-07")) == read_latest(out)
    assert store in list_forecasts(out) and publisher.prune(1) == []

    publisher.destination.fs.rm_file(f"{store}/sst_mean/0.0.1.0")
    remade = open_forecast(publish(publisher, toy()))
    xr.testing.assert_identical(remade.drop_vars("mine"), toy())
    xr.testing.assert_equal(remade.mine, mine)


@local_only
def test_an_appended_store_of_an_earlier_release_blocks_nothing(publisher, out):
    store = Path(publish(publisher, toy(dpdd_format_version=1)))
    (store / RECEIPT).unlink()
    append(store)
    newest = publish(publisher, toy("2022-07"))
    assert read_latest(out) == newest and list_forecasts(out) == [newest]
    assert publisher.prune(1) == [] and "mine" in xr.open_zarr(store)


def test_latest_goes_back_from_a_wrong_init_only_when_asked(publisher, out):
    wrong, cured = publish(publisher, toy("2022-07")), publish(publisher, toy())
    assert "--take-latest" in publisher.move_latest(name_of(toy()), insist=True)
    assert read_latest(out) == wrong
    assert publisher.move_latest(name_of(toy()), insist=True, go_back=True) is None
    assert read_latest(out) == cured == publish(publisher, toy())
