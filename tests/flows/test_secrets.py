"""What a command prints, stores and sends holds no secret, and users' text stays text."""

import functools
import http.server
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from loopback import http_server, webhook

from dpdd import scrubbing
from dpdd.errors import DpddError
from dpdd_flows import jobs
from dpdd_flows.settings import OperatorSettings

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:'imghdr' is deprecated")]


@pytest.fixture(autouse=True)
def _nothing_remembered(monkeypatch):
    monkeypatch.setattr(scrubbing, "_known", {})


@pytest.fixture
def server(tmp_path):
    """The host and port of a server of `tmp_path / "served"`."""

    class Quiet(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    (tmp_path / "served").mkdir()
    with http_server(functools.partial(Quiet, directory=tmp_path / "served")) as address:
        yield address.removeprefix("http://")


@pytest.fixture
def alerts(data_dir, monkeypatch):
    with webhook() as (address, received):
        monkeypatch.setenv("DPDD_WEBHOOK_URL", address)
        yield received


def files_holding(text, folder):
    return [file for file in folder.rglob("*") if file.is_file() and text.encode() in file.read_bytes()]


@pytest.mark.parametrize("option", ["--source", "--guidance", "--targets", "--scores", "--out"])
@pytest.mark.parametrize(
    "form",
    ["http://me:S3CR3T@{}/a.zarr?token=S3CR3T", "http://me:S3CR3T/S3CR3T@{}/a", "me:S3CR3T@{}/a?k=S3CR3T"],
)
def test_a_failure_tells_no_secret(command, data_dir, server, alerts, option, form, monkeypatch, tmp_path):
    if option == "--out" and "://" not in form:
        form = "ftp://" + form  # else it is a folder's name
    monkeypatch.chdir(tmp_path)
    done = command("forecast", option, form.format(server), "--leads", "1", "--no-page")
    assert "S3CR3T" not in done.stdout + done.stderr + str(alerts)
    assert done.stderr and not files_holding("S3CR3T", data_dir)


def test_a_store_and_its_page_tell_no_secret(command, data_dir, server, tmp_path, monkeypatch):
    months = pd.date_range("1995-01", "2022-06", freq="MS", name="date")
    values = pd.Series(np.random.default_rng(0).normal(size=len(months)), months, name="x")
    values.to_csv(tmp_path / "served/wind.csv")
    monkeypatch.setenv("DPDD_PREDICTOR", f"http://me:S3,CR3T@{server}/wind.csv?columns=a,b&token=CR3T")
    done = command("forecast", "--leads", "1")
    assert "Predictor wind.csv" in done.stdout and Path(done.path).with_suffix(".html").exists()
    assert "CR3T" not in done.stdout + done.stderr and not files_holding("CR3T", data_dir)


@pytest.mark.parametrize(
    ("setting", "predictors"),
    [
        ("a.csv, b.csv;c.csv\nd.csv", ["a.csv", "b.csv", "c.csv", "d.csv"]),
        ("a.csv,https://h/x?v=a,b;c", ["a.csv", "https://h/x?v=a,b;c"]),
        ("https://u:p,w@h/x,https://h/y; z.csv", ["https://u:p,w@h/x", "https://h/y", "z.csv"]),
        ('["a,b.csv"]', ["a,b.csv"]),
    ],
)
def test_a_url_is_never_split(setting, predictors):
    assert list(OperatorSettings(predictor=setting).predictor) == predictors


def test_a_fault_in_a_library_tells_no_secret(data_dir, alerts):
    def failing(settings, step):
        raise KeyError(settings.guidance)

    settings = OperatorSettings(guidance="https://host.org/g.csv?token=S3CR3T")
    with pytest.raises(DpddError, match=r"KeyError\('https://host.org/g.csv'\)") as caught:
        jobs.run(failing, settings)
    assert scrubbing.scrubbed_traceback(caught.value) is None
    assert len(alerts) == 1 and "S3CR3T" not in str(alerts)


def test_a_places_name_calls_nobody_in_a_chat_and_steers_no_terminal(command, alerts, tmp_path):
    on_land = {"type": "Point", "coordinates": [100, 45]}
    name = "<!channel> @everyone [x](y) \x1b[2J"
    feature = {"type": "Feature", "properties": {"name": name}, "geometry": on_land}
    (tmp_path / "sites.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    done = command("forecast", "--targets", tmp_path / "sites.geojson")
    assert "<!channel>" in done.error and "\x1b" not in done.error
    (alert,) = alerts
    assert "channel" in alert["text"]
    assert not any(code in text for code in ("<!", "@everyone", "](", "\x1b") for text in alert.values())


def test_a_misspelt_option_tells_no_secret(command):
    done = command("forecast", "https://me:S3CR3T@127.0.0.1/a?token=S3CR3T")
    assert done.returncode and "127.0.0.1" in done.stderr and "S3CR3T" not in done.stdout + done.stderr


def test_prefects_own_log_tells_no_secret(process, server):
    done = process("report", f"http://{server}/a.zarr?token=S3CR3T")
    assert done.returncode == 1 and "a.zarr" in done.stderr and "S3CR3T" not in done.stdout + done.stderr
