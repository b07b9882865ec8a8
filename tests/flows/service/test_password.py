"""The pages ask for the server's password, wherever Prefect finds it."""

import os
from pathlib import Path

import httpx
import pytest
from loopback import PATIENCE

from dpdd_flows.service.server import PASSWORD, own_server, password_setting, wait_until_ready
from dpdd_flows.settings import environment

pytestmark = pytest.mark.slow

FILES = {".env": f"{PASSWORD}=me:s3cret\n", "prefect.toml": '[server.api]\nauth_string = "me:s3cret"\n'}


@pytest.mark.parametrize("name", FILES)
def test_serve_finds_a_password_in_prefects_files(data_dir, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    assert password_setting() == ""
    Path(name).write_text(FILES[name])
    assert password_setting() == "me:s3cret"


def test_the_api_and_the_pages_both_ask_for_it(data_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(".env").write_text(FILES[".env"])
    quiet = {"PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    with environment(quiet), own_server(tmp_path / "prefect", "127.0.0.1", 0) as server:
        wait_until_ready(server)
        site = os.environ["PREFECT_API_URL"].removesuffix("/api")
        for path in "/api/admin/version", "/outlooks/":
            assert httpx.get(site + path, timeout=PATIENCE).status_code == 401
            assert httpx.get(site + path, auth=("me", "s3cret"), timeout=PATIENCE).status_code == 200


def test_the_service_has_a_home_that_it_may_see():
    unit = (Path(__file__).parents[3] / "deploy/dpdd.service").read_text().splitlines()
    assert {"ProtectHome=yes", "StateDirectory=dpdd", "Environment=HOME=/var/lib/dpdd"} <= set(unit)
