"""`latest` never moves back, and keeps its normal."""

import json
import shutil
from pathlib import Path

import pytest
from toy_stores import name_of, publish, toy

from dpdd.errors import InputError
from dpdd.io.stores.opening import named_by_latest, open_forecast, read_latest

pytestmark = pytest.mark.slow

local_only = pytest.mark.parametrize("out", ["folder"], indirect=True)

HARMS = {
    "a lost chunk": lambda store: (store / "sst_mean/0.0.1.0").unlink(),
    "a lost coordinate": lambda store: (store / "lat/0").unlink(),
    "torn metadata": lambda store: (store / ".zmetadata").write_text("{"),
    "lost metadata": lambda store: (store / ".zmetadata").unlink(),
    "a lost store": shutil.rmtree,
    "a torn latest.json": lambda store: store.with_name("latest.json").write_text("{"),
    "a lost latest.json": lambda store: store.with_name("latest.json").unlink(),
    "a mistyped name": lambda store: point(store, store=store.name[1:], init="2022-07"),
    "the name of no store": lambda store: point(store, store="gone.zarr"),
    "the name of an older, lost store": lambda store: point(store, store=name_of(toy("2022-01"))),
    "both torn": lambda store: [HARMS[harm](store) for harm in ("torn metadata", "a torn latest.json")],
}


def point(beside, **fields):
    beside.with_name("latest.json").write_text(json.dumps(fields))


def with_normal(init, first, *, asked, **attrs):
    settings = json.dumps({"normal": [first, first + 29] if asked else None})
    years = {"normal_start": ("init", [first]), "normal_end": ("init", [first + 29])}
    return toy(init, settings=settings, **attrs).assign_coords(years)


@local_only
@pytest.mark.parametrize("harm", HARMS)
def test_a_back_fill_does_not_move_latest_back_after_damage(publisher, out, harm):
    newest = toy("2022-07")
    HARMS[harm](Path(publish(publisher, newest)))
    publish(publisher, toy("2022-08", leads=[1]).assign_attrs(method="local"))
    publish(publisher, toy("2022-05"))
    assert "later init, 2022-07" in publisher.move_latest(name_of(toy("2022-05")), insist=True)
    assert named_by_latest(out) == name_of(newest)
    publish(publisher, newest)
    assert open_forecast(out).load().identical(newest)


@local_only
def test_the_init_in_latest_json_holds_when_nothing_else_is_left(publisher, out):
    shutil.rmtree(store := Path(publish(publisher, toy("2022-07"))))
    point(store, store="renamed.zarr", init="2022-07")
    publish(publisher, toy("2022-05"))
    assert "later init, 2022-07" in publisher.move_latest(name_of(toy("2022-05")))
    assert publish(publisher, toy("2022-07")) == read_latest(out)


def test_a_torn_latest_json_is_reported_and_then_mended(publisher, out):
    newest = publish(publisher, toy("2022-07"))
    publisher.destination.fs.pipe_file(f"{publisher.destination.root}/latest.json", b"[]")
    with pytest.raises(InputError, match=r"latest\.json in .* is damaged"):
        open_forecast(out)
    publish(publisher, toy("2022-05"))
    assert read_latest(out) == newest


@local_only
def test_a_damaged_latest_yields_to_an_earlier_issue_of_its_init(publisher, out):
    HARMS["a lost chunk"](Path(publish(publisher, toy(date_issued="2025-01-01T00:00:00Z"))))
    assert publish(publisher, toy()) == read_latest(out)


@local_only
def test_another_normal_takes_latest_only_by_insisting_and_gives_it_back(publisher, out):
    usual = with_normal("2022-06", 1991, asked=False)
    other = with_normal("2022-06", 1971, asked=True, date_issued="2025-01-01T00:00:00Z")
    publish(publisher, usual), publish(publisher, other)
    assert "another normal, 1991–2020" in publisher.move_latest(name_of(other))
    assert named_by_latest(out) == name_of(usual)
    for forecast in other, usual:
        assert publisher.move_latest(name_of(forecast), insist=True) is None
        assert named_by_latest(out) == name_of(forecast)


@local_only
def test_the_default_normal_may_be_named_and_may_move_on(publisher, out):
    for init, first, asked in [
        ("2030-09", 1991, False),
        ("2030-10", 1991, True),
        ("2030-11", 1991, False),
        ("2030-12", 2001, False),
    ]:
        assert publish(publisher, with_normal(init, first, asked=asked)) == read_latest(out)


@local_only
@pytest.mark.parametrize(("old", "moves"), [("created 12/2013", True), ("ERSST v5", False)])
def test_an_upgrade_that_names_a_product_better_does_not_block_latest(publisher, out, old, moves):
    metadata = Path(
        publish(publisher, toy(product=old, source="sst.nc", dpdd_format_version=1)), ".zmetadata"
    )
    unsealed = {key: value for key, value in json.loads(metadata.read_text()).items() if "dpdd" not in key}
    metadata.write_text(json.dumps(unsealed))
    new = publish(publisher, toy("2022-07", product="COBE", source="sst.nc", dpdd_version="9", settings="{}"))
    assert (read_latest(out) == new) == moves


def at_a_farm(basis, **attrs):
    return toy(**attrs).assign_coords(target=["farm"], target_basis=("target", [basis]))


@local_only
@pytest.mark.parametrize(
    ("full", "poorer", "lack"),
    [
        (toy().assign(skill=toy().sst_mean), toy(date_issued="2025"), "its skill"),
        (at_a_farm("grid"), toy(date_issued="2025"), "targets"),
        (at_a_farm("observations"), at_a_farm("grid", date_issued="2025"), "observations of 'farm'"),
    ],
)
def test_a_poorer_issue_of_the_same_forecast_takes_latest_only_when_asked(publisher, out, full, poorer, lack):
    first, second = publish(publisher, full), publish(publisher, poorer)
    assert lack in publisher.move_latest(name_of(poorer), insist=True) and read_latest(out) == first
    publisher.move_latest(name_of(poorer), insist=True, go_back=True)
    assert read_latest(out) == second
