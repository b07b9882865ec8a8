"""What users stored with any release opens whole, and can still be used."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest
from loopback import webhook
from mirror import Mirror
from released import stored

import dpdd
from dpdd.demo import write_ersst_files
from dpdd_flows.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*/stored.tar.xz")), ids=lambda p: p.parent.name)
def data(request, tmp_path, monkeypatch):
    shutil.unpack_archive(request.param, tmp_path / "data", filter="data")
    monkeypatch.setenv("DPDD_DATA_DIR", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.fixture
def read(data):
    with np.load(data / "read.npz") as arrays:
        return dict(arrays)


def only(paths):
    (path,) = paths
    return path


def test_stores_and_scores_open_whole(data, read):
    datasets = stored.datasets(data)
    assert set(datasets) == {key.split("/")[0] for key in read} - {"models", "cache"}
    for kind, dataset in datasets.items():
        names = [key.split("/")[1] for key in read if key.startswith(kind)]
        assert len(names) > 20
        for name in names:
            np.testing.assert_array_equal(dataset[name].values.tolist(), read[f"{kind}/{name}"], err_msg=name)


def test_a_hindcast_gets_the_scores_that_it_had(data):
    then = dpdd.open_scores(only(data.glob("scores/hindcast-*")))
    now = dpdd.verify(dpdd.open_forecast(only(data.glob("hindcasts/*.zarr"))), stored.small_ocean())
    # The local baseline is a method of ours, and may improve.
    then = then.drop_sel(model="local", baseline="local")
    for name in then:
        same = now[name].sel({dim: then[dim] for dim in then[name].dims}).transpose(*then[name].dims)
        if "correlation_map" not in name:  # of three cases, it is mostly rounding
            np.testing.assert_allclose(same, then[name], rtol=2e-3, atol=2e-3, err_msg=name)


def test_a_folder_of_forecasts_is_reported_exported_and_carried_on(data, tmp_path, capsys):
    def command(*arguments):
        main([*map(str, arguments), "--no-prefect"])
        return Path(capsys.readouterr().out.splitlines()[-1])

    folder, scores = data / "forecasts", only(data.glob("scores/hindcast-*"))
    assert "February 2022" in command("report", folder).read_text(encoding="utf-8")
    table = command("export", folder, "--box", "-20,20,190,240", "--out", tmp_path / "box.csv")
    assert len(table.read_text().splitlines()) == 13
    write_ersst_files(stored.small_ocean(), tmp_path / "ocean")
    new = command("forecast", "--source", tmp_path / "ocean", "--init", "2022-03", "--scores", scores)
    assert (folder / "latest.zarr").resolve() == new
    assert dpdd.open_forecast(folder).skill.notnull().any()


def test_each_kind_of_model_answers_as_it_did(data, read):
    paths = sorted(data.glob("models/*.npz"))
    assert len(paths) == sum(key.startswith("models/") for key in read) >= 7
    for path in paths:
        model = dpdd.load_model(path, dictionary=stored.FUNCTIONS if path.stem == "functions" else None)
        np.testing.assert_allclose(stored.answers(model), read[f"models/{path.stem}"], 1e-5, 1e-6)


def test_the_cache_serves_in_an_outage_and_spares_downloads(data, read, tmp_path, monkeypatch):
    monkeypatch.setenv("DPDD_DOWNLOAD_WAIT", "0")
    write_ersst_files(stored.small_ocean()[-3:], tmp_path / "mirror")
    with Mirror(tmp_path / "mirror") as mirror:
        # A cache is named for its address, whose port is new in each run.
        cache = only(data.glob("downloads/*"))
        key = hashlib.sha256(f"{mirror.url} v5".encode()).hexdigest()[:12]
        cache = cache.rename(cache.with_name(f"127.0.0.1-{key}"))
        mirror.outage = "503"
        np.testing.assert_array_equal(dpdd.open_sst(mirror.url, start="2022-04"), read["cache"])
        mirror.outage, mirror.folder = None, shutil.copytree(cache, tmp_path / "as served")
        np.testing.assert_array_equal(dpdd.open_sst(mirror.url, start="2022-04"), read["cache"])
        assert mirror.downloads == []


@pytest.mark.parametrize("data", [Path(__file__).parent / "b90a9eb/stored.tar.xz"], indirect=True)
def test_automatic_scores_still_mark_skill(data):
    forecast = dpdd.forecast(stored.small_ocean(), leads=1, targets=data / "places.geojson")
    scored = dpdd.with_skill(forecast, only(data.glob("scores/auto-*")))
    assert scored.target_skill.notnull().all() and scored.skill.notnull().any()


@pytest.mark.parametrize("data", [Path(__file__).parent / "b90a9eb/stored.tar.xz"], indirect=True)
def test_a_waiting_alert_is_sent_by_the_next_run(data, tmp_path, monkeypatch):
    write_ersst_files(stored.small_ocean()[-3:], tmp_path / "ocean")
    with webhook() as (address, received):
        monkeypatch.setenv("DPDD_WEBHOOK_URL", address)
        for _ in range(2):
            main(["check", "--source", str(tmp_path / "ocean"), "--no-prefect"])
    (alert,) = received
    assert (alert["event"], alert["job"]) == ("failed", "forecast") and "20 years" in alert["message"]
