"""Stations from the command line, and in the monthly run."""

import pytest
from examples import run_python
from loopback import webhook

import dpdd
from dpdd.demo import generate_station
from dpdd_flows import jobs
from dpdd_flows.jobs.checks import check_settings
from dpdd_flows.settings import OperatorSettings

pytestmark = pytest.mark.slow

NAMES = ["sound", "stale", "young", "cold", "lost"]


@pytest.fixture
def files(tmp_path, source):
    days = generate_station(dpdd.open_sst(source), 0, -156, "2008-01-01").round(2)
    records = {"sound": days, "stale": days[:"2021"], "young": days["2020":], "cold": days - 15}
    for name, record in records.items():
        record.to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "sites.csv").write_text("name,lat,lon\n" + "".join(f"{name},0,-156\n" for name in NAMES))
    return tmp_path


def test_the_commands_read_the_record_anew_up_to_the_init(command, files):
    own = ["--observations", f"sound={files}/sound.csv"]
    options = ["--targets", files / "sites.csv", "--leads", 1, *own]
    first = command("forecast", "--init", "2022-05", "--no-page", *options).path
    assert dpdd.open_forecast(first).dpdd.target("sound").dpdd.days_above(0).days_mean == 30
    for day, is_new in ("2022-06-01", False), ("2022-05-31", True):
        with (files / "sound.csv").open("a") as file:
            file.write(f"{day},29.01\n")
        assert (command("forecast", "--init", "2022-05", "--no-page", *options).path != first) == is_new

    span = ["--start", "2021-01", "--end", "2021-03", "--variables", "target_dhw_quantile"]
    hindcast = command("hindcast", *span, *options).path
    assert "--observations" in command("verify", hindcast).error
    assert command("verify", hindcast, *own).path.endswith("scores.zarr")
    assert "Cannot read lost.csv" in command("forecast", *options, "--observations", "lost=lost.csv").error


def test_no_station_stops_the_monthly_run_and_each_is_reported_once(data_dir, files):
    entries = [f"{name}={files}/{name}.csv" for name in NAMES]
    with webhook() as (url, alerts):
        settings = OperatorSettings(targets=str(files / "sites.csv"), observations=entries, webhook_url=url)
        check_settings(settings)
        outcome = jobs.run(jobs.monthly, settings)
        jobs.run(jobs.fetch, settings)
        jobs.run(jobs.monthly, settings)
    basis = dpdd.open_forecast(outcome.path).target_basis.values.tolist()
    assert basis == ["observations", "observations", "grid", "grid", "grid"]
    told = [each["message"] for each in alerts if "observations" in each["message"]]
    assert [message.split("'")[1] for message in told] == NAMES[1:]


def test_the_manuals_example_and_a_folder_of_months(command, files, monkeypatch):
    monkeypatch.chdir(files)
    (files / "sites.csv").write_text("name,lat,lon\nNorth Farm,0,-156\n")
    for init in "2022-05", "2022-06":
        command(
            "forecast", "--init", init, "--targets", "sites.csv", "--observations", "North Farm=sound.csv"
        )
    names, _ = run_python("stations.md")
    assert names["warm"].days_mean == 92
    may = dpdd.open_forecasts("data/forecasts").isel(init=0).dpdd.target("North Farm")
    assert may.dpdd.days_above(0, "2022-05").days_mean == 31 + 365


@pytest.mark.parametrize(
    "entries",
    [
        ["A=a.csv#top", "B c=b.csv"],
        ["A=https://example.org/t.csv?time,wtmp&id=1,x=2", "B=https://example.org/b.csv", "C=c.csv"],
    ],
)
@pytest.mark.parametrize("separator", [",", "; ", "\n"])
def test_several_in_one_setting(monkeypatch, entries, separator):
    monkeypatch.setenv("DPDD_OBSERVATIONS", separator.join(entries))
    assert list(OperatorSettings().observations) == entries
