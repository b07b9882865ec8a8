"""`dpdd serve`, as an operator meets it. The tests share one server, which is slow to start."""

import http.server
import os
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest
from daily_files import generate_days, write_years
from loopback import (
    PATIENCE,
    clean_environment,
    free_port,
    http_server,
    is_listening,
    kill_family,
    running,
    wait_for,
    webhook,
)
from playwright.sync_api import expect, sync_playwright

import dpdd
from dpdd.errors import InputError
from dpdd.io.stores.opening import read_latest
from dpdd_flows.serve import require_password
from dpdd_flows.service.names import SHORT_TITLES, TITLES

pytestmark = pytest.mark.slow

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

    def call(self, path, body=None, method=None):
        method = method or ("GET" if body is None else "POST")
        options = {"json": body, "auth": self.auth, "timeout": PATIENCE}
        while (response := httpx.request(method, f"{self.url}/api/{path}", **options)).status_code == BUSY:
            time.sleep(0.2)
        return response.json() if response.raise_for_status().content else None

    def deployment(self, flow, name=None):
        name = name or ("dpdd" if flow == "monthly" else TITLES[flow])
        return self.call(f"deployments/name/{flow}/{name}")

    def runs(self, flow, *states):
        wanted = {"flows": {"name": {"any_": [flow]}}, "flow_runs": {"state": {"type": {"any_": states}}}}
        return self.call("flow_runs/filter", {**wanted, "sort": "EXPECTED_START_TIME_ASC"})

    def start(self, flow, title=None, **parameters):
        path = f"deployments/{self.deployment(flow, title)['id']}/create_flow_run"
        return self.call(path, {"parameters": parameters})["id"]

    def state(self, run):
        return self.call(f"flow_runs/{run}")["state"]

    def ending(self, run):
        endings = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")
        return wait_for(lambda: (state := self.state(run))["type"] in endings and state, every=0.5)

    def of_run(self, things, run):
        return self.call(f"{things}/filter", {"flow_runs": {"id": {"any_": [run]}}})

    def artifacts(self, run):
        return {artifact["key"]: artifact for artifact in self.of_run("artifacts", run)}

    def busy_tasks(self, run):
        return [task["name"] for task in self.of_run("task_runs", run) if task["state_type"] == "RUNNING"]

    def set_state(self, run, **state):
        self.call(f"flow_runs/{run}/set_state", {"state": state, "force": True})

    def log(self, run):
        lines = self.call("logs/filter", {"logs": {"flow_run_id": {"any_": [run]}}})
        return "\n".join(line["message"] for line in lines)

    def start_long_run(self, start="2015-01"):
        run = self.start("hindcast", start=start, end="2022-01", refit_months=1)
        wait_for(lambda: "fit" in self.busy_tasks(run), every=0.3)
        return run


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

        def stop():
            site.process.terminate()
            site.process.wait(PATIENCE)
            wait_for(lambda: not is_listening(port))

        site.start, site.stop = start, stop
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


def test_short_titles_start_the_same_deployments_and_are_not_listed(site):
    assert {each["name"] for each in site.api.call("deployments/filter", {})} == {*TITLES.values(), "dpdd"}
    for flow, short in SHORT_TITLES.items():
        assert site.api.deployment(flow, short)["id"] == site.api.deployment(flow)["id"]


@contextmanager
def browsing(url):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(PATIENCE * 1000)
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        yield page


def test_from_an_empty_folder_through_the_form_to_a_page_with_skill(site):
    url, errors = site.api.url, []
    assert not list(site.out.glob("*.zarr"))
    with browsing(url) as page:
        page.on("pageerror", lambda error: "/outlooks/" in page.url and errors.append(error))
        page.goto(f"{url}/v2/deployments/deployment/{site.api.deployment('forecast', 'Forecast')['id']}/run")
        init = page.get_by_role("tabpanel", name="Type it").first.get_by_role("textbox")
        init.fill("2022-13")
        page.get_by_role("button", name="Submit").click()
        refusal = page.get_by_text("'A year and a month, such as 2022-06' was expected").first
        refusal.wait_for()
        init.fill("2021-03")
        page.get_by_role("tab", name="Choose").click()
        page.get_by_role("tabpanel", name="Choose").get_by_role("button").first.click()
        for lead in "1", "3":
            page.get_by_role("option", name=lead, exact=True).click()
        page.keyboard.press("Escape")
        page.get_by_role("listbox").wait_for(state="hidden")
        refusal.wait_for(state="hidden")

        def submit():
            with page.expect_response("**/create_flow_run") as created:
                page.get_by_role("button", name="Submit").click()
            return created.value.status != BUSY and created.value.json()["id"]

        run = wait_for(submit, every=2)
        page.goto("about:blank")  # the UI is busy even at rest
        assert site.api.ending(run)["type"] == "COMPLETED"

        page.goto(f"{url}/v2/runs/flow-run/{run}")
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("forecast-summary").last.click()
        store = page.locator("p > code:only-child", has_text=".zarr").last.inner_text()
        assert page.get_by_test_id("markdown-display").evaluate("e => e.scrollWidth <= e.clientWidth")
        page.get_by_role("link", name="Open the outlook").click()
        page.get_by_text("(hindcasts)").first.wait_for()
        assert "not assessed" not in page.inner_text("body") and page.locator("svg path").count()
        assert page.url == f"{url}/outlooks/{Path(store).stem}.html" and not errors

        page.go_back()
        page.get_by_role("link", name="All outlooks").click()
        expect(page.get_by_role("link", name="March 2021")).to_have_count(1)  # for both of its issues
        page.goto(f"{url}/v2/artifacts/artifact/{site.api.artifacts(run)['forecast-map-1']['id']}")
        assert page.locator("img[src^='data:image/png']").evaluate(
            "i => i.decode().then(() => i.naturalWidth)"
        )
        assert "base64" not in page.inner_text("body")
    assert Path(store).parent == site.out and not site.alerts
    assert dpdd.open_forecast(store).skill.lead.values.tolist() == [1, 3]


def test_scoring_shows_its_table_and_figures(site):
    runs = {"score": site.api.start("score", "Score settings", init="2021-03", leads="1-12")}
    if list(site.out.glob("forecast-*.zarr")):  # from the form
        runs["verify"] = site.api.start("verify", "Verify", baselines=["trend"])
    for job, run in runs.items():
        assert site.api.ending(run)["type"] == "COMPLETED"
        artifacts = site.api.artifacts(run)
        assert "| CRPS skill over" in (table := artifacts[f"{job}-table"]["data"]) and "Index oni" in table
        assert "(data:image/png" in artifacts[f"{job}-skill-by-lead"]["data"]
    with browsing(site.api.url) as page:
        table = site.api.artifacts(runs["score"])["score-table"]
        page.goto(f"{site.api.url}/v2/artifacts/artifact/{table['id']}")
        page.get_by_text("Lead 12").first.wait_for()
        assert page.get_by_test_id("markdown-display").evaluate("e => e.scrollWidth <= e.clientWidth")


def test_a_mistake_in_a_form_says_why_and_is_no_alert(site):
    with pytest.raises(httpx.HTTPStatusError, match="409"):
        site.api.start("forecast", leads="1;;x")
    failed = site.api.ending(run := site.api.start("hindcast", start="2030-01", end="2030-02"))
    assert failed["type"] == "FAILED" and "2030-02" in failed["message"]
    of_run = {"logs": {"flow_run_id": {"any_": [run]}}}
    logs = wait_for(
        lambda: "Flow run encountered" in (text := str(site.api.call("logs/filter", of_run))) and text
    )
    assert "Traceback" not in logs and not site.alerts


def test_a_runs_page_advises_a_setting_and_no_flag(site):
    run = site.api.start("hindcast", start="2021-01", end="2021-02", variables="target_mean")
    assert "Give the setting DPDD_TARGETS." in site.api.ending(run)["message"]
    log = wait_for(lambda: "DPDD_TARGETS" in (text := site.api.log(run)) and text, every=0.5)
    assert "--targets" not in log


def test_a_paused_hindcast_stops_at_its_next_fit_and_resumes(site):
    run = site.api.start("hindcast", start="2020-01", end="2021-12", refit_months=1, leads="1")
    wait_for(lambda: "fit" in site.api.busy_tasks(run), every=0.1)
    limit = (datetime.now(UTC) + timedelta(seconds=5)).isoformat()  # as the UI sends it
    details = {"pause_timeout": limit, "pause_reschedule": True}
    site.api.set_state(run, type="PAUSED", name="Suspended", state_details=details)
    wait_for(lambda: not runs_of(site.process))
    state = site.api.state(run)
    assert state["type"] == "PAUSED" and state["state_details"]["pause_timeout"] is None
    assert not site.api.busy_tasks(run) and not list(site.out.glob("hindcast-*"))

    site.api.call(f"flow_runs/{run}/resume", {})
    assert site.api.ending(run)["type"] == "COMPLETED" and not site.alerts
    wait_for(lambda: "Resuming: " in site.api.log(run), every=0.5)
    (store,) = site.out.glob("hindcast-*")
    assert dpdd.open_forecast(store).sizes["init"] == 24
    shutil.rmtree(store)


def runs_of(serve):
    return [child for child in psutil.Process(serve.pid).children() if "spawn_main" in str(child.cmdline())]


def test_a_killed_run_is_one_alert_and_leaves_nothing_running(site):
    run, before = site.api.start_long_run(), len(site.alerts)
    for child in runs_of(site.process):
        child.kill()
    assert site.api.ending(run)["type"] == "CRASHED"
    wait_for(lambda: not site.api.busy_tasks(run), every=0.5)
    (alert,) = wait_for(lambda: site.alerts[before:])
    assert "SIGKILL" in alert["message"] and "Retry" in alert["message"]
    assert alert["url"] == f"{site.api.url}/runs/flow-run/{run}" and alert["url"] in alert["text"]


def test_stopping_alerts_of_the_run_that_it_ends_but_not_of_one_cancelled_or_paused(site):
    before = len(site.alerts)
    ended, cancelled = site.api.start_long_run(), site.api.start_long_run(start="2016-01")
    waiting = {"state": {"type": "PAUSED", "name": "Suspended"}}
    paused = site.api.call(f"deployments/{site.api.deployment('benchmark')['id']}/create_flow_run", waiting)
    site.api.set_state(cancelled, type="CANCELLING")
    site.stop()
    site.start()
    assert [site.api.state(run)["type"] for run in (cancelled, paused["id"])] == ["CANCELLED", "PAUSED"]
    (alert,) = site.alerts[before:]
    names = [site.api.call(f"flow_runs/{run}")["name"] for run in (ended, cancelled)]
    assert [name in alert["message"] for name in names] == [True, False] and ended in alert["url"]


def test_when_its_server_dies_it_alerts_and_exits(site):
    before = len(site.alerts)
    children = psutil.Process(site.process.pid).children()
    (server,) = [child for child in children if "server_process" in str(child.cmdline())]
    server.kill()
    assert site.process.wait(PATIENCE) == 1
    (alert,) = site.alerts[before:]
    assert alert["job"] == "serve" and "server stopped" in alert["message"]
    site.start()


@pytest.mark.parametrize("victims", ["serve alone", "serve and its children"])
def test_a_killed_service_is_one_alert_and_leaves_nothing_running(site, victims):
    run, before = site.api.start_long_run(), len(site.alerts)
    (child,) = runs_of(site.process)
    site.process.kill() if victims == "serve alone" else kill_family(site.process.pid)
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)
    wait_for(lambda: not is_listening(site.port))
    site.start()
    state = site.api.state(run)
    assert state["type"] == "CRASHED" and "stopped or killed" in state["message"]
    assert not site.api.busy_tasks(run) and not list(site.out.glob("hindcast-*"))
    (alert,) = site.alerts[before:]
    assert (alert["event"], alert["job"]) == ("failed", "hindcast") and "Retry" in alert["message"]


def test_a_users_defaults_schedule_and_queued_run_outlast_a_restart(site):
    yearly = {"schedule": {"cron": "0 0 1 1 *"}, "parameters": {"leads": "1, 3", "init": "2022-03"}}
    ids = {flow: site.api.deployment(flow)["id"] for flow in ("monthly", "forecast", "benchmark")}
    site.api.call(f"deployments/{ids['forecast']}/schedules", [yearly])
    due = datetime.now(UTC) + timedelta(seconds=20)  # the service takes a run up to 10 s early
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": due.isoformat()}}
    queued = {"parameters": {"name": "ou", "quick": True}, "state": state}
    run = site.api.call(f"deployments/{ids['benchmark']}/create_flow_run", queued)["id"]
    saved = {"parameters": {"leads": [1, 2], "skill": False}, "tags": ["reef"]}
    site.api.call(f"deployments/{ids['forecast']}", saved, "PATCH")
    of_verify = {"name": "Verify", "flow_id": site.api.deployment("verify")["flow_id"]}
    short = site.api.call("deployments/", of_verify)["id"]
    before = len(site.alerts)
    site.stop()
    site.start()

    now = {flow: site.api.deployment(flow) for flow in ids}
    assert {flow: each["id"] for flow, each in now.items()} == ids
    assert {name: now["forecast"][name] for name in saved} == saved
    wait_for(lambda: site.api.call(f"deployments/{short}")["status"] == "READY", every=0.5)
    assert site.api.deployment("verify", "Verify")["id"] == short
    assert [each["parameters"] for each in now["forecast"]["schedules"]] == [yearly["parameters"]]
    monthly = site.api.call("deployments/filter", {"flows": {"name": {"any_": ["monthly"]}}})
    assert [one["schedule"]["cron"] for each in monthly for one in each["schedules"]] == ["0 6 5-12 * *"]
    assert site.api.ending(run)["type"] == "COMPLETED" and len(site.alerts) == before
    shown = [artifact["data"] for artifact in site.api.artifacts(run).values()]
    assert any('"benchmark": "ou"' in each for each in shown) and any("image/png" in each for each in shown)


def test_a_command_joins_the_server(site, process):
    variables = site.variables | {"PREFECT_API_URL": f"{site.api.url}/api"}
    store = process("forecast", "--leads", 2, "--no-page", env=variables).path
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
    with serving(joining, *site.flags, "--scores", "none", "--schedule", "* * * * * */8") as joined:
        wait_for(lambda: site.api.runs("monthly", "RUNNING", "COMPLETED"), every=0.5)
        joined.send_signal(signal.SIGSTOP)  # so that more runs do not crowd a slow machine
        first = wait_for(lambda: site.api.runs("monthly", "COMPLETED"), every=0.5)
        joined.terminate()
        joined.send_signal(signal.SIGCONT)
        assert joined.wait(PATIENCE) == 0
    store = read_latest(site.out)
    assert Path(store).with_suffix(".html").exists()
    assert [schedule["active"] for schedule in site.api.deployment("monthly")["schedules"]] == [True]
    (link,) = [
        each["data"] for each in site.api.artifacts(first[0]["id"]).values() if "](http" in each["data"]
    ]
    assert f"/outlooks/{Path(store).stem}.html)" in link

    def completed():
        return {run["id"] for run in site.api.runs("monthly", "COMPLETED")}

    def overdue():
        runs, now = site.api.runs("monthly", "SCHEDULED"), datetime.now(UTC)
        return [run["id"] for run in runs if datetime.fromisoformat(run["expected_start_time"]) < now]

    wait_for(lambda: len(overdue()) > 1, every=0.5)
    missed, done = overdue(), completed()
    site.process.kill()
    wait_for(lambda: not is_listening(site.port))

    site.flags += ["--scores", "none"]
    site.start(auth=("operator", "secret"))
    (caught_up,) = wait_for(lambda: completed() - done, every=0.5)
    assert not overdue() and not site.api.runs("monthly", "PENDING", "RUNNING")
    assert {site.api.state(run)["type"] for run in missed[:-1]} == {"CANCELLED"}
    (summary,) = site.api.of_run("artifacts", caught_up)
    assert "nothing was fitted" in summary["data"] and store in summary["data"]
    assert httpx.post(f"{site.api.url}/api/flows/filter", timeout=PATIENCE).status_code == 401
    latest = f"{site.api.url}/outlooks/latest.html"
    assert httpx.get(latest, timeout=PATIENCE).status_code == 401
    page = httpx.get(latest, auth=site.api.auth, timeout=PATIENCE)
    assert page.content == Path(store).with_suffix(".html").read_bytes()
    # The stale source was met by a command, and by runs on both sides of the restart.
    assert [alert["event"] for alert in site.alerts].count("stale") == 1


def test_a_daily_region_with_stations_is_forecast_though_some_stations_fail(site, source, tmp_path):
    write_years(generate_days("1996-01-01", "2022-06-30"), tmp_path / "daily")
    names = ["sound", "stale", "missing", "down"]
    (tmp_path / "sites.csv").write_text("name,lat,lon\n" + "".join(f"{name},-40,162\n" for name in names))
    days = generate_days("2008-01-01", "2022-06-30").isel(lat=1, lon=2, drop=True).to_series()
    days.to_csv(tmp_path / "sound.csv")
    days[:"2021"].to_csv(tmp_path / "stale.csv")
    before = len(site.alerts)
    with http_server(http.server.BaseHTTPRequestHandler) as down:  # it answers 501 to everything
        files = {name: tmp_path / f"{name}.csv" for name in names} | {"down": f"{down}/down.csv"}
        site.flags[:] = ["--port", site.port, "--out", tmp_path / "out", "--scores", "none"]
        site.flags += ["--source", tmp_path / "daily", "--ocean", source, "--region", "-41,-39,161,163"]
        site.flags += ["--targets", tmp_path / "sites.csv"]
        site.flags += [f"--observations={name}={file}" for name, file in files.items()]
        site.variables["DPDD_DOWNLOAD_WAIT"] = "0.01"
        site.stop()
        site.start()
        for _ in range(2):
            assert site.api.ending(site.api.start("monthly"))["type"] == "COMPLETED"
    forecast = dpdd.open_forecast(tmp_path / "out")
    assert forecast.lon.values.tolist() == [161, 162, 163] and "nino34" in forecast.climate_index
    assert forecast.target_basis.values.tolist() == ["observations", "observations", "grid", "grid"]
    assert [alert["event"] for alert in site.alerts[before:]] == [
        "stale"
    ] * 4  # the source, and three stations
    assert [alert["message"].split("'")[1] for alert in site.alerts[before + 1 :]] == names[1:]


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
