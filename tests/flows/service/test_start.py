"""What `dpdd serve` checks when it starts, and how a deployment words its advice."""

import threading

import pytest
from loopback import webhook

import dpdd
from dpdd.io.netcdf.options import option
from dpdd_flows.jobs.checks import check_settings
from dpdd_flows.service import watchdog
from dpdd_flows.settings import OperatorSettings
from dpdd_flows.ui.advice import without_flags


@pytest.fixture
def files(data_dir, source, tmp_path, monkeypatch):
    monkeypatch.delattr("dpdd_flows.serve.own_server")
    monkeypatch.chdir(tmp_path)
    sst = dpdd.open_sst(source, start="2019-01")
    sst.to_netcdf("globe.nc")
    sst[:-1].to_netcdf("late.nc")
    sst.sel(lat=slice(-30, 10), lon=slice(150, 210)).to_netcdf("box.nc")
    sst.assign_attrs(standard_name="air_temperature").to_netcdf("air.nc")
    (tmp_path / "sites.csv").write_text("name,lat,lon\nfarm,0,-156\n")
    monkeypatch.setenv("DPDD_SOURCE", "globe.nc")


@pytest.mark.parametrize(
    ("flags", "blamed"),
    [
        ("--source air.nc", "SOURCE"),
        ("--land-mask absent", "SOURCE"),
        ("--source box.nc --region 40,60,0,30", "REGION"),
        ("--ocean box.nc", "OCEAN"),
        ("--observations farm=farm.csv", "OBSERVATIONS"),
        ("--targets sites.csv --observations fram=farm.csv", "OBSERVATIONS"),
        ("--targets sites.csv --observations farm=ftp://127.0.0.1/farm.csv", "OBSERVATIONS"),
    ],
)
def test_what_every_run_would_refuse_stops_the_start_with_one_alert(
    files, command, monkeypatch, flags, blamed
):
    with webhook() as (url, alerts):
        monkeypatch.setenv("DPDD_WEBHOOK_URL", url)
        for _ in range(2):
            assert f"Cannot start with DPDD_{blamed}" in command("serve", *flags.split()).error
    assert [each["job"] for each in alerts] == ["serve"]


def test_what_may_mend_by_itself_does_not(files, caplog):
    late = {"source": "box.nc", "ocean": "late.nc"}
    check_settings(OperatorSettings(**late, targets="sites.csv", observations=["farm=farm.csv"]))
    assert "Cannot read farm.csv for now" in caplog.text


def test_a_joined_server_may_miss_a_few_looks_but_not_many(monkeypatch):
    answers = iter([False, False, True, False, False, False, "never asked"])

    def look():
        if not next(answers):
            raise dpdd.DpddError("It does not answer.")

    monkeypatch.setattr(watchdog, "check_joined_server", look)
    monkeypatch.setattr(watchdog, "LOOK_SECONDS", 0)
    watchdog.wait_until_silent(threading.Event())
    assert next(answers) == "never asked"


@pytest.mark.parametrize(
    ("advice", "reworded"),
    [
        (f"Give {option('stamps', 'start')}.", "Give the setting DPDD_STAMPS=start."),
        (
            f"Give {option('accept_months', '2022-05,2022-06')}.",
            "Give the setting DPDD_ACCEPT_MONTHS=2022-05,2022-06.",
        ),
        ("Give one with --ocean (ocean= in Python).", "Give one with the setting DPDD_OCEAN."),
        ("Use --observations, or `observations=` in Python.", "Use the setting DPDD_OBSERVATIONS."),
        ("Or forecast with `--scores none`.", "Or forecast with the setting DPDD_SCORES=none."),
        ("Change --leads.", "Change the form's field `leads`."),
        ("--take-latest moves it", "`take_latest` in the Forecast form moves it"),
        ("Cannot read a--source or /data/--out.", "Cannot read a--source or /data/--out."),
    ],
)
def test_a_flag_becomes_a_field_or_a_setting(advice, reworded):
    assert without_flags(advice, {"leads"}) == reworded
