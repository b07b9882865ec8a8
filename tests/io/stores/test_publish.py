import json
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr
from toy_stores import fill, name_of, publish, toy

from dpdd.errors import DpddError, InputError
from dpdd.io.stores import destinations
from dpdd.io.stores.draft import Draft
from dpdd.io.stores.locations import file_system_of
from dpdd.io.stores.opening import list_forecasts, open_forecast, read_latest
from dpdd.io.stores.publisher import Publisher

pytestmark = pytest.mark.slow

local_only = pytest.mark.parametrize("out", ["folder"], indirect=True)
bucket_only = pytest.mark.parametrize("out", ["bucket"], indirect=True)


def test_a_store_opens_with_plain_xarray_and_latest_names_it(publisher, out):
    store = publish(publisher, toy())
    with warnings.catch_warnings(action="error"):
        xr.testing.assert_identical(xr.open_zarr(store), toy())
    xr.testing.assert_identical(open_forecast(out), toy())
    fs, root = file_system_of(out)
    assert json.loads(fs.cat_file(f"{root}/latest.json")) == {
        "store": name_of(toy()),
        "init": "2022-06",
        "issued": "2024-01-01T00:00:00Z",
    }


@local_only
def test_a_folder_can_be_moved(publisher, out, tmp_path):
    publish(publisher, toy())
    moved = out.rename(tmp_path / "moved [old]")
    for path in (moved, moved / "latest.zarr"):
        xr.testing.assert_identical(open_forecast(path), toy())


@local_only
def test_a_copy_that_followed_the_link_gets_a_link_again(publisher, out, tmp_path):
    publish(publisher, toy())
    copied = shutil.copytree(out, tmp_path / "copied")
    publish(Publisher(copied, tmp_path), toy("2022-07"))
    xr.testing.assert_identical(open_forecast(copied / "latest.zarr"), toy("2022-07"))


@local_only
def test_the_only_copy_of_a_store_is_not_replaced_by_the_link(publisher, out, caplog):
    mine = toy(date_issued="2023-01-01T00:00:00Z")
    mine.to_zarr(out / "latest.zarr", zarr_format=2)
    publish(publisher, toy("2022-07"))
    xr.testing.assert_identical(open_forecast(out / "latest.zarr"), mine)
    assert "is left alone" in caplog.text


def test_a_hindcast_is_its_inits_in_order(publisher, out):
    inits = [toy(month) for month in ("2001-11", "2001-12", "2002-01")]
    xr.testing.assert_identical(open_forecast(publish(publisher, *inits)), xr.concat(inits, "init"))
    assert list_forecasts(out) == []


@local_only
@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (toy("2022-05"), "later init, 2022-06"),
        (toy("2022-07", method="local"), "default method"),
        (toy("2022-07", leads=[1, 3]), "leads 1 to 12"),
        (toy("2022-07", product="other"), "another product"),
        (toy("2022-07", lon=(0.0, 1.0, 2.0)), "another grid"),
        (toy("2022-06", date_issued="2023-01-01T00:00:00Z"), "issued later"),
    ],
)
def test_latest_stays_and_says_why(publisher, out, other, reason):
    first = publish(publisher, toy())
    publish(publisher, other)
    assert reason in publisher.move_latest(name_of(other))
    assert read_latest(out) == str((out / "latest.zarr").resolve()) == first


def test_latest_moves_to_a_revision_and_to_a_later_init(publisher, out):
    stores = []
    for dataset in (toy(), toy(date_issued="2024-01-02T00:00:00Z"), toy("2022-07")):
        stores.append(publish(publisher, dataset))
        assert read_latest(out) == stores[-1]
    assert list_forecasts(out) == stores


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_forecast_saved_with_the_defaults_of_xarray_opens(tmp_path):
    toy().to_zarr(tmp_path / "mine.zarr")
    xr.testing.assert_identical(open_forecast(tmp_path / "mine.zarr"), toy())


@local_only
def test_a_draft_with_a_missing_chunk_is_not_published(publisher, out):
    name = name_of(toy())
    with pytest.raises(DpddError, match=r"sst_mean/0\.0\.1\.0 is missing"), publisher.claim(name) as folder:
        draft = fill(Draft(folder), toy())
        (draft.store / "sst_mean" / "0.0.1.0").unlink()
        publisher.publish(draft, name)
    assert [path.name for path in out.rglob("*") if path.name != "lock"] == [".dpdd"]


@local_only
def test_a_forecast_with_a_hole_in_the_ocean_is_not_published(publisher, out):
    holed = toy()
    holed["sst_mean"] = holed.sst_mean.where(holed.lead != 5)
    with pytest.raises(DpddError, match="lacks values over the ocean"):
        publish(publisher, holed)
    assert list_forecasts(out) == []


def test_a_published_store_that_lost_a_chunk_is_made_again(publisher):
    fs, root = file_system_of(publish(publisher, toy()))
    fs.rm_file(f"{root}/sst_mean/0.0.1.0")
    xr.testing.assert_identical(open_forecast(publish(publisher, toy())), toy())


@local_only
def test_a_live_draft_and_an_interrupted_hindcast_are_no_leftovers(publisher):
    inits = [toy("2001-01"), toy("2001-02")]
    with pytest.raises(KeyboardInterrupt), publisher.claim(name_of(*inits)) as folder:
        fill(Draft(folder), *inits, stop=1)
        raise KeyboardInterrupt
    with publisher.claim(name_of(toy("2022-07"))) as live:
        publish(publisher, toy())
        assert live.is_dir()
    # The first init is not asked for again.
    resumed = publish(publisher, inits[0].assign(sst_mean=inits[0].sst_mean + 1), inits[1])
    xr.testing.assert_identical(open_forecast(resumed), xr.concat(inits, "init"))
    assert not folder.exists()


def test_runs_at_once_end_on_the_newest_init(out, tmp_path):
    months = ["2022-06", "2022-08", "2022-08", "2022-07"]
    with ThreadPoolExecutor(len(months)) as pool:
        stores = list(pool.map(lambda month: publish(Publisher(out, tmp_path), toy(month)), months))
    assert list_forecasts(out) == sorted(set(stores))
    xr.testing.assert_identical(open_forecast(out), toy("2022-08"))


@bucket_only
def test_latest_is_not_overwritten_by_a_machine_that_looked_too_early(publisher, out, tmp_path):
    publish(publisher, toy())
    looks = []

    def decide():
        looks.append(read_latest(out))
        if len(looks) == 1:
            publish(Publisher(out, tmp_path / "another machine"), toy("2022-08"))
            return json.dumps({"store": name_of(toy("2022-07"))})

    publisher.destination.update_latest(decide)
    assert looks == list_forecasts(out)
    assert read_latest(out) == looks[1]


@bucket_only
def test_half_an_upload_is_invisible_and_is_removed_once_it_is_surely_dead(publisher, out, monkeypatch):
    fs, root = file_system_of(out)
    ours, foreign = name_of(toy("2022-01")), name_of(toy("2022-02"))
    for name in (ours, foreign):
        fs.pipe_file(f"{root}/{name}/sst_mean/0.0.0.0", b"half")
    (publisher.destination.workspace / ours).mkdir(parents=True)
    assert [publish(publisher, toy())] == list_forecasts(out)
    assert not fs.exists(f"{root}/{ours}") and fs.exists(f"{root}/{foreign}")
    monkeypatch.setattr(destinations, "DEAD_UPLOAD_SECONDS", -60)
    publish(publisher, toy())
    assert not fs.exists(f"{root}/{foreign}")


def test_prune_keeps_the_newest_inits_latest_and_hindcasts(publisher, out):
    old, latest, newest = (publish(publisher, d) for d in (toy("2022-05"), toy(), toy("2022-07", leads=[1])))
    hindcast = publish(publisher, toy("2001-01"), toy("2001-02"))
    fs, page = file_system_of(old.replace(".zarr", ".html"))
    fs.pipe_file(page, b"page")
    assert publisher.prune(1, dry_run=True) == [old] == list_forecasts(out)[:1]
    assert publisher.prune(1) == [old]
    assert list_forecasts(out) == [latest, newest]
    assert not fs.exists(page) and not fs.exists(file_system_of(old)[1])
    assert open_forecast(hindcast).sizes["init"] == 2


@local_only
def test_what_cannot_be_opened_is_explained(publisher, out, tmp_path):
    future = publish(publisher, toy(leads=[1]).drop_vars("status"))
    metadata = out / future / ".zmetadata"
    metadata.write_text(metadata.read_text().replace('"dpdd_format_version": ', '"dpdd_format_version": 9'))
    xr.Dataset({"a": 1}).to_zarr(tmp_path / "other.zarr", zarr_format=2)
    for path, message in [
        (future, "format 9.*Upgrade"),
        (out, "Name one store"),
        (metadata, "neither a finished store"),
        (tmp_path / "other.zarr", "not a dpdd forecast"),
        (tmp_path / "absent", "does not exist"),
    ]:
        with pytest.raises(InputError, match=message):
            open_forecast(path)


def test_places_that_cannot_take_a_store_are_refused(bucket, tmp_path):
    (tmp_path / "file").touch()
    for out, message in [
        (tmp_path / "file", "a file"),
        ("memory://x", "s3://"),
        ("s3://absent/x", "Create it"),
    ]:
        with pytest.raises(DpddError, match=message):
            Publisher(out, tmp_path)
