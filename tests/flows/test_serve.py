"""`dpdd serve`, as an operator meets it. The tests share one server, which is slow to start."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest
from loopback import PATIENCE, clean_environment, free_port, is_listening, running, wait_for, webhook
from playwright.sync_api import expect, sync_playwright

import dpdd
from dpdd.errors import InputError
from dpdd.io.publish.stores import read_latest
from dpdd_flows.serve import require_password

BUSY = 503  # SQLite is locked for a moment. Prefect's own client tries again too

QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class Api:
    def __init__(self, url, auth=None):
        self.url, self.auth = url, auth

    def call(self, path, body=None):
        method = "GET" if body is None else "POST"
        options = {"json": body, "auth": self.auth, "timeout": PATIENCE}
        while (response := httpx.request(method, f"{self.url}/api/{path}", **options)).status_code == BUSY:
            time.sleep(0.2)
        return response.raise_for_status().json()

    def deployment(self, flow):
        return self.call(f"deployments/name/{flow}/dpdd")

    def runs(self, flow, *states):
        wanted = {"flows": {"name": {"any_": [flow]}}, "flow_runs": {"state": {"type": {"any_": states}}}}
        return self.call("flow_runs/filter", {**wanted, "sort": "EXPECTED_START_TIME_ASC"})

    def start(self, flow, **parameters):
        path = f"deployments/{self.deployment(flow)['id']}/create_flow_run"
        return self.call(path, {"parameters": parameters})["id"]

    def state(self, run):
        return self.call(f"flow_runs/{run}")["state"]

    def ending(self, run):
        endings = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
        return wait_for(lambda: (state := self.state(run))["type"] in endings and state, every=0.5)

    def of_run(self, things, run):
        return self.call(f"{things}/filter", {"flow_runs": {"id": {"any_": [run]}}})


@contextmanager
def serving(variables, *arguments):
    options = {"env": variables, "cwd": variables["DPDD_DATA_DIR"], "stdout": subprocess.PIPE}
    with running("dpdd_flows", "serve", *arguments, **options) as process:
        yield process


@pytest.fixture(scope="module")
def site(tmp_path_factory, source):
    home, port = tmp_path_factory.mktemp("serve"), free_port()
    with ExitStack() as stack:
        hook, alerts = stack.enter_context(webhook())
        variables = clean_environment(
            DPDD_DATA_DIR=home,
            DPDD_SOURCE=source,
            DPDD_WEBHOOK_URL=hook,
            PREFECT_HOME=home / "client",
            PREFECT_RUNNER_POLL_FREQUENCY=1,
        )
        flags = ["--port", port, "--out", "out"]

        def start(auth=None):
            password = {"PREFECT_SERVER_API_AUTH_STRING": ":".join(auth)} if auth else {}
            site.process = stack.enter_context(serving(variables | password, *flags))
            site.api = Api(site.process.stdout.readline().strip(), auth)
            assert site.api.url == f"http://127.0.0.1:{port}"

        site = SimpleNamespace(out=home / "out", port=port, alerts=alerts, variables=variables, flags=flags)
        site.start = start
        start()
        yield site


def test_the_deployments_and_their_forms(site):
    (schedule,) = site.api.deployment("monthly")["schedules"]
    assert schedule["schedule"]["cron"] == "0 6 5-12 * *"
    fields = {
        flow: set(site.api.deployment(flow)["parameter_openapi_schema"]["properties"])
        for flow in ("monthly", "forecast", "hindcast", "benchmark")
    }
    assert fields == {
        "monthly": set(),
        "forecast": {"init", "method", "leads", "normal", "skill", "take_latest"},
        "hindcast": {"start", "end", "method", "leads", "normal", "variables", "refit_months"},
        "benchmark": {"name", "seed", "quick"},
    }


def test_a_forecast_from_the_form_in_a_browser(site):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    url = site.api.url
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER).new_page()
        page.set_default_timeout(PATIENCE * 1000)
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        page.goto(f"{url}/v2/deployments/deployment/{site.api.deployment('forecast')['id']}/run")
        page.get_by_role("textbox", name="init").fill("2021-03")
        page.get_by_role("textbox", name="leads").fill("1,3")

        def submit():
            with page.expect_response("**/create_flow_run") as created:
                page.get_by_role("button", name="Submit").click()
            return created.value.status != BUSY and created.value.json()["id"]

        run = wait_for(submit, every=2)
        assert site.api.ending(run)["type"] == "COMPLETED"

        page.goto(f"{url}/v2/runs/flow-run/{run}")
        expect(page.get_by_text("Completed").first).to_be_visible(timeout=PATIENCE * 1000)
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("forecast-map-1").first.wait_for()
        artifacts = {artifact["key"]: artifact for artifact in site.api.of_run("artifacts", run)}
        page.goto(f"{url}/v2/artifacts/artifact/{artifacts['forecast-map-1']['id']}")
        assert page.locator("img[src^='data:image/png']").evaluate(
            "i => i.decode().then(() => i.naturalWidth)"
        )
        page.goto(f"{url}/v2/artifacts/artifact/{artifacts['forecast-summary']['id']}")
        store = page.locator("code", has_text="Forecast from 2021-03").inner_text().split()[-1]
    assert Path(store).parent == site.out
    assert dpdd.open_forecast(store).lead.values.tolist() == [1, 3]


def test_failed_and_killed_runs_say_why_and_call_the_webhook(site):
    failed = site.api.ending(run := site.api.start("hindcast", start="2030-01", end="2030-02"))
    assert failed["type"] == "FAILED" and "2030-02" in failed["message"]
    of_run = {"logs": {"flow_run_id": {"any_": [run]}}}
    logs = wait_for(
        lambda: "Flow run encountered" in (text := str(site.api.call("logs/filter", of_run))) and text
    )
    assert "Traceback" not in logs
    assert site.alerts[-1]["event"] == "failed" and "2030-02" in site.alerts[-1]["message"]

    run = site.api.start("hindcast", start="2015-01", end="2022-01", refit_months=1)
    wait_for(lambda: site.api.state(run)["type"] == "RUNNING")
    for child in psutil.Process(site.process.pid).children():
        if "dpdd_flows.server_process" not in child.cmdline() and "resource_tracker" not in str(
            child.cmdline()
        ):
            child.kill()
    assert site.api.ending(run)["type"] == "CRASHED"
    wait_for(lambda: "SIGKILL" in site.alerts[-1]["message"])


def test_a_command_joins_the_server(site, process):
    variables = site.variables | {"PREFECT_API_URL": f"{site.api.url}/api"}
    store = process("forecast", "--leads", 2, env=variables).path
    run = site.api.runs("forecast", "COMPLETED")[-1]["id"]
    assert any(store in artifact["data"] for artifact in site.api.of_run("artifacts", run))
    wait_for(
        lambda: (
            {t["name"].split("-")[0] for t in site.api.of_run("task_runs", run)}
            == {"fetch", "fit", "publish"}
        )
    )


def test_a_second_server_is_refused(site, command):
    assert "Choose another --port" in command("serve", "--port", site.port).error
    os.environ["DPDD_DATA_DIR"] = site.variables["DPDD_DATA_DIR"]
    assert "Another `dpdd serve`" in command("serve", "--port", site.port).error


def test_a_schedule_fires_and_after_downtime_the_missed_runs_become_one(site):
    # A second `dpdd serve` joins the first one's server, with a short schedule, while the first is frozen.
    site.process.send_signal(signal.SIGSTOP)
    joining = site.variables | {"PREFECT_API_URL": f"{site.api.url}/api"}
    with serving(joining, *site.flags, "--schedule", "* * * * * */8") as joined:
        wait_for(lambda: site.api.runs("monthly", "RUNNING", "COMPLETED"), every=0.5)
        joined.send_signal(signal.SIGSTOP)  # so that more runs do not crowd a slow machine
        wait_for(lambda: site.api.runs("monthly", "COMPLETED"), every=0.5)
        joined.terminate()
        joined.send_signal(signal.SIGCONT)
        assert joined.wait(PATIENCE) == 0
    store = read_latest(site.out)
    assert Path(store).with_suffix(".html").exists()
    assert [schedule["active"] for schedule in site.api.deployment("monthly")["schedules"]] == [True]
    assert ("stale", "monthly") in [(alert["event"], alert["job"]) for alert in site.alerts]

    def completed():
        return {run["id"] for run in site.api.runs("monthly", "COMPLETED")}

    def overdue():
        runs, now = site.api.runs("monthly", "SCHEDULED"), datetime.now(UTC)
        return [run["id"] for run in runs if datetime.fromisoformat(run["expected_start_time"]) < now]

    wait_for(lambda: len(overdue()) > 1, every=0.5)
    missed, done = overdue(), completed()
    site.process.kill()
    wait_for(lambda: not is_listening(site.port))

    site.start(auth=("operator", "secret"))
    (caught_up,) = wait_for(lambda: completed() - done, every=0.5)
    assert not overdue() and not site.api.runs("monthly", "PENDING", "RUNNING")
    assert {site.api.state(run)["type"] for run in missed[:-1]} == {"CANCELLED"}
    (summary,) = site.api.of_run("artifacts", caught_up)
    assert "nothing was fitted" in summary["data"] and store in summary["data"]
    assert httpx.post(f"{site.api.url}/api/flows/filter", timeout=PATIENCE).status_code == 401


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "forecasts.example"])
def test_listening_beyond_loopback_needs_a_password(host, monkeypatch):
    # Only the rule is called, so that nothing listens there even if the rule is broken.
    for weak in ("", "operator", "operator:"):
        monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", weak)
        with pytest.raises(InputError, match="PREFECT_SERVER_API_AUTH_STRING"):
            require_password(host)
        require_password("127.0.0.1")
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "operator:secret")
    require_password(host)


def test_serve_applies_that_rule_before_it_listens(command, monkeypatch):
    monkeypatch.delattr("dpdd_flows.serve.own_server")
    assert "would let anyone" in command("serve", "--host", "0.0.0.0").error
