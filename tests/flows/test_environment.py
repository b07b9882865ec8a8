"""Prefect among the variables that an operator's machine may have set."""

import os
import sqlite3
import subprocess
from contextlib import closing

import pytest
from loopback import free_port, running

pytestmark = pytest.mark.slow


@pytest.fixture
def proxied(data_dir):
    """A SOCKS proxy at which nothing listens, and IPv6 exceptions that httpx cannot read."""
    variables = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    return variables | {"ALL_PROXY": f"socks://127.0.0.1:{free_port()}", "NO_PROXY": "[::1],fe80::/10"}


def test_a_local_run_is_untroubled_by_proxy_variables(process, proxied):
    run = process("fetch", env=proxied)
    assert run.path == os.environ["DPDD_SOURCE"] and "Traceback" not in run.stderr


def test_serve_keeps_its_history_in_the_database_that_is_named(proxied, data_dir, tmp_path):
    proxied["PREFECT_API_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{tmp_path}/mine.db"
    with running("dpdd_flows", "serve", "--port", free_port(), env=proxied, stdout=subprocess.PIPE) as serve:
        assert serve.stdout.readline().startswith("http://127.0.0.1")
    with closing(sqlite3.connect(tmp_path / "mine.db")) as database:
        assert ("monthly",) in database.execute("select name from flow")
    assert not list(data_dir.rglob("prefect.db"))
